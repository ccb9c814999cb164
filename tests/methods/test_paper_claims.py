"""What Semmler et al. state, and the places where the computation disagrees."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import solve
from ris_engine.model import array_gain, far_field_link, isotropic_array
from tests.reference import oracle

FRONT_FIRE, END_FIRE, CORNER, OBLIQUE = (90, 90), (0, 180), (90, 0), (45, 45)


def gain(n, spacing, angles, gamma=0, method="decoupled"):
    solution = solve(far_field_link(isotropic_array(n, spacing), *angles, gamma=gamma), method)
    assert solution.converged
    return solution.array_gain


def test_the_methods_of_the_comparison_have_their_gains_at_a_quarter_wavelength():
    expected = {"decoupled": 163.08229, "ignore_mc": 24.14840, "no_coupling": 16}
    assert {name: round(gain(4, 0.25, END_FIRE, method=name), 5) for name in expected} == expected


@pytest.mark.parametrize("n", [1, 2, 3, 8, 64, 1024])
def test_the_end_fire_gain_rises_to_n_to_the_fourth(n):
    shares = [gain(n, spacing, END_FIRE) / n**4 for spacing in (0.1, 0.001, 1e-7)]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("spacing", [0.5, 1, 1.5, 4])
def test_at_multiples_of_half_a_wavelength_only_the_reactances_couple(spacing):
    z = isotropic_array(9, spacing).impedance / 50
    assert_array_equal(z.real, np.eye(9))
    assert abs(z.imag[0, 1]) == pytest.approx(1 / (2 * np.pi * spacing))
    for angles in (FRONT_FIRE, END_FIRE):
        assert gain(9, spacing, angles) == pytest.approx(81, rel=1e-14)


@pytest.mark.parametrize("angles", [FRONT_FIRE, END_FIRE])
@pytest.mark.parametrize(("n", "spacing", "gamma"), [(4, 0.3, 0), (9, 0.02, 0), (6, 0.1, 0.01)])
def test_front_fire_and_end_fire_gains_are_squared_transmit_gains(angles, n, spacing, gamma):
    with mp.workdps(60):
        z_r, a, _ = oracle.isotropic(n, spacing, *angles, gamma)
        transmit_gain = float(mp.re((a.H * mp.lu_solve(z_r.apply(mp.re), a))[0]))
    for method in ("decoupled", "fully_connected"):
        assert gain(n, spacing, angles, gamma, method) == pytest.approx(transmit_gain**2, rel=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3, 8, 50])
def test_2n_and_2n_minus_1_elements_share_their_front_fire_limit(n):
    limit = sum((2 * k + 1) * float(mp.legendre(k, 0)) ** 2 for k in range(2 * n)) ** 2
    assert_allclose([gain(size, 1e-7, FRONT_FIRE) for size in (2 * n - 1, 2 * n)], limit, rtol=1e-9)


@pytest.mark.parametrize("n", [2, 3, 4, 8])
def test_2n_minus_1_close_elements_beat_2n_around_a_corner(n):
    assert gain(2 * n - 1, 0.001, CORNER) > gain(2 * n, 0.001, CORNER)


def test_end_fire_is_the_best_of_the_four_geometries():
    for n, spacing in [(2, 0.4), (4, 0.25), (7, 0.01)]:
        others = [gain(n, spacing, angles) for angles in (FRONT_FIRE, CORNER, OBLIQUE)]
        assert gain(n, spacing, END_FIRE) > max(others)


def test_loss_removes_the_super_gain():
    losses = [0, 1e-6, 1e-3, 1e-2, 1e-1]
    at_a_tenth = [gain(4, 0.1, END_FIRE, gamma) for gamma in losses]
    assert at_a_tenth == sorted(at_a_tenth, reverse=True)
    for gamma in losses[1:]:
        # Elements in one spot act as one, with their dissipation resistances in parallel.
        assert gain(4, 1e-10, END_FIRE, gamma) == pytest.approx((1 + gamma / 4) ** -2, rel=1e-9)
    assert gain(4, 0.25, END_FIRE, 1e-2) > 4**2


def test_against_the_paper_plain_loads_can_beat_the_decoupled_ris():
    assert gain(4, 0.1, CORNER) == pytest.approx(3.647, abs=5e-4)
    loads = solve(far_field_link(isotropic_array(4, 0.1), *CORNER), "certified").reactance
    with mp.workdps(30):
        plain = oracle.loaded_gain(*oracle.isotropic(4, 0.1, *CORNER), loads)
    assert 8.45 < plain < gain(4, 0.1, CORNER, method="fully_connected")


def test_against_the_paper_shorted_ports_are_not_always_the_uncoupled_optimum():
    link = far_field_link(isotropic_array(4, 0.5), *CORNER).without_coupling()
    assert array_gain(link, np.zeros(4)) == pytest.approx(0, abs=1e-28)
    assert solve(link, "no_coupling").array_gain == pytest.approx(4)


def test_against_the_paper_two_close_elements_beat_one_around_a_corner():
    assert gain(2, 1e-7, CORNER) == pytest.approx(2.25)
    assert gain(1, 1e-7, CORNER) == 1
