"""Numbers beside the points of a curve that follows a dimension, such as the spacing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ris_engine.figures._page.wording import tick
from ris_engine.figures._table.reading import Real
from ris_engine.figures._table.table import Rows, Table

Places = NDArray[np.complex128]

_MOST_CANDIDATES = 60  # points of one curve that are considered for a number
_CLOSEST = 0.09  # distance between two numbers, as a share of the panel
_OFFSET = 4  # points between a marker and its number


def name_points(
    axes: Axes, table: Table, curves: Sequence[Rows], data: tuple[Real, Real], places: Places
) -> bool:
    """Write the label of ``along`` beside as many points as have room. Say whether any had.

    ``data`` holds x and y of each row, and ``places`` x + jy in proportion to the page.
    """
    key = table.keys[str(table.layout.along)]
    curves = [curve for curve in curves if len(curve) > 1]
    if not curves:
        return False
    shown = places[np.concatenate(curves)]
    places = places.real / (np.ptp(shown.real) or 1) + 1j * places.imag / (np.ptp(shown.imag) or 1)
    taken: list[complex] = []
    # The highest curve comes first, since others may end at the same points.
    for curve in sorted(curves, key=lambda curve: -places[curve].imag.mean()):
        sides, step = _free_sides(places[curve]), -(-len(curve) // _MOST_CANDIDATES)
        texts = {i: tick(key, key.at(curve[i])) for i in range(0, len(curve), step)}
        # The ends come first, then the round numbers.
        for i in sorted(texts, key=lambda i: (0 < i < len(curve) - 1, len(texts[i]))):
            row, side = curve[i], sides[i]
            if all(abs(places[row] - other) > _CLOSEST for other in taken):
                taken.append(places[row])
                style: dict[str, Any] = {
                    "ha": ("right", "center", "left")[round(side.real) + 1],
                    "va": ("top", "center", "bottom")[round(side.imag) + 1],
                    "size": 7,
                }
                at, offset = (
                    (data[0][row], data[1][row]),
                    (_OFFSET * side.real, _OFFSET * side.imag),
                )
                axes.annotate(texts[i], at, offset, textcoords="offset points", **style)
                axes.plot(*at, marker=".", markersize=2.5, color="black", zorder=4)
    axes.margins(0.11, 0.13)
    return True


def _free_sides(corners: Places) -> list[complex]:
    """At each corner of a line, the direction in which the line leaves most room."""
    onward = np.exp(1j * np.angle(np.diff(corners)))
    away = np.r_[0, onward] - np.r_[onward, 0]
    # On a straight stretch both sides are free.
    away = np.where(abs(away) < 0.1, 1j * np.r_[onward, 0], away)
    return list((away / abs(away)).tolist())
