"""Networks, and the pieces of Touchstone files that describe them."""

from pathlib import Path

import numpy as np

CASES = Path(__file__).parent / "cases"
NEC = Path(__file__).parents[3] / "data/examples/nec_dipoles_0.25.s4p"
Z2 = np.array([[70 + 40j, 30 - 20j], [30 - 20j, 55 - 10j]])
Z3 = np.array([[60 + 5j, 10 - 8j, 2j], [10 - 8j, 62, 12 - 7j], [2j, 12 - 7j, 70 - 3j]])


def scattering(z, reference=50.0):
    root = np.sqrt(reference) * np.ones(len(z))
    normalised, identity = z / np.outer(root, root), np.eye(len(z))
    return (normalised - identity) @ np.linalg.inv(normalised + identity)


def pairs(values, notation="ri", style=".17g"):
    values = np.ravel(values)
    first = {"ri": values.real, "ma": abs(values), "db": 20 * np.log10(abs(values))}[notation]
    second = values.imag if notation == "ri" else np.angle(values, deg=True)
    return " ".join(f"{a:{style}} {b:{style}}" for a, b in zip(first, second, strict=True))


def version_2(options, ports, body):
    return f"[Version] 2.0\n# {options}\n[Number of Ports] {ports}\n{body}\n[End]\n"


def two_port(parameter, z):
    """From the definitions, such as (V1, I2) = H (I1, V2)."""
    h = np.array([[np.linalg.det(z), z[0, 1]], [-z[1, 0], 1]]) / z[1, 1]
    return {"z": z, "y": np.linalg.inv(z), "h": h, "g": np.linalg.inv(h)}[parameter]
