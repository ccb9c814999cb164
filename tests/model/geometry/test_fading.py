"""Correlated against uncorrelated fading, and what the manual says about them."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.model import (
    Loads,
    ModelError,
    Propagation,
    dipole_array,
    dipole_layout,
    far_field_link,
    isotropic_array,
    isotropic_layout,
)
from ris_engine.model._propagation.far_field import far_field_links
from tests.reference import oracle

INDEPENDENT = Propagation(k_factor=0, correlated=False)


def gains(array, method, path, count, gamma=0):
    links = (
        far_field_link(array, 0, 0, gamma=gamma, propagation=path, realization=draw)
        for draw in range(count)
    )
    return np.array([solve(link, method).array_gain for link in links])


@pytest.mark.parametrize("layout", [isotropic_layout, dipole_layout])
def test_the_correlation_of_a_layout_is_that_of_waves_from_all_directions(layout):
    array = layout(np.random.default_rng(0).uniform(0, 0.6, (5, 3)))
    sines, weights = np.polynomial.legendre.leggauss(30)
    azimuth, elevation = np.meshgrid(np.arange(0, 360, 10), np.degrees(np.arcsin(sines)))
    a = array.response(np.stack([azimuth, elevation], axis=-1))
    correlation = np.einsum("e,eam,ean->mn", weights, a, a.conj())
    # Five antennas give five draws g, and so the matrix that correlates them.
    paths = (Propagation(k_factor=0, tx_antennas=5, correlated=choice) for choice in (True, False))
    faded, g = (far_field_link(array, 0, 0, propagation=path).z_rs for path in paths)
    root = faded @ np.linalg.inv(g)
    assert_allclose(root @ root.conj().T, correlation / correlation[0, 0], atol=1e-12)


def test_uncorrelated_fading_has_the_same_draws_at_every_spacing_and_loss():
    sparse = far_field_link(isotropic_array(5, 0.5), 0, 0, propagation=Propagation(k_factor=0))
    dense = far_field_links(
        isotropic_array(5, 0.1), [[0, 0]], [[0, 0]], [0, 1], [0], INDEPENDENT, Loads(), None
    )
    assert_allclose(dense[0].z_rs, sparse.z_rs, rtol=1e-15)
    assert_array_equal(dense[1].z_dr, dense[0].z_dr)
    assert_allclose(50 * dense.diagonal().u, [sparse.z_dr] * 2, rtol=1e-15)


def test_with_independent_channels_coupling_raises_the_mean_gain_as_the_spacing_shrinks():
    """The setting of Nerini et al., arXiv 2411.04949: 8 x 8 quarter-wave dipoles of 50 ohms."""
    independent, correlated = [], []
    for spacing in (1 / 2, 1 / 3, 1 / 4):
        array = dipole_array(64, spacing, length=0.25, radius=0.002, rows=8)
        gamma = 50 / array.resistance - 1
        independent.append(gains(array, "fully_connected", INDEPENDENT, 80, gamma).mean())
        correlated.append(
            gains(array, "fully_connected", Propagation(k_factor=0), 10, gamma).mean()
        )
        # For large N, |u| |v| tends to the trace t, and u^T v is normal with the variance s.
        values = np.linalg.eigvalsh(array.impedance.real / array.resistance) + gamma
        t, s = (1 / values).sum(), (1 / values**2).sum()
        assert independent[-1] == pytest.approx((t * t + t * np.sqrt(np.pi * s) + s) / 4, rel=0.05)
    uncoupled = isotropic_array(64, 0.5)
    without = gains(uncoupled, "fully_connected", INDEPENDENT, 80, gamma).mean()
    assert without < independent[0] < independent[1] < independent[2]
    assert correlated[0] > correlated[1] > correlated[2]


@pytest.mark.parametrize(
    ("n", "rows", "spacing", "gamma"),
    [(6, 1, 0.6, 0), (9, 1, 0.01, 0), (9, 1, 0.01, 1e-12), (6, 2, 0.003, 0)],
)
def test_every_method_sees_the_same_uncorrelated_channel(n, rows, spacing, gamma):
    normals = far_field_link(isotropic_array(n, 0.5), 0, 0, propagation=Propagation(k_factor=0))
    path = Propagation(k_factor=2, correlated=False)
    link = far_field_link(
        isotropic_array(n, spacing, rows=rows), 30, 100, gamma=gamma, propagation=path
    )
    with mp.workdps(70):
        z_r, a_tx, a_rx = oracle.isotropic(n, spacing, 30, 100, gamma, rows)
        u, v = (
            (mp.sqrt(2) * a + mp.matrix(g.ravel().tolist()) / 50) / mp.sqrt(3)
            for a, g in ((a_rx, normals.z_dr), (a_tx, normals.z_rs))
        )
        expected = oracle.whitened_gains(z_r, v, u)
        for method in ("ignore_mc", "element_wise"):
            expected[method] = oracle.loaded_gain(z_r, v, u, solve(link, method).reactance)
    for method, gain in expected.items():
        solution = solve(link, method)
        assert solution.status <= Status.NOT_CONVERGED
        assert solution.array_gain == pytest.approx(gain, rel=1e-8, abs=0)


@pytest.mark.parametrize("method", ["decoupled", "fully_connected"])
def test_an_uncorrelated_gain_beyond_the_range_of_doubles_is_flagged(method):
    link = far_field_link(isotropic_array(128, 0.01), 0, 0, propagation=INDEPENDENT)
    assert solve(link, method).status is Status.INACCURATE


def test_correlated_must_be_true_or_false():
    with pytest.raises(ModelError, match="correlated"):
        Propagation(correlated="false")


def test_the_pattern_weights_only_the_line_of_sight():
    array, zenith = dipole_array(3, 0.3), (0, 90)
    rician, rayleigh = (
        far_field_link(array, zenith, 0, propagation=Propagation(k_factor=k)).z_rs for k in (3, 0)
    )
    assert_allclose(rician, rayleigh / 2, rtol=1e-14)


def test_no_coupling_can_exceed_the_passive_bound_under_fading():
    array, path = isotropic_array(4, 0.1), Propagation(k_factor=0)
    assert (
        gains(array, "no_coupling", path, 40).mean()
        > gains(array, "fully_connected", path, 40).mean()
    )
