"""Large grids are solved by FFT products, with the numbers that their matrices give."""

import pickle
import tracemalloc

import numpy as np
import pytest

from ris_engine.methods import Status, solve
from ris_engine.model import (
    Loads,
    NotApplicable,
    Propagation,
    array_gain,
    channel,
    dipole_array,
    far_field_link,
    isotropic_array,
)
from ris_engine.model._base.matrix_free import sizes
from ris_engine.model._base.matrix_free import solve as iteration
from ris_engine.model._base.matrix_free.roots import inverse_root, root
from ris_engine.model._internal import grid_blocks, grid_channel

CLOSED_FORMS = ("decoupled", "fully_connected", "no_coupling", "ignore_mc")
ARRAYS = {
    "line": lambda: isotropic_array(70, 0.25),
    "column": lambda: isotropic_array(37, 1.0, rows=37, row_spacing=0.2),
    "grid": lambda: isotropic_array(91, 0.2, rows=7, row_spacing=0.35),
    "dipoles": lambda: dipole_array(48, 0.15, length=0.3, rows=4, row_spacing=0.4),
}
each_array = pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)


def noise(*shape):
    return np.random.default_rng(1).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.fixture
def pretend_large(monkeypatch):
    """A function that lowers the size from which products take over from matrices."""

    def lower():
        for module in ("_base.matrix_free.sizes", "_channel", "_propagation.paths"):
            monkeypatch.setattr(f"ris_engine.model.{module}.MATRIX_PREFERRED", 8)
        monkeypatch.setattr("ris_engine.model._networks.decoupling.MATRIX_PREFERRED", 8)

    return lower


@each_array
def test_a_product_is_that_of_the_matrix_and_the_floor_is_below_its_eigenvalues(array):
    link = far_field_link(array(), 10, 70, gamma=0.02).with_loads(Loads(resistance=0.5))
    z, grid, vector = link.normalised().z, grid_blocks(link), noise(link.n_elements)
    np.testing.assert_allclose(grid.z @ vector, z @ vector, rtol=0, atol=1e-12)
    assert 0.02 < grid.floor <= np.linalg.eigvalsh(z.real)[0] + 1e-13


@each_array
@pytest.mark.parametrize("gamma", [1e-3, 0.1])
def test_the_inverse_root_is_the_symmetric_one_within_its_stated_error(array, gamma):
    link = far_field_link(array(), 10, 70)
    values, vectors = np.linalg.eigh(link.normalised().z.real)
    rows = noise(1, link.n_elements)
    expected = rows @ (vectors / np.sqrt(values + gamma)) @ vectors.T
    found, error = inverse_root(grid_blocks(link).z.real, gamma, rows)
    assert np.linalg.norm(found - expected) <= error * np.linalg.norm(expected)
    assert error < 1e-9


def test_fading_from_products_has_the_correlation_of_the_array():
    link = far_field_link(isotropic_array(15, 0.1, rows=3), 10, 70)
    coupling, grid, draw = link.normalised().z.real, grid_blocks(link).z.real, noise(15)
    miss = np.linalg.norm(root(grid, root(grid, draw)) - coupling @ draw)
    assert miss < 1e-6 * np.linalg.norm(coupling, 2) * np.linalg.norm(draw)


@each_array
@pytest.mark.parametrize("steps", [10, 40, 30_000])
def test_the_residuals_bound_the_error_of_an_iterative_solve(array, steps, monkeypatch):
    monkeypatch.setattr(iteration, "_MAX_STEPS", steps)
    path = Propagation(direct=3, tx_antennas=2, rx_antennas=3)
    link = far_field_link(array(), (20, 10), (100, -30), gamma=0.01, propagation=path)
    x = np.tan(3 * noise(link.n_elements).real)
    x[::5] = np.inf
    found, expected = grid_channel(grid_blocks(link), x), channel(link, x * link.resistance)
    error = np.linalg.norm(found.h * link.resistance - expected) / np.linalg.norm(expected)
    assert 2 * error <= found.rounding
    assert steps < 100 or found.rounding < 1e-10


@each_array
@pytest.mark.parametrize(
    ("path", "loads"),
    [
        (Propagation(), Loads()),
        (Propagation(direct=20, direct_phase=50, k_factor=2, correlated=False), Loads()),
        (Propagation(k_factor=1), Loads(resistance=2)),
        (Propagation(direct=1), Loads(states=(-80, 5, 300))),
    ],
)
def test_products_give_the_closed_forms_of_the_matrix(array, path, loads, pretend_large):
    def gains():
        link = far_field_link(array(), (0, 0), (180, 15), gamma=0.03, propagation=path)
        methods = [m for m in CLOSED_FORMS if m != "fully_connected" or loads == Loads()]
        solutions = [solve(link.with_loads(loads), method) for method in methods]
        assert all(solution.converged for solution in solutions)
        return [solution.array_gain for solution in solutions]

    expected = gains()
    pretend_large()
    assert gains() == pytest.approx(expected, rel=1e-10)


def test_a_plane_wave_on_equal_loads_does_not_break_the_iteration():
    # At a quarter wavelength the squares of an end-fire wave add up to 0.
    link = far_field_link(isotropic_array(64, 0.25), 0, 180, gamma=0.01)
    found = grid_channel(grid_blocks(link), np.zeros(64))
    assert found.gain == pytest.approx(array_gain(link, np.zeros(64)), rel=1e-10)


def test_the_closed_forms_of_a_large_fading_grid_need_no_matrix():
    n, path = 8281, Propagation(k_factor=3)
    tracemalloc.start()
    link = far_field_link(isotropic_array(n, 0.3, rows=91), 60, 130, gamma=0.5, propagation=path)
    found = {method: solve(link, method) for method in CLOSED_FORMS}
    copy = pickle.loads(pickle.dumps(found["decoupled"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n**2
    assert all(solution.status is Status.OK for solution in found.values())
    assert found["ignore_mc"].array_gain < copy.array_gain < found["fully_connected"].array_gain


def test_an_unfinished_solve_of_a_large_grid_is_flagged(monkeypatch):
    monkeypatch.setattr(iteration, "_MAX_STEPS", 5)
    link = far_field_link(isotropic_array(sizes.MATRIX_AFFORDABLE + 1, 0.25), 60, 130, gamma=0.01)
    assert solve(link, "ignore_mc").status is Status.INACCURATE


@pytest.mark.parametrize("rows", [1, 512])
@pytest.mark.parametrize("method", ["decoupled", "ignore_mc", "element_wise"])
def test_a_matrix_beyond_the_memory_is_refused(method, rows):
    link = far_field_link(isotropic_array(512**2, 0.25, rows=rows), 60, 130)
    with pytest.raises(NotApplicable, match="GB of memory"):
        solve(link, method)
