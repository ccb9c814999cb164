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
class NetworkFile:
    """What a file says about a network.

    Attributes
    ----------
    reactance : (ports, ports) array
        In ohms.
    resistance : float
        The reference R in ohms.
    values : dict
        Further numbers by name, such as the loads and the gain.
    summary : list of str
        Lines for a person.
    """

    reactance: Real
    resistance: float
    values: dict[str, Real | float]
    summary: list[str]


def is_touchstone(path: Path) -> bool:
    """Whether the name ends in ``.sNp``."""
    return bool(re.fullmatch(r"\.s\d+p", path.suffix.lower()))


def check_destination(path: Path, ports: int, frequency: float | None) -> None:
    """Refuse a file that cannot take such a network, before any work is spent on it."""
    if is_touchstone(path):
        check_touchstone(path, ports, frequency)
    elif path.suffix.lower() not in (".csv", ".npz"):
        raise ModelError(f"{path}: the name must end in .s{ports}p, .csv or .npz")
    if not path.parent.is_dir():
        raise ModelError(f"{path}: the folder {path.parent} does not exist")


def write_network_file(content: NetworkFile, path: Path, frequency: float | None) -> None:
    """Write the format that the suffix names; ``check_destination`` must have passed."""
    match path.suffix.lower():
        case ".npz":
            write_file(path, _npz(content))
        case ".csv":
            write_file(path, _csv(content).encode())
        case _:
            assert frequency is not None
            r, comment = content.resistance, "\n".join(content.summary)
            write_touchstone(path, content.reactance, frequency, resistance=r, comment=comment)


def rows(matrix: Real, separator: str) -> list[str]:
    """The rows as text that reads back to the same doubles."""
    return [separator.join(map(repr, row)) for row in np.atleast_2d(matrix + 0.0).tolist()]


def _npz(content: NetworkFile) -> bytes:
    buffer = io.BytesIO()
    np.savez(
        buffer,
        allow_pickle=False,
        reactance=content.reactance,
        reference_resistance=content.resistance,
        **content.values,
    )
    return buffer.getvalue()


def _csv(content: NetworkFile) -> str:
    comments = [*content.summary, "The rows below are X in ohms; the impedance matrix is j X."]
    return "\n".join([*(f"# {line}" for line in comments), *rows(content.reactance, ","), ""])
