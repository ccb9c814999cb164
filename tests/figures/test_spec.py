"""A figure is checked against its sweep before any work, and every sweep has a default one."""

import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from ris_engine.figures._layout.arrange import arrange
from ris_engine.figures._layout.defaults import default_figures
from ris_engine.figures._layout.labels import FigureError
from ris_engine.figures._layout.selection import Outline
from ris_engine.figures._spec import FigureSpec

VARIABLES = {"array_gain", "iterations", "seconds"}
AXES = {
    "spacing": [i / 100 for i in range(5, 51)],
    "n_elements": [4, 8],
    "angle": ["end_fire", "front_fire"],
    "gamma": [0.0],
    "method_name": ["decoupled", "element_wise", "ignore_mc", "z_opt"],
}


def layout(axes=AXES, **fields):
    return arrange(FigureSpec(sweep="s", **fields), {"s": Outline(axes, VARIABLES)})


@pytest.mark.parametrize(
    ("fields", "key", "words"),
    [
        ({"x": "spaceing"}, "x", 'Did you mean "spacing"?'),
        ({"lines": "methods"}, "lines", 'Did you mean "method"?'),
        ({"panels": "snr_db"}, "panels", "Choose from spacing, n_elements"),
        ({"x": "spacing", "lines": "spacing"}, "lines", "already in x"),
        ({"lines": ["method", "method_name"]}, "lines", "already in lines"),
        ({"x": "iteration"}, "x", "history: true"),
        ({"x": "bandwidth"}, "x", "Choose from"),
        ({"y": "gain"}, "y", '"gain"'),
        ({"y": "spectral_efficiency"}, "y", "no variable"),
        ({"select": {"method": "elementwize"}}, "select", 'Did you mean "element_wise"?'),
        ({"select": {"spacing": 0.254}}, "select", "nearest is 0.25"),
        ({"select": {"spacing": "0,25"}}, "select", "takes numbers"),
        ({"select": {"spacing": 10**400}}, "select", "takes numbers"),
        ({"select": {"spcing": 0.25}}, "select", 'Did you mean "spacing"?'),
        ({"x": "gamma", "lines": "spacing"}, "lines", "46 curves"),
        ({"x": "gamma", "panels": "spacing"}, "panels", "select: {spacing"),
        ({"bound": True}, "bound", "certified"),
        ({"y": "seconds", "db": True}, "db", "array_gain"),
        ({"y": "seconds", "guides": "n4"}, "guides", "array_gain"),
        ({"db": True, "y_scale": "log"}, "y_scale", "already"),
        ({"x": "method", "x_scale": "log", "select": {"spacing": 0.1}}, "x_scale", "names"),
        ({"y_scale": "log", "ylim": [0, 1]}, "ylim", "positive"),
        ({"x": "method", "xlim": [0, 1], "select": {"spacing": 0.1}}, "xlim", "select"),
        ({"legend": {"method": {"decoupeld": "A"}}}, "legend", 'Did you mean "decoupled"?'),
        ({"kind": "polar"}, "x", "alpha_rx"),
        ({"x": "spacing", "along": "gamma"}, "along", "Leave along out"),
        ({"rows": "gamma"}, "rows", "kind: heatmap"),
        ({"kind": "heatmap", "lines": "method"}, "lines", "rows"),
        ({"kind": "heatmap", "y": "n_elements"}, "y", "rows"),
    ],
)
def test_a_figure_that_does_not_fit_names_its_field_and_a_remedy(fields, key, words):
    with pytest.raises(FigureError) as caught:
        layout(**fields)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.key == key
    assert words in str(error)


@pytest.mark.parametrize(
    "fields",
    [
        *({"colour": "red"}, {"guides": ["n3"]}, {"legend": {"decoupled": "A"}}),
        *({"select": {"gamma": labels}} for labels in ([], None, [[1]])),
        *({"xlim": ends} for ends in (1, [1], [2, 1], [1, 1], [0, math.inf], [0, True])),
        *({"sweep": names} for names in ([], ["a", "a"])),
    ],
)
def test_unknown_fields_and_malformed_values_are_refused(fields):
    with pytest.raises(ValidationError):
        FigureSpec(**{"sweep": "s"} | fields)


