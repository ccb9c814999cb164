"""What the cache holds of some sweeps, what it lacks, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ris_engine.methods import Status
from ris_engine.sweep._cache.lookup import BlockLookup, Lookup
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._code.revisions import corrections, revision_of
from ris_engine.sweep._grid.box import Box, Mask, mesh
from ris_engine.sweep._grid.grid import Block, Grid
from ris_engine.sweep._grid.metrics import Metric
from ris_engine.sweep._grid.scenario import Family
from ris_engine.sweep._grid.work import WorkItem

_CHANGES = {
    "settings": "a solver setting changed",
    "inputs": "an input file changed",
}


class DistinctPoints(NamedTuple):
    """A block, and those of its points that no earlier block has: the distinct ones."""

    sweep: str
    block: Block
    box: Box
    first: Mask


def distinct_points(grids: Iterable[Grid]) -> Iterator[DistinctPoints]:
    """Every block, in the order of the config."""
    earlier: dict[Family, list[Box]] = {}
    for grid in grids:
        for block in grid.blocks:
            box = grid.box(block)
            first = np.ones(box.shape, bool)
            for other in earlier.setdefault(block.family, []):
                if common := box.overlap(other):
                    first[mesh(common[0])] = False
            if first.any() and not block.objection:
                earlier[block.family].append(box)
            yield DistinctPoints(grid.name, block, box, first)


def missing_work(grids: Sequence[Grid], cache: Cache, run: str) -> list[WorkItem]:
    """Each distinct point that must be solved or measured, once."""
    # A point that several sweeps share gets the metrics of all of them.
    wishes: dict[Family, list[tuple[Block, Box]]] = {}
    for grid in grids:
        for block in (block for block in grid.blocks if block.metrics and not block.objection):
            wishes.setdefault(block.family, []).append((block, grid.box(block)))
    items: list[WorkItem] = []
    for _, block, box, first in distinct_points(grids):
        if block.objection or not first.any():
            continue
        wanted: dict[Family, tuple[Metric, Mask]] = {}
        for other, other_box in wishes.get(block.family, ()):
            if common := box.overlap(other_box):
                for metric, family in other.metrics:
                    mask = wanted.setdefault(family, (metric, np.zeros(box.shape, bool)))[1]
                    mask[mesh(common[0])] = True
        items += _missing(WorkItem(block.scenario, block.family, box), first, wanted, cache, run)
    return items


def still_missing(items: Iterable[WorkItem], cache: Cache, run: str) -> list[WorkItem]:
    """What an earlier attempt, or another run, has left of these items."""
    left: list[WorkItem] = []
    for item in items:
        everywhere = np.ones(item.box.shape, bool)
        wanted = {family: (metric, everywhere) for metric, family in item.metrics}
        left += _missing(item, everywhere, wanted, cache, run)
    return left


def _missing(
    item: WorkItem, among: Mask, wanted: dict[Family, tuple[Metric, Mask]], cache: Cache, run: str
) -> Iterator[WorkItem]:
    """One item for each set of points that lack the same things."""
    if not (batches := cache.batches(item.family)) and not wanted:
        yield from item.with_boxes(item.box.where(among))
        return
    solutions = Lookup(item.box, batches, run)
    unsolved, usable = solutions.missing(), solutions.status < Status.NOT_APPLICABLE
    groups = [(replace(item, metrics=(), solved=False), among & unsolved)]
    groups += [(replace(item, metrics=(), solved=True), among & usable)] if wanted else []
    for family, (metric, mask) in wanted.items():
        lacks = mask & Lookup(item.box, cache.batches(family), run, solutions).missing()
        with_it = [
            (replace(i, metrics=(*i.metrics, (metric, family))), m & lacks) for i, m in groups
        ]
        groups = [(i, m) for i, m in (*with_it, *((i, m & ~lacks) for i, m in groups)) if m.any()]
    for group, points in groups:
        if group.metrics or not group.solved:
            yield from group.with_boxes(item.box.where(points))


def tally(grids: Iterable[Grid], cache: Cache | None, run: str) -> dict[str, int]:
    """What became of the distinct points in a run. Without a cache, all are known to be there."""
    counts = dict.fromkeys(("computed", "reused", "failed", "not_applicable", "missing"), 0)
    for _, block, box, first in distinct_points(grids):
        masks = {"not_applicable" if block.objection else "reused": first}
        if cache and not block.objection:
            lookup = BlockLookup(block, box, cache, run)
            good, own = lookup.status < Status.FAILED, lookup.solutions.from_this_run()
            masks = {"computed": good & own, "reused": good & ~own}
            for metric in lookup.metrics:
                own = own | metric.from_this_run()
            failed = own & (lookup.status == Status.FAILED)
            masks |= {"failed": failed, "missing": ~good & ~failed}
        for name, mask in masks.items():
            counts[name] += int(np.count_nonzero(mask & first))
    return counts


class Forecast(NamedTuple):
    """What a run would do for one sweep.

    Attributes
    ----------
    compute : the number of points by method and cause.
    measure : the number of points by the metric that they lack.
    shared : points that the run computes anyway, for an earlier sweep or label.
    """

    compute: Counter[tuple[str, str]]
    measure: Counter[str]
    reuse: int
    shared: int
    not_applicable: int


def forecast(grids: Iterable[Grid], cache: Cache) -> dict[str, Forecast]:
    """By sweep."""
    causes, result = _Causes(cache), dict[str, Forecast]()
    for sweep, block, box, first in distinct_points(grids):
        empty = Forecast(Counter(), Counter(), 0, 0, 0)
        compute, measure, reuse, shared, skipped = result.get(sweep, empty)
        if block.objection:
            skipped += box.size
        else:
            lookup = Lookup(box, cache.batches(block.family))
            missing = lookup.missing()
            reuse += int(np.count_nonzero(~missing))
            shared += int(np.count_nonzero(missing & ~first))
            for cause, count in causes.of(block, lookup, missing & first):
                compute[block.family.method, cause] += count
            for metric, family in block.metrics:
                lacking = Lookup(box, cache.batches(family), of=lookup).missing()
                measure[metric.name] += int(
                    (lacking & (lookup.status != Status.NOT_APPLICABLE)).sum()
                )
        result[sweep] = Forecast(+compute, +measure, reuse, shared, skipped)
    return result


class _Causes:
    """A missing point is explained by the closest thing to it that the cache holds."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._by_model: dict[str, dict[str, list[Family]]] = {}

    def _relatives(self, family: Family) -> list[Family]:
        """The families with the same method and the same model."""
        if family.method not in self._by_model:
            by_model = self._by_model[family.method] = {}
            for other in self._cache.families(family.method):
                by_model.setdefault(other.model, []).append(other)
        return self._by_model[family.method].get(family.model, [])

    def of(self, block: Block, lookup: Lookup, left: Mask) -> Iterator[tuple[str, int]]:
        if not left.any():
            return
        for cause, mask in self._explanations(block, lookup):
            yield cause, int(np.count_nonzero(left & mask))
            left = left & ~mask
        damaged = self._cache.may_have_lost(block.family)
        yield "new, or in a damaged batch" if damaged else "new", int(np.count_nonzero(left))

    def _explanations(self, block: Block, lookup: Lookup) -> Iterator[tuple[str, Mask]]:
        yield "failed before", lookup.status == Status.FAILED
        for batch in self._cache.batches(block.family):
            if batch.corrected and (common := lookup.box.overlap(batch.box)):
                for text, points in batch.corrected.items():
                    mask = np.zeros(lookup.box.shape, bool)
                    mask[mesh(common[0])] = points[mesh(common[1])]
                    yield f"corrected ({text})", mask
        # The values of a metric have a family of their own, which says nothing about solving.
        relatives = self._relatives(block.family)
        relatives = [f for f in relatives if not any(b.of_metric for b in self._cache.batches(f))]
        changes = {
            other: list(_changes(block, other)) for other in relatives if other != block.family
        }
        for other in sorted(changes, key=lambda other: len(changes[other])):
            held = Lookup(lookup.box, self._cache.batches(other)).status < Status.FAILED
            yield " and ".join(changes[other]), held


def _changes(block: Block, old: Family) -> Iterator[str]:
    """What sets a block's points apart from those of a related family."""
    new = block.family
    if old.code != new.code:
        since, known = revision_of(old.code), corrections(new.method, block.scenario.identity())
        named = [
            f"corrected ({text})" for number, text in known.items() if since and number > since
        ]
        yield from named or ["the code changed"]
    yield from (text for key, text in _CHANGES.items() if getattr(old, key) != getattr(new, key))
