"""Whole links solved as one circuit, and the Touchstone files that hold them."""

import json
from pathlib import Path

import numpy as np

from tests.model.files.touchstone_text import pairs, scattering

C = 299_792_458
NEC = json.loads((Path(__file__).parents[2] / "reference/nec_links.json").read_text())


def joined(parts):
    return np.array(parts[0]) + 1j * np.array(parts[1])


def nec_ports(name):
    roles = NEC[name]["roles"]
    named = {role: [k + 1 for k, r in enumerate(roles) if r == role] for role in roles}
    return {f"{role}_ports": ports for role, ports in named.items() if role != "ris"}


def isotropic(metres, frequency):
    """Z in ohms of points that radiate 50 ohms."""
    metres = np.array(metres, dtype=float)
    s = 2 * np.pi * frequency / C * np.linalg.norm(metres[:, None] - metres, axis=-1)
    np.fill_diagonal(s, 1)
    z = 50j * np.exp(-1j * s) / s
    np.fill_diagonal(z, 50)
    return z


def row(n, spacing, frequency):
    """The elements of a built-in line, in metres from its centre."""
    return [(((n - 1) / 2 - k) * spacing * C / frequency, 0, 0) for k in range(n)]


def waves(z, loads, tx, rx):
    """The ratios of power waves (K, M), with ``loads`` at all ports. Ports count from 0."""
    loads = np.array([1e15 if np.isinf(load) else load for load in loads], dtype=complex)
    currents = np.linalg.inv(z + np.diag(loads))[np.ix_(rx, tx)]
    return -2 * np.sqrt(np.outer(loads[rx].real, loads[tx].real)) * currents


def ohms(reactance):
    return [complex(0, x) for x in np.ravel(reactance)]


def write_network(path, by_frequency, style=".17g"):
    lines = ["# Hz S RI R 50"]
    for frequency, z in by_frequency.items():
        lines += [f"{frequency!r}", *(pairs(line, style=style) for line in scattering(z))]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_nec(folder, name, solver="nec2c"):
    samples = {each["frequency"]: joined(each["z"][solver]) for each in NEC[name]["samples"]}
    return write_network(folder / f"{name}.s{len(NEC[name]['roles'])}p", samples)
