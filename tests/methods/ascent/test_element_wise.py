"""The element-wise ascent of the gain: its steps, its blocked path and restricted loads."""

import itertools

import numpy as np
import pytest

from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._ascent.problem import build_problem
from ris_engine.methods._kernels import updates
from ris_engine.methods._kernels.response import respond
from ris_engine.methods._solvers import element_wise
from ris_engine.model import Link, Loads, behind_network
from tests.methods.gain_cases import SWEEPERS, exactly, gain, siso_link
from tests.methods.optimum.certificate_oracle import line
from tests.methods.rate_cases import R, candidates, is_admissible
from tests.reference import plain

RESTRICTED = [
    Loads(-61.3, 40.1, resistance=3.0),
    Loads(maximum=-9.7),
    Loads(minimum=120.0),
    Loads(states=(-80.1, 3.3, 47.0), resistance=1.0),
    Loads.from_bits(1, reference_resistance=R),
    Loads.from_bits(3, reference_resistance=R),
]


def with_load(x, port, value):
    return np.where(np.arange(len(x)) == port, value, x)


@pytest.mark.parametrize("loads", [Loads(), *RESTRICTED])
@pytest.mark.parametrize("seed", range(3))
def test_each_step_beats_a_scan_of_its_load(loads, seed):
    link, scan = siso_link(4, loads=loads, seed=seed, direct=seed), candidates(loads, 201)
    x = scan[[0, len(scan) // 3, 1, -1]]
    x[abs(x) > 1e15] = np.inf
    after = R * element_wise.climb(link, x / R, exactly(1)).x
    assert is_admissible(loads, after, slack=1e-12)
    for port in range(4):
        scanned = max(gain(link, with_load(x, port, value)) for value in scan)
        x[port] = after[port]
        assert gain(link, x) >= scanned * (1 - 1e-12)


@pytest.mark.parametrize("n", [1, 2, 4, 12, 13, 32, 33, 64, 70])
@pytest.mark.parametrize("method", SWEEPERS)
def test_sweeps_follow_the_formulas_of_the_paper(method, n):
    case = (n, 0.3, 0, 180, 0.05)
    found = solve(line(*case), method, exactly(2))
    assert found.array_gain == pytest.approx(plain.element_wise(*plain.link(*case), 2), rel=1e-9)


@pytest.mark.parametrize("loads", [Loads(), *RESTRICTED])
@pytest.mark.parametrize("n", [5, 37])
def test_updates_give_the_path_of_fresh_inverses(loads, n):
    link = siso_link(n, loads=loads)
    fast, naive = (solve(link, method, exactly(4, history=True)) for method in SWEEPERS)
    np.testing.assert_allclose(fast.history, naive.history, rtol=1e-10)


@pytest.mark.parametrize(("n", "gamma", "sweeps"), [(97, 0, 40), (256, 0.01, 20), (1024, 0, 2)])
def test_a_large_array_rises_and_keeps_track_of_its_gain(n, gamma, sweeps):
    link = line(n, 0.25, 0, 180, gamma)
    ascent = element_wise.climb(link, np.zeros(n), exactly(sweeps, history=True))
    assert (np.diff(ascent.history) > 0).all()
    assert ascent.history[-1] == pytest.approx(gain(link, 50 * ascent.x), rel=1e-9)


def test_a_large_array_converges_to_a_point_that_no_single_load_improves():
    link = line(40, 0.4, 20, 110, 0.1)
    found = solve(link, "element_wise")
    assert found.converged
    for port, value in itertools.product((0, 31, 32, 39), candidates(Loads(), 41)):
        assert gain(link, with_load(found.reactance, port, value)) <= found.array_gain


def test_a_drifted_response_is_noticed():
    circuit = build_problem(siso_link(6), np.zeros(6)).circuit
    respond(circuit)
    assert not updates.drifted(circuit, np.empty(6, complex))
    circuit.response[7, 2] *= 1 + 1e-9
    assert updates.drifted(circuit, np.empty(6, complex))


def test_a_long_crawl_keeps_track_of_its_gain():
    link = line(4, 0.05, 0, 180)
    ascent = element_wise.climb(link, np.zeros(4), exactly(200_000))
    assert ascent.value == pytest.approx(gain(link, 50 * ascent.x), rel=1e-8)


@pytest.mark.parametrize("spacing", [0.1, 0.05])
def test_stays_below_47_on_dense_arrays(spacing):
    assert 20 < solve(line(4, spacing, 0, 180), "element_wise").array_gain < 47


@pytest.mark.parametrize("method", SWEEPERS)
def test_leaves_a_start_without_signal(method):
    # Short circuits give z = -u Z^-1 v = 0 here; loads of +-j R on one element each do not.
    link = Link([[50, 25], [25, 50]], [50, 25], [0, 50])
    assert solve(link, "ignore_mc").array_gain < 1e-30
    assert solve(link, method).array_gain > 0.1


@pytest.mark.parametrize("loads", RESTRICTED)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", SWEEPERS)
def test_no_single_admissible_change_improves_the_result(method, loads, seed):
    link = siso_link(4, loads=loads, seed=seed)
    found = solve(link, method, Settings(history=True))
    assert found.status is Status.OK
    assert is_admissible(loads, found.reactance)
    assert (np.diff(found.history) >= 0).all()
    for port, value in itertools.product(range(4), candidates(loads, 21)):
        assert gain(link, with_load(found.reactance, port, value)) <= found.array_gain * (1 + 1e-8)


@pytest.mark.parametrize("loads", RESTRICTED)
@pytest.mark.parametrize("seed", range(3))
def test_restarts_match_an_exhaustive_search(loads, seed):
    link = siso_link(3, loads=loads, seed=seed)
    best = max(gain(link, x) for x in itertools.product(candidates(loads, 9), repeat=3))
    found = solve(link, "element_wise", Settings(restarts=40))
    assert is_admissible(loads, found.reactance)
    assert found.array_gain >= best * (1 - 1e-12)
    assert found.array_gain == pytest.approx(gain(link, found.reactance), rel=1e-12)


def test_with_restarts_a_range_that_holds_the_optimum_costs_nothing():
    link = line(4, 0.25, 0, 180).with_loads(Loads(-100, 100))
    found = solve(link, "element_wise", Settings(restarts=20))
    assert found.array_gain == pytest.approx(98.71948, abs=5e-6)


def test_behind_a_network_the_physical_loads_are_the_restricted_ones():
    loads = Loads.from_bits(2)
    link = behind_network(line(4, 0.25, 20, 110).with_loads(loads), 2)
    best = max(gain(link, x) for x in itertools.product(loads.states, repeat=4))
    found = solve(link, "element_wise", Settings(restarts=40))
    assert is_admissible(loads, found.reactance)
    assert found.array_gain == pytest.approx(best, rel=1e-12)
