"""Where to split a box, and which loads to try in it, from the maximiser of its relaxation.

The choices here decide how many boxes a proof needs, but not whether it is true.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods._global.branching.box_bound import Relaxed
from ris_engine.methods._global.branching.boxes import LoadSpace
from ris_engine.model import Link
from ris_engine.model._internal import Real

# How much a port's misfit is weighed against its power and its range. On lines of 7 to 14
# elements, the values 0 and 0.75 each need up to three times as many boxes.
_RELATIVE = 0.35


class Advice(NamedTuple):
    """For P boxes: the port and reactance (P,) to split at, and loads (P, N) to try, in ohms."""

    ports: NDArray[np.intp]
    reactances: Real
    loads: Real


def advise(link: Link, space: LoadSpace, boxes: Real, relaxed: Relaxed) -> Advice:
    """Split the port whose relaxed voltage and current fit an admissible load worst."""
    # Measure each load against the impedance of its own element, so that 0 is its resonance.
    own = link.z_r.diagonal() + link.loads.resistance
    i = relaxed.currents
    w = (-1j * link.resistance * relaxed.voltages + own.imag[:, None] * i) / own.real[:, None]

    def angle(reactance: Real) -> Real:
        return np.arctan((reactance + own.imag) / own.real)

    def reactance(angle: Real) -> Real:
        return own.real * np.tan(angle) - own.imag

    def misfit(angle: Real) -> Real:
        return np.linalg.norm(np.cos(angle)[..., None] * w - np.sin(angle)[..., None] * i, axis=-1)

    ii, ww, iw = np.vecdot(i, i).real, np.vecdot(w, w).real, np.vecdot(i, w).real
    neighbours = space.neighbours(reactance(np.arctan2(2 * iw, ii - ww) / 2))
    misfits = misfit(angle(neighbours))
    loads = np.where(misfits[0] <= misfits[1], *neighbours)

    # The split with equal misfits to both ends, in the scale of each part, cuts off the maximiser.
    lower, upper = angle(boxes[:, 0]), angle(boxes[:, 1])
    to_lower, to_upper = misfit(lower), misfit(upper)
    middle = np.angle(to_upper * np.exp(1j * lower) + to_lower * np.exp(1j * upper))
    cuts = reactance(np.where(np.isinf(boxes).all(axis=1), np.arctan2(iw, ii), middle))

    inside = (boxes[:, 0] < cuts) & (cuts < boxes[:, 1])
    width = np.sin(np.where(inside, upper - lower, 1) / 2)
    # A relaxation that was stopped early may miss a narrow range, but no split can mend that.
    worst = np.minimum(misfits.min(axis=0), width * np.sqrt(ii + ww))
    with np.errstate(all="ignore"):
        score = worst * np.sqrt(ii + ww) / ((ii + ww) * width) ** _RELATIVE
    ports = np.where(inside & np.isfinite(score), score, -1).argmax(axis=1)
    return Advice(
        ports, cuts[np.arange(len(ports)), ports], np.where(np.isinf(loads), np.inf, loads)
    )


def middle_state(space: LoadSpace, box: Real) -> tuple[int, float]:
    """The split for a box of states without a relaxation: halve the longest list."""
    states = space.states_in(box)
    port = int(np.argmax([len(choices) for choices in states]))
    return port, float(states[port][(len(states[port]) - 1) // 2])
