import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.model import (
    Array,
    Loads,
    ModelError,
    NotApplicable,
    Propagation,
    array_gain,
    dipole_array,
    far_field_link,
    isotropic_array,
)
from ris_engine.model._propagation.far_field import far_field_links
from tests.reference import oracle, plain

RAYLEIGH = Propagation(k_factor=0)


def draws(array, count, propagation, tx=30, rx=100, gamma=0):
    """Z_DR and Z_RS divided by R, each (count, N)."""
    angles = [[tx, 0]], [[rx, 0]]
    links = far_field_links(array, *angles, [gamma], range(count), propagation, Loads(), None)
    _, u, v, _ = links.diagonal()
    return u[:, 0], v[..., 0]


def test_a_line_in_line_of_sight_is_the_model_of_the_paper():
    link = far_field_link(isotropic_array(6, 0.17, resistance=73), 20, 110, gamma=0.1)
    z_r, u, v = plain.link(6, 0.17, 20, 110, 0.1)
    for ours, theirs in ((link.z_r, z_r), (link.z_dr[0], u), (link.z_rs[:, 0], v), (link.z_ds, 0)):
        assert_allclose(ours, 73 * theirs, rtol=1e-14)


def test_a_plane_is_numbered_row_by_row_with_the_elevation_towards_the_first_row():
    array = isotropic_array(6, 0.2, rows=2, row_spacing=0.35)
    link = far_field_link(array, (25, 10), (140, -35))
    model = oracle.isotropic(6, 0.2, (25, 10), (140, -35), rows=2, row_spacing=0.35)
    for ours, theirs in zip((link.z_r, link.z_rs, link.z_dr.T), model, strict=True):
        assert_allclose(ours / 50, np.array(theirs.tolist(), dtype=complex), rtol=1e-14)


def test_antennas_of_the_terminals_are_half_a_wavelength_apart():
    array, path = isotropic_array(4, 0.3), Propagation(2, 90, tx_antennas=3, rx_antennas=2)
    link, single = far_field_link(array, 60, 0, propagation=path), far_field_link(array, 60, 0)
    assert_allclose(link.z_rs, single.z_rs * [1, 1j, -1], atol=1e-13)
    assert_allclose(link.z_dr, single.z_dr * [[1], [-1]], atol=1e-13)
    assert_array_equal(link.z_ds, np.full((2, 3), 100j))


@pytest.mark.parametrize("array", [isotropic_array(4, 0.15), dipole_array(4, 0.2)])
def test_rayleigh_fading_has_the_correlation_of_the_lossless_array(array):
    u, v = draws(array, 4000, RAYLEIGH, gamma=0.5)
    both, coupling = np.hstack([u, v]), array.impedance.real / array.resistance
    # Four standard deviations.
    tolerance = 4 / np.sqrt(4000)
    assert_allclose(both.T @ both.conj() / 4000, np.kron(np.eye(2), coupling), atol=tolerance)
    assert_allclose(both.T @ both / 4000, 0, atol=tolerance * np.sqrt(2))
    assert_allclose(both.mean(axis=0), 0, atol=tolerance)


@pytest.mark.parametrize("k", [1e-9, 3, 1e12])
def test_rician_fading_mixes_line_of_sight_and_rayleigh_fading(k):
    array = isotropic_array(5, 0.3)
    steady, scattered = (
        np.array(draws(array, 3, Propagation())),
        np.array(draws(array, 3, RAYLEIGH)),
    )
    expected = (np.sqrt(k) * steady + scattered) / np.sqrt(k + 1)
    assert_allclose(draws(array, 3, Propagation(k_factor=k)), expected, atol=1e-14)


def test_a_draw_depends_on_its_seed_and_number_and_on_nothing_around_it():
    array = isotropic_array(5, 0.3)
    few, many = draws(array, 3, RAYLEIGH), draws(array, 40, RAYLEIGH, tx=0, rx=0, gamma=0.1)
    assert_array_equal(few, np.array(many)[:, :3])
    link = far_field_link(array, 30, 100, propagation=RAYLEIGH, realization=17)
    assert_array_equal(link.z_rs[:, 0], 50 * many[1][17])
    other = draws(array, 3, Propagation(k_factor=0, seed=1))
    assert not np.isin(other, many).any()


def test_draws_come_from_numpys_stable_stream():
    generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(7, spawn_key=(2, 0))))
    expected = generator.standard_normal((3, 2)) @ [1, 1j] / np.sqrt(2)
    _, v = draws(isotropic_array(3, 0.5), 3, Propagation(k_factor=0, seed=7))
    assert_allclose(v[2], expected, rtol=1e-15)


