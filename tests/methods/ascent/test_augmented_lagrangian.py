"""Optimising the currents gives loads whose gain is a high local maximum."""

import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._ascent.currents import search
from ris_engine.methods._ascent.currents.convergence import at_minimum
from ris_engine.methods._ascent.currents.lagrangian import Lagrangian
from ris_engine.methods._ascent.currents.problem import build_problem
from ris_engine.methods._solvers import augmented_lagrangian, element_wise
from ris_engine.model import (
    Link,
    Loads,
    NotApplicable,
    Propagation,
    behind_network,
    dipole_array,
    far_field_link,
    isotropic_array,
)
from ris_engine.model._base.matrix_free import solve as iteration
from tests.methods.gain_cases import exactly, gain, siso_link

METHOD = "augmented_lagrangian"
with (Path(__file__).parents[2] / "reference/large.csv").open() as table:
    ROWS = [[float(cell) for cell in row.values()] for row in csv.DictReader(table)]


def grid(n=36, rows=4, gamma=0.02, **path):
    array = isotropic_array(n, 0.25, rows=rows)
    return far_field_link(array, (60, 10), (130, -20), gamma=gamma, propagation=Propagation(**path))


LINKS = {
    "one element": lambda: grid(1, 1),
    "direct path": lambda: grid(direct=20, direct_phase=70),
    "strong direct path": lambda: grid(direct=1e6),
    "fading": lambda: grid(k_factor=0),
    "series resistance": lambda: grid(gamma=0).with_loads(Loads(resistance=2)),
    "short dipoles": lambda: far_field_link(
        dipole_array(24, 0.2, length=0.1, rows=3), 20, 100, gamma=0.05
    ),
    "mirror symmetry": lambda: far_field_link(isotropic_array(4, 0.17), 0, 180),
    "no coupling": lambda: far_field_link(isotropic_array(2, 0.5), 90, 0).without_coupling(),
    "matrices": lambda: siso_link(7),
    "partial network": lambda: behind_network(grid(12, 1), 3),
}


@pytest.fixture
def one_start(monkeypatch):
    monkeypatch.setattr(augmented_lagrangian, "_MOST_STARTS", 1)


# The two largest rows take too long here. The benchmark runs them.
@pytest.mark.parametrize("row", [ROWS[1], ROWS[6]], ids=["256", "1024"])
def test_it_reaches_the_best_known_gain(row):
    n, rows, spacing, *angles, gamma, best = row
    array = isotropic_array(int(n), spacing, rows=int(rows))
    link = far_field_link(array, angles[:2], angles[2:], gamma=gamma)
    found = solve(link, METHOD)
    assert found.converged
    assert found.array_gain == pytest.approx(best, rel=3e-3)
    assert found.array_gain == pytest.approx(gain(link, found.reactance), rel=1e-9)


@pytest.mark.parametrize("make", LINKS.values(), ids=LINKS)
def test_element_wise_cannot_raise_its_result(make, one_start):
    link = make()
    found = solve(link, METHOD)
    assert found.converged
    assert found.array_gain == pytest.approx(gain(link, found.reactance), rel=1e-9)
    further = element_wise.climb(link, found.reactance / link.resistance, exactly(2000))
    assert further.value <= found.array_gain * (1 + 1e-8)


@pytest.mark.parametrize("n", [1, 4])
def test_where_every_load_weakens_the_direct_path_the_ports_stay_open(n, one_start):
    path = Propagation(direct=50)
    link = far_field_link(isotropic_array(n, 0.25), 90, 90, gamma=0.01, propagation=path)
    found = solve(link, METHOD)
    assert found.converged
    assert found.array_gain == pytest.approx(50**2, rel=1e-9)


@pytest.mark.parametrize(("x", "is_peak"), [(0.0, True), (np.inf, False)])
def test_a_point_without_slope_passes_only_if_it_is_a_peak(x, is_peak):
    # One element adds -1 / (1 + j x) to the direct path: a circle, with its ends at these loads.
    problem = build_problem(Link([[1.0]], [1.0], [1.0], -2.0, resistance=1.0))
    lagrangian = Lagrangian(problem, problem.v * (x == 0))
    lagrangian.state.multiplier[:], lagrangian.state.penalty[:] = (1 if is_peak else -1), 10
    lagrangian.descend(0)
    assert abs(lagrangian.state.gradient[0]) < 1e-5
    assert at_minimum(lagrangian, 1e-8, np.random.default_rng(0)) is is_peak


def test_the_history_holds_the_gain_of_each_iteration_and_changes_nothing(one_start):
    link = grid()
    found, plain = solve(link, METHOD, Settings(history=True)), solve(link, METHOD)
    assert (found.reactance == plain.reactance).all()
    assert (len(found.history), found.history[-1]) == (found.iterations + 1, found.array_gain)
    for count in (0, 2):
        early = solve(link, METHOD, Settings(max_iterations=count))
        assert (early.status, early.iterations) == (Status.NOT_CONVERGED, count)
        assert found.history[count] == pytest.approx(gain(link, early.reactance), rel=1e-9)


def test_without_a_tolerance_it_stays_at_the_peak_to_the_last_iteration(one_start):
    link = grid(4, 2)
    found = solve(link, METHOD, exactly(40))
    assert found.iterations == 40
    assert found.array_gain == pytest.approx(solve(link, "certified").array_gain, rel=1e-9)


def test_restarts_never_give_less(one_start):
    link = far_field_link(isotropic_array(16, 0.25), 0, 180, gamma=0.01)
    assert solve(link, METHOD, Settings(restarts=2)).array_gain >= solve(link, METHOD).array_gain


@pytest.mark.parametrize("scale", [0, 1e-60, 1e40])
def test_the_size_of_the_channels_does_not_matter(scale, one_start):
    link = grid(6, 2)
    scaled = Link(link.z_r, scale * link.z_dr, link.z_rs, resistance=link.resistance)
    expected = scale**2 * solve(link, "certified").array_gain
    assert solve(scaled, METHOD).array_gain == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_large_grid_needs_no_matrix_and_an_unfinished_solve_is_flagged(monkeypatch):
    solve(grid(1, 1), METHOD, exactly(1))
    monkeypatch.setattr(iteration, "_MAX_STEPS", 5)
    n = 96**2
    tracemalloc.start()
    found = solve(grid(n, 96, direct=10), METHOD, exactly(1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n**2 / 4
    assert found.status is Status.INACCURATE


def test_it_says_where_it_needs_loss(one_start, monkeypatch):
    with pytest.raises(NotApplicable, match="needs loss"):
        solve(grid(4096, 64, gamma=0), METHOD)
    monkeypatch.setattr(search, "_STALL", 3)
    found = solve(far_field_link(isotropic_array(12, 0.02), 0, 180), METHOD)
    assert found.status is Status.NOT_CONVERGED
    assert "Add loss" in found.reason
