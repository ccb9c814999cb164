import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.model import Link, array_gain, far_field_link, isotropic_array
from tests.reference import plain

CLOSED_FORMS = ["decoupled", "fully_connected", "no_coupling", "ignore_mc"]


def uncoupled(u, v, direct=0, own=None):
    return Link(np.diag(own or [1] * len(u)), u, v, direct, resistance=1)


@pytest.mark.parametrize("seed", range(5))
def test_alignment_is_the_best_of_an_exhaustive_scan(seed):
    u, v, (direct, _) = np.random.default_rng(seed).normal(size=(3, 2, 2)) @ [1, 1j]
    own = [0.7 + 2j, 1.5 - 1j]
    x = np.tan(np.linspace(-1.57, 1.57, 1500))
    first, second = (u[n] * v[n] / (own[n] + 1j * x) for n in range(2))
    scan = abs(direct - first[:, None] - second).max() ** 2
    link = uncoupled(u, v, direct, own)
    solution = solve(link, "no_coupling")
    assert scan <= solution.array_gain < scan * 1.001
    assert array_gain(link, solution.reactance) == pytest.approx(solution.array_gain, rel=1e-13)


@pytest.mark.parametrize("method", CLOSED_FORMS)
@pytest.mark.parametrize("gamma", [0, 0.01, 1e6])
def test_one_element_loses_only_its_efficiency(method, gamma):
    solution = solve(far_field_link(isotropic_array(1, 0.1), 20, 110, gamma=gamma), method)
    assert solution.status is Status.OK
    assert solution.array_gain == pytest.approx((1 + gamma) ** -2, rel=1e-14, abs=0)


@pytest.mark.parametrize("angles", [(0, 180), (90, 90)])
def test_ignoring_the_coupling_shorts_every_port_where_all_paths_are_in_phase(angles):
    z_r, u, v = plain.link(5, 0.23, *angles, 0)
    solution = solve(far_field_link(isotropic_array(5, 0.23), *angles), "ignore_mc")
    assert_array_equal(solution.reactance, 0)
    assert solution.array_gain == pytest.approx(abs(u @ np.linalg.solve(z_r, v)) ** 2, rel=1e-12)


def test_a_path_against_a_strong_direct_one_is_switched_off():
    solution = solve(uncoupled([1, 1], [1, -1], 10), "no_coupling")
    assert (solution.array_gain, solution.reactance.tolist()) == (121, [np.inf, 0])


def test_rounding_noise_does_not_settle_a_tie():
    # The paths 1, -j, -1, j add up to nothing, so any common phase is as good.
    rng = np.random.default_rng(0)
    for noise in [np.zeros(4), *rng.normal(0, 1e-15, (20, 4, 2)) @ [1, 1j]]:
        link = uncoupled(np.ones(4), np.array([1, -1j, -1, 1j]) + noise)
        solution = solve(link, "no_coupling")
        assert_allclose(solution.reactance, [0, -1, np.inf, 1], rtol=1e-13)
        assert array_gain(link, solution.reactance) == pytest.approx(4, rel=1e-13)
    around_a_corner = solve(far_field_link(isotropic_array(4, 0.25), 90, 0), "no_coupling")
    assert_allclose(around_a_corner.reactance, [0, -50, np.inf, 50], rtol=1e-13)


@pytest.mark.parametrize("method", CLOSED_FORMS)
@pytest.mark.parametrize("direct", [0, 3j])
def test_an_array_that_nobody_sees_leaves_the_direct_path(method, direct):
    solution = solve(uncoupled([0, 0], [1, 1], direct), method)
    assert (solution.status, solution.array_gain) == (Status.OK, abs(direct) ** 2)
    assert solution.reactance is None or not np.isnan(solution.reactance).any()


@pytest.mark.parametrize("method", CLOSED_FORMS)
@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_path_loss_only_scales_the_gain(method, scale):
    z_r, u, v = plain.link(4, 0.3, 20, 110, 0)
    near, far = (solve(Link(z_r, s * u, s * v, resistance=1), method) for s in (1, scale))
    assert far.status is Status.OK
    assert far.array_gain == pytest.approx(scale**4 * near.array_gain, rel=1e-12, abs=0)
