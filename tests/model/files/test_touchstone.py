import pickle
import re
from itertools import product

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.model import (
    ModelError,
    array_gain,
    dipole_array,
    far_field_link,
    measured_array,
    read_touchstone,
)
from ris_engine.model._io.touchstone import parser
from tests.model.files.marker_pickle import Marker
from tests.model.files.touchstone_text import NEC, Z2, Z3, pairs, scattering, two_port, version_2
from tests.reference.oracle import error_from_asymmetry
from tests.shared_files import shared_file


@pytest.mark.parametrize("notation", ["ri", "ma", "db"])
@pytest.mark.parametrize("parameter", "szygh")
def test_version_1_is_normalised_and_lists_a_two_port_by_column(write, parameter, notation):
    p = scattering(Z2, 75) if parameter == "s" else two_port(parameter, Z2 / 75)
    path = write("a.s2p", f"# GHz {parameter} {notation} R 75\n2 {pairs(p.T, notation)}\n")
    measurement = read_touchstone(path, 2e9)
    assert_allclose(measurement.impedance, Z2, rtol=1e-13)
    assert measurement.resistance == pytest.approx(62.5)
    assert measurement.uncertainty.entry < 1e-12
    assert measurement.notes == ()


@pytest.mark.parametrize("order", ["12_21", "21_12"])
@pytest.mark.parametrize("parameter", "zygh")
def test_version_2_is_in_ohms_and_siemens(write, parameter, order):
    p = two_port(parameter, Z2)
    data = pairs(p if order == "12_21" else p.T)
    body = f"[Two-Port Data Order] {order}\n[Reference] 20 75\n[Network Data]\n2 {data}"
    path = write("a.ts", version_2(f"GHz {parameter} RI R 75", 2, body))
    assert_allclose(read_touchstone(path).impedance, Z2, rtol=1e-13)


@pytest.mark.parametrize("z", [Z2, Z3])
@pytest.mark.parametrize("layout", ["Lower", "Upper"])
def test_a_triangle_with_a_reference_per_port_is_completed(write, z, layout):
    reference = [20, 75, 50][: len(z)]
    triangle = (np.tril_indices if layout == "Lower" else np.triu_indices)(len(z))
    body = (
        "[Two-Port Data Order] 21_12\n[Reference]\n" + " ! ohm\n".join(map(str, reference)) + "\n"
        f"[Matrix Format] {layout}\n[Begin Information]\n[Maker] 1 2\nany text\n[End Information]\n"
        f"[Network Data]\n2 {pairs(scattering(z, reference)[triangle])}"
    )
    path = write("A.TS", version_2("GHz S RI", len(z), body).upper())
    assert_allclose(read_touchstone(path).impedance, z, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "frequency"),
    [("", 4.1), ("Hz", 4.1e9), ("ma R 50 s KHZ", 4.1e6), ("R 50 50 50 mhz", 4100), ("\tS", 4.1)],
)
def test_options_have_defaults_and_any_order(write, options, frequency):
    path = write("A.S3P", f"#{options}\n{frequency} {pairs(scattering(Z3), 'ma')}\n")
    measurement = read_touchstone(path, 4.1e9)
    assert_allclose(measurement.impedance, Z3, atol=1e-12)
    assert measurement.notes == ()


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_complex_port_impedances_follow_the_stated_waves(write, waves):
    z0 = np.array([40 + 9j, 55 - 12j, 70 + 3j])
    s = skrf.network.z2s(Z3[None], z0[None], waves)
    header = "" if waves == "traveling" else f"! S-parameter uses the {waves} definition\n"
    comments = f"! Gamma ! 1 2 3 4\n! 5 6\n! Port Impedance{pairs(z0[:2])}\n! {pairs(z0[2])}\n"
    measurement = read_touchstone(write("a.s3p", f"{header}# GHZ S RI\n1 {pairs(s)}\n{comments}"))
    assert_allclose(measurement.impedance, Z3, atol=1e-12)
    assert "Port Impedance" in measurement.notes[0]


