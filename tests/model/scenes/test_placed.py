"""Terminals at places in metres give the powers of the whole circuit."""

import json

import mpmath as mp
import numpy as np
import pytest

from ris_engine.methods import METHODS, solve
from ris_engine.model import (
    Array,
    FixedDesign,
    ModelError,
    NotApplicable,
    channel,
    dipole_array,
    dipole_layout,
    far_field_link,
    isotropic_array,
    path_gain,
    placed_link,
)
from tests.model.geometry.free_space import isotropic_mutual, matrix_of, points
from tests.model.scenes.circuits import C, isotropic, ohms, row, waves
from tests.shared_files import shared_file

F = 3.5e9
TX, RX = (0.4, 0.3, 0), (-0.2, 0.5, 0.1)
HALF_WAVE_GAIN = 1.6409224


def absolute(link, loads):
    return channel(link, loads) / link.resistance * np.sqrt(link.reference_gain)


def towards(azimuth, elevation):
    a, e = np.radians([azimuth, elevation])
    return np.array([np.cos(a) * np.cos(e), np.sin(a) * np.cos(e), np.sin(e)])


@pytest.mark.parametrize("seed", range(6))
def test_the_link_is_the_whole_circuit_with_all_coupling_and_back_scatter(seed):
    rng, direct = np.random.default_rng(seed), bool(seed % 2)
    tx, rx, others = (rng.normal(0, 0.03, (k, 3)) + at for k, at in ((2, TX), (3, RX), (2, 0.1)))
    ends, x = rng.uniform(10, 90, 7) + 1j * rng.normal(0, 40, 7), rng.normal(0, 60, 4)
    link = placed_link(
        isotropic_array(4, 0.2),
        F,
        tx,
        rx,
        gamma=0.1,
        direct=direct,
        tx_impedance=ends[:2],
        rx_impedance=ends[2:5],
        scatterers=others,
        scatterer_impedance=ends[5:],
    )
    z = isotropic([*tx, *rx, *others, *row(4, 0.2, F)], F)
    if not direct:
        z[:2, 2:5] = z[2:5, :2] = 0
    expected = waves(z, [*ends, *(5 + 1j * x)], [0, 1], [2, 3, 4])
    assert absolute(link, x) == pytest.approx(expected, rel=1e-10)
    assert path_gain(link, x) == pytest.approx(np.mean(abs(expected) ** 2), rel=1e-10)


@pytest.mark.parametrize(
    ("array", "gain"), [(isotropic_array(1, 0.5), 1), (dipole_array(1, 0.5), HALF_WAVE_GAIN)]
)
def test_matched_terminals_obey_friis_and_the_radar_equation(array, gain):
    def friis(metres):
        return (gain * C / 28e9 / (4 * np.pi * metres)) ** 2

    scene = array, 28e9, (30, 0, 0), (0, 40, 0)
    matched = {"tx_impedance": "matched", "rx_impedance": "matched"}
    free, blocked = (placed_link(*scene, direct=d, **matched) for d in (True, False))
    assert path_gain(free, [np.inf]) / friis(50) == pytest.approx(1, rel=1e-6)
    assert path_gain(blocked, [np.inf]) == 0
    # A resonant antenna without a resistor scatters four times what a matched one would take.
    tuned = path_gain(blocked, -array.impedance[0].imag)
    assert tuned / (4 * friis(30) * friis(40)) == pytest.approx(1, rel=1e-6)
    assert tuned / blocked.reference_gain == pytest.approx(1, rel=1e-6)


def test_terminals_have_50_ohms_unless_stated():
    link = placed_link(dipole_array(1, 0.5), 28e9, (30, 0, 0), (0, 40, 0), direct=True)
    mismatch = 4 * 50 * 73.079 / abs(50 + 73.079 + 42.515j) ** 2
    friis = (HALF_WAVE_GAIN * C / 28e9 / (4 * np.pi * 50)) ** 2
    assert path_gain(link, [np.inf]) / friis == pytest.approx(mismatch**2, rel=1e-4)


