"""A lossless network as a Touchstone, CSV or NumPy file."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ris_engine.model import ModelError, write_touchstone
from ris_engine.model._internal import Real, check_touchstone, write_file


@dataclass(frozen=True, kw_only=True, eq=False)
class Hardware:
    """A network to build.

    Attributes
    ----------
    reactance : (ports, ports), ohm.
    resistance : ohm. The reference R.
    values : further numbers by name, such as the loads and the gain.
    summary : lines for a person.
    """

    reactance: Real
    resistance: float
    values: dict[str, Real | float]
    summary: list[str]


def check_destination(path: Path, ports: int, frequency: float | None) -> None:
    """Refuse a file that cannot take such a network, before any work is spent on it."""
    suffix = path.suffix.lower()
    if re.fullmatch(r"\.s\d+p", suffix):
        check_touchstone(path, ports, frequency)
    elif suffix not in (".csv", ".npz"):
        raise ModelError(f"{path}: the name must end in .s{ports}p, .csv or .npz")
    if not path.parent.is_dir():
        raise ModelError(f"{path}: the folder {path.parent} does not exist")


def write_hardware(hardware: Hardware, path: Path, frequency: float | None) -> None:
    """Write the format that the suffix names; ``check_destination`` must have passed."""
    match path.suffix.lower():
        case ".npz":
            write_file(path, _npz(hardware))
        case ".csv":
            write_file(path, _csv(hardware).encode())
        case _:
            assert frequency is not None
            r, comment = hardware.resistance, "\n".join(hardware.summary)
            write_touchstone(path, hardware.reactance, frequency, resistance=r, comment=comment)


def rows(matrix: Real, separator: str) -> list[str]:
    """The rows as text that reads back to the same doubles."""
    return [separator.join(map(repr, row)) for row in np.atleast_2d(matrix + 0.0).tolist()]


def _npz(hardware: Hardware) -> bytes:
    buffer = io.BytesIO()
    np.savez(
        buffer,
        allow_pickle=False,
        reactance=hardware.reactance,
        reference_resistance=hardware.resistance,
        **hardware.values,
    )
    return buffer.getvalue()


def _csv(hardware: Hardware) -> str:
    comments = [*hardware.summary, "The rows below are X in ohms; the impedance matrix is j X."]
    return "\n".join([*(f"# {line}" for line in comments), *rows(hardware.reactance, ","), ""])
