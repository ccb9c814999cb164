"""One table from those of several sweeps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ris_engine.figures._table.table import Key, Table


def joined(tables: Sequence[Table]) -> Table:
    """The rows of all tables. Where one lacks a column, it gets NaN, no text or a count of 0."""
    if len(tables) == 1:
        return tables[0]
    keys = {name: key for table in tables for name, key in table.keys.items()}
    tables = [_with_settings_as_keys(table, keys) for table in tables]
    sizes = [len(table.status) for table in tables]

    def stacked(columns: Sequence[Mapping[str, NDArray[Any]]], fill: float) -> dict[str, Any]:
        pairs = list(zip(columns, sizes, strict=True))
        return {
            name: np.concatenate([part.get(name, np.full(size, fill)) for part, size in pairs])
            for name in dict.fromkeys(name for part in columns for name in part)
        }

    return replace(
        tables[0],
        keys={name: _joined_key([t.keys.get(name) for t in tables], sizes) for name in keys},
        numbers=stacked([table.numbers for table in tables], np.nan),
        status=np.concatenate([table.status for table in tables]),
        counts=stacked([table.counts for table in tables], 0),
        settings={sweep: found for table in tables for sweep, found in table.settings.items()},
    )


def _with_settings_as_keys(table: Table, others: Mapping[str, Key]) -> Table:
    """A value that this sweep fixes and another varies is one more label of that dimension."""
    ((sweep, settings),) = table.settings.items()
    keys, left, first = dict(table.keys), [], np.zeros(len(table.status), dtype=np.intp)
    for setting in settings:
        alike = [name for name, key in others.items() if key.long_name == setting.long_name]
        name = next((n for n in (*alike, *setting.dimensions) if n in others.keys() - keys), None)
        if name and isinstance(setting.value, int | float | str):
            number = not isinstance(setting.value, str) or setting.value.lstrip("-") == "inf"
            labels = np.array([setting.value], dtype=None if number else object)
            labels = labels.astype(float) if labels.dtype.kind == "U" else labels
            keys[name] = replace(others[name], labels=labels, index=first)
        else:
            left.append(setting)
    return replace(table, keys=keys, settings={sweep: left})


def _joined_key(keys: Sequence[Key | None], sizes: Sequence[int]) -> Key:
    present = [key for key in keys if key]
    numeric = all(key.numeric for key in present)
    absent = np.array([np.nan if numeric else ""])
    kind = None if numeric else object
    labels = np.concatenate([key.labels if key else absent for key in keys], dtype=kind)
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
    names = {label: text for key in present for label, text in key.names.items()}
    return replace(present[0], labels=distinct, index=np.concatenate(index), names=names)
