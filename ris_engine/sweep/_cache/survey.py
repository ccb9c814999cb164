"""What the cache holds of some sweeps, what it lacks, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ris_engine.methods import Status
from ris_engine.sweep._cache.lookup import Lookup
from ris_engine.sweep._cache.store import Cache, family_of
from ris_engine.sweep._code.revisions import corrections, revision_of
from ris_engine.sweep._grid.box import Box, Mask, mesh
from ris_engine.sweep._grid.grid import Block, Grid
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


def missing_work(grids: Iterable[Grid], cache: Cache, run: str) -> list[WorkItem]:
    """Each distinct point that must be computed, once."""
    items = []
    for _, block, box, first in distinct_points(grids):
        if not block.objection and first.any():
            missing = first & Lookup(box, cache.batches(block.family), run).missing()
            items += WorkItem(block.scenario, block.family, box).with_boxes(box.where(missing))
    return items


def still_missing(items: Iterable[WorkItem], cache: Cache, run: str) -> list[WorkItem]:
    """What an earlier attempt, or another run, has left of these items."""
    left = []
    for item in items:
        missing = Lookup(item.box, cache.batches(item.family), run).missing()
        left += item.with_boxes(item.box.where(missing))
    return left


def tally(grids: Iterable[Grid], cache: Cache | None, run: str) -> dict[str, int]:
    """What became of the distinct points in a run. Without a cache, all are known to be there."""
    counts = dict.fromkeys(("computed", "reused", "failed", "not_applicable", "missing"), 0)
    for _, block, box, first in distinct_points(grids):
        masks = {"not_applicable" if block.objection else "reused": first}
        if cache and not block.objection:
            lookup = Lookup(box, cache.batches(block.family), run)
            good, own = lookup.status < Status.FAILED, lookup.from_this_run()
            masks = {"computed": good & own, "reused": good & ~own}
            masks |= {"failed": ~good & own, "missing": ~good & ~own}
        for name, mask in masks.items():
            counts[name] += int(np.count_nonzero(mask & first))
    return counts


class Forecast(NamedTuple):
    """What a run would do for one sweep.

    Attributes
    ----------
    compute : the number of points by method and cause.
    shared : points that the run computes anyway, for an earlier sweep or label.
    """

    compute: Counter[tuple[str, str]]
    reuse: int
    shared: int
    not_applicable: int


def forecast(grids: Iterable[Grid], cache: Cache) -> dict[str, Forecast]:
    """By sweep."""
    causes, result = _Causes(cache), dict[str, Forecast]()
    for sweep, block, box, first in distinct_points(grids):
        compute, reuse, shared, skipped = result.get(sweep, Forecast(Counter(), 0, 0, 0))
        if block.objection:
            skipped += box.size
        else:
            lookup = Lookup(box, cache.batches(block.family))
            missing = lookup.missing()
            reuse += int(np.count_nonzero(~missing))
            shared += int(np.count_nonzero(missing & ~first))
            for cause, count in causes.of(block, lookup, missing & first):
                compute[block.family.method, cause] += count
        result[sweep] = Forecast(+compute, reuse, shared, skipped)
    return result


class _Causes:
    """A missing point is explained by the closest thing to it that the cache holds."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    @cached_property
    def _relatives(self) -> dict[tuple[str, str], list[Family]]:
        relatives: dict[tuple[str, str], list[Family]] = {}
        for family in self._cache.paths:
            relatives.setdefault(family[:2], []).append(family)
        return relatives

    def of(self, block: Block, lookup: Lookup, left: Mask) -> Iterator[tuple[str, int]]:
        if not left.any():
            return
        for cause, mask in self._explanations(block, lookup):
            yield cause, int(np.count_nonzero(left & mask))
            left = left & ~mask
        damaged = block.family in map(family_of, self._cache.damaged)
        yield "new, or in a damaged batch" if damaged else "new", int(np.count_nonzero(left))

    def _explanations(self, block: Block, lookup: Lookup) -> Iterator[tuple[str, Mask]]:
        yield "failed before", lookup.status == Status.FAILED
        relatives = self._relatives.get(block.family[:2], [])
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
