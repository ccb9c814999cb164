"""The header of a figure: every label and setting that shapes the curves and is not drawn."""

import math
from typing import Any

import numpy as np

from ris_engine.figures._layout.labels import ANGLES, METHOD, SWEEP
from ris_engine.figures._page.text import literal
from ris_engine.figures._page.wording import amount, in_words, number, phrase, symbol, unit
from ris_engine.figures._table.settings import Setting
from ris_engine.figures._table.table import Rows, Table

_LONGEST_LIST, _MOST_PLACES = 8, 2


def header(table: Table) -> list[list[str]]:
    """Its lines, as phrases: first what all sweeps share, then what holds for each alone."""
    names = [SWEEP] if SWEEP in table.keys else []
    groups = [rows for _, rows in table.groups(names, table.rows)]
    stated = [
        _fixed_labels(table, rows) + _fixed_settings(table, settings)
        for rows, settings in zip(groups, table.settings.values(), strict=True)
    ]
    shared = [text for text in stated[0] if all(text in other for other in stated)]
    lines = [shared]
    for rows, texts in zip(groups, stated, strict=True):
        if own := [text for text in texts if text not in shared]:
            lines.append([f"{phrase(table, SWEEP, rows[0])}: {own[0]}", *own[1:]])
    return lines


def _fixed_labels(table: Table, rows: Rows) -> list[str]:
    """The labels that these points share, and any angle that varies along with another."""
    layout = table.layout
    placed = {layout.x, layout.rows, layout.along, *layout.lines, *layout.panels, SWEEP}
    by_coordinate = "angle" not in placed and not placed.isdisjoint(ANGLES)
    first = (METHOD, "n_elements", "spacing", "angle", *ANGLES, "gamma")
    stated = []
    for name in dict.fromkeys((*first, *table.keys)):
        hidden = name == "angle" if by_coordinate else name in ANGLES
        if name in placed or hidden or name not in table.keys:
            continue
        key = table.keys[name]
        if np.ptp(key.index[rows]) == 0:
            stated += [] if key.is_absent(rows[0]) else [phrase(table, name, rows[0])]
        elif name in ANGLES:
            stated.append(f"{symbol(name)} varies too")
    return list(filter(None, stated))


def _fixed_settings(table: Table, settings: list[Setting]) -> list[str]:
    # The title of the y axis names the objective, if that is what is drawn.
    return [_setting(setting) for setting in settings if setting.value != table.layout.y]


def _setting(setting: Setting) -> str:
    name, value = symbol(setting.key, setting.long_name), _number_or_text(setting.value)
    if isinstance(value, bool):
        return name if value else f"no {name}"
    if isinstance(value, int | float):
        return f"{name} = {amount(value, setting.units)}"
    if isinstance(value, str):
        return in_words(setting.key, value) or f"{name}: {literal(value)}"
    if isinstance(value, list) and len(value) > _MOST_PLACES and isinstance(value[0], dict):
        return f"{name}: {len(value):,} places"
    return f"{name}: {_listed(value)}{unit(setting.units)}"


def _number_or_text(value: Any) -> Any:
    """JSON holds an infinity as text."""
    return (
        {"inf": math.inf, "-inf": -math.inf}.get(value, value) if isinstance(value, str) else value
    )


def _listed(value: Any) -> str:
    if isinstance(value, dict) and list(value) == ["x", "y", "z"]:
        return f"({', '.join(map(_listed, value.values()))})"
    if isinstance(value, dict):
        return f"({', '.join(f'{literal(key)} = {_listed(v)}' for key, v in value.items())})"
    if isinstance(value, list) and len(value) > _LONGEST_LIST:
        return f"{len(value):,} values from {_listed(value[0])} to {_listed(value[-1])}"
    if isinstance(value, list):
        return f"[{', '.join(map(_listed, value))}]"
    value = _number_or_text(value)
    return number(value) if isinstance(value, int | float) else literal(str(value))