def test_prose_comments_and_noise_data_are_not_network_data(write):
    text = "! Port impedance is 75 ohm\n! Gamma 3\n# GHz Z RI R 1\n2 {0}\n3 {0}\n3 .7 .6 69 .4\n"
    assert_allclose(read_touchstone(write("a.s2p", text.format(pairs(Z2))), 3e9).impedance, Z2)


def test_minus_infinite_decibels_are_zero(write):
    path = write("a.s2p", "# GHz S DB R 50\n1 -inf 0 -inf 0 -inf 0 -inf 0\n")
    measurement = read_touchstone(path)
    assert_allclose(measurement.impedance, 50 * np.eye(2))
    assert measurement.uncertainty.entry < 1e-12


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "shift_jis"])
def test_encoding_and_line_ends_do_not_matter(write, encoding, newline):
    text = ("! 23 ° … 1 2\n" + NEC.read_text()).replace("\n", newline)
    read = read_touchstone(write("a.s4p", text.encode(encoding)), 3.5e9)
    assert_array_equal(read.impedance, read_touchstone(NEC, 3.5e9).impedance)


def test_a_cut_anywhere_in_the_last_sample_is_noticed(write):
    text = f"# GHz S RI\n1 {pairs(scattering(Z2), style='.6e')}\n2 "
    sample = pairs(scattering(Z2), style=".6e")
    for size in range(len(sample)):
        with pytest.raises(ModelError, match=r"cut off|not a number"):
            read_touchstone(write("a.s2p", text + sample[:size]), 2e9)
    assert_allclose(read_touchstone(write("a.s2p", text + sample), 2e9).impedance, Z2, rtol=1e-5)


@pytest.mark.parametrize("notation", ["ri", "ma", "db"])
@pytest.mark.parametrize("style", [".3f", ".6f", ".4e", ".5g", ".9g"])
def test_the_uncertainty_is_the_size_of_the_rounding_error(write, notation, style):
    rng = np.random.default_rng(1)
    ratios = []
    for _ in range(10):
        z = Z3 + (noise := rng.normal(size=(3, 3, 2)) @ [3, 10j]) + noise.T
        text = f"# GHz S {notation}\n1 {pairs(scattering(z), notation, style)}\n"
        measurement = read_touchstone(write("a.s3p", text))
        root = np.linalg.inv(np.linalg.cholesky(z.real))
        error = np.linalg.norm(root @ (measurement.impedance - z) @ root.T, 2)
        ratios.append(error / measurement.uncertainty.relative)
        assert abs(measurement.impedance - z).max() < 1.5 * measurement.uncertainty.entry
    assert 0.1 < max(ratios) < 1


@pytest.mark.parametrize(("style", "noise"), [(".4f", 0), (".6f", 0), (".9f", 0), (".9f", 1e-4)])
def test_a_gain_from_a_file_is_good_to_one_percent_or_flagged(write, style, noise):
    rng, statuses = np.random.default_rng(2), set()
    for spacing, length in product(np.geomspace(0.005, 0.5, 12), (0.3, 0.47)):
        true = dipole_array(4, spacing, length=length)
        s = scattering(true.impedance) + rng.normal(0, noise, (4, 4, 2)) @ [1, 1j]
        path = write("a.s4p", f"# GHz S RI\n1 {pairs(s, style=style)}\n")
        arrays = measured_array(read_touchstone(path), spacing, warn=False), true
        for method in ("decoupled", "fully_connected", "ignore_mc"):
            links = [far_field_link(array, 10, 150) for array in arrays]
            read = solve(links[0], method)
            statuses.add(read.status)
            if read.status is Status.INACCURATE:
                assert "may change the result" in read.reason
            elif method == "ignore_mc":
                assert read.array_gain == pytest.approx(array_gain(links[1], read.reactance), 0.01)
            else:
                assert read.array_gain == pytest.approx(solve(links[1], method).array_gain, 0.01)
    assert statuses == {Status.OK, Status.INACCURATE}


def test_measurement_asymmetry_is_averaged_and_reported(write):
    z = Z2 + np.array([[0, 0.125], [-0.125, 0]])
    path = write("a.s2p", f"# GHz Z RI R 1\n1 {pairs(z, style='.9f')}\n")
    measurement = read_touchstone(path)
    assert_allclose(measurement.impedance, Z2)
    assert measurement.uncertainty.entry == pytest.approx(error_from_asymmetry(z, 1))
    assert measurement.notes[0].startswith("a.s2p: at 1 GHz, averaged an asymmetry of up to 0.25")


