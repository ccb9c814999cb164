from functools import cache
from itertools import combinations

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.model import (
    ModelError,
    NotApplicable,
    dipole_array,
    dipole_layout,
    far_field_link,
    isotropic_array,
    isotropic_layout,
)
from tests.model.geometry import free_space
from tests.model.geometry.free_space import isotropic_mutual, matrix_of, plane_wave, points
from tests.reference import oracle
from tests.reference.dipole_oracle import radiated

TX, RX = (10, 5), (140, -20)


def gain(array, method, tx=TX, rx=RX, gamma=0):
    solution = solve(far_field_link(array, tx, rx, gamma=gamma), method)
    assert solution.status is Status.OK
    return solution.array_gain


def exact_isotropic_link(places):
    z = matrix_of(isotropic_mutual, places, places)
    return z, plane_wave(places, TX), plane_wave(places, RX)


def ring(n, radius):
    return [radius * free_space.unit_vector(mp.mpf(360) * k / n, 0) for k in range(n)]


def rounded(places):
    return np.array([[float(value) for value in place] for place in places])


def test_side_by_side_staggered_and_collinear_dipoles_have_the_induced_emf_impedances():
    positions = [[0.1, 0.2, 0.3], [0.1, 0.2, 0.9], [-0.1, 0.35, 0.3], [0.1, 0.21, 0.1]]
    z, places = dipole_layout(positions, length=0.4).impedance, points(positions)
    with mp.workdps(20):
        for m, n in combinations(range(3), 2):
            expected = free_space.dipole_mutual(places[m] - places[n], 0.4)
            assert z[m, n] == z[n, m] == pytest.approx(complex(expected), rel=1e-13)
        assert z[0, 3].real == pytest.approx(float(radiated(0.01, 0.2, 0.4)), rel=1e-13)
    assert_array_equal(z.diagonal(), dipole_array(1, 1, length=0.4).impedance.item())


def test_collinear_dipoles_may_meet_at_their_tips_despite_rounding():
    column = dipole_layout(0.1 * np.arange(8)[:, None] * [0, 0, 1], length=0.1)
    assert_allclose(column.impedance, dipole_array(8, 0.1, length=0.1, rows=8).impedance, 1e-12)


@pytest.mark.parametrize("rows", [1, 2, 6])
@pytest.mark.parametrize(
    ("grid", "layout"), [(isotropic_array, isotropic_layout), (dipole_array, dipole_layout)]
)
def test_a_layout_equal_to_a_grid_gives_its_numbers_to_the_last_digit(grid, layout, rows):
    built_in = grid(6, 0.07, rows=rows, row_spacing=0.6)
    positions = np.insert(built_in.positions, 1, 0, axis=1)
    own = layout(positions)
    assert_array_equal(own.positions, positions)
    assert_array_equal(own.impedance, built_in.impedance)
    for method in ("decoupled", "ignore_mc"):
        assert gain(own, method) == gain(built_in, method)


@pytest.mark.parametrize(("n", "spacing"), [(5, 0.7), (24, 0.01), (450, 0.1)])
def test_a_line_that_is_moved_and_turned_with_its_terminals_keeps_its_gain(n, spacing):
    step = -spacing * np.array([np.cos(np.radians(35)), np.sin(np.radians(35)), 0])
    turned = isotropic_layout([1, 2, -3] + np.arange(n)[:, None] * step)
    for method in ("decoupled", "fully_connected"):
        expected = gain(isotropic_array(n, spacing), method, (20, 10), (130, -5))
        assert gain(turned, method, (55, 10), (165, -5)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "positions",
    [
        np.random.default_rng(0).uniform(0, 0.003, (12, 3)),
        np.random.default_rng(1).uniform(0, 0.05, (9, 1)) * [1, 0, 0],
        0.01 * np.array(list(np.ndindex(4, 1, 3))),
    ],
    ids=["cloud", "uneven line", "grid along +x and +z"],
)
def test_gains_of_close_packed_isotropic_layouts_are_exact(positions):
    array = isotropic_layout(positions)
    loads = solve(far_field_link(array, TX, RX), "ignore_mc").reactance
    with mp.workdps(70):
        link = exact_isotropic_link(points(positions))
        expected = oracle.whitened_gains(*link) | {"ignore_mc": oracle.loaded_gain(*link, loads)}
    for method, value in expected.items():
        assert gain(array, method) == pytest.approx(value, rel=1e-9, abs=0)


