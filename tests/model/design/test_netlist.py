"""The SPICE netlist, in two circuit simulators."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import skrf
from skrf.circuit import Circuit

from ris_engine.methods import Settings, solve
from ris_engine.model import FixedDesign, Loads, behind_network, far_field_link, isotropic_array

FREQUENCY, RATIOS = 3.5e9, (0.98, 1.0, 1.02)
LOSSY = Loads(states=(-90.0, 0.0, 35.0, np.inf), resistance=2.0)
DESIGNS = [
    ("decoupled", 1, Loads()),
    ("element_wise", 2, LOSSY),
    ("element_wise", 1, Loads(-200, 200, resistance=1.5)),
    ("fully_connected", 1, Loads()),
    ("group_connected", 1, Loads()),
]


def line(ratio=1.0):
    return far_field_link(isotropic_array(4, 0.3 * ratio), 20, 150, gamma=0.01)


def gain(admittance, ratio):
    """Of the line with this admittance matrix at its ports."""
    link = line(ratio)
    currents = np.linalg.solve(np.eye(4) + admittance @ link.z_r, admittance @ link.z_rs)
    return abs((link.z_dr @ currents).item() / 50) ** 2


def in_ngspice(text, folder):
    """Y at each ratio, from four copies of the subcircuit with one volt at one pin each."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    (folder / "ris.cir").write_text(text)
    pairs = list(np.ndindex(4, 4))
    deck = [
        *("admittance matrix", ".include ris.cir", ".options noopac"),
        *(f"X{k} n0{k} n1{k} n2{k} n3{k} ris" for k in range(4)),
        *(f"V{i}{k} m{i}{k} 0 dc 0 ac {int(i == k)}" for i, k in pairs),
        *(f"R{i}{k} m{i}{k} n{i}{k} 50" for i, k in pairs),
        *(".control", "set numdgt=15", f"ac lin 3 {RATIOS[0] * FREQUENCY} {RATIOS[2] * FREQUENCY}"),
        f"wrdata out {' '.join(f'v(n{i}{k})' for i, k in pairs)}",
        *("quit", ".endc", ".end"),
    ]
    (folder / "deck.cir").write_text("\n".join(deck))
    subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, check=True, capture_output=True)
    data = np.loadtxt(folder / "out")
    voltages = (data[:, 1::3] + 1j * data[:, 2::3]).reshape(3, 4, 4)
    return (np.linalg.inv(voltages) - np.eye(4)) / 50


def in_scikit_rf(text, folder):
    """The same from a network for each line."""
    band = skrf.Frequency.from_f(np.multiply(RATIOS, FREQUENCY), unit="Hz")
    pins = re.search(r"subckt ris (.*)", text)[1].split()
    nodes = {pin: [(Circuit.Port(band, f"port{k}"), 0)] for k, pin in enumerate(pins)}
    for name, *ends, value in re.findall(r"^([RLCV]\S*) (\S+) (\S+) (\S+)$", text, re.MULTILINE):
        x = 1j * band.w * float(value)
        z = 1 / x if name[0] == "C" else x if name[0] == "L" else x * 0 + float(value)
        if ends[1] == "0":
            part = skrf.Network(frequency=band, s=(z - 50) / (z + 50), name=name)
        else:
            s = np.array([[z, 100 + 0 * z], [100 + 0 * z, z]]) / (z + 100)
            part = skrf.Network(frequency=band, s=s.T, name=name)
        for port in range(part.nports):
            nodes.setdefault(ends[port], []).append((part, port))
    return Circuit(list(nodes.values())).network.y


@pytest.mark.parametrize("simulate", [in_ngspice, in_scikit_rf])
@pytest.mark.parametrize(("method", "group_size", "loads"), DESIGNS)
def test_a_simulator_finds_the_gain_and_its_response(tmp_path, simulate, method, group_size, loads):
    link = behind_network(line().with_loads(loads), group_size)
    found = solve(link, method, Settings(group_size=3))
    design = FixedDesign(link, found)
    gains = list(map(gain, simulate(design.netlist(FREQUENCY), tmp_path), RATIOS))
    assert gains[1] == pytest.approx(found.array_gain, rel=1e-8)
    assert gains == pytest.approx(design.frequency_response(RATIOS), rel=1e-8)


def test_open_and_shorted_loads_are_written_as_such():
    design = FixedDesign(line(), [0.0, np.inf, 50.0, -50.0])
    lines = design.netlist(1e9 / (2 * np.pi)).splitlines()[-5:-1]
    assert lines[:2] == ["Vload1_0 p1 0 0", "* The load at port 2 is an open circuit."]
    assert [float(text.split()[-1]) for text in lines[2:]] == pytest.approx([50e-9, 20e-12])


def test_parts_that_no_doubles_hold_come_with_a_warning():
    link = far_field_link(isotropic_array(8, 0.05), 0, 180)
    with pytest.warns(RuntimeWarning, match="more digits than a double"):
        FixedDesign(link, solve(link, "decoupled")).parts(FREQUENCY)
