"""What must be known of all of a sweep's points before its dataset can be laid out."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ris_engine._words import points
from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._base.versions import PIPELINE, versions
from ris_engine.sweep._cache.batch import BatchFile
from ris_engine.sweep._cache.lookup import BlockLookup
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._config.sections import KEYS
from ris_engine.sweep._dataset.layout import FORMAT_VERSION, GENERATOR
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.results import ABSENT

Labelled = tuple[list[str], NDArray[Any]]


class Summary:
    """Raises ``SweepError`` unless the cache holds every point.

    Attributes
    ----------
    files : those of the cache that the dataset draws on.
    steps : the length of the longest history.
    extents : the greatest length of each dimension that a stored variable has beyond the points'.
    """

    def __init__(self, grid: Grid, cache: Cache, run: str) -> None:
        self._grid, self.steps = grid, 1
        self._placed = [name for name in grid.labels if name in grid.blocks[0].place]
        shape = [len(grid.labels[name]) for name in self._placed]
        self._resistance = np.full(shape, np.nan)
        self._facts = {name: np.full(shape, value) for name, value in grid.blocks[0].facts.items()}
        used: dict[BatchFile, None] = {}
        for block in grid.blocks:
            place = tuple(block.place[name] for name in self._placed)
            for name, value in block.facts.items():
                self._facts[name][place] = value
            if block.objection:
                continue
            lookup = BlockLookup(block, grid.box(block), cache, run)
            if lost := int(np.count_nonzero(lookup.status == ABSENT)):
                raise SweepError(
                    f"{cache.folder}: {points(lost)} of {grid.name} were lost or damaged during "
                    "the run. Run the same command again."
                )
            for each in (lookup.solutions, *lookup.metrics):
                used |= dict.fromkeys(batch.file for batch in each.owners)
            self._resistance[place] = lookup.solutions.resistance or np.nan
            if (lengths := lookup.values("history_length")) is not None:
                self.steps = max(self.steps, int(lengths.max()))
        self.files, self.extents = list(used), dict[str, int]()
        for file in used:
            for name in file.attributes["variables"]:
                for dim, size in file.further(name).items():
                    self.extents[dim] = max(size, self.extents.get(dim, 1))

    def small_variables(self) -> dict[str, Labelled]:
        """Each over the dimensions along which it varies. Mostly R is one number."""
        arrays = {"reference_resistance": self._resistance} | self._facts
        kept = {"components": ("n_elements", "method_name", "group_size")}
        return {name: self._squeezed(values, kept.get(name, ())) for name, values in arrays.items()}

    def _squeezed(self, values: NDArray[Any], kept: tuple[str, ...]) -> Labelled:
        dims = list(self._placed)
        for axis in reversed(range(values.ndim)):
            highest, lowest = np.fmax.reduce(values, axis), np.fmin.reduce(values, axis)
            if dims[axis] not in kept and np.array_equal(highest, lowest, equal_nan=True):
                values = highest
                del dims[axis]
        return dims, np.asarray(values)

    def attributes(self) -> dict[str, Any]:
        """The dataset's attributes. Nested ones are JSON text, which every format can hold."""
        grid = self._grid
        software: dict[str, set[str]] = {}
        for listed in (
            *(file.attributes["versions"] for file in self.files),
            versions(PIPELINE),
        ):
            for name, version in listed.items():
                software.setdefault(name, set()).add(version)
        files = {file for block in grid.blocks for file in block.scenario.files.values()}
        own = {b.scenario.own for b in grid.blocks}
        own |= {getattr(metric, "function", None) for b in grid.blocks for metric, _ in b.metrics}
        nested = {
            "config": grid.config,
            "versions": {name: ", ".join(sorted(found)) for name, found in software.items()},
            "inputs": sorted([Path(file.path).name, file.digest] for file in files),
            "functions": {
                name: ", ".join(sorted({f.digest for f in own if f and f.name == name}))
                for name in sorted({f.name for f in own if f})
            },
            # The config holds every solver setting, so a figure needs their defaults.
            "about": {
                f"{k.section}.{k.key}": [*k.declared.about, *[k.default] * (k.section == "solver")]
                for k in KEYS.values()
                if k.declared.about
            },
            "notes": grid.notes,
            "figures": grid.figures,
        }
        return {
            "title": f"Sweep {grid.name} of a RIS with mutual coupling",
            "references": "Semmler, Nossek, Joham, Utschick, arXiv:2402.15423",
            "generator": GENERATOR,
            "format_version": FORMAT_VERSION,
            "sweep": grid.name,
        } | {name: json.dumps(value) for name, value in nested.items()}
