"""Which dimension goes where in a figure, decided from the labels alone."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ris_engine.figures._layout.labels import (
    ANGLES,
    METHOD,
    FigureError,
    config_name,
    dataset_name,
    is_text,
    suggestion,
)
from ris_engine.figures._layout.options import check_options, legend_names
from ris_engine.figures._layout.selection import Outline, Selection

if TYPE_CHECKING:
    from ris_engine.figures._spec import FigureSpec

MAX_CURVES = 32
MAX_PANELS = 24
MAX_POINTS = 2_000_000
MAX_SAMPLES = 50_000_000  # A median needs all of its trials in memory.
# Beyond this many curves in a panel, a dimension that the figure does not place makes panels.
EASY_CURVES = 12

# These variables are not one number for each point.
NOT_DRAWN = (
    *("status", "reason", "reactance", "group_reactance"),
    *("reference_resistance", "history", "multipliers", "precoder_real", "precoder_imag"),
)
# Unless a figure places these dimensions, it shows a mean or a median over them.
SAMPLES = ("trial", "realization")


@dataclass(frozen=True)
class Layout:
    """A figure's description with nothing left open, in the dataset's names.

    Attributes
    ----------
    along : if ``x`` is a variable, the dimension that each curve follows.
    picks : for each sweep, the selected positions on each of its dimensions.
    own : the dimensions that ``y`` has beyond those of the grid.
    summarised : the dimensions over which the figure shows a mean or a median.
    names : for some dimensions, the user's text for some labels.
    """

    x: str
    y: str
    along: str | None
    rows: str | None
    lines: tuple[str, ...]
    panels: tuple[str, ...]
    picks: dict[str, dict[str, Sequence[int]]]
    own: tuple[str, ...]
    summarised: tuple[str, ...]
    names: dict[str, dict[Any, str]]

    @property
    def sorted_by(self) -> str:
        """What orders the points of a curve. Group sizes are shown by their cost."""
        return self.along if self.along and self.x != "components" else self.x

    @property
    def averaged(self) -> bool:
        """Whether a point stands for several trials or realisations."""
        return bool(self.summarised)

    @property
    def median(self) -> bool:
        """Whether such a point is their median, not their mean."""
        return "trial" in self.summarised


def arrange(spec: FigureSpec, outlines: Mapping[str, Outline]) -> Layout:
    """Place every dimension of the figure's sweeps, or raise ``FigureError``."""
    y = _quantity(spec, outlines)
    grid = Selection(outlines, spec.select, y)
    placed = _placed(spec, grid, outlines)
    x, rows = _frame(spec, grid, placed, outlines)
    along = _along(spec, grid, x, placed)
    frame = [name for name in (x, rows, along) if name]

    lines = [name for name, key in placed.items() if key == "lines"]
    panels = [name for name, key in placed.items() if key == "panels"]
    rest = grid.unplaced([*frame, *placed])
    for name in rest:
        if name not in SAMPLES:
            curves, boxes = grid.count([*lines, name]), grid.count([*panels, name])
            fits = curves <= EASY_CURVES or (
                curves <= MAX_CURVES and (not lines or boxes > MAX_PANELS)
            )
            (lines if fits and rows is None else panels).append(name)
    summarised = tuple(name for name in SAMPLES if name in rest)

    _limit("lines", "curves in a panel", grid, lines, MAX_CURVES)
    _limit("panels", "panels", grid, panels, MAX_PANELS)
    _limit("select", "points", grid, [*frame, *lines, *panels], MAX_POINTS)
    if "trial" in summarised:
        _limit("select", "trials", grid, [*frame, *lines, *panels, *summarised], MAX_SAMPLES)
    check_options(spec, grid, x, y, {outline.units.get(y) for outline in outlines.values()})
    picks = {sweep: part.picks for sweep, part in grid.sweeps.items()}
    names = legend_names(spec, Selection(outlines, {}, y)) if spec.legend else {}
    return Layout(
        x, y, along, rows, tuple(lines), tuple(panels), picks, tuple(grid.own), summarised, names
    )


def best_axis(grid: Selection, placed: Collection[str]) -> str | None:
    """The dimension that makes the best axis: the one with most labels, numbers first."""
    rest = [name for name in grid.unplaced(placed) if name not in SAMPLES]
    if "angle" in rest and grid.count(["angle"]) > 4:
        rest += [name for name in ANGLES if name in grid.names and name not in placed]
        if any(name in ANGLES and grid.count([name]) > 4 for name in rest):
            rest.remove("angle")

    def merit(name: str) -> tuple[bool, bool, int]:
        count = grid.count([name])
        suited = count > EASY_CURVES or (count > 1 and not is_text(grid.labels(name)))
        return name in grid.own, suited, count

    return max((name for name in rest if not grid.lacking(name)), key=merit, default=None)


