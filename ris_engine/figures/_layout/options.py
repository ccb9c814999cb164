"""Whether a figure's scales, limits and names fit what it shows."""

import math
from typing import Any

from ris_engine.figures._layout.labels import (
    ANGLES,
    METHOD,
    FigureError,
    config_name,
    is_text,
    positions,
)
from ris_engine.figures._layout.selection import Selection
from ris_engine.figures._spec import FigureSpec

# The unit of a variable that is a logarithm already, and never negative.
RATE = "bit/s/Hz"
_NOT_POWERS = ("iterations", "seconds", "components")
_BOUNDED = ("certified", "branch_and_bound")
_DIRECTIONS = (*ANGLES, "observed_rx", "observed_rx_elevation")


def check_options(
    spec: FigureSpec, grid: Selection, x: str, y: str, units: set[str | None]
) -> None:
    """Raise ``FigureError`` for an option that has no meaning with this ``x`` and ``y``."""
    for key in ("guides", "bound"):
        if getattr(spec, key) and y != "array_gain":
            raise FigureError(key, f"{key} is for array_gain, but y is {y}. Leave {key} out.")
    if spec.db and (y in _NOT_POWERS or RATE in units):
        raise FigureError("db", f"db is for a ratio such as array_gain, not {y}. Leave db out.")
    if spec.bound and not has_bound(grid):
        raise FigureError("bound", f"only {' and '.join(_BOUNDED)} have a bound. Include one.")
    if spec.db and spec.y_scale == "log":
        raise FigureError("y_scale", "decibels are logarithmic already. Leave y_scale out.")
    for key, scale in (("xlim", spec.x_scale), ("ylim", spec.y_scale)):
        if scale == "log" and reaches_zero(getattr(spec, key)):
            raise FigureError(key, "a logarithmic axis cannot reach zero. Use positive ends.")
    if spec.kind == "polar":
        _check_polar(spec, x)
    labels = grid.labels(x) if x in grid.names else [1]
    if spec.x_scale == "log" and (is_text(labels) or min(labels) < 0):
        cause = "names" if is_text(labels) else "negative labels"
        raise FigureError("x_scale", f"{config_name(x)} has {cause}. Leave x_scale out.")
    if spec.xlim != (None, None) and (is_text(labels) or not all(map(math.isfinite, labels))):
        raise FigureError("xlim", f"the labels of {config_name(x)} lie on no scale. Use select.")


def has_bound(grid: Selection) -> bool:
    """Whether one of the methods proves an upper bound."""
    return any(method in grid.labels(METHOD) for method in _BOUNDED)


def reaches_zero(limits: tuple[float | None, float | None]) -> bool:
    """Whether these limits rule out a logarithmic axis."""
    return any(end is not None and end <= 0 for end in limits)


def _check_polar(spec: FigureSpec, x: str) -> None:
    if x not in _DIRECTIONS:
        cause = f"a polar plot runs around a direction in degrees, not {config_name(x)}"
        raise FigureError("x", f"{cause}. Name one, such as alpha_rx, or use kind: lines.")
    for key in ("x_scale", "y_scale"):
        if getattr(spec, key) == "log":
            raise FigureError(key, "a polar plot has no logarithmic scale. Use db: true.")
    if spec.guides:
        raise FigureError("guides", "a polar plot has no guides. Use kind: lines.")


def legend_names(spec: FigureSpec, grid: Selection) -> dict[str, dict[Any, str]]:
    """The spec's ``legend``, under the dataset's names and labels."""
    names = {}
    for word, texts in spec.legend.items():
        labels = grid.labels(name := grid.resolve("legend", word))
        try:
            found = {label: positions(name, labels, [label]) for label in texts}
        except FigureError as error:
            raise FigureError("legend", str(error)) from None
        names[name] = {labels[i]: texts[label] for label in texts for i in found[label]}
    return names
