"""What the Touchstone specification allows is read, and what it does not is refused by cause."""

import random
from contextlib import suppress

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from ris_engine.model import ModelError, read_touchstone
from ris_engine.model._internal import measurement_at, parse_touchstone
from tests.model.files.touchstone_text import (
    CASES,
    NEC,
    Z2,
    Z3,
    pairs,
    scattering,
    two_port,
    version_2,
)

S2 = pairs(scattering(Z2))


@pytest.mark.parametrize("seed", range(40))
def test_version_2_may_break_its_lines_anywhere_and_order_its_keywords_freely(write, seed):
    rng = random.Random(seed)
    z = rng.choice([Z3[:1, :1], Z2, Z3])
    n, parameter, notation = len(z), rng.choice("SYZ"), rng.choice(["ri", "ma", "db"])
    reference = [rng.choice([20, 50, 75]) for _ in z]
    layout = rng.choice(["Full", "Lower", "Upper"])
    listed = {"Full": slice(None), "Lower": np.tril_indices(n), "Upper": np.triu_indices(n)}[layout]

    def broken(text):
        gaps = [" ", "\t", "\n", " ! 1 2\n", "\n\n  "]
        return "".join(word + rng.choice(gaps) for word in text.split()) + "\n"

    def sample(f):
        p = {"S": scattering(f * z, reference), "Y": np.linalg.inv(f * z), "Z": f * z}[parameter]
        return broken(f"{f} {pairs(p[listed], notation)}")

    keywords = [
        "[Number of Frequencies] 3\n",
        "[Reference] " + broken(" ".join(map(str, reference))),
        f"[Matrix Format] {layout}\n",
        "[Begin Information]\n# 1\n[End]\n[End Information]\n",
        *["[Two-Port Data Order] 12_21\n", "[Number of Noise Frequencies] 1\n"] * (n == 2),
    ]
    rng.shuffle(keywords)
    body = "".join([*keywords, "[Network Data]\n", *map(sample, (1, 2, 3))])
    body += "[Noise Data]\n4 .7 .6 69 19" * (n == 2)
    text = version_2(f"{notation} {parameter}", n, body).replace(
        "2.0", rng.choice(["2.0", "2.1"]), 1
    )
    samples = parse_touchstone(write(rng.choice(["a.ts", "a.s9p", "a"]), text + "! done"))
    for f in (1, 2, 3):
        assert_allclose(measurement_at(samples, f * 1e9).impedance, f * z, atol=1e-11)


@pytest.mark.parametrize("parameter", "SZY")
def test_mixed_mode_data_give_the_single_ended_ports(write, parameter):
    # The modes are D3,1, S2 and C3,1.
    voltages = np.array([[-1, 0, 1], [0, 1, 0], [0.5, 0, 0.5]])
    currents = np.array([[-0.5, 0, 0.5], [0, 1, 0], [1, 0, 1]])
    z = voltages @ Z3 @ np.linalg.inv(currents)
    p = {"S": scattering(z, [80, 75, 20]), "Z": z, "Y": np.linalg.inv(z)}[parameter]
    body = f"[Reference] 40 75 40\n[Mixed-Mode Order] D3,1 S2\nC3,1\n[Network Data]\n1 {pairs(p)}"
    measurement = read_touchstone(write("a.ts", version_2(f"{parameter} RI", 3, body)))
    assert_allclose(measurement.impedance, Z3, atol=1e-12)
    assert "mixed-mode" in measurement.notes[0]


def test_mixed_mode_waves_are_those_of_scikit_rf(write):
    z = np.block([[Z2, 0.1 * Z2], [0.1 * Z2, 2 * Z2.conj()]])
    network = skrf.Network(f=[1], f_unit="GHz", z=z[None], z0=50)
    network.se2gmm(2)
    body = f"[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n[Network Data]\n1 {pairs(network.s)}"
    assert_allclose(read_touchstone(write("a.ts", version_2("RI", 4, body))).impedance, z)


