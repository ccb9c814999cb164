"""What all six ascents of the gain promise."""

import numpy as np
import pytest
from scipy.optimize import minimize

from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._ascent import restarts
from ris_engine.model import Link, Loads, behind_network
from tests.methods.gain_cases import ASCENTS, BASELINES, exactly, gain, siso_link, turned
from tests.methods.optimum.certificate_oracle import exact_gain, line

pytestmark = pytest.mark.parametrize("method", ASCENTS)

PAPER = line(4, 0.25, 0, 180)


def assert_rises_to_its_gain(found):
    assert len(found.history) == found.iterations + 1
    assert (np.diff(found.history) >= 0).all()
    assert found.history[-1] == found.array_gain


def test_rises_from_the_gain_of_ignore_mc_to_that_of_the_paper(method):
    found = solve(PAPER, method, Settings(history=True))
    assert found.status is Status.OK
    assert found.array_gain == pytest.approx(98.71948, abs=5e-6)
    assert found.history[0] == pytest.approx(24.14840, abs=5e-6)
    assert found.history[0] == pytest.approx(solve(PAPER, "ignore_mc").array_gain, rel=1e-12)
    assert_rises_to_its_gain(found)


def test_the_history_holds_the_gains_of_shorter_runs_and_changes_nothing(method):
    link = siso_link(5)
    history = solve(link, method, exactly(6, history=True)).history
    for iterations in range(7):
        cut = solve(link, method, exactly(iterations))
        assert (cut.iterations, cut.history) == (iterations, None)
        assert history[iterations] == pytest.approx(gain(link, cut.reactance), rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_left_to_gain_near_a_converged_result(method, seed):
    link = siso_link(2 + seed, seed=seed, direct=seed % 3, loads=Loads(resistance=seed % 2))
    found = solve(link, method, Settings(history=True, max_iterations=200_000))
    assert found.converged
    assert_rises_to_its_gain(found)
    assert found.array_gain == pytest.approx(gain(link, found.reactance), rel=1e-12)
    polished = minimize(
        lambda angles: -gain(link, turned(link, found.reactance, angles)),
        np.zeros(link.n_elements),
    )
    assert -polished.fun <= found.array_gain * (1 + 1e-7)


@pytest.mark.parametrize("iterations", [0, 1, 20])
def test_a_run_that_is_cut_short_has_not_converged(method, iterations):
    found = solve(PAPER, method, Settings(max_iterations=iterations))
    assert (found.status, found.iterations) == (Status.NOT_CONVERGED, iterations)


@pytest.mark.parametrize("tolerance", [1e-10, 1e-6])
def test_a_crawl_is_no_convergence(method, tolerance):
    found = solve(line(4, 0.05, 0, 180), method, Settings(tolerance=tolerance))
    assert found.array_gain < 47
    assert found.status is Status.NOT_CONVERGED


def test_a_saddle_is_no_convergence(method):
    # Steps that move all loads at once keep the mirror symmetry, and stop at 41.96929 within it.
    found = solve(line(4, 0.18, 0, 180), method)
    assert found.converged == (found.array_gain > 42.4)
    assert found.converged or method in BASELINES


def test_tolerance_zero_runs_to_the_limit_and_a_loose_one_stops_early(method):
    link = line(4, 0.4, 0, 180)
    endless = solve(link, method, exactly(5000, history=True))
    assert endless.iterations == 5000
    assert endless.array_gain == pytest.approx(56.34066758, rel=1e-9)
    assert_rises_to_its_gain(endless)
    loose = solve(link, method, Settings(tolerance=1e-4, history=True))
    assert loose.converged
    assert loose.iterations < solve(link, method).iterations
    assert loose.history[-1] <= loose.history[-2] * (1 + 1.001e-4)


@pytest.mark.parametrize("gamma", [0, 0.3])
def test_one_element_has_the_gain_of_its_loss(method, gamma):
    found = solve(line(1, 0.25, 30, 70, gamma), method)
    assert found.converged
    assert found.array_gain == pytest.approx(1 / (1 + gamma) ** 2, rel=1e-12)


def test_a_port_that_only_does_harm_stays_open(method):
    # z = 2 - 1 / (1 + j x_1) + 1 / (1 + j x_2) is at most 3.
    found = solve(Link(50 * np.eye(2), [50, 50], [50, -50], 100), method)
    assert found.converged
    assert found.reactance == pytest.approx([np.inf, 0], abs=1e-9)
    assert found.array_gain == pytest.approx(9, rel=1e-12)


@pytest.mark.parametrize("start", [[np.inf] * 3, [-300.0] * 3, [300.0] * 3])
def test_starts_from_open_ports_and_passes_through_them(method, start, monkeypatch):
    # The best loads lie just beside the open port, two on one side and one on the other.
    paths = np.exp([0.1j, -0.1j, 0.2j])
    link = Link(np.eye(3), paths, np.ones(3), 9.0, resistance=1.0)
    monkeypatch.setattr(restarts, "usual_start", lambda link: np.array(start))
    found = solve(link, method)
    assert found.converged
    assert found.array_gain == pytest.approx((abs(9 - paths.sum() / 2) + 1.5) ** 2, rel=1e-8)
    assert set(np.sign(found.reactance)) == {-1, 1}


def test_in_a_tie_rounding_noise_does_not_choose_the_path(method):
    link, rng = line(4, 0.25, 90, 0), np.random.default_rng(0)
    noisy = (link.z_dr * (1 + 1e-15 * rng.normal(size=8).view(complex)) for _ in range(5))
    runs = [solve(Link(link.z_r, z_dr, link.z_rs), method, exactly(3)) for z_dr in noisy]
    assert [run.array_gain for run in runs] == pytest.approx([runs[0].array_gain] * 5, rel=1e-9)


@pytest.mark.parametrize("direct", [0, 25j])
def test_without_a_path_through_the_array_the_direct_path_is_all(method, direct):
    found = solve(Link(PAPER.z_r, np.zeros(4), PAPER.z_rs, direct), method)
    assert found.converged
    assert found.array_gain == pytest.approx(abs(direct / 50) ** 2, abs=1e-300)


def test_an_element_without_signal_does_not_hold_up_convergence(method):
    found = solve(Link(50 * np.eye(3), [0, 50, 50], [50, 50, 50j]), method)
    assert found.converged
    assert found.array_gain == pytest.approx((1 + 0.5**0.5) ** 2, rel=1e-12)


@pytest.mark.parametrize(("n", "spacing"), [(4, 0.001), (8, 0.01), (16, 0.05)])
def test_a_nearly_singular_array_gets_the_true_gain_of_its_loads(method, n, spacing):
    case = (n, spacing, 0, 180, 0)
    found = solve(line(*case), method, Settings(max_iterations=100, history=True))
    assert found.status is not Status.INACCURATE
    assert found.array_gain == pytest.approx(exact_gain(*case, found.reactance), rel=1e-8)
    assert_rises_to_its_gain(found)


def test_a_singular_start_is_flagged(method):
    found = solve(Link(np.full((2, 2), 50), [50, -50], [50, -50]), method)
    assert found.status is Status.INACCURATE
    assert found.reason


@pytest.mark.parametrize("factor", [1e-60, 1e60])
def test_path_loss_only_scales_the_gain(method, factor):
    found = solve(Link(PAPER.z_r, factor * PAPER.z_dr, factor * PAPER.z_rs), method)
    assert found.converged
    assert found.array_gain / factor**4 == pytest.approx(98.71948, abs=5e-6)


def test_series_resistance_acts_as_ohmic_loss(method):
    found = solve(line(8, 0.4, 0, 180).with_loads(Loads(resistance=0.5)), method)
    assert found.array_gain == pytest.approx(532.6177151, rel=1e-8)  # gamma = 0.01 in coupled.csv


def test_behind_one_network_it_has_the_decoupled_gain(method):
    found = solve(behind_network(PAPER, 4), method)
    assert found.converged
    assert found.array_gain == pytest.approx(163.08229, abs=5e-6)


def test_restarts_leave_a_local_maximum(method):
    link = line(4, 0.22, 0, 180)
    assert solve(link, method).array_gain < 38
    found = solve(link, method, Settings(restarts=20, max_iterations=100_000, history=True))
    assert found.array_gain == pytest.approx(solve(link, "certified").upper_bound, rel=1e-7)
    assert_rises_to_its_gain(found)


def test_restarts_follow_the_seed_and_more_of_them_never_lose(method):
    link = siso_link(6)

    def best(restarts, seed):
        return solve(link, method, exactly(1, restarts=restarts, seed=seed))

    assert best(200, 1).reactance.tolist() == best(200, 1).reactance.tolist()
    assert best(200, 1).array_gain != best(200, 2).array_gain
    gains = [best(restarts, 1).array_gain for restarts in (0, 1, 5, 50, 200)]
    assert gains == sorted(gains)
