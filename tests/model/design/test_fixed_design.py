"""A design off its design point, against plain nodal analysis and mpmath."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from ris_engine.methods import Settings, solve
from ris_engine.model import (
    FixedDesign,
    Hardware,
    Link,
    Loads,
    ModelError,
    NotApplicable,
    Propagation,
    SpectralEfficiency,
    array_gain,
    behind_network,
    dipole_array,
    far_field_link,
    isotropic_array,
    isotropic_layout,
    measured_array,
    placed_link,
    read_touchstone,
    tree_connected_loads,
)
from ris_engine.model._design import gains
from ris_engine.model._design.bandwidth import _Search
from tests.model.design.nodal import nodal_gain
from tests.model.files.touchstone_text import NEC
from tests.reference import oracle

PLACES = np.random.default_rng(3).uniform(-0.5, 0.5, (6, 3))
ARRAYS = {
    "line": lambda r: isotropic_array(5, 0.3 * r, resistance=73),
    "free": lambda r: isotropic_layout(PLACES * r),
    "dipoles": lambda r: dipole_array(
        4, 0.2 * r, length=0.45 * r, radius=2e-3 * r, rows=2, row_spacing=0.5 * r
    ),
}
RESTRICTED = Loads(states=(-90.0, -20.0, 35.0, np.inf), resistance=2.0)
# The method, the group size and the loads.
DESIGNS = [
    ("element_wise", 1, Loads()),
    ("element_wise", 2, Loads()),
    ("element_wise", 3, RESTRICTED),
    ("element_wise", 8, Loads(-100, 60, resistance=1.0)),
    ("decoupled", 1, Loads()),
    ("decoupled", 1, RESTRICTED),
    ("no_coupling", 1, Loads(resistance=3.0)),
    ("ignore_mc", 1, RESTRICTED),
    ("ignore_mc", 2, Loads()),
    ("fully_connected", 1, Loads()),
]


def scene(array, ratio=1.0, rx=(110, 15), loads=Loads()):  # noqa: B008
    path = Propagation(direct=1.5, direct_phase=40)
    link = far_field_link(ARRAYS[array](ratio), (20, -10), rx, gamma=0.02, propagation=path)
    return link.with_loads(loads)


def line(n, spacing, gamma=0.0, rx=180):
    return far_field_link(isotropic_array(n, spacing), 0, rx, gamma=gamma)


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize(("method", "group_size", "loads"), DESIGNS)
def test_every_design_behaves_as_its_parts_do(array, method, group_size, loads):
    link = behind_network(scene(array, loads=loads), group_size)
    found = solve(link, method, Settings(max_iterations=3))
    design, hardware = FixedDesign(link, found), found.hardware
    at_design = [
        design.pattern(110, 15),
        *design.frequency_response([1, 1 + 1e-13]),
        *design.perturbed_gain([0, 1e-13], 1)[:, 0],
        *design.lossy_gain([np.inf, 1e14]),
    ]
    assert_allclose(at_design, found.array_gain, rtol=1e-8)
    seen = [nodal_gain(scene(array, 1, (az, 40), loads), hardware) for az in (0, 75, 260)]
    assert_allclose(design.pattern([0, 75, 260], 40), seen, rtol=1e-9)
    for q in (np.inf, 40):
        response = [
            nodal_gain(scene(array, r, loads=loads), hardware, r, q) for r in (0.8, 1, 1.03)
        ]
        assert_allclose(design.frequency_response([0.8, 1, 1.03], quality_factor=q), response, 1e-8)


@cache
def end_fire(n, spacing, gamma, method):
    link = line(n, spacing, gamma)
    return FixedDesign(link, solve(link, method))


@pytest.mark.parametrize(
    ("point", "bandwidth", "mean", "rounded_to"),
    [
        ((4, 0.4, 0, "decoupled"), 0.1878, 57.5, 0.1),
        ((4, 0.4, 0, "certified"), 0.25046, 56.3, 0.1),
        ((4, 0.25, 0, "decoupled"), 0.021765, 158, 1),
        ((4, 0.25, 0, "certified"), 0.029081, 98.4, 0.1),
        ((4, 0.1, 0, "decoupled"), 5.9297e-7, 1.4, 0.1),
        ((4, 0.1, 0, "certified"), 5.1709e-5, 2, 1),
        ((8, 0.25, 0, "decoupled"), 8.1028e-6, 12, 1),
        ((8, 0.25, 0, "certified"), 6.104e-5, 59, 1),
        ((8, 0.25, 0.01, "decoupled"), 0.020021, 389, 1),
        ((8, 0.25, 0.01, "certified"), 0.064836, 233, 1),
    ],
)
def test_end_fire_designs_have_their_known_band_and_tolerance(point, bandwidth, mean, rounded_to):
    design = end_fire(*point)
    assert design.bandwidth() == pytest.approx(bandwidth, rel=5e-5)
    trials = design.perturbed_gain(0.01, 1000)
    assert trials.mean() == pytest.approx(mean, abs=4 * trials.std() / 1000**0.5 + rounded_to / 2)


def exact_decoupled_gain(n, spacing, loads, ratio):
    """Of the end-fire line behind its exact network."""
    z = oracle.isotropic(n, spacing, 0, 180)[0]
    t = oracle.matrix_power(z.apply(mp.re), -0.5)
    b = mp.zeros(2 * n)
    b[:n, :n], b[:n, n:], b[n:, :n] = -t * z.apply(mp.im) * t, t, t
    y, ratio = mp.zeros(2 * n), mp.mpf(ratio)
    for i, k in np.ndindex(2 * n, 2 * n):
        part = sum(b[i, :]) if i == k else -b[i, k]
        part = 1j * part * ratio ** mp.sign(part)
        y[i, i] += part
        y[i, k] -= part * (i != k)
    for i, x in enumerate(loads):
        y[i, i] += -50j / mp.mpf(x) * ratio ** -mp.sign(x)
    z, v, u = oracle.isotropic(n, spacing * ratio, 0, 180)
    seen = y[n:, n:] - y[n:, :n] * y[:n, :n] ** -1 * y[:n, n:]
    return float(abs((u.T * mp.lu_solve(z + seen**-1, v))[0]) ** 2)


@pytest.mark.parametrize(("n", "spacing"), [(4, 0.1), (4, 0.05), (4, 0.004), (6, 0.02)])
def test_a_super_directive_design_is_right_beyond_double_precision(n, spacing):
    link = line(n, spacing)
    found, ratios = solve(link, "decoupled"), [1, 1 + 2**-24, 0.99]
    with mp.workdps(120):
        expected = [exact_decoupled_gain(n, spacing, found.reactance, r) for r in ratios]
    assert_allclose(FixedDesign(link, found).frequency_response(ratios), expected, rtol=1e-6)


def test_the_pattern_of_a_network_that_no_doubles_hold_has_the_stored_gain():
    link = line(12, 0.05)
    found = solve(link, "decoupled")
    assert abs(found.hardware.shortfall) > 0.5
    assert FixedDesign(link, found).pattern(180) == pytest.approx(found.array_gain, rel=1e-9)


def test_what_doubles_cannot_resolve_is_flagged():
    link = line(8, 0.05)
    with pytest.warns(RuntimeWarning, match="narrower than 1e-12"):
        assert np.isnan(FixedDesign(link, solve(link, "decoupled")).bandwidth())
    with pytest.warns(RuntimeWarning, match="super-directive"):
        FixedDesign(link, solve(link, "fully_connected")).pattern(180)
    matrices = Link(link.z_r, link.z_dr, link.z_rs)
    with pytest.warns(RuntimeWarning, match="rounding may change"):
        FixedDesign(matrices, solve(link, "decoupled")).perturbed_gain(0.01, 2)


def test_a_network_stays_as_it_was_built_on_another_array():
    found, other = solve(line(4, 0.25), "decoupled"), line(4, 0.26)
    gain = FixedDesign(other, found).pattern(180)
    assert gain == pytest.approx(nodal_gain(other, found.hardware), rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_band_ends_where_a_fine_grid_first_falls_to_half(seed):
    rng = np.random.default_rng(seed)
    link = line(4, rng.uniform(0.15, 0.6), rx=rng.uniform(0, 180))
    found = solve(link, ["decoupled", "fully_connected", "ignore_mc"][seed % 3])
    design = FixedDesign(link, found)
    width = design.bandwidth()
    offsets = np.linspace(0, 1.01 * width, 200)
    sides = 1 + offsets, np.maximum(1 - offsets, 0.001)
    low = [design.frequency_response(ratios) < found.array_gain / 2 for ratios in sides]
    assert sum(offsets[side.argmax()] for side in low) == pytest.approx(width, abs=2 * offsets[1])


def test_a_narrow_notch_ends_the_band():
    # A tank behind a tiny capacitor shorts the one element, 3 % above the design frequency.
    link = far_field_link(isotropic_array(1, 0.5), 90, 90)
    b = np.array([[1.001, -0.001], [-0.001, 0.021]])
    hardware = Hardware(np.array([1 / (1.001 * 1.03**2)]), -np.linalg.inv(b))
    ratios = np.linspace(1.0299, 1.0301, 401)
    fine = np.array([nodal_gain(link, hardware, r) for r in ratios]) / nodal_gain(link, hardware)
    assert fine[0] > 0.5 < fine[-1]
    lower = brentq(lambda r: nodal_gain(link, hardware, r) - nodal_gain(link, hardware) / 2, 0.1, 1)
    expected = ratios[(fine < 0.5).argmax()] - lower
    assert FixedDesign(link, hardware).bandwidth() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("wavelengths", [8, 20])
def test_the_first_dip_of_a_ripple_ends_the_band(wavelengths):
    # The RIS stands behind the transmitter, so its path is longer than the direct one.
    ends = np.array([[0.5, wavelengths, 0], [3, 4 * wavelengths, 0]])
    link = placed_link(isotropic_array(12, 0.3), 299_792_458, *ends, gamma=0.02, direct=True)
    x = solve(link, "ignore_mc").reactance
    places = np.vstack([np.outer(5.5 - np.arange(12), [0.3, 0, 0]), ends])
    r = np.linspace(1, 1.45, 2251)[:, None]
    s = 2 * np.pi * np.linalg.norm(places[:, None] - places, axis=2) * r[..., None] + np.eye(14)
    z = 1j * np.exp(-1j * s) / s
    z[:, range(12), range(12)] = 1.02 + 1j * x / 50 * r ** np.sign(x)
    z[:, [12, 13], [12, 13]] = 2
    fine = abs(np.linalg.inv(z)[:, 13, 12]) ** 2
    low = fine < fine[0] / 2
    assert not low[low.argmax() :].all()
    edge = _Search(FixedDesign(link, x)._circuit, np.inf).edge(+1)
    assert edge == pytest.approx(r[low.argmax(), 0], abs=2e-4)


def test_a_shorted_isotropic_element_has_no_band_edge():
    assert FixedDesign(far_field_link(isotropic_array(1, 0.5), 0, 90), [0.0]).bandwidth() == np.inf


def test_a_measured_array_brings_its_own_frequencies_and_their_limits():
    def at(ratio):
        array = measured_array(read_touchstone(NEC, 3.5e9 * ratio), 0.25 * ratio)
        return far_field_link(array, 90, 90, gamma=0.1)

    found, ratios = solve(at(1), "decoupled"), [3.4 / 3.5, 3.6 / 3.5]
    design = FixedDesign(at(1), found)
    expected = [nodal_gain(at(r), found.hardware, r) for r in ratios]
    assert_allclose(design.frequency_response(ratios), expected, rtol=1e-9)
    with pytest.warns(RuntimeWarning, match="outside the file"):
        assert np.isnan(design.frequency_response(1.1))
    with pytest.warns(RuntimeWarning, match="further than the link is known"):
        assert np.isnan(design.bandwidth())


def test_the_antennas_of_a_terminal_grow_apart_with_the_frequency():
    path = Propagation(tx_antennas=2, rx_antennas=3, direct=2)
    link = far_field_link(isotropic_array(3, 0.3), 40, 130, propagation=path)
    link = link.with_objective(SpectralEfficiency(1))
    found = solve(link, "decoupled")
    siso = far_field_link(isotropic_array(3, 0.33), 40, 130)
    a, b = (np.exp(1.1j * np.pi * np.cos(np.radians(t)) * np.arange(3)) for t in (130, 40))
    there = Link(siso.z_r, a[:, None] * siso.z_dr, siso.z_rs * b[:2], 100)
    design = FixedDesign(link, found)
    assert design.frequency_response(1.1) == pytest.approx(nodal_gain(there, found.hardware, 1.1))
    assert design.pattern([0, 130])[1] == pytest.approx(found.array_gain)


@pytest.mark.parametrize("n", [1, 2, 4, 7])
@pytest.mark.parametrize("angles", [(90, 90), (0, 180), (90, 0), (45, 45)])
@pytest.mark.parametrize("spacing", [0.25, 0.5])
def test_parts_form_the_connected_loads_of_symmetric_links_too(n, angles, spacing):
    link = far_field_link(isotropic_array(n, spacing), *angles)
    found, tree = solve(link, "fully_connected"), tree_connected_loads(link)
    for hardware in (found, Hardware(tree.reactance, susceptance=tree.susceptance)):
        design = FixedDesign(link, hardware)
        assert design.lossy_gain(1e30) == pytest.approx(found.array_gain, rel=1e-6)


def test_a_load_matrix_may_have_open_shorted_and_singular_blocks():
    link = scene("free", loads=Loads(resistance=1.0))
    x = np.diag([np.inf, 0, 0, 0, 0, 0.0])
    x[2:, 2:] = np.outer([1, 2, -1, 3], [1, 2, -1, 3]) + np.outer([4, 0, 1, 1], [4, 0, 1, 1])
    design = FixedDesign(link, x)
    assert design.perturbed_gain(1e-13, 1) == pytest.approx(array_gain(link, x), rel=1e-9)
    kinds = {part.ports: part.kind for part in design.parts(1e9) if part.ports[0] < 3}
    assert kinds == {(2, 0): "short"}


def test_a_tolerance_is_the_standard_deviation_of_a_parts_value():
    link = far_field_link(isotropic_array(1, 0.5), 0, 0)
    # The gain 1 / (1 + x^2) shows the reactance of an inductor and of a capacitor.
    coil, capacitor = (
        np.sqrt(1 / FixedDesign(link, [x]).perturbed_gain([0.01, 0.1], 4000) - 1) for x in (50, -50)
    )
    g = (coil[0] - 1) / 0.01
    assert (g.mean(), g.std()) == pytest.approx((0, 1), abs=0.05)
    assert_allclose([coil[1], 1 / capacitor[1]], 2 * [1 + 0.1 * g], rtol=1e-9)


def test_the_draws_do_not_depend_on_how_the_trials_are_cut(monkeypatch):
    design = end_fire(4, 0.25, 0, "decoupled")
    whole = design.perturbed_gain([0.001, 0.01], 30)
    monkeypatch.setattr(gains, "_ENTRIES", 1000)
    assert_allclose(design.perturbed_gain(0.01, 20), whole[1, :20], rtol=1e-12)
    assert not np.isclose(design.perturbed_gain(0.01, 20, seed=1), whole[1, :20], 1e-9).any()


def test_a_load_has_the_same_error_with_and_without_a_network():
    link = far_field_link(isotropic_array(1, 0.5), 0, 0)
    plain = FixedDesign(link, [50.0])._circuit
    behind = FixedDesign(link, solve(link, "decoupled"))._circuit
    (first, _), (second, _) = (next(gains._draws(c, 9, 0)) for c in (plain, behind))
    assert_array_equal(first[:, 0], second[:, 0])


def test_the_parts_list_rebuilds_the_network():
    link, omega = line(3, 0.2), 2 * np.pi * 3.5e9
    found = solve(link, "decoupled")
    parts, b = FixedDesign(link, found).parts(3.5e9), np.zeros((7, 7))
    for kind, value, (i, k), tunable in parts:
        if kind == "open":
            assert np.isinf(found.reactance[i - 1])
            continue
        susceptance = omega * value if kind == "capacitor" else -1 / (omega * value)
        if tunable:
            assert -1 / susceptance == pytest.approx(found.reactance[i - 1])
        else:
            b[np.ix_([i, k], [i, k])] += susceptance * np.array([[1, -1], [-1, 1]])
    assert_allclose(-np.linalg.inv(b[1:, 1:]), found.hardware.network, atol=1e-9)
    assert len(parts) == 3 + 18


def test_what_has_no_meaning_is_refused_with_the_reason():
    link = line(2, 0.3)
    given = FixedDesign(Link(link.z_r, link.z_dr, link.z_rs), [1, 2])
    rayleigh = far_field_link(isotropic_array(2, 0.3), 0, 0, propagation=Propagation(k_factor=0))
    faded = FixedDesign(rayleigh, [1, 2])
    for call, error, cause in [
        (lambda: given.pattern(0), NotApplicable, "no direction"),
        (given.bandwidth, NotApplicable, "one frequency"),
        (lambda: given.frequency_response(1), NotApplicable, "one frequency"),
        (lambda: faded.pattern(0), NotApplicable, "no line of sight"),
        (faded.bandwidth, NotApplicable, "fading"),
        (lambda: given.perturbed_gain(5), ModelError, "from 0 to 0.2"),
        (lambda: given.frequency_response(3.5e9), ModelError, "from 0.001 to 10"),
        (lambda: given.lossy_gain(np.nan), ModelError, "quality_factor"),
        (lambda: FixedDesign(link, [1, 2, 3]), ModelError, "shape"),
    ]:
        with pytest.raises(error, match=cause):
            call()
