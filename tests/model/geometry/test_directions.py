"""Far-field links against real terminals, with the elements placed as the manual says."""

from functools import partial

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ris_engine.methods import solve
from ris_engine.model import (
    Array,
    Propagation,
    dipole_array,
    dipole_layout,
    far_field_link,
    isotropic_array,
    isotropic_layout,
    measured_array,
    read_touchstone,
)
from tests.model.geometry import free_space
from tests.model.geometry.free_space import distant_channel, doubles, isotropic_mutual, points
from tests.reference import oracle

LINE = [[0, 0, 0], [-0.2, 0, 0], [-0.4, 0, 0]]
COLUMN = [[0, 0, 0], [0, 0, -0.3], [0, 0, -0.6]]
GRID = [[0, 0, 0], [-0.2, 0, 0], [0, 0, -1.3], [-0.2, 0, -1.3]]
SKEW_LINE = [0.3, -0.2, 0.1] + np.arange(4)[:, None] * np.array([0.1, 0.2, -0.15])
CLOUD = np.random.default_rng(1).uniform(-1, 1, (4, 3))


def isotropic_impedance(positions):
    return 50 * doubles(free_space.matrix_of(isotropic_mutual, *[points(positions)] * 2))


def measured_grid(folder):
    rows = (" ".join(f"{z.real} {z.imag}" for z in row) for row in isotropic_impedance(GRID))
    (folder / "grid.s4p").write_text("# Hz Z RI R 1\n1e9 " + "\n".join(rows) + "\n")
    return measured_array(read_touchstone(folder / "grid.s4p"), 0.2, rows=2, row_spacing=1.3)


# The array, where its elements stand, and the length of its dipoles.
ARRAYS = {
    "line": (lambda _: isotropic_array(3, 0.2), LINE, None),
    "column": (lambda _: isotropic_array(3, 0.3, rows=3), COLUMN, None),
    "grid": (lambda _: isotropic_array(4, 0.2, rows=2, row_spacing=1.3), GRID, None),
    "skew line": (lambda _: isotropic_layout(SKEW_LINE), SKEW_LINE, None),
    "cloud": (lambda _: isotropic_layout(CLOUD), CLOUD, None),
    "matrix": (lambda _: Array(isotropic_impedance(CLOUD), CLOUD, 50), CLOUD, None),
    "matrix at (x, z)": (
        lambda _: Array(isotropic_impedance(CLOUD * [1, 0, 1]), CLOUD[:, ::2], 50),
        CLOUD * [1, 0, 1],
        None,
    ),
    "touchstone": (measured_grid, GRID, None),
    "dipole line": (lambda _: dipole_array(3, 0.2), LINE, 0.5),
    "dipole grid": (
        lambda _: dipole_array(4, 0.2, length=1.25, rows=2, row_spacing=1.3),
        GRID,
        1.25,
    ),
    "dipole cloud": (lambda _: dipole_layout(CLOUD, length=0.3), CLOUD, 0.3),
}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(ARRAYS)))
def test_a_far_field_link_is_the_limit_of_real_terminals_moved_far_away(seed, name, tmp_path):
    make, positions, length = ARRAYS[name]
    array, rng = make(tmp_path), np.random.default_rng(seed)
    mutual = partial(free_space.dipole_mutual, length=length) if length else isotropic_mutual
    path = Propagation(tx_antennas=2)

    def channel(direction, antennas):
        # A real terminal has a pattern of its own, which is no part of the array gain.
        own = free_space.dipole_pattern(direction[1], length) if length else 1
        return doubles(distant_channel(mutual, points(positions), direction, antennas) / own)

    for tx, rx in rng.uniform([-360, -90], [360, 90], (1 if length else 8, 2, 2)):
        link = far_field_link(array, tx, rx, propagation=path)
        with mp.workdps(28):
            v, u = channel(tx, 2), channel(rx, 1).T
        assert_allclose(link.z_rs / link.resistance, v, atol=1e-10)
        assert_allclose(link.z_dr / link.resistance, u, atol=1e-10)
        assert_allclose(array.response(rx), u[0], atol=1e-10)
        # The closed forms take another way to the channels.
        values, vectors = np.linalg.eigh(link.z_r.real / link.resistance)
        root, whitened = vectors / np.sqrt(values) @ vectors.T, link.whitened()
        assert_allclose(whitened.u, u @ root, atol=1e-9)
        assert_allclose(whitened.v, root @ v, atol=1e-9)


def gain_when_built(positions, tx, rx, reactance):
    with mp.workdps(30):
        places = points(positions)
        v, u = (distant_channel(isotropic_mutual, places, side) for side in (tx, rx))
        z = free_space.matrix_of(isotropic_mutual, places, places)
        return oracle.loaded_gain(z, v, u, reactance)


@pytest.mark.parametrize("own_matrix", [False, True])
def test_an_uneven_line_is_not_mirrored(own_matrix):
    positions = np.array([[0, 0, 0], [0.15, 0, 0], [0.55, 0, 0]])
    array = isotropic_layout(positions)
    if own_matrix:
        array = Array(isotropic_impedance(positions), positions[:, ::2], 50)
    solution = solve(far_field_link(array, 0, 90), "certified")
    assert solution.array_gain == pytest.approx(4.5311, abs=5e-5)
    built = gain_when_built(positions, (0, 0), (90, 0), solution.reactance)
    assert built == pytest.approx(solution.array_gain, rel=1e-9)


def test_loads_placed_on_two_rows_as_the_manual_says_give_the_stated_gain():
    tx, rx = (90, 60), (90, 0)
    solution = solve(far_field_link(isotropic_array(2, 0.25, rows=2), tx, rx), "element_wise")
    built = gain_when_built([[0, 0, 0], [0, 0, -0.25]], tx, rx, solution.reactance)
    assert built == pytest.approx(2.0131, abs=5e-5)
    assert built == pytest.approx(solution.array_gain, rel=1e-9)


@pytest.mark.parametrize(
    ("tx", "rx", "side"), [(90, [60, 120], "rx"), (np.array([0, -90.5]), 0, "tx")]
)
def test_an_elevation_beyond_90_degrees_gets_a_warning(tx, rx, side):
    with pytest.warns(UserWarning, match=f"{side} is one direction .* beyond 90"):
        far_field_link(isotropic_array(2, 0.25), tx, rx)


def test_an_elevation_beyond_90_degrees_continues_over_the_zenith():
    array = dipole_layout(CLOUD)
    assert_allclose(array.response((60, 120)), array.response((240, 60)), atol=1e-14)
