"""A dataset in a screenful: its axes, its outcome, and the points to be wary of."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ris_engine._words import counted, points
from ris_engine.figures._internal import config_name
from ris_engine.model._internal import OBJECTIVES
from ris_engine.sweep._dataset.reading import (
    Region,
    open_dataset,
    outcomes,
    read_region,
    status_names,
)

_EXAMPLES = 5  # flagged points listed for each status
_RANGES = (*OBJECTIVES, "path_gain", "bandwidth")


def describe(path: Path | str) -> str:
    """The summary that ``ris-sweep show`` prints. Reads the dataset block by block."""
    with open_dataset(path) as dataset:
        attributes = dataset.attrs
        lines = [
            f"{path}: sweep {attributes.get('sweep', '')}, {points(dataset['status'].size)}, "
            f"format version {attributes['format_version']}",
            *_section("Axes", _axes(dataset)),
            *_section("Variables", _variables(dataset)),
            *_results(dataset),
            *_section("Notes", [(str(note), "") for note in _stored(dataset, "notes", [])]),
            *_section("Figures", [(name, "") for name in _stored(dataset, "figures", {})]),
            *_section("Versions", list(_stored(dataset, "versions", {}).items())),
        ]
    # A received dataset's text must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _stored(dataset: xr.Dataset, name: str, empty: Any) -> Any:
    try:
        value = json.loads(dataset.attrs.get(name, ""))
    except (TypeError, ValueError):
        return empty
    return value if isinstance(value, type(empty)) else empty


def _section(heading: str, rows: list[tuple[str, str]]) -> list[str]:
    width = max((len(name) for name, text in rows if text), default=0)
    body = [f"  {name:{width}}  {text}".rstrip() for name, text in rows]
    return ["", heading, *body] if rows else []


def _label(label: Any) -> str:
    return label if isinstance(label, str) else f"{label:.12g}"


def _units(variable: xr.DataArray) -> str:
    units = variable.attrs.get("units", "1")
    return "" if units in ("1", "") else f" ({units})"


def _axes(dataset: xr.Dataset) -> list[tuple[str, str]]:
    rows = []
    further = (dim for name in sorted(map(str, dataset.data_vars)) for dim in dataset[name].dims)
    for dim in dict.fromkeys([*dataset["status"].dims, *further]):
        if dim in ("element", "group_member", "iteration") or dim not in dataset.coords:
            continue
        labels = dataset[dim].values
        if len(labels) <= 12:
            text = ", ".join(map(_label, labels))
        else:
            text = f"{len(labels):,} labels: {_label(labels[0])}, {_label(labels[1])}, ..., "
            text += _label(labels[-1])
        rows.append((f"{dim}{_units(dataset[dim])}", text))
    return rows


def _variables(dataset: xr.Dataset) -> list[tuple[str, str]]:
    return [
        (f"{name}{_units(variable)}", str(variable.attrs.get("long_name", "")))
        for name, variable in sorted(dataset.data_vars.items(), key=lambda item: str(item[0]))
    ]


def _results(dataset: xr.Dataset) -> list[str]:
    """Counts by status, the range of each method's results, and the first flagged points."""
    names, methods = status_names(dataset), dataset["method_name"].values.tolist()
    axis = dataset["status"].dims.index("method_name")
    quantities = [name for name in _RANGES if name in dataset]
    counts = np.zeros((len(names), len(methods)), dtype=np.int64)
    ranges = {name: np.full((2, len(methods)), np.nan) for name in quantities}
    examples: list[list[tuple[str, str]]] = [[] for _ in names]
    for region, status, gain in outcomes(dataset):
        others, cut = tuple(a for a in range(status.ndim) if a != axis), region["method_name"]
        for flag, listed in enumerate(examples):
            counts[flag, cut] += (status == flag).sum(axis=others)
            if flag and len(listed) < _EXAMPLES:
                found = np.flatnonzero(status == flag)[: _EXAMPLES - len(listed)]
                listed += [_point(dataset, region, np.unravel_index(i, gain.shape)) for i in found]
        for name, (low, high) in ranges.items():
            values = gain if name == "array_gain" else read_region(dataset, name, region)
            # An inaccurate value may be anything, and must not pass for the best result.
            values = np.where(status < names.index("inaccurate"), values, np.nan)
            low[cut] = np.fmin(low[cut], np.fmin.reduce(values, axis=others))
            high[cut] = np.fmax(high[cut], np.fmax.reduce(values, axis=others))

    totals = counts.sum(axis=1)
    lines = _section("Status", [(n, f"{t:,}") for n, t in zip(names, totals, strict=True) if t])
    for name, ends in ranges.items():
        spans = ["none" if np.isnan(a) else f"{a:.7g} to {b:.7g}" for a, b in ends.T]
        scope = ", without inaccurate points" if totals[names.index("inaccurate")] else ""
        lines += _section(f"Range of {name}{scope}", list(zip(methods, spans, strict=True)))
    for name, by_method, listed in zip(names, counts, examples, strict=True):
        if listed:
            shares = ", ".join(f"{m} {n:,}" for m, n in zip(methods, by_method, strict=True) if n)
            more = by_method.sum() - len(listed)
            rest = [(f"and {more:,} more", "")] if more else []
            lines += _section(f"Flagged {name}: {shares}", listed + rest)
    return lines


def _point(dataset: xr.Dataset, region: Region, offset: tuple[Any, ...]) -> tuple[str, str]:
    """A point's labels on the axes that have several, and the reason for its flag."""
    index = {dim: cut.start + int(i) for (dim, cut), i in zip(region.items(), offset, strict=True)}
    varied = [dim for dim in index if dataset.sizes[dim] > 1] or ["method_name"]
    where = " ".join(f"{config_name(d)}={_label(dataset[d].values[index[d]])}" for d in varied)
    cell = {dim: slice(i, i + 1) for dim, i in index.items()}
    reason = read_region(dataset, "reason", cell).item() if "reason" in dataset else ""
    if not reason and "iterations" in dataset:
        iterations = int(read_region(dataset, "iterations", cell).item())
        reason = f"no maximum confirmed after {counted(iterations, 'iteration')}"
    return where, reason