def test_closed_forms_of_close_packed_staggered_dipoles_are_exact():
    positions = np.random.default_rng(2).uniform(0, 0.004, (5, 3))
    with mp.workdps(35):
        places, resistance = points(positions), cache(lambda dx, dy: radiated(dx, dy, 0.5))
        z = matrix_of(lambda r: resistance(mp.hypot(r[0], r[1]), abs(r[2])), places, places)
        v, u = (free_space.dipole_pattern(d[1], 0.5) * plane_wave(places, d) for d in (TX, RX))
        expected = oracle.whitened_gains(z / z[0, 0], v, u)
    for method, value in expected.items():
        assert gain(dipole_layout(positions, radius=1e-6), method) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("n", "radius", "status"), [(8, 0.01, Status.OK), (16, 0.002, Status.INACCURATE)]
)
def test_a_ring_is_flagged_where_the_rounding_of_its_positions_changes_its_gain(n, radius, status):
    with mp.workdps(80):
        places = ring(n, radius)
        ideal = oracle.whitened_gains(*exact_isotropic_link(places))["decoupled"]
    array = isotropic_layout(rounded(places))
    solution = solve(far_field_link(array, TX, RX), "decoupled")
    assert solution.status is status
    assert (solution.array_gain == pytest.approx(ideal, rel=1e-8)) == (status is Status.OK)
    assert solve(far_field_link(array, TX, RX, gamma=1e-9), "decoupled").status is Status.OK


def test_a_dense_layout_beyond_the_reach_of_high_precision_is_flagged():
    array = isotropic_layout(np.random.default_rng(0).uniform(0, 1, (401, 3)))
    assert solve(far_field_link(array, TX, RX), "decoupled").status is Status.INACCURATE


def test_a_layout_keeps_its_own_copy_of_the_positions():
    positions = np.eye(3)
    array = isotropic_layout(positions, resistance=73)
    positions[0] = 5
    assert_array_equal(array.positions, np.eye(3))
    assert_array_equal(array.impedance.diagonal(), 73)


@pytest.mark.parametrize("layout", [isotropic_layout, dipole_layout])
@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        ([[0, 0, 0], [1, 0, 0], [0, 0, 0]], "elements 1 and 3 coincide"),
        ([[0, 0, 0], [0.3, 0, 0], [0.1 + 0.2, 0, 0]], "elements 2 and 3 coincide"),
        ([[0, 0, 0], [np.nan, 0, 0]], "finite and real, but element 2"),
        ([[0, 0, np.inf]], "finite and real, but element 1"),
        ([[0, 1j, 0]], "finite and real"),
        ([[0, 0], [1, 0]], r"shape \(N, 3\), not \(2, 2\)"),
        (np.zeros((0, 3)), "shape"),
        ([[0, 0, 0], [1, 0]], "numbers of shape"),
        ([["x", "y", "z"]], "numbers of shape"),
        ([[0, 0, 0], [0, -2e4, 0]], "element 2 .* the limit is 10000"),
        (np.arange(4097.0)[:, None] * [1, 0, 0], "may have 4096 elements"),
    ],
)
def test_bad_positions_are_refused_by_cause(layout, positions, cause):
    with pytest.raises(ModelError, match=cause):
        layout(positions)


@pytest.mark.parametrize(
    ("third", "cause"),
    [
        ([1, 0.002, 0], "touch: elements 2 and 3"),
        ([0, 0, 0.49], "overlap: elements 1 and 3"),
        ([0.001, 0.001, -0.3], "overlap: elements 1 and 3"),
    ],
)
def test_wires_that_touch_or_overlap_are_refused(third, cause):
    with pytest.raises(NotApplicable, match=cause):
        dipole_layout([[0, 0, 0], [1, 0, 0], third])
