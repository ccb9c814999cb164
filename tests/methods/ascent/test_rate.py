"""Ascents of the spectral efficiency, on the coupled and on the decoupled channel."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._solvers import element_wise
from ris_engine.model import Link, Loads, SpectralEfficiency, decoupled_link, decoupling_network
from tests.methods.gain_cases import exactly, turned
from tests.methods.optimum.certificate_oracle import line
from tests.methods.rate_cases import R, candidates, changed, is_admissible, mimo_link, rate

COUPLED = ("element_wise", "gradient")
either_power = pytest.mark.parametrize("filling", [False, True])


def seen_by_the_loads(link, method):
    return decoupled_link(link) if method == "decoupled" else link


@either_power
@pytest.mark.parametrize("method", [*COUPLED, "decoupled"])
@pytest.mark.parametrize(("n", "k", "m", "snr"), [(1, 2, 2, 2), (4, 2, 3, 0.05), (5, 3, 2, 30)])
def test_rises_to_a_local_maximum(method, filling, n, k, m, snr):
    link = mimo_link(n, k, m, snr=snr, filling=filling)
    found, ports = solve(link, method, Settings(history=True)), seen_by_the_loads(link, method)
    assert found.status is Status.OK
    assert len(found.history) == found.iterations + 1
    assert (np.diff(found.history) >= 0).all()
    assert found.history[-1] == found.spectral_efficiency
    assert found.spectral_efficiency == pytest.approx(rate(ports, found.reactance), rel=1e-12)
    polished = minimize(lambda a: -rate(ports, turned(link, found.reactance, a)), np.zeros(n))
    assert -polished.fun <= found.spectral_efficiency * (1 + 1e-7)


@either_power
@pytest.mark.parametrize("method", COUPLED)
def test_the_history_holds_the_values_of_shorter_runs(method, filling):
    link = mimo_link(5, 3, 3, snr=0.1, filling=filling)
    history = solve(link, method, exactly(5, history=True)).history
    assert history[0] == pytest.approx(solve(link, "ignore_mc").spectral_efficiency, rel=1e-12)
    for iterations in range(6):
        cut = solve(link, method, exactly(iterations))
        assert cut.status is Status.NOT_CONVERGED
        assert history[iterations] == pytest.approx(rate(link, cut.reactance), rel=1e-12)


@either_power
def test_decoupled_loads_reach_their_value_behind_the_actual_network(filling):
    link = mimo_link(4, 2, 3, filling=filling)
    found, network = solve(link, "decoupled"), decoupling_network(link)
    inner = network[:4, :4] + np.diag(found.reactance)
    at_array = network[4:, 4:] - network[4:, :4] @ np.linalg.solve(inner, network[:4, 4:])
    loaded = changed(link, z_r=link.z_r + 1j * at_array)
    assert found.spectral_efficiency == pytest.approx(rate(loaded, np.zeros(4)), rel=1e-10)


@either_power
@pytest.mark.parametrize(
    ("method", "gain"),
    [("element_wise", 98.719477), ("gradient", 98.719477), ("decoupled", 163.08229)],
)
@pytest.mark.parametrize(("k", "m"), [(1, 1), (2, 3)])
@pytest.mark.parametrize("snr", [1e-12, 1.0, 1e9])
def test_a_channel_of_rank_one_has_the_rate_of_the_best_gain(method, gain, k, m, filling, snr):
    siso, objective = line(4, 0.25, 0, 180), SpectralEfficiency(snr, filling)
    z_dr, z_rs = np.tile(siso.z_dr, (k, 1)), np.tile(siso.z_rs, (1, m))
    found = solve(Link(siso.z_r, z_dr, z_rs, objective=objective), method)
    assert found.converged
    expected = np.log1p(snr * gain * k * (m if filling else 1)) / np.log(2)
    assert found.spectral_efficiency == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("method", [*COUPLED, "decoupled"])
@pytest.mark.parametrize(("filling", "determinant"), [(False, 3 * 1.5), (True, 4.5 * 1.125)])
def test_two_separate_paths_have_the_textbook_rate(method, filling, determinant):
    # Gains 4 and 1 at an SNR of 1: water-filling gives them 7/8 and 1/8 of the power.
    objective = SpectralEfficiency(1.0, filling)
    link = Link(np.eye(2), np.diag([2, 1]), np.eye(2), resistance=1.0, objective=objective)
    assert solve(link, method).spectral_efficiency == pytest.approx(np.log2(determinant), rel=1e-9)


@either_power
@pytest.mark.parametrize("method", [*COUPLED, "decoupled"])
def test_two_elements_match_a_scan_of_both(method, filling):
    link = mimo_link(2, 2, 2, snr=0.3, filling=filling, seed=1)
    ports, scan = seen_by_the_loads(link, method), candidates(Loads(), 25)
    best = max(rate(ports, x) for x in itertools.product(scan, repeat=2))
    assert solve(link, method, Settings(restarts=5)).spectral_efficiency >= best


@either_power
@pytest.mark.parametrize("method", ["element_wise", "decoupled"])
@pytest.mark.parametrize("loads", [Loads.from_bits(2, resistance=2.0), Loads(-61.3, 40.1)])
def test_restricted_loads_match_an_exhaustive_search(method, filling, loads):
    link = mimo_link(3, 2, 2, snr=0.3, filling=filling, loads=loads)
    ports = seen_by_the_loads(link, method)
    best = max(rate(ports, x) for x in itertools.product(candidates(loads, 6), repeat=3))
    found = solve(link, method, Settings(restarts=30))
    assert found.converged
    assert is_admissible(loads, found.reactance)
    assert found.spectral_efficiency >= best * (1 - 1e-12)


@either_power
@pytest.mark.parametrize("method", [*COUPLED, "decoupled"])
@pytest.mark.parametrize("direct", [0.0, 1.0])
def test_without_a_path_through_the_array_the_direct_path_is_all(method, filling, direct):
    link = changed(mimo_link(3, 2, 2, filling=filling, direct=direct), z_dr=np.zeros((2, 3)))
    found = solve(link, method)
    assert found.converged
    expected = rate(link, np.zeros(3)) if direct else 0.0
    assert found.spectral_efficiency == pytest.approx(expected, rel=1e-12)


@either_power
def test_a_large_array_rises_and_keeps_track_of_its_rate(filling):
    link = mimo_link(150, 3, 4, snr=1e-4, filling=filling)
    ascent = element_wise.climb(link, np.full(150, np.inf), exactly(20, history=True))
    assert (np.diff(ascent.history) > 0).all()
    assert ascent.history[-1] == pytest.approx(rate(link, R * ascent.x), rel=1e-10)


@pytest.mark.parametrize(("method", "coupled"), [("element_wise", True), ("no_coupling", False)])
def test_no_single_change_of_state_gains_even_with_new_water_filling(method, coupled):
    loads = Loads.from_bits(1, reference_resistance=R)
    for seed in range(40):
        link = mimo_link(6, 2, 4, snr=0.01, filling=True, loads=loads, coupled=coupled, seed=seed)
        found = solve(link, method, Settings(history=True))
        assert found.converged
        assert found.history[-1] == pytest.approx(rate(link, found.reactance), rel=1e-10)
        for n, state in itertools.product(range(6), loads.states):
            changed = np.where(np.arange(6) == n, state, found.reactance)
            assert rate(link, changed) <= found.spectral_efficiency * (1 + 1e-9)
