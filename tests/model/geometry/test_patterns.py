import numpy as np
import pytest
from numpy.testing import assert_allclose

from ris_engine.methods import Status, solve
from ris_engine.model import (
    Array,
    Link,
    ModelError,
    Propagation,
    dipole_array,
    dipole_layout,
    far_field_link,
    isotropic_array,
)

TX, RX = (20, 30), (110, -45)
BASE = isotropic_array(4, 0.3)
PARTS = BASE.impedance, BASE.positions, BASE.resistance
METHODS = ["decoupled", "fully_connected", "no_coupling", "ignore_mc", "element_wise", "certified"]


def common(directions):
    return np.cos(np.radians(directions[..., 1])) * np.exp(1j * np.radians(directions[..., 0]))


def embedded(directions):
    return common(directions)[..., None] ** np.arange(1, 5)


class WithPattern(Array):
    def pattern(self, directions):
        return embedded(directions)


class WithResponse(Array):
    def response(self, directions):
        return embedded(directions) * super().response(directions)


def with_replaced_response(array, pattern):
    plain = array.response
    array.response = lambda directions: pattern(directions) * plain(directions)
    return array


HOOKS = {
    "common": (lambda: Array(*PARTS, pattern=common), common),
    "embedded": (lambda: Array(*PARTS, pattern=embedded), embedded),
    "subclass pattern": (lambda: WithPattern(*PARTS), embedded),
    "subclass response": (lambda: WithResponse(*PARTS), embedded),
    "built-in line": (lambda: with_replaced_response(isotropic_array(4, 0.3), embedded), embedded),
}


@pytest.mark.parametrize("hook", HOOKS)
@pytest.mark.parametrize("k_factor", [np.inf, 3])
def test_every_method_sees_an_arrays_own_pattern(hook, k_factor):
    make, pattern = HOOKS[hook]
    steady = far_field_link(BASE, TX, RX, gamma=0.1)
    scattered = far_field_link(BASE, TX, RX, propagation=Propagation(k_factor=0))
    weak = 1 / (k_factor + 1)
    u, v = (
        np.sqrt(1 - weak) * pattern(np.array(side)) * a.ravel() + np.sqrt(weak) * g.ravel()
        for side, a, g in [(RX, steady.z_dr, scattered.z_dr), (TX, steady.z_rs, scattered.z_rs)]
    )
    link = far_field_link(make(), TX, RX, gamma=0.1, propagation=Propagation(k_factor=k_factor))
    for method in METHODS:
        expected = solve(Link(steady.z_r, u, v), method).array_gain
        assert solve(link, method).array_gain == pytest.approx(expected, rel=1e-7)


def test_a_dense_line_with_its_own_steering_vectors_is_flagged_for_their_missing_digits():
    array = with_replaced_response(isotropic_array(4, 1e-3), embedded)
    link = far_field_link(array, TX, RX)
    assert solve(link, "decoupled").status is Status.INACCURATE
    assert link.precise() is None


@pytest.mark.parametrize(
    "dipoles",
    [
        dipole_array(1, 1),
        dipole_array(4, 0.25),
        dipole_array(2, 0.01, length=0.1),
        dipole_array(2, 20),
        dipole_layout([[0, 0, 0], [0.1, 0.2, 0.3]]),
    ],
)
def test_dipoles_rebuilt_from_their_parts_keep_their_pattern_or_warn(dipoles):
    parts = dipoles.impedance.copy(), dipoles.positions.tolist(), dipoles.resistance
    with pytest.warns(UserWarning, match="no pattern"):
        Array(*parts)
    ours, theirs = (
        solve(far_field_link(array, TX, RX), "decoupled").array_gain
        for array in (Array(*parts, pattern=dipoles.pattern), dipoles)
    )
    assert ours == pytest.approx(theirs, rel=1e-10)


def test_a_matrix_in_the_opposite_time_convention_gets_a_warning():
    with pytest.warns(UserWarning, match="not those of isotropic elements"):
        Array(BASE.impedance.conj(), BASE.positions, 50)


@pytest.mark.parametrize(
    ("impedance", "pattern"),
    [
        (BASE.impedance.round(2) + (5 - 30j) * np.eye(4), None),
        (50 * np.eye(4), None),
        (dipole_array(4, 0.3).impedance, lambda directions: 1),
    ],
    ids=["lossy and rounded", "uncoupled", "confirmed"],
)
def test_isotropic_elements_need_no_warning(impedance, pattern):
    array = Array(impedance, BASE.positions, 50, pattern=pattern)
    assert_allclose(array.response([TX, RX]), BASE.response([TX, RX]))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Array(*PARTS, pattern="dipole"), "must be a function"),
        (lambda: Array(*PARTS, pattern=lambda _: np.ones(3)), r"shape \(1,\) or \(1, 4\)"),
        (lambda: Array(*PARTS, pattern=lambda _: np.nan), "pattern holds NaN"),
        (lambda: with_replaced_response(Array(*PARTS), lambda _: np.nan), "response holds NaN"),
        (lambda: with_replaced_response(Array(*PARTS), lambda _: np.ones((2, 1))), "response must"),
    ],
)
def test_bad_patterns_are_refused(make, cause):
    with pytest.raises(ModelError, match=cause):
        solve(far_field_link(make(), TX, RX), "decoupled")