@pytest.mark.parametrize(
    "array",
    [
        isotropic_array(8, 0.05),
        isotropic_array(32, 0.25),
        dipole_array(6, 0.2, length=0.3, rows=2, row_spacing=0.4),
    ],
)
@pytest.mark.parametrize(("tx", "rx"), [((0, 0), (180, 0)), ((20, 10), (110, -35))])
def test_with_distance_the_array_gain_tends_to_that_of_the_far_field(array, tx, rx):
    far = solve(far_field_link(array, tx, rx), "decoupled").array_gain
    for metres, error in ((10, 2e-3), (1e3, 1e-6), (1e6, 1e-9)):
        link = placed_link(array, 28e9, metres * towards(*tx), metres * towards(*rx))
        solution = solve(link, "decoupled")
        assert (solution.array_gain, solution.status) == (pytest.approx(far, rel=error), 0)


def test_a_super_directive_array_keeps_its_digits_near_the_terminals():
    tx, rx, n = (1.5, 0.25, 0), (-2, 0, 0.5), 10
    link = placed_link(isotropic_array(n, 1 / 32), C, tx, rx, direct=True)
    with mp.workdps(60):
        places = points([tx, rx, *row(n, 1 / 32, C)])
        z = matrix_of(isotropic_mutual, places, places)
        ends = (z[:2, :2] + mp.eye(2)) ** -1
        paths = z[2:, :2] * ends
        power = (z[2:, 2:] - paths * z[:2, 2:]).apply(mp.re)
        form = paths.T * power**-1
        norms = mp.sqrt((form * paths.conjugate())[0, 0] * (form * paths.conjugate())[1, 1])
        best = float((abs(2 * ends[1, 0] + (form * paths)[1, 0]) + abs(norms)) ** 2)
    solution = solve(link, "fully_connected")
    assert solution.array_gain * link.reference_gain / best == pytest.approx(1, rel=1e-10)
    assert solution.status == 0


@pytest.mark.parametrize("name", ["emf_28ghz", "emf_halfwave4"])
def test_the_channel_is_that_of_a_published_code(name):
    peer = json.loads(shared_file(f"peers/{name}.json").read_text())
    z, loads, h = (
        peer[k]["re"] + 1j * np.array(peer[k]["im"]) for k in ("z", "load_ohm", "h_exact")
    )
    # That code takes c = 3e8 and eta = 377, and a self reactance at the surface of the wire.
    wavelength, ohm = 3e8 / peer["frequency_hz"], 376.730313412 / 377
    tx, rx, *elements = np.array(peer["positions_m"])
    wire = {key: peer[f"{key}_m"] / wavelength for key in ("length", "radius")}
    array = dipole_layout(np.array(elements) / wavelength, **wire)
    shift = ohm * z[0, 0].imag - array.impedance[0, 0].imag
    ends = dict.fromkeys(("tx_impedance", "rx_impedance"), 50 * ohm + 1j * shift)
    gamma = ohm * loads[0].real / array.resistance
    link = placed_link(array, C / wavelength, tx, rx, gamma=gamma, direct=True, **ends)
    whole, direct = (
        absolute(link, x).item() for x in (ohm * loads.imag + shift, loads.imag * np.inf)
    )
    assert whole / (2 * h) == pytest.approx(1, rel=1e-4)
    part = 2 * h - waves(z[:2, :2], [50, 50], [0], [1]).item()
    assert (whole - direct) / part == pytest.approx(1, rel=3e-4)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_gain_of_its_hardware_in_the_whole_circuit(method):
    scene = {"gamma": 0.02, "direct": True, "scatterers": (0.1, 0.1, 0)}
    link = placed_link(isotropic_array(3, 0.3), F, TX, RX, **scene)
    solution = solve(link, method)
    gain, hardware = solution.array_gain * link.reference_gain, solution.hardware
    assert (path_gain(link, solution), solution.status) == (pytest.approx(gain, rel=1e-8), 0)
    if hardware.coupled and hardware.network is None:
        z = isotropic([TX, RX, scene["scatterers"], *row(3, 0.3, F)], F)
        x = hardware.reactance
        z[3:, 3:] += 1j * (np.diag(x) if x.ndim == 1 else x)
        assert abs(waves(z, [50, 50, 0, 1, 1, 1], [0], [1]).item()) ** 2 == pytest.approx(gain)


