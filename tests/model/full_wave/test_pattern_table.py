"""A pattern table reads the same however a solver or a spreadsheet saved it."""

import cmath
import math

import numpy as np
import pytest

from ris_engine.model import ModelError, read_patterns
from tests.model.full_wave.tables import ETA, HEADER, grid, plane_waves, rows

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


def test_the_digits_tell_the_rounding(tmp_path):
    table = read(tmp_path, text(row=lambda n, t, p, e: f"{n},{t},{p},{e.real:.2f},{e.imag:.2f}"))
    errors = table.fields["theta"].reshape(-1, 4) - FIELDS
    assert table.noise["theta"] == pytest.approx(np.sqrt(np.mean(abs(errors) ** 2)), rel=0.3)


FAULTS = {
    "no line names the columns": text(""),
    "no rows": HEADER,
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
