"""The search: split the boxes with the highest bounds until all are near the best gain."""

import heapq
from typing import NamedTuple, Protocol

import numpy as np

from ris_engine.methods._global.branching.box_bound import (
    checked_bounds,
    relax_boxes,
    rounded_programme,
)
from ris_engine.methods._global.branching.boxes import LoadSpace
from ris_engine.methods._global.branching.enumeration import FEW_COMBINATIONS, best_combination
from ris_engine.methods._global.branching.splitting import advise, middle_state
from ris_engine.methods._proof import Proof
from ris_engine.model import Link
from ris_engine.model._internal import EPSILON, Real

# So many boxes are split at once, which spreads the cost of the interpreter over their relaxations.
_BATCH = 16
# The check allows for this many times the rounding, so that it also passes on another processor.
_SAFETY = 2.0
# Random starts cost more than this many boxes, so they run only if the gap is still open then.
_SHORT = 32


class BestLoads(Protocol):
    """The best loads so far."""

    gain: float

    def improve(self, start: Real) -> None:
        """Climb from the admissible loads ``start`` (N,), in ohms, and keep what is better."""

    def try_random_starts(self) -> None:
        """Look for better loads everywhere."""


class _Node(NamedTuple):
    """A box that awaits its split. Nodes sort by falling bound, then by age."""

    minus_bound: float
    number: int
    box: Real
    port: int
    reactance: float


class Search:
    """Branch and bound on one link.

    Parameters
    ----------
    link : Link
    best : the loads to beat. The search improves them.
    gap : a box is closed once its bound is at most ``1 + gap`` times the best gain.

    Attributes
    ----------
    gains : the best gain after each box.
    """

    def __init__(self, link: Link, best: BestLoads, gap: float) -> None:
        self._link, self._best, self._gap = link, best, gap
        self._space, self._programme = LoadSpace(link), rounded_programme(link)
        self._open: list[_Node] = []
        self._closed_bound = 0.0
        self._splits: list[tuple[int, int, float]] = []
        self._multipliers: list[Real] = []
        self.gains: list[float] = []

    def run(self, bound: float, max_nodes: int) -> float:
        """Lower a known ``bound`` on all loads with at most ``max_nodes`` boxes, and return it."""
        self._examine(self._space.whole[None], np.array([bound]))
        if self._split_until(min(_SHORT, max_nodes)) > self._goal:
            self._best.try_random_starts()
        return self._split_until(max_nodes)

    def proof(self, certificate: Real | None) -> Proof:
        """The proof of the bound, given the ``certificate`` of the one that ``run`` began with."""
        boxes, ports, reactances = np.reshape(self._splits, (-1, 3)).T
        return Proof(
            boxes=boxes.astype(int),
            ports=ports.astype(int),
            reactances=reactances,
            multipliers=np.concatenate(self._multipliers),
            certificate=certificate,
        )

    @property
    def _goal(self) -> float:
        # A little less, so that a bound that has reached it stays within the gap when rounded up.
        return self._best.gain * (1 + self._gap) * (1 - 64 * EPSILON)

    def _split_until(self, max_nodes: int) -> float:
        """Split the highest boxes, and return the bound that is left."""
        while parents := self._highest(min(_BATCH, (max_nodes - len(self.gains)) // 2)):
            self._splits += [(node.number, node.port, node.reactance) for node in parents]
            parts = [self._space.split(node.box, node.port, node.reactance) for node in parents]
            self._examine(np.concatenate(parts), -np.repeat([n.minus_bound for n in parents], 2))
        return max([self._closed_bound, *(-node.minus_bound for node in self._open[:1])])

    def _highest(self, count: int) -> list[_Node]:
        nodes: list[_Node] = []
        while len(nodes) < count and self._open and -self._open[0].minus_bound > self._goal:
            nodes.append(heapq.heappop(self._open))
        return nodes

    def _examine(self, boxes: Real, bounds: Real) -> None:
        """Lower the ``bounds`` that new boxes inherit, and keep those that may be split."""
        link, space, first = self._link, self._space, len(self.gains)
        multipliers = np.full((len(boxes), 2 * link.n_elements + 2), np.nan)
        few = space.combinations(boxes) <= FEW_COMBINATIONS
        for k in np.flatnonzero(few).tolist():
            loads, bound = best_combination(link, space.states_in(boxes[k]))
            bounds[k] = min(bounds[k], bound)
            if bound > self._best.gain:
                self._best.improve(loads)

        splits: dict[int, tuple[int, float]] = {}
        if self._programme is not None and len(many := np.flatnonzero(~few)):
            scaled = boxes[many] / link.resistance
            relaxed = relax_boxes(self._programme, scaled, self._goal * (1 - 64 * EPSILON))
            own = checked_bounds(self._programme, scaled, relaxed.multipliers, _SAFETY)
            multipliers[many] = np.where(np.isfinite(own)[:, None], relaxed.multipliers, np.nan)
            bounds[many] = np.minimum(bounds[many], own)
            ports, reactances, trials = advise(link, space, boxes[many], relaxed)
            splits = dict(zip(many.tolist(), zip(ports, reactances, strict=True), strict=True))
            # An ascent from every box would cost more than it finds.
            for start in trials[bounds[many] > self._goal][::4]:
                self._best.improve(start)

        for k, (box, bound) in enumerate(zip(boxes, bounds.tolist(), strict=True)):
            split = None if few[k] or bound <= self._goal else self._valid(box, splits.get(k))
            if split is None:
                self._closed_bound = max(self._closed_bound, bound)
            else:
                heapq.heappush(self._open, _Node(-bound, first + k, box.copy(), *split))
        self._multipliers.append(multipliers)
        self.gains += [self._best.gain] * len(boxes)

    def _valid(self, box: Real, split: tuple[int, float] | None) -> tuple[int, float] | None:
        """The advised split if it can be made, or else any; None if the box must stay whole."""
        if split is not None and self._space.can_split(box, *split):
            return split
        return middle_state(self._space, box) if len(self._space.states) else None
