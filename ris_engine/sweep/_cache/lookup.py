"""Look up each point's cached result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods import Status
from ris_engine.model._internal import Real
from ris_engine.sweep._cache.batch import Batch
from ris_engine.sweep._cache.store import Cache, run_of
from ris_engine.sweep._grid.box import Box, Mask, mesh
from ris_engine.sweep._grid.grid import Block
from ris_engine.sweep._grid.results import ABSENT, Results, filled

_ALL = (...,)


class _Match(NamedTuple):
    """The batch owns ``mask`` of the points at ``here`` in the box and ``there`` in itself."""

    batch: Batch
    here: tuple[Any, ...]
    there: tuple[Any, ...]
    mask: Mask

    def copy(self, values: NDArray[Any], target: NDArray[Any]) -> None:
        """Put the owned ones among the common points' ``values`` into an array over the box."""
        if not self.mask.all():
            mask = self.mask.reshape(self.mask.shape + (1,) * (values.ndim - self.mask.ndim))
            values = np.where(mask, values, target[self.here])
        target[self.here] = values


def _common(box: Box, other: Box) -> tuple[tuple[Any, ...], tuple[Any, ...]] | None:
    """The indices of the common points in each box."""
    if box.key == other.key:
        return _ALL, _ALL
    at = box.overlap(other)
    return at and (mesh(at[0]), mesh(at[1]))


class Lookup:
    """Each point has at most one owner. A result beats a failure, and ``run`` any other run.

    For the batches of a metric, ``of`` is the lookup of the solutions. Values count only where
    they were computed from that very solution.

    Attributes
    ----------
    status : in the shape of the box; ``ABSENT`` where there is no owner.
    """

    def __init__(
        self, box: Box, batches: Iterable[Batch], run: str = "", of: Lookup | None = None
    ) -> None:
        self.box, self.run = box, run
        self.status = np.full(box.shape, ABSENT, np.int8)
        self._matches: list[_Match] = []
        ordered = sorted(batches, key=lambda batch: run_of(batch.path) != run)
        common = [(batch, *at) for batch in ordered if (at := _common(box, batch.box))]
        if of is None and len(common) == 1 and common[0][1] is _ALL:
            batch, here, there = common[0]
            self.status[...] = batch.status
            if (owned := batch.status != ABSENT).any():
                self._matches.append(_Match(batch, here, there, owned))
            return
        gains = of.values("array_gain") if of and common else None
        for worst in (Status.NOT_APPLICABLE, Status.FAILED):
            for batch, here, there in common:
                status = batch.status[there]
                if of:
                    tied = np.nan if gains is None else gains[here]
                    same = np.isclose(batch["array_gain"][there], tied, 0, 0, equal_nan=True)
                    status = np.where(
                        same & (of.status[here] < Status.NOT_APPLICABLE), status, ABSENT
                    )
                match = _Match(
                    batch, here, there, (status <= worst) & (self.status[here] == ABSENT)
                )
                if match.mask.any():
                    match.copy(status, self.status)
                    self._matches.append(match)

    @property
    def owners(self) -> list[Batch]:
        """The batches that own some point."""
        return list(dict.fromkeys(match.batch for match in self._matches))

    @property
    def resistance(self) -> float | None:
        """The reference R in ohms."""
        return next(filter(None, (batch.resistance for batch in self.owners)), None)

    def from_this_run(self) -> Mask:
        """The points that ``run`` has worked on."""
        mask = np.zeros(self.box.shape, bool)
        for match in self._matches:
            if run_of(match.batch.path) == self.run:
                match.copy(match.mask, mask)
        return mask

    def missing(self) -> Mask:
        """The points left to compute: a failure is tried once in each run."""
        return (self.status >= Status.FAILED) & ~self.from_this_run()

    def values(self, name: str, elements: slice | None = None) -> NDArray[Any] | None:
        """A variable over the box, or None if no owner has it."""
        result = None
        for match in self._matches:
            if name in match.batch:
                stored = match.batch[name][..., elements] if elements else match.batch[name]
                if result is None:
                    result = filled(name, self.box.shape + stored.shape[4:])
                match.copy(stored[match.there], result)
        return result

    def reasons(self) -> NDArray[Any] | None:
        """The text of each point, or None if none has one."""
        result = None
        for match in self._matches:
            if "reason" in match.batch:
                result = np.full(self.box.shape, "", object) if result is None else result
                codes = match.batch["reason"][match.there]
                match.copy(np.array(match.batch.file.reasons, object)[codes], result)
        return result

    def histories(self) -> Iterator[tuple[int, Real]]:
        """The flat position and the history of each point that has one."""
        for batch, here, there, mask in self._matches:
            if "history" in batch:
                positions = np.arange(self.box.size).reshape(self.box.shape)[here][mask]
                steps, lengths = batch["history"], batch["history_length"]
                ends = np.cumsum(lengths, dtype=np.int64).reshape(lengths.shape)[there][mask]
                for position, end, length in zip(
                    positions, ends, lengths[there][mask], strict=True
                ):
                    if length:
                        yield int(position), steps[end - length : end]

    def results(self) -> Results:
        """All that the owners hold, in memory."""
        results = Results(self.box)
        files = {name: b.file for b in self.owners for name in b.file.attributes["variables"]}
        for name in files.keys() - {"history", "reason"}:
            if (values := self.values(name)) is not None:
                results.arrays[name] = values.reshape(self.box.size, *values.shape[4:])
                results.dims[name] = tuple(files[name].further(name))
        if (texts := self.reasons()) is not None:
            known = results.reasons
            results["reason"][:] = [known.setdefault(text, len(known)) for text in texts.flat]
        results.histories = {point: np.array(steps) for point, steps in self.histories()}
        results.resistance = self.resistance
        return results


class BlockLookup:
    """A block's solutions and metrics together, as its dataset shows them.

    Attributes
    ----------
    status : the worst of the solution and its metrics. A metric without meaning flags nothing.
    """

    def __init__(self, block: Block, box: Box, cache: Cache, run: str) -> None:
        self.solutions = Lookup(box, [] if block.objection else cache.batches(block.family), run)
        self.status, self.metrics = self.solutions.status, list[Lookup]()
        self._sources: dict[str, Lookup] = {}
        for metric, family in () if block.objection else block.metrics:
            self.metrics.append(lookup := Lookup(box, cache.batches(family), run, self.solutions))
            self._sources |= dict.fromkeys(metric.variables, lookup)
            counts = (self.solutions.status < Status.NOT_APPLICABLE) & _flags(lookup)
            self.status = np.where(counts, np.maximum(self.status, lookup.status), self.status)

    def values(self, name: str, elements: slice | None = None) -> NDArray[Any] | None:
        """A variable of the solutions or of a metric."""
        return self._sources.get(name, self.solutions).values(name, elements)

    def reasons(self) -> NDArray[Any] | None:
        """The text of each point, or None if none has one."""
        texts = self.solutions.reasons()
        for lookup in self.metrics:
            if (own := lookup.reasons()) is not None:
                own[~_flags(lookup)] = ""
                both = texts is not None and (texts != "") & (own != "")
                texts = (
                    own if texts is None else texts + np.where(both, "; ", "").astype(object) + own
                )
        return texts


def _flags(metric: Lookup) -> Mask:
    return np.asarray(metric.status != Status.NOT_APPLICABLE)
