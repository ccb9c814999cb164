"""Removing what no run can use, and merging small batches."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import chain, compress
from pathlib import Path

import numpy as np

from ris_engine._atomic import PARTIAL
from ris_engine._words import counted, duration, megabytes
from ris_engine.sweep._cache.batch import Batch
from ris_engine.sweep._cache.encoding import NewBatch, encode
from ris_engine.sweep._cache.lookup import Lookup
from ris_engine.sweep._cache.store import Cache, new_token, stem_of
from ris_engine.sweep._code.engine import Engine
from ris_engine.sweep._code.revisions import revision_of
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.results import ABSENT
from ris_engine.sweep._grid.scenario import Family

_MERGED_BYTES = 8 * 2**20
# A merged batch is a full box, so merging points that share no labels would pad it.
_MOST_PADDING = 2
_OTHER_CODE = "computed by other code"


@dataclass
class _Pruning:
    """What to do with the files of a cache.

    Attributes
    ----------
    discard : by cause, batches whose results would be lost.
    remove : by cause, files that hold nothing of use.
    keep : batches of other code.
    merge : groups of batches that each become one.
    """

    discard: defaultdict[str, list[Batch]] = field(default_factory=lambda: defaultdict(list))
    remove: defaultdict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    keep: list[Batch] = field(default_factory=list)
    merge: list[list[Batch]] = field(default_factory=list)

    def report(self) -> Iterator[str]:
        """One line for each cause, and one for the merging."""
        for cause, batches in self.discard.items():
            yield from [f"remove {_results(batches, cause)}"] if batches else ()
        for cause, paths in self.remove.items():
            yield from [f"remove {_files(paths, cause)}"] if paths else ()
        if self.merge:
            yield f"merge {sum(map(len, self.merge)):,} small batches into {len(self.merge):,}"


def prune_cache(
    folder: Path, grids: list[Grid], *, unused: bool, other_code: bool, for_real: bool
) -> Iterator[str]:
    """Say what there is to do, then do it.

    Parameters
    ----------
    unused : also remove batches that hold no point of the ``grids``.
    other_code : also remove the results of other code.
    """
    cache = Cache(folder, verify=True)
    with cache.lock(shared=False) if for_real and folder.is_dir() else nullcontext():
        pruning = _planned(cache, grids, unused, other_code)
        lines = list(pruning.report())
        yield f"{folder}:" if lines else f"{folder}: nothing to prune."
        yield from (f"  {line}" for line in lines)
        if pruning.keep:
            yield f"  keep {_results(pruning.keep, _OTHER_CODE)}. --other-code removes them."
        if not lines:
            return
        lost = _computing_time([b for batches in pruning.discard.values() for b in batches])
        if for_real:
            _carry_out(pruning, cache)
            yield f"Done. This discarded {lost}."
        else:
            yield f"This would discard {lost}. Nothing was changed. Add --yes to do this."


def _files(paths: list[Path], cause: str) -> str:
    size = megabytes(sum(path.stat().st_size for path in paths))
    methods = ", ".join(sorted({path.name.partition(".")[0] for path in paths} - {""}))
    return f"{counted(len(paths), 'file')}, {size}, {cause}{': ' if methods else ''}{methods}"


def _results(batches: list[Batch], cause: str) -> str:
    return _files(list({batch.path for batch in batches}), f"{_computing_time(batches)}, {cause}")


def _computing_time(batches: list[Batch]) -> str:
    seconds = sum(float(np.nansum(batch["seconds"])) for batch in batches if "seconds" in batch)
    return f"{duration(seconds)} of computing" if batches else "no computing time"


def _planned(cache: Cache, grids: list[Grid], unused: bool, other_code: bool) -> _Pruning:
    pruning, engine = _Pruning(), Engine()
    boxes: dict[Family, list[Box]] = {}
    for grid in grids:
        for block in grid.blocks:
            for family in (block.family, *(family for _, family in block.metrics)):
                boxes.setdefault(family, []).append(grid.box(block))
    # Only the config tells what the user's own code is now.
    in_use = {family.code for family in boxes if revision_of(family.code) is None}

    repeated: list[Batch] = []
    for family in chain.from_iterable(map(cache.families, cache.paths)):
        batches = cache.batches(family)
        current = batches and (
            family.code in in_use or family.code == engine.key(batches[0].scenario)
        )
        other = [b for b in batches if not current or (b.corrected and b.status.min() == ABSENT)]
        (pruning.discard[_OTHER_CODE] if other_code else pruning.keep).extend(other)
        batches = [batch for batch in batches if batch not in other]
        if unused:
            used = {b for b in batches if any(map(b.box.overlap, boxes.get(family, ())))}
            pruning.discard["not used by the config"] += [b for b in batches if b not in used]
            batches = [batch for batch in batches if batch in used]
        # An earlier release finds its batches by their names, and still uses the corrected points.
        for stem in dict.fromkeys(stem_of(batch.path) for batch in batches):
            if alike := [b for b in batches if stem_of(b.path) == stem and not b.corrected]:
                kept = _without_repeats(alike)
                repeated += [batch for batch in alike if batch not in kept]
                groups = _groups([batch for batch in kept if batch.file.count == 1])
                pruning.merge += [group for group in groups if len(group) > 1]
    for cause, batches in pruning.discard.items():
        pruning.discard[cause] = _whole_files(batches)
    pruning.remove["repeated in other batches"] = list({b.path for b in _whole_files(repeated)})
    pruning.remove["damaged"] = cache.damaged
    pruning.remove["left by a killed run"] = sorted(cache.folder.glob(PARTIAL))
    return pruning


def _carry_out(pruning: _Pruning, cache: Cache) -> None:
    """A merged batch is on disk before its parts go, so an interruption loses nothing."""
    for group in pruning.merge:
        first, merged = group[0], Lookup(_union([batch.box for batch in group]), group)
        new = NewBatch(Family(*stem_of(first.path).split(".")), first.scenario, merged.results())
        (file,) = encode([new], first.file.attributes["versions"])
        cache.add(file, new_token())
        for batch in group:
            batch.path.unlink()
    discarded = [batch.path for batches in pruning.discard.values() for batch in batches]
    for path in chain(discarded, *pruning.remove.values()):
        path.unlink(missing_ok=True)


def _whole_files(batches: list[Batch]) -> list[Batch]:
    """A file can go only with all of its batches."""
    counts = Counter(batch.file for batch in batches)
    return [batch for batch in batches if counts[batch.file] == batch.file.count]


def _without_repeats(batches: list[Batch]) -> list[Batch]:
    """Those that add some point to the larger ones."""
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
        kept[k] = batch in Lookup(batch.box, [*(batches[i] for i in near), batch]).owners
    return list(compress(batches, kept))


def _groups(batches: list[Batch]) -> Iterator[list[Batch]]:
    group: list[Batch] = []
    size, points, union = 0, 0, list[Box]()
    for batch in sorted(batches, key=lambda batch: [axis.tolist() for axis in batch.box[::-1]]):
        size, points = size + batch.path.stat().st_size, points + batch.box.size
        union = [_union([*union, batch.box])]
        versions = batch.file.attributes["versions"]
        alike = all(versions == b.file.attributes["versions"] for b in group[:1])
        if not alike or size > _MERGED_BYTES or union[0].size > _MOST_PADDING * points:
            yield group
            group, size, points, union = [], batch.path.stat().st_size, batch.box.size, [batch.box]
        group.append(batch)
    yield group


def _union(boxes: list[Box]) -> Box:
    return Box(*(np.unique(np.concatenate(axes), axis=0) for axes in zip(*boxes, strict=True)))
