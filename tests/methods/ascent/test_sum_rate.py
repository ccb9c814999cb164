"""Loads and precoder for several users."""

import itertools
import json

import numpy as np
import pytest
from scipy.optimize import minimize

from ris_engine import model
from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._ascent.objectives.sum_rate import derivatives
from ris_engine.methods._kernels.response import loaded_circuit, respond
from ris_engine.methods._solvers.element_wise import climb
from ris_engine.model import Link, Loads, NotApplicable, SpectralEfficiency, SumRate
from tests.methods.gain_cases import exactly, turned
from tests.methods.rate_cases import R, candidates, changed, channel, is_admissible, mimo_link
from tests.reference import plain_sum_rate
from tests.reference.plain_sum_rate import rates
from tests.shared_files import shared_file

METHODS = ["element_wise", "gradient", "decoupled", "no_coupling", "ignore_mc"]


def users(n, k, m, snr=1.0, **options):
    return mimo_link(n, k, m, **options).with_objective(SumRate(snr))


def precoder_of(solution):
    return solution.variables["precoder_real"] + 1j * solution.variables["precoder_imag"]


def matrix(stored):
    return np.array(stored["re"]) + 1j * np.array(stored["im"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("k", "m", "snr"), [(3, 2, 0.03), (2, 3, 1e6), (8, 3, 1.0)])
def test_the_rate_never_falls_and_is_that_of_the_loads_and_the_precoder(method, k, m, snr):
    link = users(4, k, m, snr)
    found = solve(link, method, Settings(history=True, restarts=2))
    seen = link.without_coupling() if method == "no_coupling" else link
    expected = rates(model.channel(seen, found) / R, precoder_of(found), snr)
    assert found.converged
    assert np.linalg.norm(precoder_of(found)) == pytest.approx(1, abs=1e-14)
    np.testing.assert_allclose(found.variables["user_rate"], expected, rtol=1e-9)
    assert found.variables["sum_rate"] == pytest.approx(expected.sum(), rel=1e-10)
    if method != "ignore_mc":
        assert (np.diff(found.history) >= 0).all()
        assert found.history[-1] == found.variables["sum_rate"]


@pytest.mark.parametrize("method", ["element_wise", "gradient"])
@pytest.mark.parametrize("loads", [Loads(), Loads(resistance=5.0)])
def test_the_history_holds_the_true_rate_from_that_of_ignore_mc_on(method, loads):
    link = users(5, 3, 3, 0.3, loads=loads)
    history = solve(link, method, exactly(6, history=True)).history
    cut_short = [solve(link, method, exactly(count)).reactance for count in range(6)]
    assert history[0] == pytest.approx(solve(link, "ignore_mc").variables["sum_rate"], rel=1e-10)
    np.testing.assert_allclose(history[:-1], link.objective_value(cut_short), rtol=1e-10)


@pytest.mark.parametrize("method", ["element_wise", "gradient"])
def test_no_joint_change_of_the_loads_and_the_precoder_adds_to_a_converged_rate(method):
    link = users(3, 2, 2, 2.0)
    found = solve(link, method)

    def loss(step):
        w = precoder_of(found) + step[3:].copy().view(complex).reshape(2, 2)
        h = channel(link, turned(link, found.reactance, step[:3]))
        return -rates(h, w / np.linalg.norm(w), 2.0).sum()

    polished = minimize(loss, 1e-3 * np.random.default_rng(0).normal(size=11))
    assert found.converged
    assert -polished.fun == pytest.approx(found.variables["sum_rate"], rel=2e-8)


@pytest.mark.parametrize("n", [4, 40])
@pytest.mark.parametrize("coupled", [True, False])
def test_sweeps_follow_the_plain_formulas(n, coupled):
    link = users(n, 3, 4, 100.0, coupled=coupled, direct=0)
    z, u, v, _ = link.normalised()
    expected = plain_sum_rate.element_wise(z, u, v, 3, 100.0)
    assert climb(link, np.zeros(n), exactly(3)).value == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("k", "m", "coupled"), [(1, 2, True), (3, 2, True), (2, 4, False)])
def test_derivatives_match_finite_differences(k, m, coupled):
    link, phases = mimo_link(3, k, m, coupled=coupled), np.array([0.4, -2.0, 3.0])
    respond(circuit := loaded_circuit(link.normalised(), 1 / np.tan(phases / 2)))
    w, powers = circuit.response, np.arange(1, k + 1) / (k * (k + 1) / 2)
    own, (q, p) = w[:3, :3] if coupled else w.diagonal()[:3], np.split(w[3:, :3], [m])
    found = derivatives(w[3 + m :, 3 : 3 + m], powers, circuit.t + 0.5, own, q, p)
    bend = found.bend if coupled else np.diag(found.bend)

    def nats(step):
        amplitudes = np.sqrt(powers) + step[3:] @ np.linalg.svd([np.sqrt(powers)]).Vh[1:]
        a = amplitudes[:, None] * channel(link, R / np.tan((phases + step[:3]) / 2))
        errors = np.linalg.inv(np.eye(k) + a @ a.conj().T / (amplitudes @ amplitudes))
        return -np.log(errors.diagonal().real).sum()

    steps = 1e-4 * np.eye(2 + k)
    slopes = [(nats(a) - nats(-a)) / 2e-4 for a in steps]
    hessian = [
        [(nats(a + b) - nats(a - b) - nats(b - a) + nats(-a - b)) / 4e-8 for a in steps]
        for b in steps
    ]
    np.testing.assert_allclose(found.gradient, slopes, atol=1e-6)
    np.testing.assert_allclose(
        found.features.T * found.weights @ found.features - bend, hessian, atol=1e-5
    )


