"""A pattern table reads the same however a solver or a spreadsheet saved it."""

import cmath
import math
import re
import shutil
import subprocess

import numpy as np
import pytest

from ris_engine.model import ModelError, measured_array, read_patterns, read_touchstone
from tests.model.full_wave.tables import ETA, HEADER, grid, plane_waves, rows
from tests.workspace import CHECKOUT

ANGLES = grid(range(0, 181, 45), range(0, 360, 60))
# A dipole along x: its field is continuous across the poles, as a real one is.
_t, _p = np.radians(ANGLES).T[..., None]
FIELDS = plane_waves(ANGLES) * (np.cos(_t) * np.cos(_p) + 0.3 * np.sin(_t) + 0.1 * np.sin(_p))
ROWS = rows(ANGLES, FIELDS)


def degrees(e):
    return math.degrees(cmath.phase(e))


def decibels(e):
    return 20 * math.log10(max(abs(e), 1e-20))


def plain(n, t, p, e):
    return f"{n},{t},{p},{e.real},{e.imag}"


def text(header=HEADER, row=plain, chosen=ROWS):
    return "\n".join([header, *(row(*each) for each in chosen), ""])


def read(tmp_path, content):
    (tmp_path / "p.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_patterns(tmp_path / "p.csv")


def assert_right(table):
    fields = next(iter(table.fields.values()))
    assert table.sphere.whole
    assert abs(fields.reshape(-1, 4) - FIELDS).max() < 1e-8


FORMS = {
    "plain": text(),
    "any order": text(chosen=ROWS[::-1]),
    "german spreadsheet": text().replace(",", ";").replace(".", ",").replace("\n", ";\r\n"),
    "unicode text": ("Patterns, run 2\n\n" + text().replace(",", "\t")).encode("utf-16"),
    "savetxt": "# " + text().replace(",", " "),
    "pandas": text(
        ",Port,azimuth_deg,elevation_deg,real,imag",
        lambda n, t, p, e: f"7,{n - 1.0},{p - 360 * (p > 180)},{90 - t},{e.real},{e.imag}",
    ),
    "hfss": text(
        '"Port","Freq [GHz]","Phi [deg]","Theta [deg]","re(rETheta) [mV]","im(rETheta) [V]"',
        lambda n, t, p, e: f"Port{n},3.5,{p},{t},{1000 * e.real},{e.imag}",
    ),
    "hfss polar": text(
        "port,Theta[rad],Phi[rad],dB(GainTotal) [],mag(rETheta) [V],ang_rad(rETheta) [rad]",
        lambda n, t, p, e: (
            f"{n},{math.radians(t):.5f},{math.radians(p):.5f},x,{abs(e)},{cmath.phase(e)}"
        ),
    ),
    "decibels": text(
        "element;θ (°);φ (°);Eθ magnitude (dB);Eθ phase (°)",
        lambda n, t, p, e: f"{n};{t};{p};{decibels(e)};{degrees(e)}",
    ),
    "theta around the circle": text(
        chosen=[
            (n, -t, p - 180, -e) if p >= 180 else (n, t, p, e)
            for n, t, p, e in ROWS
            if t or p < 180
        ]
    ),
    "phi 360": text(chosen=ROWS + [(n, t, 360, e) for n, t, p, e in ROWS if not p]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same(tmp_path, form):
    assert_right(read(tmp_path, FORMS[form]))


CST = (
    "Theta [deg.]  Phi   [deg.]  Abs({0})[{1}]   Abs(Theta)[{1}]  Phase(Theta)[deg.]  "
    "Abs(Phi  )[{1}]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n" + 90 * "-"
)


@pytest.mark.parametrize(
    ("header", "magnitude"),
    [
        (CST.format("E   ", "V/m   "), abs),
        (CST.format("Grlz", "dBi   "), lambda e: decibels(e) - 10 * math.log10(ETA / 2 / math.pi)),
        (CST.format("Grlz", "      "), lambda e: abs(e) ** 2 * 2 * math.pi / ETA),
    ],
    ids=["field", "realized gain", "linear realized gain"],
)
def test_cst_has_a_file_for_each_port(tmp_path, header, magnitude):
    def row(_, t, p, e):
        return f"{t:8.3f}  {p:8.3f}   1  {magnitude(e)}  {degrees(e) % 360}  {magnitude(0)}  0  40"

    for port in range(1, 5):
        content = text(header, row, [each for each in ROWS if each[0] == port])
        (tmp_path / f"farfield (f=3.5) [{port}].txt").write_text(content)
    assert_right(read_patterns(tmp_path / "farfield (f=3.5) [{port}].txt"))


def ffd(port, blocks):
    lines = ["0 180 5", "0 300 6", f"Frequencies {len(blocks)}"]
    for frequency, factor in blocks.items():
        lines += [f"Frequency {frequency:.15e}"]
        lines += [f"{e.real:.15e} {e.imag:.15e} 0 0" for e in factor * FIELDS[:, port - 1]]
    return lines


def ffs(port, blocks):
    lines = ["// CST Farfield Source File", " ", "// Version:", "3.0 ", "// #Frequencies"]
    lines += [f"{len(blocks)} ", "// Position", "0 0 0", "// zAxis", "0 0 1", "// xAxis", "1 0 0"]
    lines += ["// Radiated/Accepted/Stimulated Power , Frequency "]
    for frequency in blocks:
        lines += ["4.9e-01 ", "4.95e-01 ", "5.000000e-001 ", f"{frequency:e} ", ""]
    for factor in blocks.values():
        lines += ["// >> Total #phi samples, total #theta samples", "6 5", ""]
        lines += ["// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): "]
        own = rows(ANGLES, factor * FIELDS)
        lines += [f"  {p:.3f}  {t:.3f}  {e.real} {e.imag} 0 0" for n, t, p, e in own if n == port]
    return lines


def ffe(port, blocks):
    lines = ["##File Type: Far field", "##File Format: 7", "** File exported by the kernel", ""]
    names = "Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)", "Gain(Total)"
    for frequency, factor in blocks.items():
        lines += [
            "#Request Name: FarField1",
            f"#Frequency:   {frequency:.8E}",
            "#Result Type: Gain",
        ]
        lines += ["#No. of Header Lines: 1", "#" + "".join(f'     "{name}"' for name in names)]
        own = rows(ANGLES, factor * FIELDS)
        lines += [f"   {t:.8E} {p:.8E} {e.real} {e.imag} 0 0 -3" for n, t, p, e in own if n == port]
    return lines


def read_solver(tmp_path, form, blocks, cut=None):
    for port in range(1, 5):
        (tmp_path / f"p{port}").write_text("\r\n".join(form(port, blocks)[:cut]))
    return read_patterns(tmp_path / "p{port}")


@pytest.mark.parametrize("form", [ffd, ffs, ffe])
@pytest.mark.parametrize("blocks", [{3.5e9: 1}, {4e9: 2j, 3.5e9: 1}])
def test_a_solvers_own_file_gives_its_frequencies(tmp_path, form, blocks):
    table = read_solver(tmp_path, form, blocks)
    for frequency, factor in blocks.items():
        fields = table.fields["theta"][table.index_of(frequency)]
        assert abs(fields.reshape(-1, 4) - factor * FIELDS).max() < 1e-8
    with pytest.raises(ModelError, match=r"has no patterns at 3e\+09 Hz"):
        table.index_of(3e9)


@pytest.mark.parametrize(
    ("form", "cut", "cause"),
    [(ffd, -6, "a block has 24 rows"), (ffs, -34, "lists 2 frequencies"), (ffe, -8, "has no row")],
)
def test_a_solvers_file_that_was_cut_off_is_refused(tmp_path, form, cut, cause):
    with pytest.raises(ModelError, match=cause):
        read_solver(tmp_path, form, {3.5e9: 1, 4e9: 1}, cut)


def test_the_drive_must_be_the_power_that_cst_states(tmp_path):
    measurement = read_touchstone(CHECKOUT / "data/examples/nec_dipoles_0.25.s4p", 3.5e9)
    table = read_solver(tmp_path, ffs, {3.5e9: 1})
    with pytest.raises(ModelError, match=r"Write drive: 0\.5"):
        measured_array(measurement, 0.25, patterns=table, other_ports="matched")


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
def test_the_output_of_nec_radiates_the_power_that_its_port_takes(tmp_path):
    deck = ["CE", "GW 1 21 0 -0.15 -0.2 0 0.15 0.2 1e-3", "GE 0", "EX 0 1 11 0 1 0"]
    deck += ["FR 0 2 0 0 280 20", "RP 0 19 12 1000 0 0 10 30", "EN", ""]
    (tmp_path / "in").write_text("\n".join(deck))
    subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=tmp_path, check=True)
    table = read_patterns(tmp_path / "out")
    watts = re.findall(r"INPUT POWER\s*=\s*(\S+)", (tmp_path / "out").read_text())
    weights = np.sin(np.radians(range(0, 181, 10))) * np.radians(10) * np.radians(30) / (2 * ETA)
    power = sum(abs(field[..., 0]) ** 2 for field in table.fields.values()).sum(axis=2) @ weights
    assert table.frequencies.tolist() == [280e6, 300e6]
    assert power == pytest.approx(np.array(watts, float), rel=0.01)


def test_the_digits_tell_the_rounding(tmp_path):
    table = read(tmp_path, text(row=lambda n, t, p, e: f"{n},{t},{p},{e.real:.2f},{e.imag:.2f}"))
    errors = table.fields["theta"].reshape(-1, 4) - FIELDS
    assert table.noise["theta"] == pytest.approx(np.sqrt(np.mean(abs(errors) ** 2)), rel=0.3)


FAULTS = {
    "no line names the columns": text(""),
    "no rows": HEADER,
    "each angle has a column": text("Theta [deg],re(rETheta) [V] - Freq='3GHz' Phi='0deg'"),
    "Ludwig": text(CST.format("E", "V/m").replace("(Theta", "(Cross").replace("(Phi  ", "(Copol")),
    "holds no phase": text("Phi[deg],Theta[deg],dB(GainTotal)"),
    "line 122 has 3 columns": text() + "4,0,0",
    "line 122: 'nan' in the column 're.Etheta.'": text() + "4,0,0,nan,0",
    "port 4 at theta 135, phi 300 has no row": text(chosen=ROWS[:-7] + ROWS[-6:]),
    "several different rows": text(chosen=[(1, *each[1:]) for each in ROWS]),
    "without a gap": text(chosen=[each for each in ROWS if each[0] != 2]),
    "unknown unit": text(HEADER + " [W]"),
    "hold the same thing": text(HEADER + ",re(Etheta) 2"),
    "does not say how strongly": text(CST.format("Dir.", "dBi")),
    "is negative. If it is in dB": text("port,theta,phi,mag,phase"),
    "unit is unclear": text(chosen=[(n, t / 57.3, p / 57.3, e) for n, t, p, e in ROWS]),
    "both commas and points": text().replace(",", ";") + "4;0;0;1,234;0",
    "not a text file": b"PK\3\4\x14\0\0\0\0" * 9,
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_file(tmp_path, message):
    with pytest.raises(ModelError, match=f"p.csv: .*{message}"):
        read(tmp_path, FAULTS[message])


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "p1.csv").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(ModelError, match="limit of 100 MB"):
        read_patterns(tmp_path / "p{port}.csv")