@pytest.mark.parametrize(("n", "rows", "spacing", "gamma"), [(6, 1, 0.01, 0), (6, 2, 0.02, 1e-6)])
def test_every_method_sees_the_same_faded_channel_on_a_dense_array(n, rows, spacing, gamma):
    path = Propagation(k_factor=2, seed=3)
    normals = draws(isotropic_array(n, 0.5), 1, Propagation(k_factor=0, seed=3))
    array = isotropic_array(n, spacing, rows=rows)
    link = far_field_link(array, 30, 100, gamma=gamma, propagation=path)
    with mp.workdps(70):
        z_r, a_tx, a_rx = oracle.isotropic(n, spacing, 30, 100, gamma, rows)
        root = oracle.matrix_power(z_r.apply(mp.re) - gamma * mp.eye(n), 0.5)
        u, v = (
            (mp.sqrt(2) * a + root * mp.matrix(g[0].tolist())) / mp.sqrt(3)
            for a, g in zip((a_rx, a_tx), normals, strict=True)
        )
        expected = oracle.whitened_gains(z_r, v, u)
        for method in ("ignore_mc", "element_wise"):
            expected[method] = oracle.loaded_gain(z_r, v, u, solve(link, method).reactance)
    for method, gain in expected.items():
        solution = solve(link, method)
        assert solution.status <= Status.NOT_CONVERGED
        assert solution.array_gain == pytest.approx(gain, rel=1e-8, abs=0)


def test_the_lossless_decoupled_ris_sees_independent_fading_at_any_spacing():
    links = (
        far_field_link(isotropic_array(40, d), 0, 0, propagation=RAYLEIGH) for d in (1e-4, 0.5)
    )
    dense, sparse = (solve(link, "decoupled").array_gain for link in links)
    assert dense == pytest.approx(sparse, rel=1e-12)


def test_an_array_of_ones_own_has_the_steering_of_its_positions():
    array = Array(50 * np.eye(2), [[0, 0], [0.25, 0.125]], 50)
    assert_allclose(array.response([[0, 0], [0, 90]]), [[1, 1j], [1, np.exp(0.25j * np.pi)]])
    assert array_gain(far_field_link(array, 0, 180), [0, 0]) == pytest.approx(4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: isotropic_array(0, 0.5), "n_elements"),
        (lambda: isotropic_array(2.5, 0.5), "n_elements"),
        (lambda: isotropic_array(4, 0), "spacing"),
        (lambda: isotropic_array(4, np.nan), "spacing"),
        (lambda: isotropic_array(4, 0.5, rows=2, row_spacing=-1), "row_spacing"),
        (lambda: isotropic_array(4, 0.5, resistance=0), "resistance"),
        (lambda: Array(np.eye(2), np.zeros((3, 2)), 1), r"\(N, 2\) positions"),
        (lambda: Array(np.tri(2), np.eye(2), 1), "symmetric"),
        (lambda: Array([[np.nan]], [[0, 0]], 1), "NaN"),
        (lambda: Array([[1]], [[0, np.inf]], 1), "positions"),
        (lambda: Array([[1]], [[0, 0]], 1, -1), "uncertainty"),
        (lambda: Array([[1j]], [[0, 0]], 1), "no positive resistance"),
        (lambda: Propagation(direct=-1), "direct"),
        (lambda: Propagation(direct_phase=np.inf), "direct_phase"),
        (lambda: Propagation(k_factor=np.nan), "k_factor"),
        (lambda: Propagation(seed=-1), "seed"),
        (lambda: Propagation(rx_antennas=0), "rx_antennas"),
    ],
)
def test_bad_arrays_and_paths_are_refused(make, cause):
    with pytest.raises(ModelError, match=cause):
        make()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"tx": np.nan}, "finite angle"),
        ({"rx": (1, 2, 3)}, "finite angle"),
        ({"gamma": -0.1}, "gamma"),
        ({"gamma": [0, 1]}, "gamma"),
        ({"realization": -1}, "realization"),
        ({"realization": 0.5}, "realization"),
    ],
)
def test_bad_links_are_refused(arguments, cause):
    with pytest.raises(ModelError, match=cause):
        far_field_link(isotropic_array(2, 0.5), **{"tx": 0, "rx": 0} | arguments)


def test_rows_must_divide_the_elements():
    with pytest.raises(NotApplicable, match="equal rows"):
        isotropic_array(5, 0.5, rows=2)


@pytest.mark.parametrize(("rx", "gain"), [(90, 16), (0, 4)])
def test_no_coupling_reaches_n_squared_only_in_the_specular_direction(rx, gain):
    link = far_field_link(isotropic_array(4, 0.5), 90, rx)
    assert solve(link, "no_coupling").array_gain == pytest.approx(gain)
