"""The figures of a sweep for which the config declares none."""

from contextlib import suppress
from typing import Any

import numpy as np

from ris_engine.figures._layout.arrange import (
    EASY_CURVES,
    MAX_CURVES,
    SAMPLES,
    arrange,
    best_axis,
    has_path_gain,
)
from ris_engine.figures._layout.labels import METHOD, FigureError, config_name
from ris_engine.figures._layout.options import has_bound
from ris_engine.figures._layout.selection import Outline, Selection
from ris_engine.figures._spec import FigureSpec, Label

# A default figure stays quick to draw and to read, however large its sweep.
_DEFAULT_PANELS = 6
_DEFAULT_X_LABELS = 2000


def default_figures(sweep: str, outline: Outline) -> dict[str, FigureSpec]:
    """The figures of a sweep for which the config declares none, by name."""
    grid, variables = Selection({sweep: outline}, {}), outline.variables
    x = best_axis(grid, []) or ("spacing" if grid.count([METHOD]) == 1 else METHOD)
    bound = has_bound(grid) and outline.objective == "array_gain"
    figures = {sweep: _overview(sweep, grid, x, _DEFAULT_PANELS, bound)}
    if has_path_gain(outline):
        figures[sweep] = figures[sweep].model_copy(update={"db": True, "bound": False})
    if "history" in variables:
        figures[f"{sweep}_convergence"] = _overview(sweep, grid, "iteration", 3, False)
    for y in variables:
        # The variables of a fixed design. Most have an axis of their own.
        if (own := list(outline.own_axes.get(y, ()))) or y == "bandwidth":
            wider = Selection({sweep: outline}, {}, y)
            along = max(
                (name for name in own if name not in SAMPLES),
                key=lambda name: wider.count([name]),
                default=x,
            )
            planar = len([name for name in own if name not in SAMPLES and wider.count([name]) > 3])
            if planar == 2:
                spec = _heat_map(sweep, wider, *own)
            else:
                spec = _overview(sweep, wider, along, _DEFAULT_PANELS, False)
            spec = spec.model_copy(update={"y": y, "db": y in ("pattern", "frequency_response")})
            # The trials of very many realisations may be beyond the limits of a figure.
            with suppress(FigureError):
                arrange(spec, {sweep: outline})
                figures[f"{sweep}_{y}"] = spec
    return figures


def _overview(sweep: str, grid: Selection, x: str, panels: int, bound: bool) -> FigureSpec:
    """Lines for one further dimension, panels for the next, and a few labels of each."""
    rest = [name for name in grid.unplaced([x]) if name not in SAMPLES]
    rest.sort(key=lambda name: (name != METHOD, name != "n_elements", -grid.count([name])))
    room = {x: _DEFAULT_X_LABELS}
    for name in rest[:1]:
        room[name] = EASY_CURVES if grid.count([name]) <= EASY_CURVES else 6
        room |= {METHOD: MAX_CURVES} if name == METHOD else {}
    for name in rest[1:]:
        room[name] = grid.count([name]) if grid.count([name]) <= panels else min(panels, 3)
        panels //= room[name]
    select: dict[str, Any] = {
        config_name(name): _spread(grid.labels(name), count)
        for name, count in room.items()
        if grid.count([name]) > count
    }
    return FigureSpec(
        sweep=sweep,
        x=config_name(x),
        lines=tuple(config_name(name) for name in rest[:1]),
        panels=tuple(config_name(name) for name in rest[1:] if room[name] > 1),
        select=select,
        bound=bound,
    )


def _heat_map(sweep: str, grid: Selection, x: str, rows: str) -> FigureSpec:
    """A panel for each method, and for a few labels of the other dimensions."""
    rest = [name for name in grid.unplaced([x, rows]) if name not in SAMPLES]
    panels, select = _DEFAULT_PANELS, dict[str, Any]()
    for name in sorted(rest, key=lambda name: name != METHOD):
        count = min(grid.count([name]), panels)
        select[config_name(name)], panels = _spread(grid.labels(name), count), panels // count
    return FigureSpec(sweep=sweep, kind="heatmap", x=x, rows=rows, select=select)


def _spread(labels: list[Any], count: int) -> tuple[Label, ...]:
    """``count`` labels, evenly from the first to the last, as plain Python values."""
    distinct = list(dict.fromkeys(np.asarray(labels).tolist()))
    return tuple(distinct[round(i)] for i in np.linspace(0, len(distinct) - 1, count).tolist())
