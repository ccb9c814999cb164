"""From the datasets of a figure's sweeps to its table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ris_engine.figures._layout.arrange import MAX_POINTS, NOT_DRAWN, Layout, arrange
from ris_engine.figures._layout.labels import ANGLES, SWEEP, FigureError
from ris_engine.figures._layout.selection import Outline
from ris_engine.figures._spec import FigureSpec
from ris_engine.figures._table.joining import joined
from ris_engine.figures._table.reading import (
    NOT_APPLICABLE,
    Block,
    read,
    read_block,
    read_mean,
    read_median,
)
from ris_engine.figures._table.settings import json_attribute, objective_of, read_settings
from ris_engine.figures._table.table import POWERS, Key, Rows, Table

Picks = Mapping[str, Sequence[int]]

_ITERATIONS = 2000  # shown of histories that are too long to show whole


def tabulate(datasets: Mapping[str, xr.Dataset], spec: FigureSpec) -> Table:
    """Read what ``spec`` shows of the datasets of its sweeps."""
    datasets = {sweep: _with_all_dimensions(datasets[sweep]) for sweep in spec.sweeps}
    layout = arrange(spec, {sweep: _outline(dataset) for sweep, dataset in datasets.items()})
    table = joined([_one_sweep(datasets[sweep], sweep, spec, layout) for sweep in layout.picks])
    for name, names in layout.names.items():
        if key := table.keys.get(name):
            table.keys[name] = replace(key, names={**key.names, **names})
    return _once_each(table) if layout.x == "components" else table


def _with_all_dimensions(dataset: xr.Dataset) -> xr.Dataset:
    """``dataset.sel(spacing=0.25)`` drops a dimension, whose label the figure must still state."""
    if not isinstance(dataset, xr.Dataset) or not {"status", "array_gain"} <= set(dataset):
        cause = "this is not the dataset of a sweep, with its status and array_gain"
        raise FigureError("sweep", f"{cause}. Pass the whole dataset, and name a variable as y.")
    scalars = [str(name) for name, label in dataset["status"].coords.items() if not label.dims]
    dropped = [name for name in scalars if name not in (*ANGLES, "element", "iteration")]
    if not dropped:
        return dataset
    dataset = dataset.expand_dims(dropped)
    angles = [name for name in scalars if name in ANGLES]
    return dataset.assign_coords(
        {name: dataset[name].expand_dims("angle").variable for name in angles}
    )


def _outline(dataset: xr.Dataset) -> Outline:
    grid = [*map(str, dataset["status"].dims), *(name for name in ANGLES if name in dataset)]
    numeric = {str(name): v for name, v in dataset.data_vars.items() if v.dtype.kind in "biuf"}
    own = {
        name: {str(dim): dataset[dim].values.tolist() for dim in variable.dims if dim not in grid}
        for name, variable in numeric.items()
        if name not in NOT_DRAWN
    }
    axes = {name: dataset[name].values.tolist() for name in grid}
    units = {name: str(variable.attrs.get("units", "1")) for name, variable in numeric.items()}
    return Outline(axes, list(numeric), own, objective_of(dataset), units)


def _one_sweep(dataset: xr.Dataset, sweep: str, spec: FigureSpec, layout: Layout) -> Table:
    picks = dict(layout.picks[sweep])
    samples = {name: picks.pop(name) for name in layout.summarised if name in picks}
    if layout.x == "iteration":
        curves = math.prod(map(len, picks.values()))
        picks["iteration"] = _iterations(dataset, layout.picks[sweep], curves)
    y = "history" if layout.x == "iteration" else layout.y
    block = _summary(dataset, y, picks, samples, spec.bound and "upper_bound" in dataset)

    keys = {}
    if len(spec.sweeps) > 1 or SWEEP in (layout.x, layout.rows, *layout.lines, *layout.panels):
        first = np.zeros(block.exists.sum(), dtype=np.intp)
        keys[SWEEP] = Key(SWEEP, np.array([sweep], dtype=object), first, SWEEP, "1")
    for (dim, pick), index in zip(picks.items(), np.nonzero(block.exists), strict=True):
        for name in [dim, *(name for name in ANGLES if dim == "angle" and name in dataset)]:
            keys[name] = _key(dataset[name], dataset[name].values[np.asarray(pick)], index)
    if layout.x not in keys:
        x = dataset[layout.x]
        varying = {name: pick for name, pick in samples.items() if name in x.dims}
        if varying:
            values = _summary(dataset, layout.x, picks, varying).numbers["value"].ravel()
        else:
            values = read(dataset, layout.x, picks).ravel()
        if values.dtype.kind not in "iu":
            values = np.where(np.isinf(values), np.nan, values)
        keys[layout.x] = replace(_key(x, values, np.arange(len(values))), computed=True)

    numbers = {name: column[block.exists] for name, column in block.numbers.items()}
    for guide in spec.guides:
        numbers[guide] = keys["n_elements"].at(...).astype(float) ** POWERS[guide]
    if spec.db:
        with np.errstate(divide="ignore"):  # No gain is -inf dB, and so is a band's end at 0.
            numbers = {name: 10 * np.log10(np.maximum(v, 0)) for name, v in numbers.items()}
    counts = {name: column[block.exists] for name, column in block.counts.items()}
    about = dataset[layout.y].attrs
    quantity = str(about.get("long_name", layout.y)), str(about.get("units", "1"))
    status, settings = block.status[block.exists], {sweep: read_settings(dataset, layout.y)}
    return Table(spec, layout, quantity, keys, numbers, status, counts, settings)


def _summary(
    dataset: xr.Dataset, name: str, picks: Picks, samples: Picks, bound: bool = False
) -> Block:
    """A variable at ``picks``: its median over trials, its mean over realisations, or itself."""
    if "trial" in samples:
        return read_median(dataset, name, picks, samples)
    if samples:
        return read_mean(dataset, name, picks, bound, samples["realization"])
    return read_block(dataset, name, picks, bound)


def _iterations(dataset: xr.Dataset, picks: Picks, curves: int) -> Sequence[int]:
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
    names = {label: str(text) for label, text in json_attribute(source.attrs, "labels").items()}
    return Key(name, labels, index, str(source.attrs.get("long_name", name)), units, names)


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
