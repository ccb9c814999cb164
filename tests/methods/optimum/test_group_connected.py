"""Group-connected loads, against BFGS on the entries of the load matrix."""

import json

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import minimize

from ris_engine.methods import Settings, Status, hardware_of, solve
from ris_engine.methods._global.coordinates import power_basis
from ris_engine.methods._global.group_currents import GroupCurrents, climb
from ris_engine.model import (
    FixedDesign,
    Link,
    Propagation,
    component_count,
    decoupled_link,
    far_field_link,
    isotropic_array,
)
from tests.methods.gain_cases import siso_link
from tests.model.design.nodal import nodal_gain
from tests.shared_files import shared_file


def grouped(link, size, **settings):
    return solve(link, "group_connected", Settings(group_size=size, **settings))


def line(n, spacing, tx=0, rx=180, gamma=0.0, direct=0.0):
    path = Propagation(direct=direct, direct_phase=50)
    return far_field_link(isotropic_array(n, spacing), tx, rx, gamma=gamma, propagation=path)


def gain(link, x):
    z = link.z_ds - link.z_dr @ np.linalg.solve(link.z_r + 1j * x, link.z_rs)
    return abs(z.item() / link.resistance) ** 2


def blocks(n, size):
    return block_diag(*(np.ones((min(size, n - k),) * 2) for k in range(0, n, size)))


def polished(link, start, size):
    """The gain that BFGS reaches from the load matrix ``start``."""
    free = np.nonzero(np.triu(blocks(len(start), size)))

    def loss(entries):
        half = np.zeros_like(start)
        half[free] = 25 * entries
        return -np.log(gain(link, start + half + half.T))

    return np.exp(-minimize(loss, np.full(len(free[0]), 1e-3), options={"maxiter": 100}).fun)


@pytest.mark.parametrize("seed", range(8))
def test_the_result_is_a_peak_between_the_plain_and_the_fully_connected_ris(seed):
    rng = np.random.default_rng(seed)
    n, size = 5 + seed % 2, 2 + seed % 3
    link = line(n, rng.uniform(0.15, 0.45), *rng.uniform(0, 180, 2), 0.01 * (seed < 4), seed % 4)
    found = grouped(link, size, history=True)
    x = found.hardware.reactance
    assert found.status is Status.OK
    assert np.array_equal(x, x.T * blocks(n, size))
    assert gain(link, x) == pytest.approx(found.array_gain, rel=1e-9)
    assert (np.diff(found.history) >= 0).all()
    assert found.history[-1] == found.array_gain
    plain, full = (solve(link, name).array_gain for name in ("certified", "fully_connected"))
    assert plain <= found.array_gain <= full
    for start in (x, np.diag(rng.normal(0, 50, n))):
        assert polished(link, start, size) <= found.array_gain * (1 + 1e-8)
    assert len(FixedDesign(link, found).parts(1e9)) == component_count(n, "group_connected", size)
    response = FixedDesign(link, found).lossy_gain(50)
    assert response == pytest.approx(nodal_gain(link, found.hardware, quality=50), rel=1e-8)


@pytest.mark.parametrize("angles", [(0, 180), (90, 90), (90, 0), (45, 45)])
@pytest.mark.parametrize("spacing", [0.05, 0.25, 0.5])
def test_the_ends_are_the_plain_and_the_fully_connected_ris(spacing, angles):
    link = line(4, spacing, *angles)
    single, plain = grouped(link, 1), solve(link, "certified")
    assert np.array_equal(single.reactance, plain.reactance)
    assert grouped(link, 2).converged
    for size in (4, 9):
        whole = grouped(link, size)
        assert whole.converged
        assert whole.array_gain == pytest.approx(solve(link, "fully_connected").array_gain, 1e-8)


def test_it_reaches_the_floors_of_a_wire_array():
    case = json.loads(shared_file("peers/connected_line4.json").read_text())
    names = "z_r", "z_dr", "z_rs", "z_ds"
    z, u, v, direct = (np.array(case[k]["re"]) + 1j * np.array(case[k]["im"]) for k in names)
    link = Link(z, u, 50 * v, 50 * direct)
    floors = [(link, each) for each in case["designs"] if "group_size" in each]
    floors += [(decoupled_link(link), each) for each in case["groups_behind_decoupling"]["cases"]]
    assert len(floors) == 5
    for ports, floor in floors:
        assert grouped(ports, floor["group_size"]).array_gain >= floor["power"] * (1 - 1e-9)


def test_an_ascent_leaves_a_saddle_point():
    # Two uncoupled elements that cancel, beside a third: the gain has no slope, and no peak.
    link = Link(50 * np.eye(3), [50, -50, 50], [50, 50, 50])
    space = GroupCurrents(power_basis(link.normalised()), [slice(0, 1), slice(1, 2), slice(2, 3)])
    saddle = space.point(np.ones(3, complex))
    assert np.allclose(space.model(saddle).gradient, 0)
    ascent = climb(link, space, saddle, Settings())
    assert (ascent.converged, ascent.value) == (True, pytest.approx(4))


def test_a_strong_direct_path_hides_no_poor_peak():
    # Far below the direct path, the array's best contribution no longer depends on its strength.
    links = {direct: line(8, 0.2, 20, 110, direct=direct) for direct in (1e4, 1e8)}
    added = [grouped(link, 2).array_gain ** 0.5 - direct for direct, link in links.items()]
    assert added[1] == pytest.approx(added[0], rel=1e-3)


def test_an_ascent_that_is_cut_short_says_so():
    assert grouped(line(6, 0.2, 20, 110), 2, max_iterations=1).status is Status.NOT_CONVERGED


def test_a_peak_that_no_doubles_hold_is_flagged_and_not_below_the_plain_ris():
    link = line(7, 0.02)
    found = grouped(link, 7)
    assert not found.converged
    assert found.array_gain >= solve(link, "certified").array_gain * (1 - 1e-6)


def test_elements_without_signal_do_no_harm():
    dark = Link(50 * np.eye(4), [50, 50, 0, 0], [50, 50j, 0, 0])
    found = grouped(dark, 2)
    assert (found.status, found.array_gain) == (0, pytest.approx((0.5**0.5 + 1) ** 2))
    assert grouped(Link(dark.z_r, np.zeros(4), dark.z_rs, 100), 3).array_gain == 4


def test_stored_columns_give_the_hardware_again():
    link = siso_link(5)
    found = grouped(link, 3)
    padded = np.pad(found.group_reactance, (0, 2), constant_values=np.nan)
    x = hardware_of(link, "group_connected", padded).reactance
    assert gain(link, x) == pytest.approx(found.array_gain, rel=1e-9)
