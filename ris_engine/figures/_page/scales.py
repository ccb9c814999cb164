"""Where labels and values lie on an axis, and on which scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import (
    EngFormatter,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from ris_engine.figures._layout.options import reaches_zero
from ris_engine.figures._page.wording import number, tick
from ris_engine.figures._spec import Limits
from ris_engine.figures._table.reading import Real
from ris_engine.figures._table.table import Key, Rows, Table

_MAX_TICKS = 12


@dataclass(frozen=True)
class Ruler:
    """An axis of labels.

    Attributes
    ----------
    places : the coordinate of each label of ``key``.
    scale : "linear"; "log"; "symlog", for decades that start at 0; or "steps", evenly spaced,
        for names and for numbers among which is an infinity.
    """

    key: Key
    places: Real
    scale: str

    @property
    def smallest(self) -> float:
        """The least positive place."""
        return float(self.places[self.places > 0].min())

    def straighten(self, places: Real) -> Real:
        """Coordinates in proportion to distance on the page."""
        if self.scale in ("log", "symlog"):
            return np.log10(np.maximum(places, self.smallest / 10))
        return places

    def apply(self, axes: Axes, direction: str = "x") -> None:
        """Give the axis its scale and its ticks."""
        axis, set_scale = (
            (axes.xaxis, axes.set_xscale) if direction == "x" else (axes.yaxis, axes.set_yscale)
        )
        places = self.places[np.isfinite(self.places)]
        if not len(places):
            return
        whole = bool(np.all(places == np.round(places)))
        # Points that no line joins each get a tick.
        few = len(places) <= 3 and not self.key.computed
        if self.scale == "steps":
            shown = np.arange(0, len(places), -(-len(places) // _MAX_TICKS))
            texts = [tick(self.key, label) for label in self.key.labels[shown]]
            slanted = direction == "x" and not self.key.numeric and len("".join(texts)) > 24
            slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
            axis.set_ticks(shown, texts, **(slant if slanted else {}))
            return
        if self.scale == "symlog":
            set_scale("symlog", linthresh=10 ** np.floor(np.log10(self.smallest)), linscale=0.6)
        elif self.scale == "log":
            set_scale("log")
            if whole and len(places) <= _MAX_TICKS and places.max() < 1e4 and _even(np.log(places)):
                axis.set_ticks(places, [number(place) for place in places])
                axis.set_minor_locator(NullLocator())
            elif places.min() >= 1e-3 and places.max() < 1e4:
                axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
                if 5 <= places.max() / places.min() <= 200:
                    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                    axis.set_minor_formatter(NullFormatter())
        elif self.key.units == "Hz":
            axis.set_major_formatter(EngFormatter(unit="Hz"))
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))  # Units need room.
        elif len(places) <= 8 and (whole or len(places) == 1 or few) and _even(places, 6):
            axis.set_ticks(places)
        elif whole:
            steps = [1, 1.5, 3, 4.5, 9, 10] if "degree" in self.key.units else [1, 2, 5, 10]
            axis.set_major_locator(MaxNLocator(7, integer=True, steps=steps))


def _even(places: Real, ratio: float = 2.5) -> bool:
    """Whether a tick at every place leaves room for its text."""
    gaps = np.diff(places)
    return not len(gaps) or bool(gaps.max() <= ratio * gaps.min())


def x_ruler(table: Table, scale: str = "auto") -> Ruler:
    """The horizontal axis. It has this scale, unless the figure's scale or limits decide."""
    key, spec = table.keys[table.layout.x], table.spec
    if spec.x_scale != "auto" or spec.xlim != (None, None):
        scale = spec.x_scale
    found = ruler(key, "linear" if spec.kind == "polar" else scale)
    return ruler(key, "linear") if found.scale == "log" and reaches_zero(spec.xlim) else found


def ruler(key: Key, scale: str = "auto") -> Ruler:
    """The axis for a key. ``auto`` is logarithmic where the labels step through decades."""
    places = key.labels.astype(float) if key.numeric else np.array([np.nan])
    if scale == "steps" or (not key.computed and not np.isfinite(places).all()):
        return Ruler(key, np.arange(len(key.labels), dtype=float), "steps")
    positive = places[places > 0]
    if scale == "auto" and len(positive) > 2 and not (places < 0).any():
        low, middle, high = positive[0], np.median(positive), positive[-1]
        geometric = high >= 16 * low and middle - np.sqrt(low * high) < (low + high) / 2 - middle
        scale = "log" if (high > 30 if key.name == "iteration" else geometric) else "linear"
    if scale != "log" or not len(positive):
        return Ruler(key, places, "linear")
    return Ruler(key, places, "symlog" if (places == 0).any() else "log")


def value_scale(table: Table, rows: Rows) -> tuple[bool, float]:
    """Whether these values are drawn logarithmically, and the least value that is drawn.

    An exact null of the gain is computed as 1e-30 or so, which would flatten everything else.
    """
    spec, values = table.spec, table.numbers["value"][rows]
    values = values[np.isfinite(values)]
    if spec.db:
        return False, float(np.quantile(values, 0.75)) - 150 if len(values) else -np.inf
    positive = values[values > 0]
    if not len(positive) or spec.y_scale == "linear" or spec.kind == "polar":
        return False, -np.inf
    wide = positive.max() > 100 * np.quantile(positive, 0.1, method="lower")
    linear = values.min() < 0 or reaches_zero(spec.ylim) or table.quantity[1] in ("bit/s/Hz", "dB")
    if spec.y_scale == "log" or (wide and not linear):
        return True, float(np.quantile(positive, 0.75)) * 1e-15
    return False, -np.inf


def set_limits(axes: Axes, xlim: Limits, ylim: Limits = (None, None)) -> None:
    """Apply the ends that are given. An automatic end stays on its side of a given one."""
    for axis, (low, high) in ((axes.xaxis, xlim), (axes.yaxis, ylim)):
        if (low, high) != (None, None):
            ends = filled_limits((low, high), *axis.get_view_interval(), axis.get_scale() == "log")
            axes.set(**{f"{axis.axis_name}lim": ends})


def filled_limits(limits: Limits, low: float, high: float, log: bool) -> tuple[float, float]:
    """The given ends, and ``low`` or ``high`` in place of an automatic one."""
    low, high = (own if end is None else end for end, own in zip(limits, (low, high), strict=True))
    if low < high or limits == (None, None):
        return low, high
    if limits[0] is None:
        return high / 10 if log else high - (abs(high) or 1), high
    return low, low * 10 if log else low + (abs(low) or 1)