def _placed(spec: FigureSpec, grid: Selection, outlines: Mapping[str, Outline]) -> dict[str, str]:
    """The field that places each dimension named in the spec."""
    variables = [name for outline in outlines.values() for name in _scalars(outline)]
    placed: dict[str, str] = {}
    for key in ("x", "along", "rows", "lines", "panels"):
        words = getattr(spec, key) or ()
        for word in (words,) if isinstance(words, str) else words:
            name = grid.resolve(key, word, ("iteration", *variables) if key == "x" else ())
            if name in placed:
                raise FigureError(key, f'"{word}" is already in {placed[name]}. Place it once.')
            placed[name] = key
    return placed


def _frame(
    spec: FigureSpec, grid: Selection, placed: Mapping[str, str], outlines: Mapping[str, Outline]
) -> tuple[str, str | None]:
    """The horizontal dimension, and the vertical one of a heat map."""
    if spec.x:
        x = dataset_name(spec.x)
    else:
        free = [name for name in (METHOD, *grid.names) if name not in placed]
        x = best_axis(grid, placed) or (free or [METHOD])[0]
    for sweep in grid.sweeps:
        if x == "iteration" and "history" not in outlines[sweep].variables:
            advice = "Give it solver: {history: true}."
            raise FigureError("x", f'the sweep "{sweep}" records no history. {advice}')
        if x not in (*grid.names, "iteration", *_scalars(outlines[sweep])):
            raise FigureError("x", f'the sweep "{sweep}" has no variable "{x}". Choose another.')
    for name, key in {x: "x", **placed}.items():
        if (
            key not in ("lines", "panels")
            and name in grid.names
            and (lacking := grid.lacking(name))
        ):
            cause = f'the sweep "{lacking[0]}" has no dimension "{name}"'
            raise FigureError(key, f"{cause}. Give it a list of values, even of one.")
    if spec.kind != "heatmap":
        if spec.rows:
            raise FigureError("rows", "only a heat map has rows. Add kind: heatmap, or use lines.")
        return x, None

    if x not in grid.names:
        raise FigureError("x", f"a heat map cannot run along {x}. Use kind: lines.")
    for key in ("lines", "guides", "bound"):
        if getattr(spec, key):
            advice = "Its vertical dimension is rows." if key == "lines" else "Use kind: lines."
            raise FigureError(key, f"a heat map has no {key}. {advice}")
    rows = dataset_name(spec.rows) if spec.rows else best_axis(grid, [x, *placed])
    if rows is None:
        raise FigureError("rows", "a heat map needs a second dimension. Name one, or use lines.")
    return x, rows


def _along(spec: FigureSpec, grid: Selection, x: str, placed: Collection[str]) -> str | None:
    """The dimension that a curve follows, if ``x`` is a variable."""
    if x in (*grid.names, "iteration"):
        if spec.along:
            raise FigureError(
                "along", f"the curves run along x, {config_name(x)}. Leave along out."
            )
        return None
    if spec.along:
        return dataset_name(spec.along)
    if x == "components":
        return "group_size" if "group_size" in grid.names and "group_size" not in placed else None
    numeric = [name for name in grid.names if not is_text(grid.labels(name))]
    return best_axis(grid, [*placed, *grid.own, *(set(grid.names) - {*numeric, "angle"})])


def _scalars(outline: Outline) -> list[str]:
    """The variables that are one number for each point of the grid."""
    drawn = [name for name in outline.variables if name not in NOT_DRAWN]
    return [name for name in drawn if not outline.own_axes.get(name)]


def _limit(key: str, what: str, grid: Selection, names: Collection[str], limit: int) -> None:
    if (count := grid.count(names)) > limit:
        sizes = " x ".join(f"{grid.count([name])} {config_name(name)}" for name in names)
        largest = config_name(max(names, key=lambda name: grid.count([name])))
        raise FigureError(
            key,
            f"the figure would have {count} {what} ({sizes}); the limit is {limit}. "
            f"Choose a few labels with select: {{{largest}: [...]}}.",
        )


def has_path_gain(outline: Outline) -> bool:
    """Whether a sweep maximises a gain that it also stores in absolute terms."""
    return "path_gain" in outline.variables and outline.objective == "array_gain"


def _quantity(spec: FigureSpec, outlines: Mapping[str, Outline]) -> str:
    """The variable shown. By default it is the objective, if the sweeps share theirs."""
    objectives = {outline.objective for outline in outlines.values()}
    y = spec.y or (objectives.pop() if len(objectives) == 1 else "array_gain")
    # A link in metres is judged by its path gain. Guides, bounds and histories are array gains.
    relative = spec.y or spec.guides or spec.bound or spec.x == "iteration"
    if y == "array_gain" and not relative and all(map(has_path_gain, outlines.values())):
        y = "path_gain"
    for sweep, outline in outlines.items():
        if y not in (known := [name for name in outline.variables if name not in NOT_DRAWN]):
            hint = "A heat map's vertical dimension is rows. " if spec.kind == "heatmap" else ""
            cause = f'the sweep "{sweep}" has no variable "{y}" to draw'
            raise FigureError("y", f"{cause}. {hint}{suggestion(y, known)}")
        if spec.x == "iteration" and y != outline.objective:
            cause = f'the history of "{sweep}" records {outline.objective}, not {y}'
            raise FigureError("y", f"{cause}. Leave y out, and draw sweeps of one objective.")
    return y
