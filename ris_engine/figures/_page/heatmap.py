"""Values as colours over two dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ris_engine.figures._page.scales import (
    Ruler,
    filled_limits,
    ruler,
    set_limits,
    value_scale,
    x_ruler,
)
from ris_engine.figures._page.style import FLAGS
from ris_engine.figures._page.wording import axis_title, value_title, x_title
from ris_engine.figures._table.reading import INACCURATE, NOT_APPLICABLE, NOT_CONVERGED, Real
from ris_engine.figures._table.table import Key, Rows, Table

_DEPTH_DB = 60  # The colours end this far below most values, however deep a null is.
_FEW_CELLS = 6
_VECTOR_CELLS = 2000  # More cells, or flags, go into the PDF as an image.


class Heatmap:
    """Draws each panel of a heat map."""

    intervals = ""

    def __init__(self, table: Table) -> None:
        self.table = table
        x, rows = table.keys[table.layout.x], table.keys[str(table.layout.rows)]
        self.across, self.up = x_ruler(table, _cell_scale(x)), ruler(rows, _cell_scale(rows))
        self.titles = x_title(table), axis_title(rows)
        self.flags: dict[str, Line2D] = {}

    def legend(self) -> list[Line2D]:
        """The entries for the flags that were drawn."""
        return list(self.flags.values())

    def footnotes(self) -> list[str]:
        """What the reader must know of the cells."""
        return ["Grey cells have no value."] if np.isnan(self.table.numbers["value"]).any() else []

    def draw(self, panels: Sequence[tuple[Axes, Rows]]) -> None:
        """Draw the rows of each panel, on one colour scale or on one each."""
        for sharing in [panels] if self.table.spec.share_y else [[panel] for panel in panels]:
            self._draw(sharing)

    def _draw(self, panels: Sequence[tuple[Axes, Rows]]) -> None:
        value, shown = self.table.numbers["value"], np.concatenate([rows for _, rows in panels])
        log, _ = value_scale(self.table, shown)
        low, high = filled_limits(self.table.spec.ylim, *self._range(value[shown], log), log)
        norm = LogNorm(low, high) if log else Normalize(low, high)
        colours = colormaps["viridis"].with_extremes(bad="0.85")
        for axes, rows in panels:
            image = np.full((len(self.up.places), len(self.across.places)), np.nan)
            cell = self.up.key.index[rows], self.across.key.index[rows]
            image[cell] = np.maximum(value[rows], low)
            self.across.apply(axes, "x")
            self.up.apply(axes, "y")
            edges = _edges(self.across), _edges(self.up)
            mesh = axes.pcolormesh(
                *edges, image, norm=norm, cmap=colours, rasterized=image.size > _VECTOR_CELLS
            )
            self._flag(axes, rows[~np.isnan(value[rows])])
            axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
            set_limits(axes, self.table.spec.xlim)
            axes.tick_params(which="both", direction="out")
        below, above = (value[shown] < low).any(), (value[shown] > high).any()
        axes.figure.colorbar(
            mesh,
            ax=[axes for axes, _ in panels],
            label=value_title(self.table),
            extend=("neither", "min", "max", "both")[int(below) + 2 * int(above)],
            pad=0.02,
            aspect=25,
        )

    def _range(self, values: Real, log: bool) -> tuple[float, float]:
        """The values that the colours span."""
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        if not len(values):
            return 0, 1
        low, usual, high = np.quantile(values, [0, 0.75, 1])
        if log:
            return max(low, usual / 10 ** (_DEPTH_DB / 10)), high
        return max(low, usual - _DEPTH_DB) if self.table.spec.db else low, high

    def _flag(self, axes: Axes, rows: Rows) -> None:
        status = self.table.status[rows]
        cases = status == NOT_CONVERGED, status == INACCURATE, status >= NOT_APPLICABLE
        # A mark must not hide the cells around its own.
        size = float(np.clip(30 / max(len(self.across.places), len(self.up.places)), 0.35, 1))
        for flag, case in zip(FLAGS, cases, strict=True):
            if case.any():
                x, y = (axis.places[axis.key.index[rows[case]]] for axis in (self.across, self.up))
                style: dict[str, Any] = flag | {"color": "black", "linestyle": "none"}
                self.flags.setdefault(flag["label"], Line2D([], [], **style))
                style |= {"markersize": size * flag["markersize"], "markeredgewidth": 0.7 * size}
                if len(x) <= _VECTOR_CELLS:
                    style["path_effects"] = [withStroke(linewidth=1.5 * size, foreground="white")]
                axes.plot(x, y, rasterized=len(x) > _VECTOR_CELLS, **style)


def _cell_scale(key: Key) -> str:
    """A few labels each get a cell and a tick, so that no cell looks like a range of values."""
    return "steps" if len(key.labels) <= _FEW_CELLS else "auto"


def _edges(axis: Ruler) -> Real:
    """The borders of the cells: half-way between labels, as they lie on the page."""
    centres = axis.straighten(axis.places)
    if len(centres) == 1:
        edges = centres[0] + np.array([-0.5, 0.5]) * (abs(centres[0]) / 5 or 1)
    else:
        middles = (centres[1:] + centres[:-1]) / 2
        edges = np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
    if axis.scale in ("log", "symlog"):
        edges = 10**edges
    if axis.scale == "symlog":
        edges[0] = -edges[1]
    return edges
