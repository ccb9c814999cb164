import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ris_engine.methods import Status, solve
from ris_engine.model import ModelError, NotApplicable, measured_array, read_touchstone
from ris_engine.model._arrays.dipole import dipole_array
from ris_engine.model._base.accuracy import working_precision
from ris_engine.model._propagation.far_field import far_field_link
from tests.reference.dipole_oracle import ETA, induced_emf, radiated, self_reactance
from tests.reference.oracle import grid_matrix, whitened_gains
from tests.shared_files import shared_file

EXAMPLES = Path(__file__).parents[3] / "data/examples"


def test_half_wave_dipoles_have_the_textbook_impedances():
    # Textbooks take 120 pi for the impedance of free space, and print one decimal.
    z = dipole_array(2, 0.5).impedance[0] * 120 * np.pi / float(ETA)
    assert z.round(1).tolist() == [73.1 + 42.5j, -12.5 - 29.9j]


def test_a_very_short_dipole_has_the_textbook_limits():
    length, radius = 1e-6, 1e-9
    z = dipole_array(1, 1, length=length, radius=radius).impedance.item() / float(ETA)
    assert z.real == pytest.approx(np.pi * length**2 / 6, rel=1e-10, abs=0)
    assert z.imag == pytest.approx((1 - np.log(length / 2 / radius)) / np.pi**2 / length, rel=1e-10)


@pytest.mark.parametrize("length", [0.03, 0.25, 0.5, 0.93, 1.5])
@pytest.mark.parametrize("gap", [0, 0.2], ids=["touching", "apart"])
def test_mutual_impedances_are_the_induced_emf_integral(length, gap):
    z = dipole_array(4, 0.3, length=length, rows=2, row_spacing=length + gap).impedance
    with mp.workdps(20):
        offsets = [(0.3, 0), (0, length + gap), (0.3, length + gap)]
        expected = [complex(induced_emf(*offset, length)) for offset in offsets]
    assert_allclose(z[0, 1:], expected, rtol=1e-13)


@pytest.mark.parametrize("length", [0.1, 0.474, 1.25])
def test_the_self_impedance_is_the_integral_on_the_surface_of_a_thin_wire(length):
    z = dipole_array(1, 1, length=length, radius=1e-9).impedance.item()
    with mp.workdps(30):
        assert z == pytest.approx(complex(induced_emf(1e-9, 0, length)), rel=1e-7)


def test_precise_impedances_have_the_digits_asked_for():
    array = dipole_array(6, 0.01, length=0.25, rows=2, row_spacing=0.3)
    with working_precision(140), mp.workdps(42):
        z = array._precise_impedance()
        expected = induced_emf(2 * mp.mpf(0.01), 0.3, 0.25) / radiated(0, 0, 0.25)
        entry = mp.mpc(*(part.str(42, radius=False) for part in (z[2, 3].real, z[2, 3].imag)))
        assert abs(entry - expected) < 1e-38


def test_quarter_wave_dipoles_match_the_matrices_of_nerini_et_al():
    cases = json.loads(shared_file("reference/peer_cases.json").read_text())["cases"]
    theirs = {case["name"]: case["z_r"] for case in cases}
    for name, n, spacing, rows in [
        ("dipole_8x2_d=1/2_rayleigh", 16, 0.5, 2),
        ("dipole_8x2_d=1/4_rayleigh", 16, 0.25, 2),
        ("dipole_4x1_d=1/4_rayleigh_direct", 4, 0.25, 1),
    ]:
        z = dipole_array(n, spacing, length=0.25, rows=rows).impedance * 377 / float(ETA)
        mutual = ~np.eye(n, dtype=bool)  # They set the self impedance to 50 ohm.
        expected = np.array(theirs[name]["re"]) + 1j * np.array(theirs[name]["im"])
        assert_allclose(z[mutual], expected[mutual], rtol=1e-6)


@pytest.mark.parametrize("length", [0.02, 0.5, 1.25, 2.3])
def test_the_pattern_radiates_the_power_that_the_ports_take(length):
    array = dipole_array(6, 0.2, length=length, rows=2, row_spacing=1.1 * length)
    sines, weights = np.polynomial.legendre.leggauss(60)
    azimuth, elevation = np.meshgrid(np.arange(0, 360, 10), np.degrees(np.arcsin(sines)))
    a = array.response(np.stack([azimuth, elevation], axis=-1))
    power = np.einsum("e,eam,ean->mn", weights / 2 / 36, a, a.conj())
    # The field at elevation 0 is eta I tan(kh / 2) / (2 pi r), for the current I at the feed.
    broadside = float(ETA) / np.pi * np.tan(np.pi * length / 2) ** 2
    assert_allclose(broadside * power, array.impedance.real, atol=1e-12 * array.resistance)


