"""A sweep's grid, cut into the chunks of its dataset. Each is filled from the cache in one go."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.grid import Block, Grid

Steps = dict[str, int]

# Elements of unlike N share a chunk only where a chunk for each would make too many files.
_MOST_SIZES = 32


def chunk_shape(grid: Grid, points: int, *, by_size: bool = False) -> Steps:
    """The extent of a chunk of about so many points. ``by_size`` keeps unlike N apart."""
    sizes, steps = {name: len(labels) for name, labels in grid.labels.items()}, {}
    # The points of a batch are neighbours along the axes of its box, so those fill a chunk first.
    inner = [name for name in reversed(Box._fields) if name in sizes]
    for name in [*inner, *(name for name in reversed(sizes) if name not in inner)]:
        most = max(1, points)
        if by_size and name == "n_elements":
            most = min(most, math.ceil(sizes[name] / _MOST_SIZES))
        steps[name] = math.ceil(sizes[name] / math.ceil(sizes[name] / most))
        points //= steps[name]
    return {name: steps[name] for name in sizes}


class Placement(NamedTuple):
    """The points of one block within a chunk."""

    block: Block
    box: Box
    where: tuple[Any, ...]

    def within(self, chunk: NDArray[Any]) -> NDArray[Any]:
        """The view of a chunk's array to which an array over ``box`` broadcasts."""
        return chunk[self.where]


class Chunk(NamedTuple):
    """A region of the grid."""

    region: tuple[slice, ...]
    placements: list[Placement]

    @property
    def shape(self) -> tuple[int, ...]:
        """Its extent."""
        return tuple(cut.stop - cut.start for cut in self.region)


def chunks(grid: Grid, steps: Steps) -> Iterator[Chunk]:
    """All chunks."""
    cuts = {
        name: [
            slice(k, min(k + steps[name], len(labels))) for k in range(0, len(labels), steps[name])
        ]
        for name, labels in grid.labels.items()
    }
    placed = list(grid.blocks[0].place)
    blocks: dict[tuple[int, ...], list[Block]] = {}
    for block in grid.blocks:
        key = tuple(block.place[name] // steps[name] for name in placed)
        blocks.setdefault(key, []).append(block)
    for choice in itertools.product(*cuts.values()):
        region = dict(zip(cuts, choice, strict=True))
        key = tuple(region[name].start // steps[name] for name in placed)
        yield Chunk(choice, [_placement(grid, block, region) for block in blocks[key]])


def _placement(grid: Grid, block: Block, region: dict[str, slice]) -> Placement:
    fixed = {*block.place, *block.constant}
    box = grid.box(block).take(
        [slice(1) if name in fixed else region[name] for name in Box._fields]
    )
    where: list[Any] = []
    for name, cut in region.items():
        if name not in block.place:
            where.append(slice(None))
            continue
        offset = block.place[name] - cut.start
        where.append(slice(offset, offset + 1) if name in Box._fields else offset)
    return Placement(block, box, (*where, *[None] * ("realization" not in region)))
