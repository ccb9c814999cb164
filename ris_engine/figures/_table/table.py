"""The numbers of a figure as one tidy table, from which both the plot and the CSV are made."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ris_engine._atomic import replacing
from ris_engine.figures._layout.arrange import MAX_POINTS, NOT_DRAWN, Layout, arrange
from ris_engine.figures._layout.labels import ANGLES, SWEEP
from ris_engine.figures._layout.selection import Outline
from ris_engine.figures._spec import FigureSpec
from ris_engine.figures._table.cells import cells, text_cell, write_rows
from ris_engine.figures._table.reading import (
    NOT_APPLICABLE,
    STATUSES,
    Real,
    read,
    read_block,
    read_mean,
)

Rows = NDArray[np.intp]

POWERS = {"n2": 2, "n4": 4}

_ITERATIONS = 2000  # shown of histories that are too long to show whole
_CSV_ROWS = 50_000  # formatted at a time


@dataclass(frozen=True)
class Key:
    """A column that says which point a row is: its distinct labels, and each row's among them."""

    name: str
    labels: NDArray[Any]
    index: Rows
    long_name: str
    units: str

    @property
    def numeric(self) -> bool:
        return self.labels.dtype.kind in "iuf"

    def at(self, row: Any) -> Any:
        return self.labels[self.index[row]]


@dataclass(frozen=True)
class Table:
    """One row for each point of a figure.

    Attributes
    ----------
    quantity : the long name and the units of ``y``.
    numbers : as shown, so in dB on request: ``value``, and where they apply ``low``, ``high``,
        ``upper_bound``, ``n2`` and ``n4``.
    counts : of a mean, its realisations that have a value, and those with each flag.
    """

    spec: FigureSpec
    layout: Layout
    quantity: tuple[str, str]
    keys: dict[str, Key]
    numbers: dict[str, Real]
    status: NDArray[np.int8]
    counts: dict[str, NDArray[np.int64]]

    @property
    def rows(self) -> Rows:
        return np.arange(len(self.status))

    def groups(self, names: Sequence[str], rows: Rows) -> Iterator[tuple[tuple[int, ...], Rows]]:
        """Each combination of these keys' labels among ``rows``, in order, with its rows."""
        code = np.zeros(len(rows), dtype=np.intp)
        for name in names:
            code = code * len(self.keys[name].labels) + self.keys[name].index[rows]
        order = np.argsort(code, kind="stable")
        for part in np.split(rows[order], np.flatnonzero(np.diff(code[order])) + 1):
            if len(part):
                yield tuple(int(self.keys[name].index[part[0]]) for name in names), part

    def take(self, rows: Rows) -> "Table":
        return replace(
            self,
            keys={name: replace(key, index=key.index[rows]) for name, key in self.keys.items()},
            numbers={name: column[rows] for name, column in self.numbers.items()},
            status=self.status[rows],
            counts={name: column[rows] for name, column in self.counts.items()},
        )


def tabulate(datasets: Mapping[str, xr.Dataset], spec: FigureSpec) -> Table:
    """Read what ``spec`` shows of the datasets of its sweeps."""
    layout = arrange(spec, {sweep: _outline(datasets[sweep]) for sweep in spec.sweeps})
    tables = {sweep: _one_sweep(datasets[sweep], sweep, spec, layout) for sweep in layout.picks}
    table = _joined(list(tables.values()))
    return _once_each(table) if layout.x == "components" else table


def _outline(dataset: xr.Dataset) -> Outline:
    grid = [*map(str, dataset["status"].dims), *(name for name in ANGLES if name in dataset)]
    numeric = {str(name): v for name, v in dataset.data_vars.items() if v.dtype.kind in "biuf"}
    own = {
        name: {str(dim): dataset[dim].values.tolist() for dim in variable.dims if dim not in grid}
        for name, variable in numeric.items()
        if name not in NOT_DRAWN
    }
    return Outline({name: dataset[name].values.tolist() for name in grid}, list(numeric), own)


def _one_sweep(dataset: xr.Dataset, sweep: str, spec: FigureSpec, layout: Layout) -> Table:
    picks = dict(layout.picks[sweep])
    realizations = picks.pop("realization", None) if layout.averaged else None
    if layout.x == "iteration":
        curves = math.prod(map(len, picks.values()))
        picks["iteration"] = _iterations(dataset, layout.picks[sweep], curves)
    bound = spec.bound and "upper_bound" in dataset
    if realizations is None:
        block = read_block(dataset, layout, picks, bound)
    else:
        block = read_mean(dataset, layout, picks, bound, realizations)

    keys = {}
    if len(spec.sweeps) > 1 or SWEEP in (layout.x, layout.rows, *layout.lines, *layout.panels):
        first = np.zeros(block.exists.sum(), dtype=np.intp)
        keys[SWEEP] = Key(SWEEP, np.array([sweep], dtype=object), first, SWEEP, "1")
    for (dim, pick), index in zip(picks.items(), np.nonzero(block.exists), strict=True):
        for name in [dim, *(name for name in ANGLES if dim == "angle" and name in dataset)]:
            keys[name] = _key(dataset[name], dataset[name].values[np.asarray(pick)], index)
    if layout.x == "components":
        parts = read(dataset, "components", picks)[block.exists]
        keys["components"] = _key(dataset["components"], parts, np.arange(len(parts)))

    numbers = {name: column[block.exists] for name, column in block.numbers.items()}
    for guide in spec.guides:
        numbers[guide] = keys["n_elements"].at(...).astype(float) ** POWERS[guide]
    if spec.db:
        with np.errstate(divide="ignore"):  # No gain is -inf dB, and so is a band's end at 0.
            numbers = {name: 10 * np.log10(np.maximum(v, 0)) for name, v in numbers.items()}
    counts = {name: column[block.exists] for name, column in block.counts.items()}
    y = dataset[layout.y].attrs
    quantity = str(y.get("long_name", layout.y)), str(y.get("units", "1"))
    return Table(spec, layout, quantity, keys, numbers, block.status[block.exists], counts)


