"""The far field of each port on a grid of directions, read from one file or one for each port."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._io.embedded.columns import ANY
from ris_engine.model._io.embedded.interpolation import Sphere
from ris_engine.model._io.embedded.text import parse_table
from ris_engine.model._io.validation import reading

# Of one file, and of all the files of a table.
MAX_FILE_BYTES, MAX_TABLE_BYTES = 100_000_000, 400_000_000
_PORT = "{port}"
# Two rows for one direction may differ by this share of the largest field.
_REPEATED = 2e-3
# Two powers count as equal within this share.
SAME_POWER = 1e-3


@dataclass(frozen=True, eq=False)
class PatternTable:
    """What a table holds, before its drive is known.

    Attributes
    ----------
    name : of the file, for messages.
    frequencies : (F,) in Hz, or None if it states none. Then F is 1.
    fields : ``r E`` (F, theta, phi, N) in volts, for each component.
    noise : the root mean square of each component's rounding errors, in volts.
    gains : the table gave realized gains, so the fields are those of one incident watt.
    watts : the incident power, if the file states it.
    """

    name: str
    frequencies: Real | None
    sphere: Sphere
    fields: dict[str, Complex] = field(repr=False)
    noise: dict[str, float]
    gains: bool
    watts: float | None = None

    def index_of(self, frequency: float) -> int:
        """Where a frequency in Hz stands. Raises ``NotApplicable`` if the table lacks it."""
        if (known := self.frequencies) is None:
            return 0
        nearest = int(abs(known - frequency).argmin())
        if abs(known[nearest] - frequency) > 1e-5 * frequency:
            unit = ". Name its column's unit, as in 'frequency [GHz]'" if known[-1] < 1e5 else ""
            raise NotApplicable(
                f"{self.name} has no patterns at {frequency:.9g} Hz, and they are not interpolated "
                f"over frequency. The nearest are at {known[nearest]:.9g} Hz{unit}"
            )
        return nearest


class _Rows(NamedTuple):
    """``keys`` (4, rows) holds the frequency, theta, phi and the port."""

    keys: Real
    lines: Real
    fields: dict[str, Complex]
    noise: dict[str, float]
    gains: bool
    watts: float | None


def read_patterns(path: str | PathLike[str]) -> PatternTable:
    """The embedded element patterns in a text table, with a row for each port and direction.

    A header names the columns, in any order: ``port``; ``theta`` and ``phi``, or ``azimuth`` and
    ``elevation``; and ``re`` and ``im``, or ``mag`` and ``phase``, of ``Etheta`` and ``Ephi``.
    ``frequency`` is optional. Units stand in brackets, and are by default volts, degrees and Hz.
    The far-field files of HFSS (.ffd), CST (.ffs), Feko (.ffe) and NEC-2 are read too.

    Parameters
    ----------
    path : str or path
        A file of at most 100 MB. With ``{port}`` in its name, each port has its own file and needs
        no column. They may have 400 MB together.

    Returns
    -------
    PatternTable
        Pass it to `measured_array`.
    """
    path, parts = Path(path), []
    files = pattern_files(path)
    if (size := sum(file.stat().st_size for file in files if file.is_file())) > MAX_TABLE_BYTES:
        raise ModelError(
            f"{path}: {size / 1e6:.0f} MB exceed the limit of {MAX_TABLE_BYTES / 1e6:.0f} MB. "
            "Export fewer directions or frequencies"
        )
    for port, file in enumerate(files, 1):
        with reading(file, MAX_FILE_BYTES):
            parts.append(rows := _rows(file.read_bytes(), port if _PORT in str(path) else None))
            if (rows.fields.keys(), rows.gains) != (parts[0].fields.keys(), parts[0].gains):
                raise ModelError(f"it has other columns than {files[0].name}")
            if not math.isclose(rows.watts or 0, parts[0].watts or 0, rel_tol=SAME_POWER):
                raise ModelError(f"it states another stimulated power than {files[0].name}")
    try:
        return _on_grid(path.name, parts)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def pattern_files(path: Path) -> list[Path]:
    """The files that a name stands for. Ports count from 1, or from 0 if that file exists."""
    if _PORT not in str(path):
        return [path]

    def of(port: int) -> Path:
        return Path(str(path).replace(_PORT, str(port)))

    ports = itertools.count(0 if of(0).exists() else 1)
    return list(itertools.takewhile(Path.exists, map(of, ports))) or [of(1)]


def _rows(content: bytes, port: int | None) -> _Rows:
    header, numbers, lines, watts = parse_table(content)
    # Angles in radians have few digits, and must still meet the poles and each other.
    digits = 2 if any(column.unit.startswith("rad") for column in header.columns.values()) else 6
    theta, phi = (angles.round(digits) for angles in header.directions(numbers))
    # Many solvers let theta run around the whole circle. Beyond a pole, both unit vectors turn.
    beyond = (theta < 0) | (theta > 180)
    theta, phi = abs((theta + 180) % 360 - 180), phi + 180 * beyond
    fields, noise = {}, {}
    for component in header.components:
        values, noise[component] = header.field(component, numbers)
        fields[component] = values if component == ANY else np.where(beyond, -values, values)
    column, frequency = header.columns.get("port"), header.frequencies(numbers)
    ports = numbers[column.place] if column and not port else port or 1
    keys = (0 if frequency is None else frequency, theta.round(6), phi.round(6) % 360, ports)
    rounded = np.array(np.broadcast_arrays(*keys)).round(6)
    return _Rows(rounded, lines, fields, noise, header.gains, watts)


def _on_grid(name: str, parts: list[_Rows]) -> PatternTable:
    keys, lines = np.hstack([p.keys for p in parts]), np.hstack([p.lines for p in parts])
    axes, indices = zip(*(np.unique(key, return_inverse=True) for key in keys), strict=True)
    frequencies, theta, phi, ports = axes
    if ports[0] not in (0, 1) or (np.diff(ports) != 1).any():
        listed = ", ".join(f"{port:g}" for port in ports[:8]) + ", ..." * (len(ports) > 8)
        raise ModelError(f"its ports must count from 1 without a gap, but they are {listed}")
    shape = tuple(map(len, axes))
    if np.prod(shape, dtype=float) > 4 * len(lines) + 1e4:
        raise ModelError(
            f"its {len(lines)} rows do not fill a grid of {len(theta)} thetas and {len(phi)} phis. "
            "Export the same directions for each port and frequency"
        )
    fields, noise = {}, {}
    for component in parts[0].fields:
        values = np.hstack([part.fields[component] for part in parts])
        noise[component] = float(np.sqrt(np.mean([p.noise[component] ** 2 for p in parts])))
        fields[component] = grid = np.full(shape, np.nan, complex)
        grid[indices] = values
        allowed = _REPEATED * abs(values).max() + 6 * noise[component]
        if (differs := abs(grid[indices] - values) > allowed).any():
            row = int(differs.argmax())
            raise ModelError(
                f"{_place(*keys[:, row])} has several different rows, as in line {lines[row]}. "
                f"Add a column port or frequency, or put {_PORT} in the name of one file for each"
            )
        _fill_poles(grid, theta, phi, 1 if component == ANY else -1)
        if len(missing := np.argwhere(np.isnan(grid))):
            place = _place(*(axis[k] for axis, k in zip(axes, missing[0], strict=True)))
            raise ModelError(f"{place} has no row. Each port needs the same grid of directions")
    known = frequencies if frequencies.any() else None
    sphere, first = Sphere.of(theta, phi), parts[0]
    return PatternTable(name, known, sphere, fields, noise, first.gains, first.watts)


def _fill_poles(grid: Complex, theta: Real, phi: Real, sign: int) -> None:
    """A table in which theta crosses a pole holds that pole for only half of the phis."""
    opposite = (phi + 180).round(6) % 360
    partner = np.minimum(np.searchsorted(phi, opposite - 1e-5), len(phi) - 1)
    for pole in np.flatnonzero(theta % 180 == 0):
        empty = np.isnan(grid[:, pole]) & (abs(phi[partner] - opposite) < 1e-5)[:, None]
        grid[:, pole] = np.where(empty, sign * grid[:, pole, partner], grid[:, pole])


def _place(frequency: float, theta: float, phi: float, port: float) -> str:
    at = f" and {frequency:.9g} Hz" if frequency else ""
    return f"port {port:g} at theta {theta:g}, phi {phi:g}{at}"