@pytest.mark.parametrize("loads", [Loads.from_bits(2), Loads(-20.0, 35.0), Loads(minimum=0.0)])
@pytest.mark.parametrize(("method", "coupled"), [("element_wise", True), ("no_coupling", False)])
def test_restricted_loads_reach_the_best_of_a_scan(loads, method, coupled):
    link = users(3 if loads.states else 2, 2, 2, loads=loads, coupled=coupled)
    found = solve(link, method, Settings(restarts=10, history=True))
    scan = list(itertools.product(candidates(loads, 7), repeat=link.n_elements))
    assert found.converged
    assert is_admissible(loads, found.reactance)
    assert (np.diff(found.history) >= 0).all()
    assert found.variables["sum_rate"] >= link.objective_value(scan).max() * (1 - 1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("m", [1, 3])
def test_one_user_has_the_spectral_efficiency_with_water_filling(method, m):
    link = users(4, 1, m, 0.7)
    expected = solve(link.with_objective(SpectralEfficiency(0.7, water_filling=True)), method)
    found = solve(link, method).variables["sum_rate"]
    assert found == pytest.approx(expected.spectral_efficiency, rel=1e-9)


def test_in_line_of_sight_the_best_user_is_served_alone():
    array, path = model.isotropic_array(4, 0.25), model.Propagation(tx_antennas=3)
    link = model.users_link(array, 0, [90, 180, 45], propagation=path).with_objective(SumRate(2.0))
    # The decoupled end-fire gain of the paper, and the gain 3 of the transmitter.
    expected = [0, np.log2(1 + 2 * 3 * 163.08229), 0]
    np.testing.assert_allclose(solve(link, "decoupled").variables["user_rate"], expected, rtol=1e-7)


@pytest.mark.parametrize("method", ["element_wise", "gradient", "decoupled"])
def test_users_without_signal_and_twins_get_nothing(method):
    one = users(3, 1, 2, direct=0)
    crowd = changed(one, z_dr=one.z_dr * [[0], [1], [1]], z_ds=0.0)
    expected = [0, 0, solve(one, method).variables["sum_rate"]]
    np.testing.assert_allclose(
        sorted(solve(crowd, method).variables["user_rate"]), expected, rtol=1e-7
    )
    assert solve(changed(crowd, z_dr=0 * crowd.z_dr), method).variables["sum_rate"] == 0


def test_a_rate_that_needs_more_digits_than_the_precoder_has_is_flagged():
    short = Settings(max_iterations=3)
    assert solve(users(3, 2, 2, 1e30), "element_wise", short).status is Status.INACCURATE


def test_what_does_not_apply_says_why():
    with pytest.raises(NotApplicable, match="not the sum rate"):
        solve(users(2, 2, 2), "certified")
    with pytest.raises(NotApplicable, match="up to 64 receive antennas"):
        solve(users(2, 65, 2), "element_wise")


@pytest.mark.parametrize("method", ["element_wise", "gradient", "decoupled"])
@pytest.mark.parametrize("n", [8, 16, 32])
def test_restarts_reach_the_rates_of_a_public_code(n, method):
    case = json.loads(shared_file(f"peers/users_n{n}.json").read_text())
    h, g, best = matrix(case["h_ris_users"]), matrix(case["g_bs_ris"]), case["best_of_4_starts"]
    snr, w = case["power_w"] / case["noise_w"], matrix(best["w"])
    link = Link(np.eye(n), 2**0.5 * h, 2**0.5 * g, h @ g, resistance=1, objective=SumRate(snr))
    # Their precoder may have a little too much power.
    floor = rates(h * matrix(best["theta"]) @ g, w / np.linalg.norm(w), snr).sum()
    assert floor == pytest.approx(best["sum_rate"], rel=1e-6)
    assert solve(link, method, Settings(restarts=3)).variables["sum_rate"] >= floor * (1 - 1e-12)


def test_restarts_reach_the_best_known_rates_of_a_scene_from_nec():
    scene = json.loads(shared_file("peers/nec_mu8.json").read_text())
    z, fixed = matrix(scene["frequencies"][2]["z_nec2c"]), scene["wires"][12:]
    ends = {
        "scatterer_ports": [13, 14],
        "scatterer_impedance": [w["termination_ohm"] for w in fixed],
    }
    link = model.port_link((z + z.T) / 2, [1, 2], [3, 4], **ends)
    for case in json.loads(shared_file("peers/users_nec_mu8.json").read_text())["joint"]["cases"]:
        # Their channel is in volts at the load per volt of the source: half the root of the gain.
        link = link.with_objective(SumRate(10 ** (case["snr_db"] / 10) * link.reference_gain / 4))
        floor = link.objective_value(case["reactance_ohm"])
        assert floor == pytest.approx(case["sum_rate"], rel=1e-5)
        assert (
            solve(link, "element_wise", Settings(restarts=6)).variables["sum_rate"] >= floor - 1e-8
        )
