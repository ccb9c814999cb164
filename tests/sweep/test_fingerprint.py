"""A changed formula reaches the methods that use it, and nothing else reaches any."""

import math
import sys

import pytest

from ris_engine.methods import METHODS, Settings
from ris_engine.methods._registry import implementation
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.build import Inputs
from ris_engine.sweep._grid.fingerprint import Code, read_sources, roots
from ris_engine.sweep._grid.scenario import InputFile, Scenario
from ris_engine.sweep._grid.solving import Solver, solve_box

SOURCES = read_sources()


def fingerprints(sources, **fields):
    code = Code(sources)
    scenarios = (Scenario(method=m, n_elements=4, settings=Settings(), **fields) for m in METHODS)
    return {scenario.method: code.fingerprint(roots(scenario)) for scenario in scenarios}


def reached(module, old, new, **fields):
    name = f"ris_engine.{module}"
    assert old.encode() in SOURCES[name]
    edited = SOURCES | {name: SOURCES[name].replace(old.encode(), new.encode())}
    before, after = fingerprints(SOURCES, **fields), fingerprints(edited, **fields)
    return {method for method in METHODS if before[method] != after[method]}


def test_a_formula_reaches_the_methods_that_use_it():
    assert reached("methods._fully_connected", "/ 2", "/ 3") == {"fully_connected"}
    assert reached("model._trigonometry", "np.pi", "3.14") == set(METHODS)
    stepping = reached("methods._element_wise", "total += rise", "total -= rise")
    assert {"element_wise", "certified"} <= stepping
    assert not stepping & {"z_opt", "s_uni", "fully_connected"}


def test_the_choice_of_a_files_realisations_reaches_its_points():
    change = "sweep._grid.inputs", "take(box.realization)", "take(box.realization + 1)"
    assert reached(*change) == set()
    assert reached(*change, link_file=InputFile("a.npz", "")) == set(METHODS)


def test_a_dipole_formula_reaches_only_dipoles():
    change = "model._induced_emf", "x.si()", "x.ci()"
    assert reached(*change) == set()
    assert reached(*change, element="dipole") == set(METHODS)


@pytest.mark.parametrize(
    ("module", "old", "new"),
    [
        ("methods._fully_connected", "def solve(", "# A remark.\n\n\ndef solve("),
        ("methods._fully_connected", "The gain alone", "Just the gain"),
        ("methods._fully_connected", "link: Link", "link: object"),
        ("methods._registry", "_CLOSED = (", "_CLOSED = 1 * ("),
        ("model._loads", "is empty", "holds nothing"),
    ],
)
def test_words_and_cost_estimates_reach_nothing(module, old, new):
    assert reached(module, old, new) == set()


def functions_run_by(scenario):
    solver, called = Solver(implementation(scenario.method).solve, None), set()
    box = Box.of([0.02, 0.3], [[20, 0, 110, 0]], [0], [0])

    def note(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if event == "call" and module.startswith(("ris_engine.model", "ris_engine.methods")):
            called.add((module, frame.f_code.co_qualname.split(".<")[0]))

    solve_box(solver, scenario, Inputs(), box, math.inf)  # Imports and compiles.
    sys.setprofile(note)
    try:
        solve_box(solver, scenario, Inputs(), box, math.inf)
    finally:
        sys.setprofile(None)
    return called


def test_every_function_that_runs_is_in_the_fingerprint():
    cases = [{"method": method} for method in METHODS]
    cases += [{"method": "element_wise", "group_size": 2, "k_factor": 1.0, "bits": 2}]
    cases += [{"method": "decoupled", "element": "dipole", "length": 0.5, "radius": 1e-3}]
    cases += [{"method": "decoupled", "rows": 2, "snr_db": 0.0, "tx_antennas": 2}]
    code = Code(SOURCES)
    for case in cases:
        scenario = Scenario(n_elements=6, settings=Settings(max_iterations=3), **case)
        covered, called = code.reach(roots(scenario)), functions_run_by(scenario)
        assert len(called) > 10
        for module, name in called:
            owner, _, method = name.partition(".")
            for definition in code._module(module).get(owner, []):
                parts = [d for key, d in definition.methods if key == method] or [definition]
                assert {part.digest for part in parts} <= covered, (case, module, name)
