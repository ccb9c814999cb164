"""Pattern tables of isotropic elements, whose gains the paper gives."""

import numpy as np

from ris_engine.model import isotropic_array, read_touchstone
from tests.model.full_wave.solver import line
from tests.workspace import CHECKOUT

EXAMPLES = CHECKOUT / "data/examples"
ETA, F = 376.730313, 3.5e9
HEADER = "port,theta,phi,re(Etheta),im(Etheta)"


def dipoles():
    return read_touchstone(EXAMPLES / "nec_dipoles_0.25.s4p", F)


def write_z(path, matrices):
    """A Touchstone file from {frequency: Z}."""
    lines = ["# Hz S RI R 50"]
    for f, z in matrices.items():
        s = np.linalg.solve(z + 50 * np.eye(len(z)), z - 50 * np.eye(len(z)))
        lines += [" ".join(f"{x:.17g}" for x in row.view(float)) for row in s.copy()]
        lines[-len(z)] = f"{f} {lines[-len(z)]}"
    path.write_text("\n".join([*lines, ""]))
    return path


def isotropic_z(spacing=0.25):
    return np.array(isotropic_array(4, spacing).impedance)


def grid(theta=range(0, 181, 15), phi=range(0, 360, 15)):
    return np.array([(t, p) for t in theta for p in phi], float)


def plane_waves(angles, positions=None):
    """r E (directions, 4) of isotropic elements of 50 ohm, for 1 A in one of them."""
    t, p = np.radians(angles).T
    units = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], axis=1)
    positions = line(4, 0.25) if positions is None else positions
    return 1j * np.sqrt(ETA * 50 / (4 * np.pi)) * np.exp(2j * np.pi * units @ positions.T)


def rows(angles, fields):
    """(port, theta, phi, field) for each row."""
    return [
        (port + 1, t, p, e)
        for port in range(fields.shape[1])
        for (t, p), e in zip(angles.tolist(), fields[:, port].tolist(), strict=True)
    ]


def write_table(path, angles, fields, digits=12):
    lines = [
        f"{n},{t:g},{p:g},{e.real:.{digits}g},{e.imag:.{digits}g}"
        for n, t, p, e in rows(angles, fields)
    ]
    path.write_text("\n".join([HEADER, *lines, ""]))
    return path
