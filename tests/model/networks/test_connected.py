import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import solve
from ris_engine.model import (
    Link,
    Loads,
    NotApplicable,
    Propagation,
    array_gain,
    far_field_link,
    fully_connected_loads,
    isotropic_array,
    tree_connected_loads,
)
from tests.reference import oracle
from tests.reference.peer_cases import peer_links

both = pytest.mark.parametrize("design", [fully_connected_loads, tree_connected_loads])


@both
@pytest.mark.parametrize("angles", [(0, 180), (90, 90), (90, 0), (60, 120), (20, 110)])
@pytest.mark.parametrize(
    ("n", "spacing", "gamma", "direct"),
    [
        (1, 0.5, 0, 0),
        (1, 0.5, 0, 3),
        (2, 0.25, 0, 0),
        (3, 0.25, 0, 0),
        (3, 0.5, 0.01, 0),
        (4, 0.1, 0, 0),
        (6, 0.5, 0, 40),
        (9, 0.05, 1e-3, 1),
    ],
)
def test_the_load_is_lossless_reciprocal_and_reaches_the_bound(
    design, angles, n, spacing, gamma, direct
):
    path = Propagation(direct=direct)
    loads = design(
        far_field_link(isotropic_array(n, spacing), *angles, gamma=gamma, propagation=path)
    )
    matrices = [loads.reactance]
    assert loads.reactance.dtype == float
    assert_array_equal(loads.reactance, loads.reactance.T)
    with mp.workdps(50):
        if design is tree_connected_loads:
            b = loads.susceptance
            assert_array_equal(b, np.triu(np.tril(b.T, 1), -1))
            matrices.append(np.array((-(mp.matrix(b.tolist()) ** -1)).tolist()))
        model = oracle.isotropic(n, spacing, *angles, gamma)
        bound = oracle.whitened_gains(*model, direct)["fully_connected"]
        reached = [oracle.loaded_gain(*model, x, direct) for x in matrices]
    assert_allclose([*reached, loads.array_gain, loads.ideal_gain], bound, rtol=1e-8)


@both
def test_the_gains_are_those_of_nerini_et_al(design):
    for link, case in peer_links():
        z = link.z_r + 1j * design(link).reactance
        h = link.z_ds - link.z_dr @ np.linalg.solve(z, link.z_rs)
        expected = case[design.__name__.removesuffix("_loads")]
        assert abs(h.item()) ** 2 == pytest.approx(expected, rel=1e-9)


def test_no_load_matrix_exceeds_the_bound():
    rng = np.random.default_rng(2)
    link = far_field_link(isotropic_array(4, 0.2), 20, 110, propagation=Propagation(2, 70))
    best, bound = fully_connected_loads(link).reactance, solve(link, "fully_connected").array_gain
    for scale in np.geomspace(0.01, 1000, 200):
        step = rng.normal(0, scale, (4, 4))
        assert array_gain(link, best + step + step.T) < bound


@both
def test_a_load_that_doubles_cannot_hold_states_what_it_does_reach(design):
    loads = design(far_field_link(isotropic_array(8, 0.02), 20, 110))
    assert "super-directive" in loads.notes[0]
    with mp.workdps(80):
        reached = oracle.loaded_gain(*oracle.isotropic(8, 0.02, 20, 110), loads.reactance)
    assert loads.array_gain <= reached * (1 + 1e-8) < loads.ideal_gain


def test_an_optimum_at_a_short_circuit_is_noted_for_the_tree_alone():
    link = far_field_link(isotropic_array(2, 0.25), 90, 90)
    assert fully_connected_loads(link).notes == ()
    assert "short circuit" in tree_connected_loads(link).notes[0]


@both
def test_any_load_serves_an_array_that_nobody_sees(design):
    loads = design(Link(50 * np.eye(3), np.zeros(3), np.ones(3), 100))
    assert (loads.array_gain, loads.ideal_gain, loads.notes) == (4, 4, ())


@both
def test_only_the_siso_gain_with_ideal_loads_has_such_a_load(design):
    array = isotropic_array(3, 0.3)
    with pytest.raises(NotApplicable, match="SISO"):
        design(far_field_link(array, 0, 0, propagation=Propagation(tx_antennas=2)))
    with pytest.raises(NotApplicable, match="lossless"):
        design(far_field_link(array, 0, 0).with_loads(Loads(resistance=1)))