def test_version_1_1_has_a_reference_for_each_port(write):
    path = write("a.s3p", f"# GHz S RI R 20 50 75\n1 {pairs(scattering(Z3, [20, 50, 75]))}\n")
    assert_allclose(read_touchstone(path).impedance, Z3, atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[Version] 2.0\n", "", r"\[Version\] is missing"),
        ("2.0", "1.0", "is '1.0'"),
        ("2.0", "3.0", "is '3.0'"),
        ("2.0", "2,0", "is '2,0'"),
        ("[Version]", "[Versoin]", "no keyword"),
        ("[Version]", "[Version", "not a number"),
        ("[Reference] 50 50", "[Reference] 50", "1 reference impedances for 2 ports"),
        ("[Reference] 50 50", "[Reference] 50 50 50", "3 reference impedances"),
        ("[Reference] 50 50", "[Reference] 50 50\n[Reference] 75 75", "appears twice"),
        ("[Reference] 50 50", "[Matrix Format] Diagonal", "must be full or lower or upper"),
        ("[Reference] 50 50", "[Begin Information]", r"no \[End Information\]"),
        ("[Reference] 50 50", "[Mixed-Mode Order] D1,2 C1,2", "must be S, Y or Z"),
        ("12_21", "12", "must be 21_12 or 12_21"),
        ("[Two-Port Data Order] 12_21\n", "", "Order. is missing"),
        ("[Network Data]\n", "[Network Data] ", "must stand alone"),
        ("[End]", "[Reference] 75 75", "must come before the data"),
        ("[End]", "[End]\n2 1 0 0 0 0 0 1 0", "only comments may follow"),
        ("[Network Data]\n1 ", "[Network Data]\n-1 ", "expected a frequency"),
    ],
)
def test_a_header_that_leaves_the_numbers_in_doubt_is_refused(write, old, new, cause):
    body = "[Two-Port Data Order] 12_21\n[Reference] 50 50\n[Network Data]\n1 "
    text = version_2("H RI", 2, body + pairs(two_port("h", Z2)))
    assert_allclose(read_touchstone(write("a.s2p", text)).impedance, Z2)
    with pytest.raises(ModelError, match=cause):
        read_touchstone(write("a.s2p", text.replace(old, new, 1)))


@pytest.mark.parametrize("modes", ["D1,2 D1,2", "D1,2 S1", "S1 S3", "D1,1 C1,1", "S1", "X1 S2"])
def test_mixed_modes_must_cover_each_port_once(write, modes):
    body = f"[Mixed-Mode Order] {modes}\n[Network Data]\n1 {S2}"
    with pytest.raises(ModelError, match="must name each of the 2 ports once"):
        read_touchstone(write("a.ts", version_2("RI", 2, body)))


def test_a_bare_r_needs_port_impedance_comments(write):
    with pytest.raises(ModelError, match="R in the option line has no value"):
        read_touchstone(write("a.s2p", f"# GHz S RI R\n1 {S2}\n"))


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
@pytest.mark.parametrize("notation", ["ri", "db"])
def test_what_scikit_rf_writes_with_its_port_impedances_is_read(tmp_path, waves, notation):
    z0 = [[40 + 9j, 55 - 12j, 70], [45, 50 + 3j, 60]]
    s = skrf.network.z2s(np.array([Z3, 2 * Z3]), np.array(z0), waves)
    network = skrf.Network(f=[1, 2], f_unit="GHz", s=s, z0=z0, s_def=waves)
    network.write_touchstone(tmp_path / "a.s3p", write_z0=True, form=notation)
    measurement = read_touchstone(tmp_path / "a.s3p", 2e9)
    assert_allclose(measurement.impedance, 2 * Z3, atol=1e-10)
    assert f"{waves} waves" in measurement.notes[-1]


def test_a_damaged_file_is_read_or_refused_and_never_crashes(write):
    body = "[Two-Port Data Order] 12_21\n[Number of Frequencies] 2\n[Reference] 50\n50\n"
    mixed = f"{body}[Mixed-Mode Order] D1,2 C1,2\n[Network Data]\n3 {S2}\n4 {S2}"
    originals = [
        (".s4p", NEC.read_text()),
        (".s2p", (CASES / "skrf_write_z0.s2p").read_text()),
        (".s2p", (CASES / "repeated_frequency.s2p").read_text()),
        (".s1p", "# GHz Y DB R 50\n3 -3.5 10\n3.25 -3.1 20\n4 -2.5 30\n"),
        (".s1p", "# GHz Z MA R 50\n3.1 1.25 10\n3.49999 1.5 20\n"),
        (".ts", version_2("GHz S RI", 2, mixed)),
    ]
    words = [
        "0",
        "1",
        "-1",
        "2",
        "3.5",
        "nan",
        "inf",
        "-inf",
        "1e308",
        "-1e308",
        "1e-320",
        "1e29",
        "1e-29",
        "12e300",
        "1e99999999999999999999",
        "#",
        "!",
        "[",
        "]",
        "R",
        "Z",
        "Y",
        "H",
        "DB",
        "MA",
        "Hz",
        "1j",
        "\n",
        "\x00",
        "é",
        "٣",
        "[End]",
        "[Noise_Data]",
        "[Reference]",
        "[Version]",
    ]
    rng, read = random.Random(0), 0
    for _ in range(600):
        suffix, text = rng.choice(originals)
        parts = text.replace("\n", " \n ").split(" ")
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(parts))
            new = rng.choice([[], [rng.choice(words)], [rng.choice(words)], [rng.choice(parts)]])
            parts[at : at + rng.choice([0, 1, 1, 1, 9])] = new
            parts.append("")
        with suppress(ModelError):
            path = write("a" + suffix, " ".join(parts))
            measurement = read_touchstone(path, 3.5e9, port_delay=rng.choice([0, 1e-11]))
            assert np.isfinite([*measurement.impedance.flat, *measurement.uncertainty]).all()
            read += 1
    assert 50 < read < 550