def test_no_loads_make_a_link_give_more_power_than_it_gets():
    rng, array, gains = np.random.default_rng(0), isotropic_array(4, 0.15), []
    for direct in (True, False) * 30:
        try:
            link = placed_link(array, C, *rng.normal(0, 0.25, (2, 3)), direct=direct)
        except NotApplicable:
            continue
        gains.append(solve(link, "fully_connected").array_gain * link.reference_gain)
    assert len(gains) > 30
    assert 0.5 < max(gains) <= 1


@pytest.mark.parametrize(
    ("n", "tx", "rx", "scatterers", "reach"),
    [
        (4, (0.4, 0.1, 0), (-0.5, 0, 0.1), [], 0.2),
        (4, (900, 0, 0), (-700, 70, 0), [], 0.2),
        # The scatterer's path is as strong as the element's, and 22 m shorter: the gain ripples.
        (1, (0, 1000, 0), (0, 11, 0), [(0, 989, 0)], 0.004),
    ],
)
def test_a_fixed_design_follows_the_circuit_over_frequency(n, tx, rx, scatterers, reach):
    array = isotropic_array(n, 0.25)
    link = placed_link(array, F, tx, rx, scatterers=scatterers, tx_impedance=40 - 30j)
    solution = solve(link, "element_wise")
    x, ratios, expected = solution.reactance, 1 + reach * np.linspace(-1, 1, 1001), []
    for ratio in ratios:
        z = isotropic([tx, rx, *scatterers, *row(n, 0.25, F)], F * ratio)
        z[0, 1] = z[1, 0] = 0
        # Capacitors and inductors keep their values.
        parts = ohms(np.where(x > 0, x * ratio, x / ratio))
        loads = [40 - 30j / ratio, 50, *[0] * len(scatterers), *parts]
        expected.append(abs(waves(z, loads, [0], [1]).item()) ** 2 / link.reference_gain)
    design, low = FixedDesign(link, solution), ratios[np.array(expected) < expected[500] / 2]
    assert design.frequency_response(ratios[::100]) == pytest.approx(expected[::100], rel=1e-6)
    assert design.bandwidth() == pytest.approx(low[low > 1][0] - low[low < 1][-1], abs=reach / 250)
    assert design.perturbed_gain(1e-10, 3) == pytest.approx(solution.array_gain, rel=1e-7)
    with pytest.raises(NotApplicable, match="A pattern needs a far-field link"):
        design.pattern(90)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rx": (0.01, 0, 0)}, "receiver is inside the array.*not millimetres"),
        ({"frequency": 3.5}, "give the frequency in Hz"),
        ({"rx": (0.4, 0.3, 0.02)}, "the receiver and the transmitter touch"),
        ({"scatterers": (0.032, 0, 0.01)}, "scatterer 1 and element 1 touch"),
        ({"tx": [TX, TX]}, "antenna 2 of the transmitter and antenna 1 of the transmitter touch"),
        ({"tx": (0.04, 0, 0), "rx": (0.045, 0, 0)}, "would create power"),
        ({"tx": (1, 2)}, r"tx must be \(x, y, z\) in metres"),
        ({"rx_impedance": 40j}, "must have a resistance"),
        ({"rx_impedance": [50, 50]}, "one number or 1 numbers"),
        ({"direct": "free"}, "True or False"),
        ({"array": Array([[50]], [[0, 0, 0]], 50)}, "one port matrix"),
    ],
)
def test_a_scene_that_cannot_exist_is_refused_with_its_cause(change, cause):
    scene = {"array": dipole_array(4, 0.25), "frequency": F, "tx": TX, "rx": RX}
    with pytest.raises(ModelError, match=cause):
        placed_link(**scene | change)