def test_select_takes_the_papers_spellings_in_the_order_given():
    select = {"method": ["Z-OPT", "IgnoreMC", "Element-Wise"], "angle": "End-Fire"}
    picks = layout(select=select).picks["s"]
    assert (picks["method_name"], picks["angle"]) == ([3, 2, 1], [0])


def test_select_tells_an_angle_from_its_negative():
    axes = AXES | {"angle": ["30/20", "-30/20"]}
    assert layout(axes, select={"angle": " -30/20"}).picks["s"]["angle"] == [1]


def test_a_stored_spec_is_strict_json_and_still_selects_infinity():
    stored = FigureSpec(sweep="s", select={"bits": math.inf}).model_dump_json()
    select = json.loads(stored, parse_constant=pytest.fail)["select"]
    assert layout(AXES | {"bits": [1, 2, math.inf]}, select=select).picks["s"]["bits"] == [2]


def test_unplaced_dimensions_become_lines_and_then_panels():
    placed = layout(x="spacing", lines="method")
    assert (placed.lines, placed.panels) == (("method_name", "n_elements"), ("angle",))


def test_realisations_are_averaged_unless_placed_or_selected():
    axes = AXES | {"realization": [0, 1, 2]}
    assert layout(axes).averaged
    assert not layout(axes, panels="realization").averaged
    assert not layout(axes, select={"realization": 1}).averaged


def test_an_angle_coordinate_that_repeats_brings_the_other_one_in():
    angles = {"angle": list("abcd"), "alpha_tx": [0, 0, 9, 9], "alpha_rx": [1, 2, 1, 2]}
    select = {"spacing": 0.1, "n_elements": 4}
    assert "alpha_tx" in layout(AXES | angles, x="alpha_rx", select=select).lines


def test_every_random_grid_has_default_figures_that_account_for_each_dimension():
    random = np.random.default_rng(0)
    for _ in range(200):
        sizes = iter(random.choice([1, 1, 2, 3, 5, 13, 100, 3000], size=6, p=[0.14] * 7 + [0.02]))
        numeric = ("spacing", "n_elements", "gamma", "snr_db", "realization")
        axes = {name: np.arange(1, next(sizes) + 1) for name in numeric}
        count = next(sizes)
        axes["angle"] = [f"label {i}" for i in range(count)]
        if random.random() < 0.7:
            axes |= {"alpha_tx": np.arange(count) // 7, "alpha_rx": np.arange(count) % 7}
        axes["method_name"] = [f"m{i}" for i in range(random.choice([1, 2, 11]))]
        outline = Outline(axes, VARIABLES | {"history"})
        figures = default_figures("s", outline)
        assert list(figures) == ["s", "s_convergence"]
        for spec in figures.values():
            found = arrange(FigureSpec.model_validate_json(spec.model_dump_json()), {"s": outline})
            shown = {found.x, *found.lines, *found.panels, "realization"}
            shown |= {"angle"} if shown & {"alpha_tx", "alpha_rx"} else set()
            assert all(len(pick) == 1 or name in shown for name, pick in found.picks["s"].items())


def test_the_default_figure_of_the_papers_sweep_is_methods_against_spacing():
    axes = AXES | {"n_elements": [4], "angle": ["end_fire"]}
    expected = FigureSpec(sweep="s", x="spacing", lines="method")
    assert default_figures("s", Outline(axes, VARIABLES)) == {"s": expected}


def test_every_field_is_described():
    assert all(field.description for field in FigureSpec.model_fields.values())


def test_checking_a_figure_imports_no_plotting_or_data_library():
    code = "import sys, ris_engine.figures; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ris_engine.figures._spec" in loaded
    assert not {"matplotlib", "xarray", "pandas", "scipy"} & set(loaded)
