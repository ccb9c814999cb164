"""Which dimension goes where in a figure, decided from the labels alone."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ris_engine.figures._labels import (
    ANGLES,
    METHOD,
    FigureError,
    config_name,
    dataset_name,
    is_text,
    positions,
    suggestion,
)

if TYPE_CHECKING:
    from ris_engine.figures._spec import FigureSpec

Axes = Mapping[str, Sequence[Any]]

MAX_CURVES = 32
MAX_PANELS = 24
MAX_POINTS = 2_000_000
# Beyond this many curves in a panel, a dimension that the figure does not place makes panels.
EASY_CURVES = 12

QUANTITIES = ("array_gain", "spectral_efficiency", "iterations", "seconds")
NOT_GRID = ("element", "iteration", *ANGLES)


@dataclass(frozen=True)
class Layout:
    """A figure's description with nothing left open, in the dataset's names.

    Attributes
    ----------
    picks : the selected positions on each dimension of the grid.
    averaged : the figure shows the mean over several realisations.
    """

    x: str
    y: str
    rows: str | None
    lines: tuple[str, ...]
    panels: tuple[str, ...]
    picks: dict[str, Sequence[int]]
    averaged: bool


class Selection:
    """The part of a grid that a figure selects."""

    def __init__(self, axes: Axes, variables: Collection[str], select: Mapping[str, Any]) -> None:
        self.axes = axes
        self.picks: dict[str, Sequence[int]] = {
            name: range(len(labels)) for name, labels in axes.items() if name not in NOT_GRID
        }
        self.angles = [name for name in ANGLES if name in axes or name in variables]
        for word, labels in select.items():
            name = self.resolve("select", word)
            if name not in axes:
                continue  # An angle coordinate without its values cannot be checked yet.
            found = positions(name, axes[name], labels if isinstance(labels, tuple) else [labels])
            dimension = "angle" if name in ANGLES else name
            kept = set(self.picks[dimension])
            self.picks[dimension] = [i for i in found if i in kept]
            if not self.picks[dimension]:
                raise FigureError("select", f"no {dimension} meets all conditions. Drop one.")

    def resolve(self, key: str, word: str, extra: Iterable[str] = ()) -> str:
        """The dataset's name for a dimension that field ``key`` names."""
        known = [*self.picks, *self.angles, *extra]
        if (name := dataset_name(word)) in known:
            return name
        advice = suggestion(word, [config_name(name) for name in known])
        raise FigureError(key, f'the sweep has no dimension "{word}". {advice}')

    def labels(self, name: str) -> list[Any]:
        """The selected labels of a dimension, or an angle coordinate at the selected angles."""
        return [self.axes[name][i] for i in self.picks["angle" if name in ANGLES else name]]

    def count(self, names: Collection[str]) -> int:
        """How many combinations of labels these dimensions and angle coordinates have."""
        count = math.prod(len(self.picks[name]) for name in names if name in self.picks)
        angles = [self.labels(name) for name in names if name in ANGLES and name in self.axes]
        if angles and "angle" not in names:
            count *= len(set(zip(*(map(str, values) for values in angles), strict=True)))
        return count

    def unplaced(self, placed: Collection[str]) -> list[str]:
        """What else a figure must place so that no two points fall together, methods first."""
        rest = [name for name in self.picks if name not in placed and self.count([name]) > 1]
        angles = [name for name in placed if name in ANGLES]
        if angles and "angle" in rest:
            rest.remove("angle")
            if all(name in self.axes for name in angles):
                for name in (*self.angles, "angle"):
                    if self.count([*angles, name]) > self.count(angles):
                        angles.append(name)
                        rest.append(name)
        return sorted(rest, key=lambda name: name != METHOD)

    def longest(self, placed: Collection[str]) -> str | None:
        """The dimension that makes the best axis: the one with most labels, numbers first."""
        rest = [name for name in self.unplaced(placed) if name != "realization"]
        if "angle" in rest and self.count(["angle"]) > 4:
            rest += [name for name in self.angles if name in self.axes and name not in placed]
            if any(name in ANGLES and self.count([name]) > 4 for name in rest):
                rest.remove("angle")

        def merit(name: str) -> tuple[bool, int]:
            count = self.count([name])
            return count > EASY_CURVES or (count > 1 and not is_text(self.axes[name])), count

        return max(rest, key=merit, default=None)


def arrange(spec: FigureSpec, axes: Axes, variables: Collection[str]) -> Layout:
    """Place every dimension of the grid, or raise ``FigureError``."""
    grid = Selection(axes, variables, spec.select)
    placed = _placed(spec, grid)
    x, rows = _frame(spec, grid, placed, variables)
    frame = [x] if rows is None else [x, rows]
    if x == "components" and "group_size" in axes and "group_size" not in placed:
        frame.append("group_size")

    lines = [name for name, key in placed.items() if key == "lines"]
    panels = [name for name, key in placed.items() if key == "panels"]
    rest = grid.unplaced([*frame, *placed])
    for name in rest:
        if name != "realization":
            curves, boxes = grid.count([*lines, name]), grid.count([*panels, name])
            fits = curves <= EASY_CURVES or (
                curves <= MAX_CURVES and (not lines or boxes > MAX_PANELS)
            )
            (lines if fits and rows is None else panels).append(name)

    _limit("lines", "curves in a panel", grid, lines, MAX_CURVES)
    _limit("panels", "panels", grid, panels, MAX_PANELS)
    _limit("select", "points", grid, [*frame, *lines, *panels], MAX_POINTS)
    y = _quantity(spec, x, variables)
    _check_options(spec, grid, x, y, variables)
    return Layout(x, y, rows, tuple(lines), tuple(panels), grid.picks, "realization" in rest)


