"""Removing what no run can use, and merging small batches."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

import numpy as np

from ris_engine._atomic import PARTIAL
from ris_engine._words import counted, megabytes
from ris_engine.sweep._cache.batch import Batch, encode
from ris_engine.sweep._cache.claims import Claims
from ris_engine.sweep._cache.store import Cache, family_of, new_token
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.fingerprint import Code, read_sources, roots
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.results import ABSENT, VARIABLES, Results
from ris_engine.sweep._grid.scenario import Family

_MERGED_BYTES = 8 * 2**20
# A merged batch is a full box, so merging points that share no labels would pad it.
_MOST_PADDING = 2


@dataclass
class _Pruning:
    """The files to remove by cause, and the groups of batches that each become one."""

    remove: dict[str, list[Path]] = field(default_factory=dict)
    merge: list[list[Batch]] = field(default_factory=list)

    def drop(self, cause: str, paths: list[Path]) -> None:
        """Add files to remove."""
        if paths:
            self.remove.setdefault(cause, []).extend(paths)

    def report(self) -> Iterator[str]:
        """One line for each cause, and one for the merging."""
        for cause, paths in self.remove.items():
            size = megabytes(sum(path.stat().st_size for path in paths))
            methods = sorted({path.name.partition(".")[0] for path in paths} - {""})
            listed = f": {', '.join(methods)}" if methods else ""
            yield f"remove {counted(len(paths), 'file')}, {size}, {cause}{listed}"
        if self.merge:
            yield f"merge {sum(map(len, self.merge)):,} small batches into {len(self.merge):,}"


def prune_cache(folder: Path, wanted: list[Grid] | None, *, for_real: bool) -> Iterator[str]:
    """Say what there is to do, then do it. With ``wanted``, batches without their points go too."""
    cache = Cache(folder, verify=True)
    with cache.lock(shared=False) if for_real and folder.is_dir() else nullcontext():
        pruning = _planned(cache, wanted)
        if not (lines := list(pruning.report())):
            yield f"{folder}: nothing to prune."
            return
        yield from (f"{folder}:", *(f"  {line}" for line in lines))
        if for_real:
            _carry_out(pruning, cache)
        yield "Done." if for_real else "Nothing was changed. Add --yes to do this."


def _planned(cache: Cache, wanted: list[Grid] | None) -> _Pruning:
    pruning, code = _Pruning(), Code(read_sources())
    boxes: dict[Family, list[Box]] = {}
    for grid in wanted or ():
        for block in grid.blocks:
            boxes.setdefault(block.family, []).append(grid.box(block))

    for family in cache.paths:
        batches = cache.batches(family)
        if batches and not _is_current(batches[0], code):
            pruning.drop("computed by other code", [batch.path for batch in batches])
            continue
        if wanted is not None:
            used = {b for b in batches if any(map(b.box.overlap, boxes.get(family, ())))}
            pruning.drop("not used by the config", [b.path for b in batches if b not in used])
            batches = [batch for batch in batches if batch in used]
        kept, repeated = _without_repeats(batches)
        pruning.drop("repeated in other batches", repeated)
        pruning.merge += [group for group in _groups(kept) if len(group) > 1]
    pruning.drop("damaged", cache.damaged)
    pruning.drop("left by a killed run", sorted(cache.folder.glob(PARTIAL)))
    return pruning


def _carry_out(pruning: _Pruning, cache: Cache) -> None:
    """A merged batch is on disk before its parts go, so an interruption loses nothing."""
    for group in pruning.merge:
        first = group[0]
        content = encode(_merged(group), first.scenario, first.attributes["versions"])
        cache.add(family_of(first.path), new_token(), content)
        for batch in group:
            batch.path.unlink()
    for paths in pruning.remove.values():
        for path in paths:
            path.unlink(missing_ok=True)


def _is_current(batch: Batch, code: Code) -> bool:
    try:
        scenario = batch.scenario
    except TypeError:  # It has a field that this release does not know.
        return False
    return family_of(batch.path).code == code.fingerprint(roots(scenario))


def _without_repeats(batches: list[Batch]) -> tuple[list[Batch], list[Path]]:
    """Those that add some point to the larger ones, and the paths of the rest."""
    batches = sorted(batches, key=lambda batch: -np.count_nonzero(batch.status < ABSENT))
    # Only batches whose ranges meet on every axis need a closer look.
    lows, highs = (
        np.array([np.hstack([end(axis, axis=0) for axis in batch.box]) for batch in batches])
        for end in (np.min, np.max)
    )
    kept = np.zeros(len(batches), bool)
    for k, batch in enumerate(batches):
        meet = ((lows[:k] <= highs[k]) & (lows[k] <= highs[:k])).all(axis=1)
        near = np.flatnonzero(kept[:k] & meet)
        kept[k] = batch in Claims(batch.box, [*(batches[i] for i in near), batch]).owners
    return list(compress(batches, kept)), [batch.path for batch in compress(batches, ~kept)]


def _groups(batches: list[Batch]) -> Iterator[list[Batch]]:
    group: list[Batch] = []
    size, points, union = 0, 0, list[Box]()
    for batch in sorted(batches, key=lambda batch: [axis.tolist() for axis in batch.box[::-1]]):
        size, points = size + batch.path.stat().st_size, points + batch.box.size
        union = [_union([*union, batch.box])]
        alike = all(batch.attributes["versions"] == b.attributes["versions"] for b in group[:1])
        if not alike or size > _MERGED_BYTES or union[0].size > _MOST_PADDING * points:
            yield group
            group, size, points, union = [], batch.path.stat().st_size, batch.box.size, [batch.box]
        group.append(batch)
    yield group


def _union(boxes: list[Box]) -> Box:
    return Box(*(np.unique(np.concatenate(axes), axis=0) for axes in zip(*boxes, strict=True)))


def _merged(batches: list[Batch]) -> Results:
    claims = Claims(_union([batch.box for batch in batches]), batches)
    results = Results(claims.box, batches[0].scenario.n_elements)
    for name in VARIABLES:
        if (values := claims.values(name)) is not None:
            results.arrays[name] = values.reshape(claims.box.size, *values.shape[4:])
    if (texts := claims.reasons()) is not None:
        known = results.reasons
        results["reason"][:] = [known.setdefault(text, len(known)) for text in texts.flat]
    results.histories, results.resistance = dict(claims.histories()), claims.resistance
    return results