@pytest.mark.parametrize("form", ["Z", "S"])
def test_interpolation_is_exact_for_the_form_that_is_straight(write, form):
    def s(f):
        return (
            scattering(Z2 + 30j * f * np.eye(2)) if form == "Z" else scattering(Z2) * (1 - f / 9j)
        )

    path = write("a.s2p", "# GHz S RI\n" + "".join(f"{f} {pairs(s(f))}\n" for f in (1, 2, 4)))
    measurement = read_touchstone(path, 1.3e9)
    assert_allclose(scattering(measurement.impedance), s(1.3), atol=1e-13)
    assert f"interpolated {form} between 1 GHz and 2 GHz" in measurement.notes[0]


@pytest.mark.parametrize("bend", [0.1, 5])
def test_an_interpolation_error_is_reported_and_counts_as_uncertainty(write, bend):
    text = "".join(f"{f} {50 + bend * f * f:.9f} {30 * f:.9f}\n" for f in (1, 2, 3))
    measurement = read_touchstone(write("a.s1p", "# GHz Z RI R 1\n" + text), 1.5e9)
    assert measurement.impedance.item() == pytest.approx(50 + 2.5 * bend + 45j)
    assert f"an error of about {bend / 4:.2g} ohm" in measurement.notes[0]
    assert measurement.uncertainty.entry == pytest.approx(bend / 4)


def test_two_samples_far_apart_leave_the_middle_uncertain(write):
    measurement = read_touchstone(write("a.s1p", "# GHz Z RI R 50\n1 1 -1\n2 1 1\n"), 1.5e9)
    assert measurement.impedance.item() == pytest.approx(75)  # S is 0.2 -+ 0.4j at the ends.
    assert measurement.uncertainty.entry == pytest.approx(25)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.s1p", "", "no network data"),
        ("a.s1p", "1 .5 0\n", "option line"),
        ("a.s1p", "# GHz S XY R 50\n1 .5 0\n", "cannot read 'xy'"),
        ("a.s1p", "# GHz MHz\n1 .5 0\n", "cannot read 'ghz'"),
        ("a.s1p", "# GHz S RI R 0\n1 .5 0\n", "no positive real part"),
        ("a.s1p", "# GHz S RI R 50 75\n1 .5 0\n", "2 reference impedances for 1 ports"),
        ("a.s1p", "#\n1 0,5 0\n", "line 2: '0,5' has a comma"),
        ("a.s1p", "#\n1 nan 0\n", "NaN"),
        ("a.s1p", "#\n1 .5 0\n1 .6 0\n", "at 1 GHz, it has 2 samples, which differ by 0.1 in S"),
        ("a.s1p", "#\n2 .5 0\n3 .5 0\n", "1 GHz is outside the file, which holds 2 GHz to 3 GHz"),
        ("a.s1p", "#\n1 1 0\n", "no impedance matrix"),
        ("a.s1p", "#\n1 1.50 0\n", "at 1 GHz, the network is active"),
        ("a.s1p", "# Z RI\n1 0 5\n", "no resistance"),
        ("a.s1p", "# H\n1 .5 0\n", "describe 2 ports"),
        ("a.s1p", "#\n1 .5 0\n! Port Impedance 9 0\n2 .5 0\n", "for each of the 2 frequencies"),
        ("a.s1p", "#\n1 .1 0 .2 0 .2 0 .1 0\n", "do not fit 1 ports"),
        ("a.s2p", "#\n1 .1 0\n2 .1 0\n3 .1 0\n", "do not fit 2 ports"),
        ("a.s2p", "#\n1 .1 0 .7 0 0 0 .1 0\n", "is non-reciprocal .* for ports 1 and 2"),
        ("a.s2p", "#\n1 0 0 0 0 0 0 0 0\n! Port Impedance 9 0 1 0 1 0 9 0\n", "couple the ports"),
        ("a.s99999999p", "#\n1 .1 0\n", "port count is wrong"),
        ("a.txt", "#\n1 .5 0\n", "name must give the port count"),
        ("a.ts", version_2("", "two", "1 .5 0"), "Number Of Ports"),
        ("a.ts", version_2("", 1, "[Number of Frequencies] 2\n1 .5 0"), "announces 2"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(write, name, text, cause):
    with pytest.raises(ModelError, match=f"{name}: .*{cause}"):
        read_touchstone(write(name, text), 1e9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"frequency": 3.5e9, "n_elements": 8}, "has 4 ports, but the array has 8 elements"),
        ({"frequency": 3.5}, "Give the frequency in Hz"),
        ({"frequency": np.nan}, "outside the file"),
        ({}, "a frequency must be given"),
    ],
)
def test_a_request_that_the_file_cannot_meet_is_refused(arguments, cause):
    with pytest.raises(ModelError, match=f"{NEC.name}: .*{cause}"):
        read_touchstone(NEC, **arguments)