def _placed(spec: FigureSpec, grid: Selection) -> dict[str, str]:
    """The field that places each dimension named in the spec."""
    placed: dict[str, str] = {}
    for key in ("x", "rows", "lines", "panels"):
        words = getattr(spec, key) or ()
        for word in (words,) if isinstance(words, str) else words:
            name = grid.resolve(key, word, ("iteration", "components") if key == "x" else ())
            if name in placed:
                raise FigureError(key, f'"{word}" is already in {placed[name]}. Place it once.')
            placed[name] = key
    return placed


def _frame(
    spec: FigureSpec, grid: Selection, placed: Collection[str], variables: Collection[str]
) -> tuple[str, str | None]:
    """The horizontal dimension, and the vertical one of a heat map."""
    if spec.x:
        x = dataset_name(spec.x)
    else:
        free = [name for name in (METHOD, *grid.picks) if name not in placed]
        x = grid.longest(placed) or (free or [METHOD])[0]
    if x == "iteration" and "history" not in variables:
        raise FigureError("x", "the sweep records no history. Give it solver: {history: true}.")
    if x == "components" and x not in variables:
        raise FigureError("x", "the sweep counts no components. Give it a network.group_size.")
    if spec.kind == "lines":
        if spec.rows:
            raise FigureError("rows", "only a heat map has rows. Add kind: heatmap, or use lines.")
        return x, None

    if x in ("iteration", "components"):
        raise FigureError("x", f"a heat map cannot run along {x}. Use kind: lines.")
    for key in ("lines", "guides", "bound"):
        if getattr(spec, key):
            advice = "Its vertical dimension is rows." if key == "lines" else "Use kind: lines."
            raise FigureError(key, f"a heat map has no {key}. {advice}")
    rows = dataset_name(spec.rows) if spec.rows else grid.longest([x, *placed])
    if rows is None:
        raise FigureError("rows", "a heat map needs a second dimension. Name one, or use lines.")
    return x, rows


def _limit(key: str, what: str, grid: Selection, names: Collection[str], limit: int) -> None:
    if (count := grid.count(names)) > limit:
        sizes = " x ".join(f"{grid.count([name])} {config_name(name)}" for name in names)
        largest = config_name(max(names, key=lambda name: grid.count([name])))
        raise FigureError(
            key,
            f"the figure would have {count} {what} ({sizes}); the limit is {limit}. "
            f"Choose a few labels with select: {{{largest}: [...]}}.",
        )


def _quantity(spec: FigureSpec, x: str, variables: Collection[str]) -> str:
    objective = "spectral_efficiency" if "spectral_efficiency" in variables else "array_gain"
    y = spec.y or objective
    if y not in (known := [name for name in QUANTITIES if name in variables]):
        hint = "A heat map's vertical dimension is rows. " if spec.kind == "heatmap" else ""
        raise FigureError("y", f'the sweep has no variable "{y}". {hint}{suggestion(y, known)}')
    if x == "iteration" and y != objective:
        raise FigureError("y", f"the history records {objective}, not {y}. Leave y out.")
    return y


def _check_options(
    spec: FigureSpec, grid: Selection, x: str, y: str, variables: Collection[str]
) -> None:
    for key in ("db", "guides", "bound"):
        if getattr(spec, key) and y != "array_gain":
            raise FigureError(key, f"{key} is for array_gain, but y is {y}. Leave {key} out.")
    if spec.bound and ("upper_bound" not in variables or "certified" not in grid.labels(METHOD)):
        raise FigureError("bound", "only the method certified has a bound. Include it.")
    if spec.db and spec.y_scale == "log":
        raise FigureError("y_scale", "decibels are logarithmic already. Leave y_scale out.")
    if spec.x_scale == "log" and x in grid.axes and x != "iteration":
        labels = grid.labels(x)
        if is_text(labels) or min(labels) < 0:
            cause = "names" if is_text(labels) else "negative labels"
            raise FigureError("x_scale", f"{config_name(x)} has {cause}. Leave x_scale out.")


def check_figure(spec: FigureSpec, axes: Axes, variables: Collection[str]) -> None:
    """Raise ``FigureError`` unless the figure can be drawn from a sweep's dataset.

    Parameters
    ----------
    axes : the labels of each dimension. It may also hold the angle coordinates (``alpha_tx``
        and so on, one value per angle), without which their use is checked by name only.
    variables : the names of the data variables and of the angle coordinates.
    """
    arrange(spec, axes, variables)
