"""Curves, with their bands, bounds, guides and flags."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ris_engine._words import points
from ris_engine.figures._layout.labels import METHOD
from ris_engine.figures._page.scales import ruler, value_scale
from ris_engine.figures._page.style import BOUND, DASHES, FLAGS, GUIDES, Look, look
from ris_engine.figures._page.wording import axis_title, phrases, value_title
from ris_engine.figures._table.reading import INACCURATE, NOT_APPLICABLE, NOT_CONVERGED, Real
from ris_engine.figures._table.table import POWERS, Rows, Table

_MARKERS_PER_CURVE = 6
_MARK_ALL = 12  # points up to which a curve has a marker on each


class Curves:
    """Draws each panel of a line figure, and gathers the legend and footnotes they need."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.ruler = ruler(table.keys[table.layout.x], table.spec.x_scale)
        self.x = self.ruler.places[self.ruler.key.index]
        self.log, least = value_scale(table)
        value = table.numbers["value"]
        self.below = (value < least) | np.isneginf(value)
        self.y = np.where(self.below | np.isnan(self.x), np.nan, value)
        self.looks, self.entries = _looks(table, np.flatnonzero(np.isfinite(self.y)))
        self.extras: dict[str, Line2D] = {}
        self.titles = axis_title(self.ruler.key), value_title(table)

    def legend(self) -> list[Line2D]:
        flags = [flag["label"] for flag in FLAGS]
        return self.entries + [
            self.extras[label] for label in sorted(self.extras, key=lambda label: label in flags)
        ]

    def footnotes(self) -> list[str]:
        count = int(self.below.sum())
        notes = [f"Off the scale: {points(count)} at or near zero."] if count else []
        if self.table.layout.x == "components" and "group_size" in self.table.keys:
            notes.append("Numbers: elements per decoupling network.")
        return notes

    def draw(self, panels: Sequence[tuple[Axes, Rows]]) -> None:
        for axes, rows in panels:
            self.ruler.apply(axes)
            if self.log:
                axes.set_yscale("log")
            axes.grid(True)
            curves = list(self.table.groups(self.table.layout.lines, rows))
            for position, (labels, curve) in enumerate(curves):
                if np.isfinite(self.y[curve]).any():
                    curve = curve[np.argsort(self.x[curve], kind="stable")]
                    self._curve(axes, curve, self.looks[labels], (position + 0.5) / len(curves))
            if self.table.layout.x == "components" and "group_size" in self.table.keys:
                self._name_groups(axes, [curve for _, curve in curves])
            for guide in self.table.spec.guides:
                self._guide(axes, guide, rows)
            if not np.isfinite(self.y[rows]).any():
                text = "Off the scale" if self.below[rows].any() else "No values"
                axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="0.4")
            self._span(axes)

    def _span(self, axes: Axes) -> None:
        """Show the whole range of labels, also where its ends have no value."""
        places = self.ruler.places[np.isfinite(self.ruler.places)]
        if len(places):
            room = 0.3 if self.ruler.scale == "steps" else 0
            ends = [(places.min() - room, 1), (places.max() + room, 1)]
            axes.update_datalim(ends, updatey=False)
            axes.autoscale()

    def _curve(self, axes: Axes, rows: Rows, look: Look, phase: float) -> None:
        numbers, style = self.table.numbers, look.line()
        x, y, flagged = self.x[rows], self.y[rows], rows
        if self.table.layout.x == "iteration":
            flagged = rows[-1:]
            if len(rows) == 1:  # A closed form is a level for the others to reach.
                x, rows = self.ruler.places, np.repeat(rows, len(self.ruler.places))
                y = self.y[rows]
        joined = self.ruler.key.numeric and len(rows) > 1
        if not joined:
            style |= {"linestyle": "none", "markersize": 7.5 if self.ruler.key.numeric else 5.5}
        marked = _marked(self.ruler.straighten(x), y, phase) if joined else None
        axes.plot(x, y, markevery=marked, zorder=3, **style)
        if "low" in numbers:
            self._band(axes, x, rows, look, joined)
        if "upper_bound" in numbers and np.isfinite(bound := numbers["upper_bound"][rows]).any():
            dash: dict[str, Any] = {} if joined else {"linestyle": "none", "marker": "_", "ms": 11}
            self._extra(axes, x, bound, BOUND | dash, look.colour)
        status = self.table.status[flagged]
        cases = status == NOT_CONVERGED, status == INACCURATE, status >= NOT_APPLICABLE
        for flag, case in zip(FLAGS, cases, strict=True):
            if len(at := flagged[case & np.isfinite(self.y[flagged])]):
                some = "some " if self.table.layout.averaged and flag is not FLAGS[-1] else ""
                mark: dict[str, Any] = flag | {"linestyle": "none", "zorder": 4}
                mark["label"] = some + flag["label"]
                if len(x) <= _MARK_ALL:  # It must reach beyond the point's own marker.
                    mark["markersize"] *= 1.7
                self._extra(axes, self.x[at], self.y[at], mark, look.colour)

    def _band(self, axes: Axes, x: Real, rows: Rows, look: Look, joined: bool) -> None:
        low, high = (self.table.numbers[end][rows] for end in ("low", "high"))
        # An interval that reaches zero has no lower end on a logarithmic scale.
        least = np.nanmin(self.y)
        floor = least / 10 if self.log else least - 10
        low = np.where(np.isneginf(low) | (self.log & (low <= 0)), floor, low)
        if joined:
            axes.fill_between(x, low, high, color=look.colour, alpha=0.18, linewidth=0)
        else:
            axes.vlines(x, low, high, color=look.colour, alpha=0.35, linewidth=3)

    def _name_groups(self, axes: Axes, curves: Sequence[Rows]) -> None:
        """Write the group size beside the highest point that it gives, away from the line."""
        rows = np.array([row for curve in curves if len(curve) > 1 for row in curve], dtype=np.intp)
        places = list(self.table.groups(["components"], rows[np.isfinite(self.y[rows])]))
        tops = [part[np.argmax(self.y[part])] for _, part in places]
        if 1 < len(tops) <= _MARK_ALL:
            tops.sort(key=self.x.__getitem__)
            y = np.log(self.y[tops]) if self.log else self.y[tops]
            sides = _free_sides(self.ruler.straighten(self.x[tops]), y)
            for top, side in zip(tops, sides, strict=True):
                text = str(self.table.keys["group_size"].at(top))
                offset = 9 * side.real, 9 * side.imag
                style: dict[str, Any] = {"ha": "center", "va": "center", "size": 7}
                at = self.x[top], self.y[top]
                axes.annotate(text, at, offset, textcoords="offset points", **style)
        axes.margins(0.08, 0.13)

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


