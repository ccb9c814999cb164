"""Curves, with their bands, bounds, guides and flags."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ris_engine._words import points
from ris_engine.figures._layout.labels import METHOD
from ris_engine.figures._page.curves.intervals import MOST_BANDS, draw_band, draw_bars
from ris_engine.figures._page.curves.looks import Look, assign_looks, is_joined
from ris_engine.figures._page.curves.point_names import choose_points, name_points
from ris_engine.figures._page.scales import set_limits, value_scale, x_ruler
from ris_engine.figures._page.style import BOUND, FLAGS, GUIDES
from ris_engine.figures._page.text import literal
from ris_engine.figures._page.wording import value_title, x_title
from ris_engine.figures._table.reading import INACCURATE, NOT_APPLICABLE, NOT_CONVERGED, Real
from ris_engine.figures._table.table import POWERS, Rows, Table

_MARKERS_PER_CURVE = 6
_MARK_ALL = 12  # points up to which a curve has a marker on each


class Curves:
    """Draws each panel of a line figure, and gathers the legend and footnotes they need."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.ruler = x_ruler(table)
        self.x = self.ruler.places[self.ruler.key.index]
        value = table.numbers["value"]
        self.log, self.below = np.zeros(len(value), dtype=bool), np.isneginf(value)
        for _, rows in table.groups(() if table.spec.share_y else table.layout.panels, table.rows):
            self.log[rows], least = value_scale(table, rows)
            self.below[rows] |= value[rows] < least
        self.y = np.where(self.below | np.isnan(self.x), np.nan, value)
        self.looks, self.entries = assign_looks(table, np.flatnonzero(np.isfinite(self.y)))
        self.extras: dict[str, Line2D] = {}
        self.titles = x_title(table), value_title(table)
        self._intervals: set[str] = set()
        self._named: set[int] = set()

    @property
    def intervals(self) -> str:
        """How intervals were drawn: as bands, as bars, or not at all."""
        return " and ".join(sorted(self._intervals))

    def legend(self) -> list[Line2D]:
        """The entries for the curves, then for bounds and guides, then for flags."""
        flags = [flag["label"] for flag in FLAGS]
        return self.entries + [
            self.extras[label] for label in sorted(self.extras, key=lambda label: label in flags)
        ]

    def footnotes(self) -> list[str]:
        """What the reader must know of the points."""
        count, negative = int(self.below.sum()), (self.table.numbers["value"][self.log] < 0).any()
        where = "negative or near zero" if negative else "at or near zero"
        notes = [f"Off the scale: {points(count)} {where}."] if count else []
        if self._named:
            key = self.table.keys[str(self.table.layout.along)]
            units = "" if key.units in ("", "1") else f" in {key.units}"
            notes.append(literal(f"Numbers: {key.long_name}{units}."))
        return notes

    def draw(self, panels: Sequence[tuple[Axes, Rows]]) -> None:
        """Draw the rows of each panel."""
        for axes, rows in panels:
            self._panel(axes, rows)
        self._frame(panels)

    def _panel(self, axes: Axes, rows: Rows) -> None:
        table = self.table
        if table.spec.kind == "lines":
            self.ruler.apply(axes)
        if self.log[rows[0]]:
            axes.set_yscale("log")
        axes.grid(True)
        order = table.keys[table.layout.sorted_by].index
        curves = {
            labels: curve[np.argsort(order[curve], kind="stable")]
            for labels, curve in table.groups(table.layout.lines, rows)
            if np.isfinite(self.y[curve]).any()
        }
        if table.layout.along:
            self._name_points(axes, list(curves.values()))
        elif not any(is_joined(table, curve) for curve in curves.values()):
            axes.margins(0.08, 0.08)
        for position, (labels, curve) in enumerate(curves.items()):
            self._curve(axes, curve, self.looks[labels], position, len(curves))
        for guide in table.spec.guides:
            self._guide(axes, guide, rows)
        if not curves:
            text = "Off the scale" if self.below[rows].any() else "No values"
            axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="0.4")

    def _name_points(self, axes: Axes, curves: Sequence[Rows]) -> None:
        key = self.table.keys[str(self.table.layout.along)]
        up = np.log10(self.y, where=self.log, out=self.y.copy())
        shown = [curve[np.isfinite(self.y[curve])] for curve in curves]
        chosen = choose_points(key, shown, self.ruler.straighten(self.x) + 1j * up)
        name_points(axes, key, chosen, self.x, self.y)
        self._named |= set(chosen)

    def _frame(self, panels: Sequence[tuple[Axes, Rows]]) -> None:
        """Show the whole range of labels, also where its ends have no value, or else the limits."""
        places = self.ruler.places[np.isfinite(self.ruler.places)]
        for axes, _ in panels if len(places) else ():
            room = 0.3 if self.ruler.scale == "steps" else 0
            axes.update_datalim([(places.min() - room, 1), (places.max() + room, 1)], updatey=False)
            axes.autoscale()
        for axes, _ in panels:
            set_limits(axes, self.table.spec.xlim, self.table.spec.ylim)

    def _curve(self, axes: Axes, rows: Rows, look: Look, position: int, count: int) -> None:
        numbers = self.table.numbers
        x, y, flagged = self.x[rows], self.y[rows], rows
        if self.table.layout.x == "iteration":
            flagged = rows[-1:]
            if len(rows) == 1:  # A closed form is a level for the others to reach.
                x, rows = self.ruler.places, np.repeat(rows, len(self.ruler.places))
                y = self.y[rows]
        joined = len(rows) > 1 and is_joined(self.table, rows[np.isfinite(y)])
        style = look.line(joined)
        if not joined:
            style["markersize"] = 7.5 if len(rows) == 1 and self.ruler.key.computed else 5.5
        marked = list(range(len(x)))
        if joined and not self.table.layout.along:
            marked = _marked(self.ruler.straighten(x), y, (position + 0.5) / count)
        elif joined and len(x) > _MARK_ALL:
            marked = [i for i in marked if rows[i] in self._named] or [0, len(x) - 1]
        axes.plot(x, y, markevery=marked, zorder=3, **style)
        if "low" in numbers and np.isfinite(numbers["high"][rows]).any():
            low, high = self._interval(rows)
            if joined and count <= MOST_BANDS and not self.table.layout.along:
                draw_band(axes, x, low, high, look)
                self._intervals.add("bands")
            else:
                draw_bars(axes, x[marked], low[marked], high[marked], look, (position, count))
                self._intervals.add("bars")
        if "upper_bound" in numbers and np.isfinite(bound := numbers["upper_bound"][rows]).any():
            dash: dict[str, Any] = {} if joined else {"linestyle": "none", "marker": "_", "ms": 11}
            self._extra(axes, x, bound, BOUND | dash, look.colour)
        self._flags(axes, flagged, look, large=len(x) <= _MARK_ALL)

    def _flags(self, axes: Axes, rows: Rows, look: Look, large: bool) -> None:
        """A large flag reaches beyond the point's own marker."""
        status = self.table.status[rows]
        cases = status == NOT_CONVERGED, status == INACCURATE, status >= NOT_APPLICABLE
        for flag, case in zip(FLAGS, cases, strict=True):
            if len(at := rows[case & np.isfinite(self.y[rows])]):
                mixed = "realization" in self.table.layout.summarised and flag is not FLAGS[-1]
                mark: dict[str, Any] = flag | {"linestyle": "none", "zorder": 4}
                mark["label"] = "some " * mixed + flag["label"]
                mark["markersize"] *= 1.7 if large else 1
                self._extra(axes, self.x[at], self.y[at], mark, look.colour)

    def _interval(self, rows: Rows) -> tuple[Real, Real]:
        low, high = (
            np.where(np.isnan(self.y[rows]), np.nan, self.table.numbers[end][rows])
            for end in ("low", "high")
        )
        # An interval that reaches zero has no lower end on a logarithmic scale.
        log, least = self.log[rows[0]], np.nanmin(self.y[rows])
        floor = least / 10 if log else least - 10
        return np.where(np.isneginf(low) | (log & (low <= 0)), floor, low), high

    def _guide(self, axes: Axes, guide: str, rows: Rows) -> None:
        table, style = self.table, GUIDES[guide]
        if table.layout.x == "n_elements" and len(n := self.ruler.places) > 1:
            # Fine steps keep the power law true between the labels, on any scale.
            x = np.geomspace(n[0], n[-1], 100)
            y = x ** POWERS[guide]
            self._extra(axes, x, 10 * np.log10(y) if table.spec.db else y, style, "0.25")
            return
        for _, part in table.groups(["n_elements"], rows):
            looks = [self.looks.get(at) for at, _ in table.groups(table.layout.lines, part)]
            colours = {look.colour for look in looks if look}
            colour = colours.pop() if len(colours) == 1 else "0.25"
            level = table.numbers[guide][part[0]]
            axes.axhline(level, color=colour, **style)
            axes.update_datalim([(1, level)], updatex=False)
            self.extras.setdefault(style["label"], Line2D([], [], color="0.25", **style))

    def _extra(self, axes: Axes, x: Real, y: Real, style: dict[str, Any], colour: Any) -> None:
        axes.plot(x, y, color=colour, **style)
        shared = colour if style["label"] == BOUND["label"] and self._by_method else "0.25"
        self.extras.setdefault(style["label"], Line2D([], [], color=shared, **style))

    @property
    def _by_method(self) -> bool:
        return self.table.layout.lines in ((), (METHOD,))


def _marked(x: Real, y: Real, phase: float) -> list[int]:
    """The points that get a marker. Curves take turns, so that those which coincide all show."""
    shown = np.isfinite(y)
    at = np.flatnonzero(shown)
    if len(x) <= _MARK_ALL:
        return list(at.tolist())
    share = (np.arange(_MARKERS_PER_CURVE) + phase) / _MARKERS_PER_CURVE
    targets = x[at[0]] + share * (x[at[-1]] - x[at[0]])
    spread = at[np.abs(x[at] - targets[:, None]).argmin(axis=1)]
    # A point between two gaps has no line to show it.
    alone = shown & ~np.r_[False, shown[:-1]] & ~np.r_[shown[1:], False]
    return sorted({*spread.tolist(), *np.flatnonzero(alone).tolist()})
