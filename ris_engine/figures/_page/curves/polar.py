"""Curves around a direction."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from ris_engine.figures._page.curves.lines import Curves
from ris_engine.figures._page.scales import filled_limits
from ris_engine.figures._page.wording import number
from ris_engine.figures._table.table import Rows, Table

_DEPTH_DB = 40  # from the rim to the centre
# Inches: the largest diameter, and the room around it for the texts.
_LARGEST, _SIDES, _ABOVE, _BELOW = 2.7, 0.7, 0.38, 0.55


class PolarCurves(Curves):
    """Draws each panel as the sector of a circle that the directions span, in quarter turns."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        low, high = self.ruler.places[[0, -1]] / 90
        low, high = filled_limits(table.spec.xlim, 90 * np.floor(low), 90 * np.ceil(high), False)
        self.sector = low, min(high if high > low else low + 90, low + 360)
        self.x = np.radians(self.x)
        self.ruler = replace(self.ruler, places=np.radians(self.ruler.places))
        # A value below the centre is drawn at the centre, so that the curve runs into a null.
        self.limits: dict[int, tuple[float, float]] = {}
        for _, rows in table.groups(() if table.spec.share_y else table.layout.panels, table.rows):
            centre, _ = limits = self._radii(rows)
            self.limits |= dict.fromkeys(rows.tolist(), limits)
            self.y[rows] = np.maximum(table.numbers["value"][rows], centre)
        self.below[:] = False

    def _radii(self, rows: Rows) -> tuple[float, float]:
        values = self.y[rows][np.isfinite(self.y[rows])]
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        if self.table.spec.db:
            high = 5 * np.ceil(high / 5 + 0.1)
            low = high - _DEPTH_DB
        else:
            low, high = min(low, 0), high + 0.05 * (abs(high) or 1)
        return filled_limits(self.table.spec.ylim, low, high, False)

    def _frame(self, panels: Sequence[tuple[Axes, Rows]]) -> None:
        low, high = self.sector
        for panel, rows in panels:
            axes = cast("PolarAxes", panel)
            axes.set_thetalim(*np.radians(self.sector))
            ticks = np.arange(np.ceil(low / 30) * 30, high + (high - low < 360), 30)
            # On a full circle there is no room for the sign of -180.
            angles = np.where((ticks == -180) & (high - low == 360), 180, ticks)
            axes.set_xticks(np.radians(ticks), [f"{number(angle)}°" for angle in angles.tolist()])
            axes.set_ylim(*self.limits[rows[0]])
            axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axes.tick_params(axis="x", pad=3)
            axes.tick_params(axis="y", labelsize=7)
            axes.set_rlabel_position(low + 285)

    def height(self, width: float) -> float:
        """The inches that a panel of this width needs."""
        return min(width - _SIDES, _LARGEST) * self._share + _ABOVE + _BELOW

    def place(self, panels: Sequence[Axes], columns: int, bottom: float) -> None:
        """Put the panels in rows above ``bottom``, in inches.

        The axes of a sector stay square. Matplotlib's layout would leave that square empty.
        """
        for position, axes in enumerate(panels):
            page = np.asarray(axes.figure.bbox.size) / axes.figure.dpi
            width = page[0] / columns
            side, tier = min(width - _SIDES, _LARGEST), self.height(width)
            row, column = (len(panels) - 1) // columns - position // columns, position % columns
            shown = self._share
            y = bottom + row * tier + _BELOW - side * (1 - shown) / 2
            corner = np.array([(column + 0.5) * width - side / 2, y])
            axes.set_position((*(corner / page), *(side / page)))
            axes.set_in_layout(True)
            axes.title.set_y((1 + shown) / 2 + (_ABOVE - 0.17) / side)
            axes.set_xlabel(f"{self.titles[0]}\nRadius: {self.titles[1]}", size=8)
            axes.xaxis.set_label_coords(0.5, (1 - shown) / 2 - 0.2 / side)

    @property
    def _share(self) -> float:
        """The height of the sector, as a share of its square axes."""
        outline = np.r_[0, np.exp(1j * np.radians(np.linspace(*self.sector, 361)))]
        return min(float(np.ptp(outline.imag) / np.ptp(outline.real)), 1)
