"""A lossless network as a Touchstone file."""

from __future__ import annotations

import math
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ris_engine.model._base.checks import checked_resistance
from ris_engine.model._base.types import ModelError
from ris_engine.model._io.validation import write_file
from ris_engine.model._networks.scattering import scattering_matrix
from ris_engine.model._networks.termination import checked_network

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def write_touchstone(
    path: str | PathLike[str],
    reactance: ArrayLike,
    frequency: float,
    *,
    resistance: float = 50.0,
    comment: str = "",
) -> None:
    """Write the S-parameters of the network ``j reactance`` in Touchstone version 1.

    Parameters
    ----------
    path : str or path
        Ends in ``.sNp`` for N ports.
    reactance : (N, N) array
        Symmetric, in ohms.
    frequency : float
        Of the file's one sample, in Hz.
    resistance : float
        The reference of every port, in ohms.
    comment : str
        Written at the top of the file.

    References
    ----------
    IBIS Open Forum, Touchstone File Format Specification, version 2.1.
    """
    path, matrix = Path(path), checked_network(reactance)
    resistance = checked_resistance(resistance)
    check_touchstone(path, len(matrix), frequency)
    s = scattering_matrix(matrix, resistance)
    rows = [[f"{z.real!r} {z.imag!r}" for z in row] for row in s.tolist()]
    # The format has a two-port on one line; else each row starts a line, of four entries at most.
    rows = [rows[0] + rows[1]] if len(rows) == 2 else rows
    data = [" ".join(row[k : k + 4]) for row in rows for k in range(0, len(row), 4)]
    lines = [
        *(f"! {line}" for line in comment.splitlines()),
        f"# Hz S RI R {resistance!r}",
        f"{float(frequency)!r} " + "\n  ".join(data),
    ]
    write_file(path, "".join(f"{line}\n" for line in lines).encode("ascii", "replace"))


def check_touchstone(path: Path, ports: int, frequency: float | None) -> None:
    """Refuse a name or a frequency that no such file can have."""
    if path.suffix.lower() != f".s{ports}p":
        raise ModelError(f"{path}: the network has {ports} ports, so name the file .s{ports}p")
    if frequency is None:
        raise ModelError(f"{path}: a Touchstone file needs a frequency")
    if not 0 < frequency < math.inf:
        raise ModelError(f"{path}: the frequency must be positive and finite, not {frequency}")
