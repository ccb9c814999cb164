"""The parts of the spectral efficiency ascents: each step, the derivatives, the test of a peak."""

import numpy as np
import pytest

from ris_engine.methods._ascent.objectives.rate_convergence import Derivatives, at_peak, derivatives
from ris_engine.methods._ascent.objectives.table import without_coupling
from ris_engine.methods._kernels.load_step import admissible
from ris_engine.methods._kernels.rate import allocate, rate_problem
from ris_engine.methods._kernels.response import loaded_circuit, respond
from ris_engine.methods._solvers.element_wise import climb
from ris_engine.model import Loads
from tests.methods.gain_cases import exactly
from tests.methods.rate_cases import (
    R,
    candidates,
    channel,
    is_admissible,
    mimo_link,
    precoder,
    rate,
)
from tests.reference import plain_rate

LOADS = [Loads(), Loads(-61.3, 40.1, resistance=3.0), Loads(maximum=-9.7), Loads.from_bits(3)]


@pytest.mark.parametrize("loads", LOADS)
@pytest.mark.parametrize(
    ("k", "m", "filling"), [(2, 2, False), (1, 3, False), (2, 4, False), (3, 3, True), (4, 2, True)]
)
@pytest.mark.parametrize("coupled", [True, False])
def test_each_step_beats_a_scan_of_its_load(loads, k, m, filling, coupled):
    link = mimo_link(4, k, m, snr=0.5, filling=filling, loads=loads, coupled=coupled)
    scan = candidates(loads, 121)
    x = scan[[0, 5, 2, -1]]
    x[abs(x) > 1e15] = np.inf
    after = R * (climb if coupled else without_coupling)(link, x / R, exactly(1)).x
    p = precoder(link, channel(link, x))
    assert is_admissible(loads, after, slack=1e-12)
    for n in range(4):
        scanned = [rate(link, np.where(np.arange(4) == n, value, x), p) for value in scan]
        x[n] = after[n]
        assert rate(link, x, p) > max(scanned) - 1e-12


@pytest.mark.parametrize(
    ("n", "k", "m"), [(1, 2, 2), (4, 2, 3), (16, 4, 1), (33, 3, 3), (70, 2, 5)]
)
@pytest.mark.parametrize("coupled", [True, False])
def test_sweeps_follow_the_formulas_of_the_paper(n, k, m, coupled):
    link = mimo_link(n, k, m, coupled=coupled)
    z, u, v, z_ds = link.normalised()
    expected = plain_rate.element_wise(z, u, v, 3, link.objective.snr, z_ds)
    ascent = (climb if coupled else without_coupling)(link, np.zeros(n), exactly(3))
    assert ascent.value == pytest.approx(expected, rel=1e-10)
    assert rate(link, R * ascent.x) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("k", "m"), [(1, 1), (3, 3), (2, 4), (5, 3)])
@pytest.mark.parametrize(("snr", "filling"), [(2, False), (50, True), (0.2, True), (0.01, True)])
@pytest.mark.parametrize("coupled", [True, False])
def test_derivatives_match_finite_differences(k, m, snr, filling, coupled):
    link = mimo_link(4, k, m, snr=snr, filling=filling, coupled=coupled)
    phases = np.array([0.4, 0.0, -2.0, np.pi])
    blocks, modes = rate_problem(link)
    circuit = loaded_circuit(blocks, [1 / np.tan(0.2), np.inf, 1 / np.tan(-1.0), 0.0])
    respond(circuit)
    w = circuit.response
    assert allocate(modes, w) == pytest.approx(rate(link, R * circuit.x), rel=1e-12)
    own = w[:4, :4] if coupled else np.diag(w)[:4]
    model = derivatives(modes, circuit.t + 0.5, own, *np.split(w[4:, :4], [min(k, m)]))
    hessian = model.features.T * model.weights @ model.features
    hessian -= model.bend if coupled else np.diag(model.bend)

    def nats(step):
        with np.errstate(divide="ignore"):
            return np.log(2) * rate(link, R / np.tan((phases + step) / 2))

    h = 1e-4
    steps = h * np.eye(4)
    slopes = [(nats(a) - nats(-a)) / (2 * h) for a in steps]
    bends = [
        [(nats(a + b) - nats(a - b) - nats(b - a) + nats(-a - b)) / (2 * h) ** 2 for a in steps]
        for b in steps
    ]
    np.testing.assert_allclose(model.gradient, slopes, atol=1e-6)
    np.testing.assert_allclose(hessian, bends, atol=1e-5)


def test_the_short_test_of_a_peak_agrees_with_the_full_one():
    rng = np.random.default_rng(0)
    loads, x, verdicts = admissible(mimo_link(1, 1, 1)), np.zeros(40), []
    for _ in range(200):
        bend = np.append(rng.uniform(0.5, 2, 39), rng.uniform(-0.02, 0.1))
        features, weights = 0.1 * rng.normal(size=(3, 40)), np.array([rng.random(), -9, -9])
        model = Derivatives(
            10 ** rng.uniform(-6, -4) * rng.normal(size=40), bend, features, weights
        )
        verdicts.append(at_peak(model, x, loads, 1e-8))
        assert verdicts[-1] == at_peak(model._replace(bend=np.diag(bend)), x, loads, 1e-8)
    assert 40 < sum(verdicts) < 160
