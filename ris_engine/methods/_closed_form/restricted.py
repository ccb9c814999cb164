"""The global optimum of the SISO gain without coupling, for a reactance range or load states.

Element n adds ``-w_n / (z_n + j x_n) = c_n (1 + exp(-2j a_n))`` to the channel, where
``w_n = u_n v_n``, ``c_n = -w_n / (2 Re z_n)`` and ``a_n = arg(z_n + j x_n)`` is its detuning.
``|z|`` is the largest ``Re(exp(j t) z)`` over the common phase t, and for a given t each element
takes, on its own, the admissible detuning nearest to ``(arg c_n + t) / 2`` modulo pi. That choice
changes its form only at breakpoints of t, so only the intervals between them are tried.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._internal import Blocks, Complex, Real

Index = NDArray[np.int64]

# Optima that agree to this are ties. The first in t wins, counted from a phase that no symmetric
# link singles out, so that rounding noise does not choose.
_TIE = 1e-12
_FIRST_PHASE = 1.0

# Breakpoints sorted at once; 16 bits on 1024 elements have 67 million.
_WINDOW = 1 << 15


class _Elements(NamedTuple):
    """The self impedances and the paths ``w``, both (N,), and the direct path."""

    own: Complex
    path: Complex
    direct: complex

    @classmethod
    def of(cls, blocks: Blocks) -> "_Elements":
        return cls(blocks.own, blocks.u[0] * blocks.v[:, 0], blocks.z_ds[0, 0])

    @property
    def phase(self) -> Real:
        """``arg c``."""
        return np.angle(-self.path)

    def take(self, index: Index) -> "_Elements":
        return _Elements(self.own[index], self.path[index], self.direct)

    def detuning(self, x: Real | float) -> Real:
        return np.arctan2(self.own.imag + x, self.own.real)

    def reactance(self, detuning: Real) -> Real:
        return self.own.real * np.tan(detuning) - self.own.imag

    def terms(self, x: Real | float) -> Complex:
        """What each element adds to the channel."""
        closed = np.isfinite(x)
        return -self.path * closed / (self.own + 1j * np.where(closed, x, 0.0))

    def wanted(self, t: float) -> tuple[Index, Real]:
        """The ideal detunings, as whole multiples of pi and a rest within +-pi/2."""
        detuning = (self.phase + t) / 2
        turns = np.rint(detuning / np.pi)
        return turns.astype(np.int64), np.clip(detuning - np.pi * turns, -np.pi / 2, np.pi / 2)


def best_states(blocks: Blocks, states: Real) -> Real:
    """The (N,) choice among the ascending ``states`` with the largest gain; all divided by R.

    The channels for all t are the corners of a convex polygon. A long walk along it is halved, and
    parts that cannot reach the best corner so far are dropped.
    """
    elements, count = _Elements.of(blocks), len(states)
    n = len(elements.own)

    def corner(t: float) -> tuple[float, Index, complex]:
        position = _position(elements, states, t)
        return t, position, elements.direct + elements.terms(states[position % count]).sum()

    first = corner(_FIRST_PHASE)
    pending = [(first, (first[0] + 2 * np.pi, first[1] + count, first[2]))]
    best, candidates = abs(first[2]), []
    while pending:
        left, right = pending.pop()
        (start, begin, z_start), (stop, end, z_stop) = left, right
        # The walk between two corners stays behind their supporting lines, if those meet.
        reach = max(abs(z_start), abs(z_stop)) / np.cos((stop - start) / 2)
        if stop - start < 0.9 * np.pi and reach < best * (1 - _TIE):
            continue
        if (end - begin).sum() > max(_WINDOW, 2 * n) and stop - start > _TIE:
            middle = corner((start + stop) / 2)
            best = max(best, abs(middle[2]))
            pending += [(middle, right), (left, middle)]
            continue
        corners = z_start + _walk(elements, states, begin, end)
        size = abs(corners)
        best = max(best, size.max())
        candidates.append(corners[size >= best * (1 - _TIE)])
    corners = np.concatenate(candidates)
    winner = corners[_first_best(np.abs(corners))]
    return states[_position(elements, states, -float(np.angle(winner))) % count]


def _position(elements: _Elements, states: Real, t: float) -> Index:
    """Each element's best state at t, counted on through whole turns so that it rises with t."""
    count = len(states)
    turns, wanted = elements.wanted(t)
    above = np.searchsorted(states, elements.reactance(wanted))
    below_wins = 2 * wanted < _boundary(elements, states, above - 1)
    return turns * count + above - below_wins


