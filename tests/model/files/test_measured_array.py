"""Files as instruments write them give the array's true gain, or say why they cannot."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.model import (
    ModelError,
    dipole_array,
    far_field_link,
    isotropic_array,
    measured_array,
    pattern_mismatch,
    read_touchstone,
)
from tests.model.files.touchstone_text import CASES, NEC, Z2, Z3, pairs, scattering


def end_fire(array):
    return solve(far_field_link(array, 0, 180), "decoupled")


def behind_line(write, z, degrees, spacing):
    s = scattering(z) * np.exp(-2j * np.radians(degrees))
    path = write(f"a.s{len(z)}p", f"# GHz S RI R 50\n1 {pairs(s)}\n")
    return measured_array(read_touchstone(path), spacing, warn=False)


def test_a_feed_line_gets_a_warning_and_port_delay_removes_it():
    path = CASES / "feed_line.s4p"
    with pytest.warns(
        UserWarning, match=r"reference plane.* 30.0 degrees.*2.38e-11 s to port_delay"
    ):
        measured_array(read_touchstone(path), 0.25)
    array = measured_array(read_touchstone(path, port_delay=30 / 360 / 3.5e9), 0.25)
    assert end_fire(array).array_gain == pytest.approx(163.08, abs=0.005)


@pytest.mark.parametrize("frequency", [1e9, 1.4e9])
@pytest.mark.parametrize("parameter", "SZ")
def test_the_delay_is_removed_in_each_ports_own_impedance(write, parameter, frequency):
    reference, delay, lines = np.array([20, 50, 75]), 0.83e-9, []
    for f in (1, 2, 3):
        s = scattering(Z3, reference) * np.exp(-4j * np.pi * f * 1e9 * delay)
        z = skrf.network.s2z(s[None], reference[None])[0] / np.sqrt(np.outer(reference, reference))
        lines.append(f"{f} {pairs(s if parameter == 'S' else z)}\n")
    path = write("a.s3p", f"# GHz {parameter} RI R 20 50 75\n" + "".join(lines))
    measurement = read_touchstone(path, frequency, port_delay=delay)
    assert_allclose(measurement.impedance, Z3, atol=1e-10)
    assert measurement.uncertainty.entry < 1e-9


@pytest.mark.parametrize("delay", [0.1, np.nan])
def test_a_delay_that_cannot_be_in_seconds_is_refused(delay):
    with pytest.raises(ModelError, match="port_delay is in seconds"):
        read_touchstone(NEC, 3.5e9, port_delay=delay)


@pytest.mark.parametrize(("n", "spacing"), [(2, 0.25), (3, 0.4), (4, 0.1), (4, 0.25), (8, 0.5)])
@pytest.mark.parametrize("gamma", [0, 1])
def test_any_line_before_the_papers_array_gets_a_warning(write, n, spacing, gamma):
    z = isotropic_array(n, spacing).impedance + gamma * 50 * np.eye(n)
    for degrees in (5, 10, 20, 45, 120, 170, 390):
        assert "port_delay" in pattern_mismatch(behind_line(write, z, degrees, spacing))
    for degrees in (0, 180):
        assert pattern_mismatch(behind_line(write, z, degrees, spacing)) is None


@pytest.mark.parametrize("spacing", [0.2, 0.25, 0.5])
def test_simulated_dipoles_fit_until_they_are_behind_a_line(write, spacing):
    path = NEC.with_name(f"nec_dipoles_{spacing}.s4p")
    for frequency in (3.4e9, 3.6e9, 3.45e9, 3.5e9):
        array = measured_array(read_touchstone(path, frequency), spacing)
        assert pattern_mismatch(array) is None
    for degrees in (15, 30, 60, 90, 150):
        assert pattern_mismatch(behind_line(write, array.impedance, degrees, spacing))


@pytest.mark.parametrize("spacing", [0.125, 0.35, 0.5])
def test_a_wrong_spacing_gets_a_warning(spacing):
    with pytest.warns(UserWarning, match="Check the spacing"):
        measured_array(read_touchstone(NEC, 3.5e9), spacing)


def test_no_array_with_the_assumed_patterns_gets_a_warning(write):
    rng = np.random.default_rng(0)
    for _ in range(20):
        n, spacing = int(rng.integers(1, 7)), rng.uniform(0.05, 1.2)
        dipoles = dipole_array(n, spacing, length=rng.uniform(0.05, 0.7))
        for array in (isotropic_array(n, spacing, resistance=rng.uniform(10, 100)), dipoles):
            loss = rng.choice([0, 0.1, 5]) * array.resistance * rng.uniform(0.9, 1.1, n)
            z = array.impedance + np.diag(loss)
            assert pattern_mismatch(behind_line(write, z, 0, spacing)) is None
    assert pattern_mismatch(dipole_array(16, 0.2, rows=4, row_spacing=0.55)) is None


def test_loss_in_the_file_counts_once_the_radiation_resistance_is_stated():
    measurement = read_touchstone(CASES / "lossy.s4p")
    truth = solve(far_field_link(isotropic_array(4, 0.25), 0, 180, gamma=1), "decoupled").array_gain
    stated = end_fire(measured_array(measurement, 0.25, resistance=50)).array_gain
    assert stated == pytest.approx(truth) == pytest.approx(4.86, abs=0.005)
    assert end_fire(measured_array(measurement, 0.25)).array_gain == pytest.approx(4 * truth)


def test_free_positions_are_taken_as_they_are():
    measurement, line = read_touchstone(NEC, 3.5e9), np.outer(np.arange(4), [0, 0.25, 0])
    assert_array_equal(measured_array(measurement, positions=line).positions, line)
    for arguments in ({}, {"positions": line[:3]}, {"positions": line, "spacing": 0.25}):
        with pytest.raises(ModelError, match="positions"):
            measured_array(measurement, **arguments)


@pytest.mark.parametrize(
    ("name", "gain", "note"),
    [
        ("skrf_write_z0", 5.8255, "Port Impedance"),
        ("repeated_frequency", 5.8255, "repeats a frequency"),
        ("band_edge", 5.8255, "took the sample at 3.49999999975 GHz"),
        ("both_ports", 3.988, ""),
    ],
)
def test_ordinary_files_give_their_gain(name, gain, note):
    measurement = read_touchstone(CASES / f"{name}.s2p", 3.5e9)
    solution = solve(far_field_link(measured_array(measurement, 0.5), 90, 90), "decoupled")
    assert (solution.array_gain, solution.status) == (pytest.approx(gain, rel=1e-4), Status.OK)
    assert note in "".join(measurement.notes)


def test_a_one_path_measurement_is_refused():
    with pytest.raises(ModelError, match="port 2 was never driven"):
        read_touchstone(CASES / "one_path.s2p")


@pytest.mark.parametrize("blank", [1e-5, 1e-10, 1e-150])
@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        (np.s_[:, 0], "port 1 was never driven"),
        (np.s_[:, 1:], "port 2 was never driven"),
        (np.s_[0, 2], r"S\(1,3\) was not measured"),
    ],
)
def test_stand_ins_for_unmeasured_entries_are_recognised(write, blank, entries, cause):
    s = scattering(Z3)
    s[entries] = blank
    with pytest.raises(ModelError, match=cause):
        read_touchstone(write("a.s3p", f"# GHz S DB\n1 {pairs(s, 'db', '.6f')}\n"))


def test_entries_that_are_zero_in_both_directions_get_a_note(write):
    (note,) = read_touchstone(write("a.s2p", "# RI\n1 .31 .12 0 0 0 0 0 0\n")).notes
    assert "check that every entry was measured" in note


@pytest.mark.parametrize("frequencies", [(1, 2, 2, 3), (1, 3, 2, 3, 4), (3, 2, 1)])
@pytest.mark.parametrize("wanted", [2, 2.5])
def test_segments_may_touch_overlap_or_run_backwards(write, frequencies, wanted):
    lines = "".join(f"{f} {pairs(Z2 + 9j * f)}\n" for f in frequencies)
    measurement = read_touchstone(write("a.s2p", "# Z RI R 1\n" + lines), wanted * 1e9)
    assert_allclose(measurement.impedance, Z2 + 9j * wanted)
    assert "frequenc" in measurement.notes[-1]


def test_the_difference_between_repeated_samples_counts_as_uncertainty(write):
    measurement = read_touchstone(write("a.s1p", "# Z RI R 1\n1 50.000000 0\n1 51.000000 0\n"))
    assert measurement.impedance.item() == 50.5
    assert measurement.uncertainty.entry == pytest.approx(0.5, rel=1e-4)


def test_only_rounding_may_put_a_frequency_outside_the_file(write):
    path = write("a.s1p", "# Z RI R 1\n1.000001 50.000000001 0\n1.999999 60 0\n")
    for frequency, resistance in ((1e9, 50), (2e9, 60)):
        measurement = read_touchstone(path, frequency)
        assert measurement.resistance == pytest.approx(resistance)
        assert measurement.uncertainty.entry == pytest.approx(1e-5, rel=0.01)  # 10 ohm per GHz
    with pytest.raises(ModelError, match="outside the file"):
        read_touchstone(path, 2.0001e9)
