"""Boxes of admissible loads.

A box is a (2, N) array in ohms: the least and the greatest reactance of each port. Both ``-inf``
and ``inf`` are the open port. Among load states, the two ends are states themselves.
"""

import numpy as np

from ris_engine.model import Link
from ris_engine.model._internal import Real


class LoadSpace:
    """The admissible loads of a link.

    Attributes
    ----------
    states : (K,), ohm, ascending. Empty for continuous loads.
    whole : the box that holds all loads.
    """

    def __init__(self, link: Link) -> None:
        loads = link.loads
        self.states = np.array(loads.states or (), float)
        ends = self.states[[0, -1]] if loads.states else (loads.minimum, loads.maximum)
        self.whole: Real = np.outer(ends, np.ones(link.n_elements))

    def can_split(self, box: Real, port: int, reactance: float) -> bool:
        """Whether both parts would hold some loads, and neither all of them."""
        lower, upper = box[:, port]
        return bool(lower < reactance < upper or (len(self.states) and lower == reactance < upper))

    def split(self, box: Real, port: int, reactance: float) -> Real:
        """The part up to ``reactance`` and the rest, (2, 2, N). Together they cover the box."""
        parts = np.array([box, box])
        parts[0, 1, port] = parts[1, 0, port] = reactance
        if len(self.states):
            above = np.searchsorted(self.states, reactance, side="right")
            parts[0, 1, port], parts[1, 0, port] = self.states[above - 1 : above + 1]
        return parts

    def states_in(self, box: Real) -> list[Real]:
        """The states of each port."""
        return [self.states[first : last + 1] for first, last in self.states.searchsorted(box).T]

    def combinations(self, boxes: Real) -> Real:
        """How many choices of loads each of (P, 2, N) holds; ``inf`` for continuous loads."""
        if not len(self.states):
            return np.full(len(boxes), np.inf)
        places = self.states.searchsorted(boxes)
        with np.errstate(over="ignore"):
            return (places[:, 1] - places[:, 0] + 1.0).prod(axis=1)

    def neighbours(self, reactance: Real) -> Real:
        """The next admissible load on either side of each reactance, along a new first axis.

        The reactances form a circle, which closes at the open port.
        """
        if len(self.states):
            above = self.states.searchsorted(reactance)
            return self.states.take([above - 1, above], mode="wrap")
        lower, upper = self.whole[:, 0]
        inside = (lower <= reactance) & (reactance <= upper)
        return np.array([np.where(inside, reactance, end) for end in (upper, lower)])


def direction(reactance: Real) -> tuple[Real, Real]:
    """The cosine and the sine of ``arctan(reactance)``, each right to its last digits."""
    cosine, sine = 1 / np.maximum(abs(reactance), 1), reactance.clip(-1, 1)
    length = np.hypot(cosine, sine)
    return cosine / length, sine / length
