"""Numbers beside the points of a curve that follows a dimension, such as the spacing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ris_engine.figures._page.wording import tick
from ris_engine.figures._table.reading import Real
from ris_engine.figures._table.table import Key, Rows

Places = NDArray[np.complex128]

_MOST_CANDIDATES = 500  # points of one curve that are considered for a number
_ROOM = 0.022  # that each letter of a number needs, as a share of the panel
_OFFSET = 4  # points between a marker and its number


def choose_points(key: Key, curves: Sequence[Rows], places: Places) -> dict[int, complex]:
    """The rows that have room for a number, each with the direction in which it stands.

    ``places`` holds x + jy of each row, in proportion to distance on the page.
    """
    curves = [curve for curve in curves if len(curve) > 1]
    if not curves:
        return {}
    shown = places[np.concatenate(curves)]
    across, up = places.real / (np.ptp(shown.real) or 1), places.imag / (np.ptp(shown.imag) or 1)
    places = np.asarray(across + 1j * up, dtype=complex)
    chosen: dict[int, complex] = {}
    # The highest curve comes first, since others may end at the same points.
    for curve in sorted(curves, key=lambda curve: -places[curve].imag.mean()):
        sides, last = _free_sides(places[curve]), len(curve) - 1
        candidates = {*range(0, last, -(-last // _MOST_CANDIDATES)), last}
        letters = {i: len(tick(key, key.at(curve[i]))) for i in sorted(candidates)}
        # The ends come first, then the round numbers.
        for i in sorted(letters, key=lambda i: (0 < i < last, letters[i])):
            room = _ROOM * (min(letters[i], 6) + 1)
            if all(abs(places[curve[i]] - places[other]) > room for other in chosen):
                chosen[int(curve[i])] = sides[i]
    return chosen


def name_points(axes: Axes, key: Key, chosen: Mapping[int, complex], x: Real, y: Real) -> None:
    """Write the label of each chosen row beside its point."""
    for row, side in chosen.items():
        style: dict[str, Any] = {
            "ha": ("right", "center", "left")[round(side.real) + 1],
            "va": ("top", "center", "bottom")[round(side.imag) + 1],
            "size": 7,
        }
        offset = _OFFSET * side.real, _OFFSET * side.imag
        text = tick(key, key.at(row))
        axes.annotate(text, (x[row], y[row]), offset, textcoords="offset points", **style)
    axes.margins(0.11, 0.13)


def _free_sides(corners: Places) -> list[complex]:
    """At each corner of a line, the direction in which the line leaves most room."""
    onward = np.exp(1j * np.angle(np.diff(corners)))
    away = np.r_[0, onward] - np.r_[onward, 0]
    # On a straight stretch both sides are free.
    away = np.where(abs(away) < 0.1, 1j * np.r_[onward, 0], away)
    return list((away / abs(away)).tolist())