def _joined(tables: Sequence[Table]) -> Table:
    """The rows of all tables. Where one lacks a column, it gets NaN, no text or a count of 0."""
    if len(tables) == 1:
        return tables[0]
    sizes = [len(table.status) for table in tables]

    def stacked(columns: Sequence[Mapping[str, NDArray[Any]]], fill: float) -> dict[str, Any]:
        pairs = list(zip(columns, sizes, strict=True))
        return {
            name: np.concatenate([part.get(name, np.full(size, fill)) for part, size in pairs])
            for name in dict.fromkeys(name for part in columns for name in part)
        }

    names = dict.fromkeys(name for table in tables for name in table.keys)
    return replace(
        tables[0],
        keys={name: _joined_key([t.keys.get(name) for t in tables], sizes) for name in names},
        numbers=stacked([table.numbers for table in tables], np.nan),
        status=np.concatenate([table.status for table in tables]),
        counts=stacked([table.counts for table in tables], 0),
    )


def _joined_key(keys: Sequence[Key | None], sizes: Sequence[int]) -> Key:
    present = [key for key in keys if key]
    numeric = all(key.numeric for key in present)
    absent = np.array([np.nan if numeric else ""])
    labels = np.concatenate([key.labels if key else absent for key in keys])
    if numeric:
        distinct, position = np.unique(labels, return_inverse=True)
    else:
        order = {label: i for i, label in enumerate(dict.fromkeys(map(str, labels)))}
        distinct = np.array(list(order), dtype=object)
        position = np.array([order[str(label)] for label in labels])
    start, index = 0, []
    for key, size in zip(keys, sizes, strict=True):
        index.append(position[start + (key.index if key else np.zeros(size, dtype=np.intp))])
        start += len(key.labels) if key else 1
    return replace(present[0], labels=distinct, index=np.concatenate(index))


def _iterations(
    dataset: xr.Dataset, picks: Mapping[str, Sequence[int]], curves: int
) -> Sequence[int]:
    """All iterations, or of very long histories a geometric sample and the last of each."""
    size = dataset.sizes["iteration"]
    if size * curves <= MAX_POINTS:
        return range(size)
    ends = np.nan_to_num(read(dataset, "iterations", picks)).ravel()
    sample = np.geomspace(1, size, _ITERATIONS) - 1
    return list(np.unique(np.r_[sample, ends].round().clip(0, size - 1).astype(int)).tolist())


def _key(source: xr.DataArray, labels: NDArray[Any], index: Rows) -> Key:
    if labels.dtype.kind in "iuf":
        labels, position = np.unique(labels, return_inverse=True)
        index = position[index]
    else:
        labels = labels.astype(object)
    name, units = str(source.name), str(source.attrs.get("units", "1"))
    return Key(name, labels, index, str(source.attrs.get("long_name", name)), units)


def _once_each(table: Table) -> Table:
    """Without the repeats of methods that do not depend on the group size."""
    kept: list[int] = []
    value, parts = table.numbers["value"], table.keys["components"].index
    for _, rows in table.groups([*table.layout.panels, *table.layout.lines], table.rows):
        applicable = rows[table.status[rows] != NOT_APPLICABLE]
        first: dict[tuple[int, int, str], int] = {}
        for row in applicable if len(applicable) else rows[:1]:
            first.setdefault((parts[row], table.status[row], f"{value[row]:.12g}"), row)
        kept += first.values()
    return table.take(np.array(kept))


def write_table(table: Table, path: Path) -> None:
    """The table as CSV, curve by curve."""
    layout, unit = table.layout, "_db" if table.spec.db else ""
    heads = {"value": layout.y, "low": f"{layout.y}_low", "high": f"{layout.y}_high"}
    header = [*table.keys, *(heads.get(name, name) + unit for name in table.numbers)]
    labels = [(cells(key.labels), key.index) for key in table.keys.values()]
    order = [*layout.panels, *layout.lines, *([layout.rows] if layout.rows else []), layout.x]
    rows = np.lexsort([table.keys[name].index for name in reversed(order)])
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [[text_cell(name)] for name in (*header, "status", *table.counts)])
        for start in range(0, len(rows), _CSV_ROWS):
            part = rows[start : start + _CSV_ROWS]
            columns = [text[index[part]] for text, index in labels]
            columns += [cells(column[part]) for column in table.numbers.values()]
            columns.append(np.array(STATUSES, dtype=object)[table.status[part]])
            write_rows(file, columns + [cells(column[part]) for column in table.counts.values()])
