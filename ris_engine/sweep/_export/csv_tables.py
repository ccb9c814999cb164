"""A dataset as tidy CSV tables, with its metadata beside them."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from ris_engine.figures._internal import cells, text_cell, write_rows
from ris_engine.sweep._dataset.reading import (
    filled_regions,
    read_region,
    status_names,
    variable_names,
)
from ris_engine.sweep._export.matlab import identifier
from ris_engine.sweep._grid.results import VARIABLES

_CSV_ROWS = 50_000  # formatted at a time

Writer = Callable[[xr.Dataset, Path], None]


def csv_files(dataset: xr.Dataset, target: Path) -> dict[Path, Writer]:
    """One table of points, one for each variable with several values a point, and the metadata."""
    grid = set(dataset["status"].dims)
    flat = [str(name) for name, values in dataset.data_vars.items() if set(values.dims) <= grid]
    flat.sort(key=lambda name: (name != "array_gain", name != "status", name == "reason"))
    files: dict[Path, Writer] = {target: partial(_write_table, names=flat, frame="status")}
    for name in map(str, dataset.data_vars):
        if name not in flat:
            files[_beside(target, name)] = partial(_write_table, names=[name], frame=name)
    return files | {target.with_name(f"{target.stem}.attributes.json"): _write_attributes}


def side_tables(target: Path) -> list[Path]:
    """The further tables that a sweep's dataset can give."""
    of_design = ("pattern", "frequency_response", "perturbed_gain", "lossy_gain")
    of_points = (name for name, variable in VARIABLES.items() if variable.dims)
    return [_beside(target, name) for name in (*of_points, "history", *of_design)]


def _beside(target: Path, name: str) -> Path:
    return target.with_name(f"{target.stem}.{identifier(name)}.csv")


def _write_table(dataset: xr.Dataset, path: Path, names: list[str], frame: str) -> None:
    """A row for each value of the variable ``frame`` that is not padding."""
    dims = list(map(str, dataset[frame].dims))
    labels = {
        str(name): (dim, cells(dataset[name].values))
        for dim in dims
        for name in (dim, *(name for name, c in dataset.coords.items() if c.dims == (dim,)))
    }
    statuses = cells(np.array(status_names(dataset)))
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [[text_cell(name)] for name in (*labels, *names)])
        for region, values in filled_regions(dataset, frame):
            data = {n: values if n == frame else read_region(dataset, n, region) for n in names}
            present = np.flatnonzero(~np.isnan(values))
            for start in range(0, len(present), _CSV_ROWS):
                at = np.unravel_index(present[start : start + _CSV_ROWS], values.shape)
                index = {dim: i + region[dim].start for dim, i in zip(dims, at, strict=True)}
                columns = [text[index[dim]] for dim, text in labels.values()]
                columns += [
                    statuses[v[at]] if n == "status" else cells(v[at]) for n, v in data.items()
                ]
                write_rows(file, columns)


def _write_attributes(dataset: xr.Dataset, path: Path) -> None:
    variables = {name: dataset[name].attrs for name in variable_names(dataset)}
    content = {"attributes": dataset.attrs, "variables": variables}
    text = json.dumps(content, indent=2, ensure_ascii=False, default=lambda value: value.tolist())
    path.write_text(text + "\n", encoding="utf-8")