def _looks(table: Table, rows: Rows) -> tuple[dict[tuple[int, ...], Look], list[Line2D]]:
    """The look of each curve, by its labels, and the legend that explains them.

    Of two dimensions, one sets the colour and marker and the other the dash, if dashes suffice.
    """
    names = [name for name in table.layout.lines if len(table.keys[name].labels) > 1]
    dashed = names[-1:] if len(names) > 1 else []
    if dashed and len(table.keys[dashed[0]].labels) > len(DASHES):
        dashed = names[:1] if len(table.keys[names[0]].labels) <= len(DASHES) else []
    coloured = [name for name in table.layout.lines if name not in dashed]

    looks, entries = {}, []
    groups = list(table.groups(coloured, rows))
    for position, (_, part) in enumerate(groups):
        method = table.keys[METHOD].at(part[0]) if coloured == [METHOD] else None
        base = look(position, len(groups), method)
        if dashed or (method and len(groups) == 1):
            base = replace(base, dash="-")
        for labels, curve in table.groups(table.layout.lines, part):
            dash = DASHES[table.keys[dashed[0]].index[curve[0]]] if dashed else base.dash
            looks[labels] = replace(base, dash=dash)
        if coloured:
            style, x = base.line(), table.keys[table.layout.x]
            lone = x.name != "iteration" and len(np.unique(x.index[part])) == 1
            style |= {"linestyle": "none"} if lone or not x.numeric else {}
            entries.append(Line2D([], [], label=phrases(table, coloured, part[0]), **style))
    for (index,), part in table.groups(dashed, rows) if dashed else ():
        label = phrases(table, dashed, part[0])
        entries.append(Line2D([], [], label=label, color="0.25", linestyle=DASHES[index]))
    return looks, entries


def _free_sides(x: Real, y: Real) -> list[complex]:
    """At each corner of a line, the direction in which the line leaves most room."""
    corners = x / (np.ptp(x) or 1) + 1j * y / (np.ptp(y) or 1)
    onward = np.exp(1j * np.angle(np.diff(corners)))
    away = np.r_[0, onward] - np.r_[onward, 0]
    # On a straight stretch both sides are free.
    away = np.where(abs(away) < 0.1, 1j * np.r_[onward, 0], away)
    return list((away / abs(away)).tolist())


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
