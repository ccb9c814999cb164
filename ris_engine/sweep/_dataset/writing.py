"""Writing a sweep's dataset from the cache, one chunk at a time."""

from __future__ import annotations

import json
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec

from ris_engine.methods import Status
from ris_engine.sweep._cache.lookup import BlockLookup
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._dataset.chunks import Chunk, Placement, Steps, chunk_shape, chunks
from ris_engine.sweep._dataset.layout import STATUS_NAMES
from ris_engine.sweep._dataset.summary import Summary
from ris_engine.sweep._grid.box import angle_coordinates
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.results import filled

_CHUNK_VALUES = 2**19
_CHUNK_ELEMENTS, _CHUNK_ITERATIONS = 64, 2048
# Results hardly compress, and padding does at any level. The checksum reveals a damaged chunk.
_COMPRESSOR = ZstdCodec(level=-1, checksum=True)


def write_dataset(
    folder: Path, grid: Grid, cache: Cache, run: str, summary: Summary
) -> dict[str, int]:
    """Write it into a new folder, and return the number of points with each status."""
    group = zarr.create_group(folder, attributes=summary.attributes())
    writer = _Writer(group, grid, cache, run)
    writer.labels()
    for name, (dims, values) in summary.small_variables().items():
        writer.small(name, dims, values)
    counts = writer.scalars()
    writer.further()
    for own in dict.fromkeys(grid.about[name].dims for name in grid.variables):
        if own[-1:] == ("element",):
            writer.per_element({dim: summary.extents.get(dim, 1) for dim in own[:-1]})
    if "history" in grid.variables:
        writer.history(summary.steps)
    stored = (path.parent.name for path in folder.glob("*/c*"))
    group.attrs["chunks"] = json.dumps(dict.fromkeys(grid.variables, 0) | Counter(sorted(stored)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(folder)
    return dict(zip(STATUS_NAMES, counts.tolist(), strict=True))


class _Writer:
    """A chunk that would hold only padding is not written, and reads as its fill value."""

    def __init__(self, group: zarr.Group, grid: Grid, cache: Cache, run: str) -> None:
        self._group, self._grid, self._cache, self._run = group, grid, cache, run
        self._angles = angle_coordinates(grid.angles)
        self._objective = grid.objective

    def labels(self) -> None:
        for name, labels in (self._grid.labels | self._grid.further).items():
            self.small(name, [name], np.array(labels))
        for name, degrees in self._angles.items():
            self.small(name, ["angle"], np.array(degrees))

    def small(self, name: str, dims: list[str], values: NDArray[Any]) -> None:
        sizes = dict(zip(dims, values.shape, strict=True))
        fill = {"f": np.nan, "U": ""}.get(values.dtype.kind, -1)
        dtype = str if fill == "" else values.dtype
        self._create(name, sizes, sizes, dtype, fill)[...] = values

    def scalars(self) -> NDArray[np.int64]:
        """The variables that have no dimension of their own. Returns the counts by status."""
        return self._whole(self._over(()), {})

    def further(self) -> None:
        """The variables with the dimensions of a metric or of the objective."""
        grid = self._grid
        for dims in dict.fromkeys(grid.about[name].dims for name in grid.variables):
            if dims and set(dims) <= grid.further.keys():
                sizes = {dim: len(grid.further[dim]) for dim in dims}
                self._whole(self._over(dims), sizes)

    def _whole(self, names: list[str], sizes: Steps) -> NDArray[np.int64]:
        steps = chunk_shape(self._grid, _CHUNK_VALUES // 2 // math.prod(sizes.values()))
        further = {dim: (size, size) for dim, size in sizes.items()}
        arrays = {name: self._over_grid(name, steps, **further) for name in names}
        counts = np.zeros(len(Status), np.int64)
        for chunk in chunks(self._grid, steps):
            looked_up, shape = self._looked_up(chunk), (*chunk.shape, *sizes.values())
            for name, array in arrays.items():
                values = np.full(
                    shape, array.fill_value, object if name == "reason" else array.dtype
                )
                found = [(place, _values(name, place, lookup)) for place, lookup in looked_up]
                if _filled(values, found):
                    array[chunk.region] = values
                if name == "status":
                    counts += np.bincount(values.ravel(), minlength=len(Status))
        return counts

    def per_element(self, before: Steps) -> None:
        """The variables along these dimensions and then ``element``. NaN pads on each."""
        sizes, depth = self._grid.labels["n_elements"], math.prod(before.values())
        points = math.prod(map(len, self._grid.labels.values())) // len(sizes)
        # Narrow chunks spare small arrays the padding; wide ones spare large arrays the files.
        wanted = max(sizes[0], math.ceil(sizes[-1] / 8), _CHUNK_VALUES // 8 // points)
        width = min(wanted, sizes[-1], max(_CHUNK_ELEMENTS, sizes[-1] // 128))
        steps = chunk_shape(self._grid, _CHUNK_VALUES // (width * depth), by_size=True)
        further = {dim: (n, n) for dim, n in before.items()} | {"element": (sizes[-1], width)}
        for dim, (size, _) in further.items():
            if dim not in self._group:
                self.small(dim, [dim], np.arange(size))
        names = self._over(tuple(further))
        arrays = {name: self._over_grid(name, steps, **further) for name in names}
        for chunk in chunks(self._grid, steps):
            looked_up = self._looked_up(chunk)
            largest = max(placement.block.scenario.n_elements for placement in chunk.placements)
            for name, array in arrays.items():
                for cut in _cuts(largest, width, sizes[-1]):
                    values = np.full((*chunk.shape, *before.values(), cut.stop - cut.start), np.nan)
                    written = False
                    for placement, lookup in looked_up:
                        if (loads := lookup.values(name, cut)) is not None and loads.size:
                            used: Any = (..., *map(slice, loads.shape[-len(further) :]))
                            placement.within(values)[used], written = loads, True
                    if written:
                        array[(*chunk.region, *[slice(None)] * len(before), cut)] = values

    def history(self, length: int) -> None:
        width = min(length, _CHUNK_ITERATIONS)
        steps = chunk_shape(self._grid, _CHUNK_VALUES // width)
        self.small("iteration", ["iteration"], np.arange(length))
        array = self._over_grid("history", steps, iteration=(length, width))
        for chunk in chunks(self._grid, steps):
            looked_up = [
                (placement, lookup, dict(lookup.solutions.histories()))
                for placement, lookup in self._looked_up(chunk)
            ]
            longest = max((len(h) for *_, known in looked_up for h in known.values()), default=1)
            for cut in _cuts(longest, width, length):
                values = np.full((*chunk.shape, cut.stop - cut.start), np.nan)
                for placement, lookup, histories in looked_up:
                    rows = np.full((placement.box.size, values.shape[-1]), np.nan)
                    # A closed form has its result from the start.
                    if cut.start == 0 and (results := lookup.values(self._objective)) is not None:
                        rows[:, 0] = results.ravel()
                    for point, history in histories.items():
                        rows[point, : len(history[cut])] = history[cut]
                    placement.within(values)[...] = rows.reshape(*placement.box.shape, -1)
                array[(*chunk.region, cut)] = values

    def _over(self, dims: tuple[str, ...]) -> list[str]:
        """The variables of single points that have these further dimensions."""
        grid = self._grid
        others = ("history", "reference_resistance", *grid.blocks[0].facts)
        return [n for n in grid.variables if grid.about[n].dims == dims and n not in others]

    def _looked_up(self, chunk: Chunk) -> list[tuple[Placement, BlockLookup]]:
        return [(p, BlockLookup(p.block, p.box, self._cache, self._run)) for p in chunk.placements]

    def _over_grid(self, name: str, steps: Steps, **further: tuple[int, int]) -> zarr.Array:
        """``further`` gives the size and the chunk's extent of one more dimension."""
        sizes = {dim: len(labels) for dim, labels in self._grid.labels.items()}
        sizes |= {dim: size for dim, (size, _) in further.items()}
        steps = steps | {dim: step for dim, (_, step) in further.items()}
        # A missing chunk of status must never read as ok.
        special = {"status": ("int8", int(Status.FAILED)), "reason": (str, "")}
        fill = filled(name, ())
        return self._create(name, sizes, steps, *special.get(name, (fill.dtype, fill.item())))

    def _create(self, name: str, sizes: Steps, steps: Steps, dtype: Any, fill: Any) -> zarr.Array:
        about = self._grid.about
        units = about[self._objective if name == "history" else name].units
        attributes: dict[str, Any] = {"long_name": about[name].long_name, "units": units}
        if name == "status":
            attributes["flag_values"] = [int(status) for status in Status]
            attributes["flag_meanings"] = " ".join(STATUS_NAMES)
        if name == "method_name":
            attributes["labels"] = json.dumps(self._grid.method_labels)
        if name in self._grid.variables and "angle" in sizes:
            attributes["coordinates"] = " ".join(self._angles)
        return self._group.create_array(
            name,
            shape=tuple(sizes.values()),
            chunks=tuple(steps.values()),
            dtype=dtype,
            fill_value=fill,
            compressors=_COMPRESSOR,
            chunk_key_encoding={"name": "default", "separator": "."},
            dimension_names=list(sizes),
            attributes=attributes,
            config={"write_empty_chunks": True},
        )


def _values(name: str, placement: Placement, lookup: BlockLookup) -> Any:
    """The values of one variable, or None where the fill value stands."""
    if objection := placement.block.objection:
        return {"status": Status.NOT_APPLICABLE, "reason": objection}.get(name)
    if name == "reason":
        return lookup.reasons()
    return lookup.status if name == "status" else lookup.values(name)


def _filled(chunk: NDArray[Any], found: list[tuple[Placement, Any]]) -> bool:
    for placement, values in found:
        if values is not None:
            # A point with fewer antennas than others fills only the start of their dimensions.
            own: Any = (..., *map(slice, np.shape(values)[len(placement.box) :]))
            placement.within(chunk)[own] = values
    return any(values is not None for _, values in found)


def _cuts(needed: int, step: int, size: int) -> Iterator[slice]:
    """The chunks of an axis that reach as far as ``needed``."""
    return (slice(start, min(start + step, size)) for start in range(0, needed, step))
