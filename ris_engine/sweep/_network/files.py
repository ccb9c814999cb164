"""A lossless network as a Touchstone, CSV, NumPy or SPICE file."""

from __future__ import annotations

import io
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ris_engine.model import ModelError, Part, write_touchstone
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
    parts, netlist
        Known once there is a frequency.
    """

    reactance: Real
    resistance: float
    values: dict[str, Real | float]
    summary: list[str]
    parts: tuple[Part, ...] = ()
    netlist: str = ""


def is_touchstone(path: Path) -> bool:
    """Whether the name ends in ``.sNp``."""
    return bool(re.fullmatch(r"\.s\d+p", path.suffix.lower()))


def is_netlist(path: Path) -> bool:
    """Whether the name ends as those of SPICE files do."""
    return path.suffix.lower() in (".cir", ".sp", ".spice", ".net", ".lib", ".ckt")


def check_destinations(
    path: Path | None, parts: Path | None, ports: int, frequency: float | None
) -> None:
    """Refuse files that cannot take such a network or its parts, before any work is spent."""
    if path and is_touchstone(path):
        check_touchstone(path, ports, frequency)
    elif path and not is_netlist(path) and path.suffix.lower() not in (".csv", ".npz"):
        raise ModelError(f"{path}: the name must end in .s{ports}p, .csv, .npz or .cir")
    if parts and parts.suffix.lower() != ".csv":
        raise ModelError(f"{parts}: the name of a list of parts must end in .csv")
    if parts and path and parts.resolve() == path.resolve():
        raise ModelError(f"{path}: the network and the list of parts need a file each")
    if frequency is None and (file := path if path and is_netlist(path) else parts):
        raise ModelError(f"{file}: parts have their values at one frequency. Add --frequency HZ")
    if frequency is not None and not 0 < frequency < math.inf:
        raise ModelError(f"the frequency must be positive and finite, not {frequency}")
    for file in (path, parts):
        if file and not file.parent.is_dir():
            raise ModelError(f"{file}: the folder {file.parent} does not exist")


def write_network_file(content: NetworkFile, path: Path, frequency: float | None) -> None:
    """Write the format that the suffix names; ``check_destinations`` must have passed."""
    match path.suffix.lower():
        case ".npz":
            write_file(path, _npz(content))
        case ".csv":
            write_file(path, _csv(content).encode())
        case _ if is_netlist(path):
            comments = "".join(f"* {line}\n" for line in "\n".join(content.summary).splitlines())
            write_file(path, (comments + content.netlist).encode("ascii", "replace"))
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
