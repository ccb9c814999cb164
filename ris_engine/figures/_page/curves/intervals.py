"""The interval around a mean or a median, drawn so that those of several curves stay apart."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from ris_engine.figures._page.curves.looks import Look
from ris_engine.figures._table.reading import Real

MOST_BANDS = 3  # More bands in a panel would blend, so each curve gets error bars instead.


def draw_band(axes: Axes, x: Real, low: Real, high: Real, look: Look) -> None:
    """Its edges have the curve's colour and dash, so it can be followed through the others."""
    axes.fill_between(x, low, high, color=look.colour, alpha=0.1, linewidth=0)
    for edge in (low, high):
        axes.plot(x, edge, color=look.colour, linestyle=look.dash, linewidth=0.4)


def draw_bars(
    axes: Axes, x: Real, low: Real, high: Real, look: Look, turn: tuple[int, int]
) -> None:
    """Bars stand side by side within a marker's width. ``turn`` is (position, count) of curves."""
    position, count = turn
    inches = (position - (count - 1) / 2) * min(1.4, 6 / count) / 72
    beside = axes.transData + ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)
    # One line draws all bars: NaN ends each of them.
    ends = np.c_[np.repeat(x, 3), np.c_[low, high, np.full(len(x), np.nan)].ravel()]
    style: dict[str, Any] = {"linewidth": 0.6, "marker": "_", "ms": 2.5, "mew": 0.6}
    axes.plot(*ends.T, color=look.colour, transform=beside, **style)
    axes.update_datalim(ends)
