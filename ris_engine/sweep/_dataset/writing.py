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

from ris_engine.methods._solution import Status
from ris_engine.sweep._cache.lookup import Claims
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._dataset.chunks import Part, Steps, Tile, tile_steps, tiles
from ris_engine.sweep._dataset.layout import ABOUT, STATUS_NAMES, angle_coordinates, attributes_of
from ris_engine.sweep._dataset.summary import Summary
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.results import VARIABLES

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
    writer.small("reference_resistance", *summary.resistance())
    writer.small("components", *summary.components())
    counts = writer.scalars()
    writer.per_element()
    if "history" in grid.variables:
        writer.history(summary.steps)
    stored = (path.parent.name for path in folder.glob("*/c*"))
    group.attrs["chunks"] = json.dumps(Counter(sorted(stored)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(folder)
    return dict(zip(STATUS_NAMES, counts.tolist(), strict=True))


class _Writer:
    """A chunk that would hold only padding is not written, and reads as its fill value."""

    def __init__(self, group: zarr.Group, grid: Grid, cache: Cache, run: str) -> None:
        self._group, self._grid, self._cache, self._run = group, grid, cache, run
        self._angles = angle_coordinates(grid.angles)
        rate = "spectral_efficiency" in grid.variables
        self._objective = "spectral_efficiency" if rate else "array_gain"

    def labels(self) -> None:
        for name, labels in self._grid.labels.items():
            self.small(name, [name], np.array(labels))
        for name, degrees in self._angles.items():
            self.small(name, ["angle"], np.array(degrees))

    def small(self, name: str, dims: list[str], values: NDArray[Any]) -> None:
        sizes = dict(zip(dims, values.shape, strict=True))
        fill = {"f": np.nan, "U": ""}.get(values.dtype.kind, -1)
        dtype = str if fill == "" else values.dtype
        self._create(name, sizes, sizes, dtype, fill)[...] = values

    def scalars(self) -> NDArray[np.int64]:
        steps = tile_steps(self._grid, _CHUNK_VALUES // 2)
        names = [name for name in self._grid.variables if name in VARIABLES]
        arrays = {n: self._over_grid(n, steps) for n in names if not VARIABLES[n].per_element}
        counts = np.zeros(len(Status), np.int64)
        for tile in tiles(self._grid, steps):
            claimed = self._claimed(tile)
            for name, array in arrays.items():
                values = np.full(
                    tile.shape, array.fill_value, object if name == "reason" else array.dtype
                )
                found = [(part, _scalar(name, part, claims)) for part, claims in claimed]
                if _filled(values, found):
                    array[tile.region] = values
                if name == "status":
                    counts += np.bincount(values.ravel(), minlength=len(Status))
        return counts

    def per_element(self) -> None:
        sizes = self._grid.labels["n_elements"]
        points = math.prod(map(len, self._grid.labels.values())) // len(sizes)
        # Narrow chunks spare small arrays the padding; wide ones spare large arrays the files.
        wanted = max(sizes[0], math.ceil(sizes[-1] / 8), _CHUNK_VALUES // 8 // points)
        width = min(wanted, sizes[-1], _CHUNK_ELEMENTS)
        steps = tile_steps(self._grid, _CHUNK_VALUES // width, by_size=True)
        self.small("element", ["element"], np.arange(sizes[-1]))
        names = [name for name in ("reactance", "multipliers") if name in self._grid.variables]
        arrays = {name: self._over_grid(name, steps, element=(sizes[-1], width)) for name in names}
        for tile in tiles(self._grid, steps):
            claimed = self._claimed(tile)
            largest = max(part.block.scenario.n_elements for part in tile.parts)
            for name, array in arrays.items():
                for cut in _cuts(largest, width, sizes[-1]):
                    values = np.full((*tile.shape, cut.stop - cut.start), np.nan)
                    written = False
                    for part, claims in claimed:
                        if (loads := claims.values(name, cut)) is not None and loads.size:
                            part.within(values)[..., : loads.shape[-1]], written = loads, True
                    if written:
                        array[(*tile.region, cut)] = values

    def history(self, length: int) -> None:
        width = min(length, _CHUNK_ITERATIONS)
        steps = tile_steps(self._grid, _CHUNK_VALUES // width)
        self.small("iteration", ["iteration"], np.arange(length))
        array = self._over_grid("history", steps, iteration=(length, width))
        for tile in tiles(self._grid, steps):
            claimed = [
                (part, claims, dict(claims.histories())) for part, claims in self._claimed(tile)
            ]
            longest = max((len(h) for *_, known in claimed for h in known.values()), default=1)
            for cut in _cuts(longest, width, length):
                values = np.full((*tile.shape, cut.stop - cut.start), np.nan)
                for part, claims, histories in claimed:
                    rows = np.full((part.box.size, values.shape[-1]), np.nan)
                    # A closed form has its result from the start.
                    if cut.start == 0 and (results := claims.values(self._objective)) is not None:
                        rows[:, 0] = results.ravel()
                    for point, history in histories.items():
                        rows[point, : len(history[cut])] = history[cut]
                    part.within(values)[...] = rows.reshape(*part.box.shape, -1)
                array[(*tile.region, cut)] = values

    def _claimed(self, tile: Tile) -> list[tuple[Part, Claims]]:
        def batches(part: Part) -> list[Any]:
            return [] if part.block.objection else self._cache.batches(part.block.family)

        return [(part, Claims(part.box, batches(part), self._run)) for part in tile.parts]

    def _over_grid(self, name: str, steps: Steps, **further: tuple[int, int]) -> zarr.Array:
        """``further`` gives the size and the chunk's extent of one more dimension."""
        sizes = {dim: len(labels) for dim, labels in self._grid.labels.items()}
        sizes |= {dim: size for dim, (size, _) in further.items()}
        steps = steps | {dim: step for dim, (_, step) in further.items()}
        # A missing chunk of status must never read as ok.
        special = {
            "status": ("int8", int(Status.FAILED)),
            "reason": (str, ""),
            "history": (float, np.nan),
        }
        return self._create(name, sizes, steps, *special.get(name) or VARIABLES[name][:2])

    def _create(self, name: str, sizes: Steps, steps: Steps, dtype: Any, fill: Any) -> zarr.Array:
        attributes = attributes_of(name)
        if name == "history":
            attributes["units"] = ABOUT[self._objective][1]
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


def _scalar(name: str, part: Part, claims: Claims) -> Any:
    """The values of one variable, or None where the fill value stands."""
    if objection := part.block.objection:
        return {"status": Status.NOT_APPLICABLE, "reason": objection}.get(name)
    if name == "reason":
        return claims.reasons()
    return claims.status if name == "status" else claims.values(name)


def _filled(tile: NDArray[Any], found: list[tuple[Part, Any]]) -> bool:
    for part, values in found:
        if values is not None:
            part.within(tile)[...] = values
    return any(values is not None for _, values in found)


def _cuts(needed: int, step: int, size: int) -> Iterator[slice]:
    """The chunks of an axis that reach as far as ``needed``."""
    return (slice(start, min(start + step, size)) for start in range(0, needed, step))