@pytest.mark.parametrize("method", ["decoupled", "element_wise", "fully_connected"])
@pytest.mark.parametrize(("elevation", "gain"), [(0, 1), (30, 2 / 3), (-30, 2 / 3), (90, 0)])
def test_one_tuned_dipole_has_the_gain_of_its_pattern(method, elevation, gain):
    solution = solve(far_field_link(dipole_array(1, 1), (40, elevation), 110), method)
    assert solution.status is Status.OK
    assert solution.array_gain == pytest.approx(gain, abs=1e-14)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"length": 1}, NotApplicable, "whole number of wavelengths"),
        ({"length": 2}, NotApplicable, "whole number of wavelengths"),
        ({"length": 0}, ModelError, "length must be positive"),
        ({"radius": np.nan}, ModelError, "radius must be positive"),
        ({"length": 0.005}, NotApplicable, "not thin"),
        ({"length": 1.5, "radius": 0.1}, NotApplicable, "not thin"),
        ({"spacing": 0.002}, NotApplicable, "touch"),
        ({"rows": 2}, NotApplicable, "overlap"),
        ({"rows": 2, "row_spacing": 0.49}, NotApplicable, "overlap"),
        ({"rows": 3, "row_spacing": 1}, NotApplicable, "equal rows"),
    ],
)
def test_impossible_dipoles_are_refused(arguments, error, cause):
    with pytest.raises(error, match=cause):
        dipole_array(**{"n_elements": 4, "spacing": 0.25} | arguments)


def steering(rows, columns, spacing, row_spacing, length, azimuth, elevation):
    sine, cosine, kh = mp.sin(mp.radians(elevation)), mp.cos(mp.radians(elevation)), mp.pi * length
    pattern = (mp.cos(kh * sine) - mp.cos(kh)) / (1 - mp.cos(kh)) / cosine
    across, up = spacing * cosine * mp.cos(mp.radians(azimuth)), row_spacing * sine
    turns = [column * across + row * up for row in range(rows) for column in range(columns)]
    return mp.matrix([pattern * mp.expjpi(-2 * turn) for turn in turns])


@pytest.mark.parametrize(
    "grid", [(1, 4, 0.25, 1, 0.5), (1, 10, 0.02, 1, 0.5), (3, 5, 0.03, 0.05, 0.04)]
)
def test_closed_forms_of_dense_lossless_dipoles_are_exact(grid):
    rows, columns, spacing, row_spacing, length = grid
    array = dipole_array(rows * columns, spacing, length=length, rows=rows, row_spacing=row_spacing)
    tx, rx = (20, 15), (130, -40)
    with mp.workdps(50):
        coupling = grid_matrix(lambda dx, dy: radiated(dx, dy, length), *grid[:4])
        gains = whitened_gains(
            coupling / coupling[0, 0], steering(*grid, *tx), steering(*grid, *rx)
        )
    for method, gain in gains.items():
        solution = solve(far_field_link(array, tx, rx), method)
        assert solution.status is Status.OK
        assert solution.array_gain == pytest.approx(gain, rel=1e-9)


@pytest.mark.parametrize("grid", [(1, 5, 0.01, 1, 0.5), (1, 3, 1e-3, 1, 1e-3)])
def test_optimisers_report_the_true_gain_of_their_loads_on_dense_dipoles(grid):
    _, n, spacing, _, length = grid
    array = dipole_array(n, spacing, length=length, radius=1e-5)
    link = far_field_link(array, 0, 180)
    with mp.workdps(40):
        kh, resistance = mp.pi * length, radiated(0, 0, length)
        own = mp.mpc(resistance, self_reactance(kh, 2 * mp.pi * mp.mpf(1e-5)))
        z = grid_matrix(lambda dx, dy: induced_emf(dx, dy, length) if dx else own, *grid[:4])
        v, u = steering(*grid, 0, 0), steering(*grid, 180, 0)
        for method in ("ignore_mc", "element_wise"):
            solution = solve(link, method)
            currents = mp.lu_solve(z + 1j * mp.diag(solution.reactance.tolist()), v)
            gain = float(abs(resistance * (u.T * currents)[0]) ** 2)
            assert solution.status in (Status.OK, Status.NOT_CONVERGED)
            assert solution.array_gain == pytest.approx(gain, rel=1e-8, abs=0)


@pytest.mark.parametrize("spacing", [0.2, 0.25, 0.5])
def test_sinusoidal_currents_come_within_13_ohms_of_nec2c(spacing):
    measurement = read_touchstone(EXAMPLES / f"nec_dipoles_{spacing}.s4p", 3.5e9)
    solved = measured_array(measurement, spacing).impedance
    assert abs(dipole_array(4, spacing, length=0.474).impedance - solved).max() < 13


def test_the_self_reactance_differs_from_the_one_taken_a_radius_from_the_axis():
    ours = dipole_array(1, 1, length=1 / 32, radius=1 / 500).impedance.item().imag
    assert ours == pytest.approx(float(self_reactance(mp.pi / 32, 2 * mp.pi / 500)), rel=1e-10)
    assert (round(ours), round(induced_emf(1 / 500, 0, 1 / 32).imag)) == (-1284, -1509)