def _boundary(elements: _Elements, states: Real, position: Index) -> Real:
    """The ``arg c + t`` at which each element moves on from ``position`` to the next state."""
    turns, index = np.divmod([position, position + 1], len(states))
    boundary: Real = (elements.detuning(states[index]) + np.pi * turns).sum(axis=0)
    return boundary


def _walk(elements: _Elements, states: Real, begin: Index, end: Index) -> Complex:
    """The change of the channel at ``begin`` and after each breakpoint up to ``end``."""
    moves = np.maximum(end - begin, 0)
    owner = np.repeat(np.arange(len(moves)), moves)
    position = np.arange(len(owner)) + (begin + moves - np.cumsum(moves))[owner]
    changing = elements.take(owner)
    order = np.argsort(_boundary(changing, states, position) - changing.phase, kind="stable")
    before, after = changing.terms(states[np.array([position, position + 1]) % len(states)])
    return np.cumsum(np.append(0, (after - before)[order]))


def best_in_range(blocks: Blocks, low: float, high: float) -> Real:
    """The (N,) reactances from ``low`` to ``high`` with the largest gain; all divided by R.

    As t turns, an element follows it, rests at ``high``, jumps to ``low`` and follows again.
    Between breakpoints ``Re(exp(j t) z) = Re(exp(j t) fixed) + free``, with its peak at
    ``t = -arg fixed``.
    """
    elements = _Elements.of(blocks)
    lowest, highest = elements.detuning(low), elements.detuning(high)
    centre = -elements.path / (2 * elements.own.real)
    at_low, at_high, radius = elements.terms(low), elements.terms(high), abs(centre)

    # One row for each event in a turn of t: a load starts to follow its ideal value, stops at one
    # end of the range, and jumps to the other. The three changes sum to zero. So an element
    # begins at `low`, less the changes that wrap around to the start of the turn.
    follows = (2 * lowest - elements.phase - _FIRST_PHASE) % (2 * np.pi)
    events = follows + np.array([0 * radius, 2 * (highest - lowest), np.pi + highest - lowest])
    to_fixed = np.array([centre - at_low, at_high - centre, at_low - at_high])
    to_free = np.array([radius, -radius, 0 * radius])
    earlier = events >= 2 * np.pi
    events = (events - 2 * np.pi * earlier).ravel()
    order = np.argsort(events, kind="stable")
    first = elements.direct + at_low.sum() - to_fixed[earlier].sum()
    fixed = np.cumsum(np.append(first, to_fixed.ravel()[order]))
    free = np.cumsum(np.append(-to_free[earlier].sum(), to_free.ravel()[order]))

    edges = _FIRST_PHASE + np.concatenate([[0], events[order], [2 * np.pi]])
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    offset = -np.angle(fixed * np.exp(1j * middle))
    # Where `fixed` vanishes, every phase of the interval is a peak.
    offset[abs(fixed) <= _TIE * free] = 0
    t = middle + np.clip(offset, -half, half)
    _, wanted = elements.wanted(t[_first_best((np.exp(1j * t) * fixed).real + free)])

    nearer_end = np.where(abs(np.sin(wanted - highest)) < abs(np.sin(wanted - lowest)), high, low)
    inside = np.clip(elements.reactance(wanted), low, high)
    x = np.where((lowest < wanted) & (wanted < highest), inside, nearer_end)
    return np.where(np.isinf(x), np.inf, x)


def _first_best(values: Real) -> int:
    """The first index that ties with the largest value."""
    best = values.max()
    return int(np.argmax(values >= best - _TIE * abs(best)))
