"""What must be known of all of a sweep's points before its dataset can be laid out."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ris_engine._words import points
from ris_engine.model import component_count
from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._base.versions import PIPELINE, versions
from ris_engine.sweep._cache.batch import Batch
from ris_engine.sweep._cache.lookup import Lookup
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._dataset.layout import FORMAT_VERSION, GENERATOR
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.results import ABSENT

Labelled = tuple[list[str], NDArray[Any]]


class Summary:
    """Raises ``SweepError`` unless the cache holds every point.

    Attributes
    ----------
    batches : those that the dataset draws on.
    steps : the length of the longest history.
    """

    def __init__(self, grid: Grid, cache: Cache, run: str) -> None:
        self._grid, self.steps = grid, 1
        self._placed = [name for name in grid.labels if name in grid.blocks[0].place]
        shape = [len(grid.labels[name]) for name in self._placed]
        self._resistance, self._components = np.full(shape, np.nan), np.zeros(shape, np.int64)
        used: dict[Batch, None] = {}
        for block in grid.blocks:
            place, scenario = tuple(block.place[name] for name in self._placed), block.scenario
            whole = scenario.method in ("decoupled", "fully_connected")
            network = scenario.method if whole else scenario.group_size
            self._components[place] = component_count(scenario.n_elements, network)
            if block.objection:
                continue
            lookup = Lookup(grid.box(block), cache.batches(block.family), run)
            if lost := int(np.count_nonzero(lookup.status == ABSENT)):
                raise SweepError(
                    f"{cache.folder}: {points(lost)} of {grid.name} were lost or damaged during "
                    "the run. Run the same command again."
                )
            used |= dict.fromkeys(lookup.owners)
            self._resistance[place] = lookup.resistance or np.nan
            if (lengths := lookup.values("history_length")) is not None:
                self.steps = max(self.steps, int(lengths.max()))
        self.batches = list(used)

    def resistance(self) -> Labelled:
        """R over the dimensions along which it varies; mostly it is one number."""
        dims, values = list(self._placed), self._resistance
        for axis in reversed(range(values.ndim)):
            highest = np.fmax.reduce(values, axis)
            if np.array_equal(highest, np.fmin.reduce(values, axis), equal_nan=True):
                values = highest
                del dims[axis]
        return dims, np.asarray(values)

    def components(self) -> Labelled:
        """The count of parts, over the dimensions that can change it."""
        dims = [
            name for name in self._placed if name in ("n_elements", "method_name", "group_size")
        ]
        return dims, self._components[tuple(slice(None) if n in dims else 0 for n in self._placed)]

    def attributes(self) -> dict[str, Any]:
        """The dataset's attributes. Nested ones are JSON text, which every format can hold."""
        grid = self._grid
        software: dict[str, set[str]] = {}
        for listed in (
            *(batch.attributes["versions"] for batch in self.batches),
            versions(PIPELINE),
        ):
            for name, version in listed.items():
                software.setdefault(name, set()).add(version)
        files = {
            file for b in grid.blocks for file in (b.scenario.array_file, b.scenario.link_file)
        }
        nested = {
            "config": grid.config,
            "versions": {name: ", ".join(sorted(found)) for name, found in software.items()},
            "inputs": sorted([Path(file.path).name, file.digest] for file in files if file),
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
