"""An objective needs no more than a value and a gradient."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize

from ris_engine.methods import Settings, Status, solve
from ris_engine.model import ArrayGain, Loads, NotApplicable, Objective, SpectralEfficiency, SumRate
from tests.methods.gain_cases import turned
from tests.methods.optimum.certificate_oracle import line
from tests.methods.rate_cases import channel, mimo_link

SHORT = Settings(max_iterations=1500, history=True)


@dataclass(frozen=True)
class OwnAntennas(Objective):
    """Antenna k serves user k, and disturbs the others."""

    name = "own_rate"
    unit = "bit/s/Hz"

    def value(self, h):
        total = 1 + (abs(h) ** 2).sum(axis=1)
        return float(np.log2(total / (total - abs(h.diagonal()) ** 2)).sum())

    def gradient(self, h):
        total = 1 + (abs(h) ** 2).sum(axis=1, keepdims=True)
        others = h - np.diag(h.diagonal())
        noise = 1 + (abs(others) ** 2).sum(axis=1, keepdims=True)
        return 2 * (h / total - others / noise) / np.log(2)


class UncompiledGain(ArrayGain):
    name = "uncompiled_gain"


@pytest.mark.parametrize(
    "objective", [ArrayGain(), SpectralEfficiency(3.0), SpectralEfficiency(0.1, True), SumRate(9.0)]
)
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (3, 2)])
def test_the_gradient_is_the_slope_of_the_value(objective, shape):
    h, step = np.random.default_rng(1).normal(size=(2, *shape, 2)).view(complex)[..., 0]
    slope = (objective.value(h + 1e-6 * step) - objective.value(h - 1e-6 * step)) / 2e-6
    assert np.vdot(objective.gradient(h), step).real == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize("method", ["gradient", "element_wise"])
def test_the_general_steps_reach_the_gain_of_the_paper(method):
    found = solve(line(4, 0.25, 0, 180).with_objective(UncompiledGain()), method)
    assert found.converged
    assert found.array_gain == pytest.approx(98.71948, abs=5e-6)


def test_the_general_steps_do_not_take_a_saddle_for_a_maximum():
    found = solve(line(4, 0.18, 0, 180).with_objective(UncompiledGain()), "gradient", SHORT)
    assert found.status is (Status.OK if found.array_gain > 42.4 else Status.NOT_CONVERGED)


@pytest.mark.parametrize("method", ["gradient", "element_wise", "no_coupling", "decoupled"])
def test_a_new_objective_rises_to_a_local_maximum(method):
    link = mimo_link(3, 2, 2).with_objective(OwnAntennas())
    found = solve(link, method, SHORT)
    value, (circuit, x) = found.variables["own_rate"], found.hardware.circuit(link)
    assert found.converged
    assert (np.diff(found.history) >= 0).all()
    assert value == pytest.approx(found.history[-1])
    if method != "decoupled":
        polished = minimize(
            lambda angles: -OwnAntennas().value(channel(circuit, turned(link, x, angles))),
            np.zeros(3),
        )
        assert -polished.fun == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("loads", [Loads.from_bits(2), Loads(-20.0, 35.0), Loads(minimum=0.0)])
def test_a_new_objective_keeps_to_restricted_loads(loads):
    link = mimo_link(2, 2, 2, loads=loads).with_objective(OwnAntennas())
    found = solve(link, "element_wise", Settings(restarts=8))
    scan = loads.states or np.unique(loads.nearest(50 * np.tan(np.linspace(-1.57, 1.57, 60))))
    best = max(
        OwnAntennas().value(channel(link, np.array(x))) for x in itertools.product(scan, scan)
    )
    assert found.converged
    assert loads.admits(found.reactance).all()
    assert found.variables["own_rate"] >= best * (1 - 1e-9)


def test_a_method_for_the_gain_refuses_another_objective_by_name():
    with pytest.raises(NotApplicable, match="not the own rate"):
        solve(mimo_link(2, 2, 2).with_objective(OwnAntennas()), "z_opt")