def test_absent_and_oversized_files_are_refused_unread(tmp_path):
    path = tmp_path / "a.s4p"
    with pytest.raises(ModelError, match="No such file"):
        read_touchstone(path)
    with path.open("wb") as file:
        file.truncate(parser.MAX_TOUCHSTONE_BYTES + 1)
    with pytest.raises(ModelError, match="exceed the limit"):
        read_touchstone(path)


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_under_a_touchstone_name_is_not_loaded(tmp_path, write, protocol):
    marker = Marker(tmp_path / "marker")
    with pytest.raises(ModelError, match="not valid Touchstone"):
        read_touchstone(write("a.s4p", pickle.dumps(marker, protocol)), 1e9)
    assert not marker.path.exists()


def test_a_file_is_parsed_once_per_content(write, monkeypatch):
    scans, decode = [], parser.decoded
    monkeypatch.setattr(parser, "decoded", lambda text: scans.append(text) or decode(text))
    for value in (2, 3):
        path = write("a.s1p", f"# Z RI\n1 {value} 0\n2 {value} 0\n")
        for frequency in (1e9, 1.5e9, 2e9):
            assert read_touchstone(path, frequency).resistance == pytest.approx(50 * value)
    assert len(scans) == 2


def test_ports_are_numbered_row_by_row():
    measurement = pickle.loads(pickle.dumps(read_touchstone(NEC, 3.5e9)))
    array = measured_array(measurement, 0.25, rows=2, row_spacing=0.5, warn=False)
    assert_array_equal(array.positions, [[0, 0], [-0.25, 0], [0, -0.5], [-0.25, -0.5]])
    assert_array_equal(array.impedance, measurement.impedance)
    assert array.resistance == pytest.approx(np.diag(measurement.impedance).real.mean())


@pytest.mark.parametrize(
    ("name", "frequency"),
    [
        ("Agilent_E5071B.s4p", 5e8),
        ("ex_14.s4p", 5e9),
        ("ex_5.ts", 5e9),
        ("ex_6.ts", 6e9),
        ("hfss_19.2.s8p", 4.5e7),
    ],
)
def test_files_of_instruments_and_solvers_agree_with_scikit_rf(name, frequency):
    path = shared_file(f"touchstone/{name}")
    file = skrf.io.Touchstone(path)
    z = skrf.network.s2z(file.s, file.z0, file.s_def or "power")[abs(file.f - frequency).argmin()]
    assert_allclose(read_touchstone(path, frequency).impedance, (z + z.T) / 2, rtol=1e-9)


def test_a_transistor_is_no_array():
    with pytest.raises(ModelError, match=r"active .* and non-reciprocal"):
        read_touchstone(shared_file("touchstone/fet.s2p"), 3e10)


def test_terminal_data_with_complex_references_are_read_and_found_active():
    path = shared_file("touchstone/ansys_terminal_data.s4p")
    file = skrf.io.Touchstone(path)
    z = skrf.network.s2z(file.s, file.z0, file.s_def)[1]
    lowest = np.linalg.eigvalsh((z + z.T).real / 2)[0]
    with pytest.raises(ModelError, match=re.escape(f"has the eigenvalue {lowest:.3g} ohm")):
        read_touchstone(path, 1e9)
