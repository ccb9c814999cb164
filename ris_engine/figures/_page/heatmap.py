"""Values as colours over two dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ris_engine.figures._page.scales import Ruler, ruler, value_scale
from ris_engine.figures._page.style import FLAGS
from ris_engine.figures._page.wording import axis_title, value_title
from ris_engine.figures._table.reading import INACCURATE, NOT_APPLICABLE, NOT_CONVERGED, Real
from ris_engine.figures._table.table import Key, Rows, Table

_DEPTH_DB = 60  # Nulls deeper than this below most values would leave those one colour.
_FEW_CELLS = 6
_VECTOR_CELLS = 2000  # More cells, or flags, go into the PDF as an image.


class Heatmap:
    """Draws each panel of a heat map, on one colour scale."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.across = _cell_ruler(table.keys[table.layout.x], table.spec.x_scale)
        self.up = _cell_ruler(table.keys[str(table.layout.rows)], "auto")
        self.titles = axis_title(self.across.key), axis_title(self.up.key)
        self.flags: dict[str, Line2D] = {}

    def legend(self) -> list[Line2D]:
        return list(self.flags.values())

    def footnotes(self) -> list[str]:
        return ["Grey cells have no value."] if np.isnan(self.table.numbers["value"]).any() else []

    def draw(self, panels: Sequence[tuple[Axes, Rows]]) -> None:
        value = self.table.numbers["value"]
        norm = self._norm()
        low = float(norm.vmin or 0)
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
            axes.tick_params(which="both", direction="out")
        axes.figure.colorbar(
            mesh,
            ax=[axes for axes, _ in panels],
            label=value_title(self.table),
            extend="min" if (value < low).any() else "neither",
            pad=0.02,
            aspect=25,
        )

    def _norm(self) -> Normalize:
        log, _ = value_scale(self.table)
        values = self.table.numbers["value"]
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        if not len(values):
            return Normalize(0, 1)
        low, usual, high = np.quantile(values, [0, 0.75, 1])
        if log:
            return LogNorm(max(low, usual / 10 ** (_DEPTH_DB / 10)), high)
        return Normalize(max(low, usual - _DEPTH_DB) if self.table.spec.db else low, high)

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


def _cell_ruler(key: Key, scale: str) -> Ruler:
    """A few labels each get a cell and a tick, lest a cell pass for a range of values."""
    few = scale == "auto" and len(key.labels) <= _FEW_CELLS
    return ruler(key, "steps" if few else scale)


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
