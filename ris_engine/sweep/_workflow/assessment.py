"""What a run of a config would have to do. Finding out changes nothing on disk."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import cached_property

from ris_engine._words import counted, duration, points
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._cache.survey import forecast, missing_work
from ris_engine.sweep._cache.timing import timed
from ris_engine.sweep._dataset.folder import DatasetFolder
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.work import WorkItem
from ris_engine.sweep._study import Study
from ris_engine.sweep._workflow.figures import FigureFolder


class Assessment:
    """Compares a study with its output folder and its cache.

    Raises ``UsageError`` if a dataset's place is taken by something else.

    Attributes
    ----------
    outdated : the sweeps whose datasets lack points.
    stale : those, and the ones whose figures alone have changed.
    datasets, drawings : all of the study's, by name.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.cache = study, Cache(study.cache, verify=True)
        self.datasets = {grid.name: DatasetFolder(study.output, grid.name) for grid in study.grids}
        self._drawn = FigureFolder(study.output)
        self.drawings = {
            name: self._drawn.drawing(name, spec)
            for grid in study.grids
            for name, spec in grid.figures.items()
        }
        self.outdated: list[Grid] = []
        self.stale: list[Grid] = []
        for grid, target in zip(study.grids, self.datasets.values(), strict=True):
            if not target.holds(grid, study.cache):
                target.check()
                self.outdated.append(grid)
                self.stale.append(grid)
            elif not target.describes_figures(grid):
                self.stale.append(grid)

    @cached_property
    def items(self) -> list[WorkItem]:
        """The points to compute."""
        return missing_work(self.outdated, self.cache, "")

    def work(self, sweeps: Collection[str] | None) -> list[WorkItem]:
        """The points to compute for the sweeps of these names. None stands for all."""
        grids = [grid for grid in self.outdated if sweeps is None or grid.name in sweeps]
        if len(grids) == len(self.outdated):
            return self.items
        return missing_work(grids, self.cache, "")

    @cached_property
    def figures(self) -> list[str]:
        """The names of the figures to draw."""
        outdated = {grid.name for grid in self.outdated}
        return [
            name
            for name, drawing in self.drawings.items()
            if outdated.intersection(drawing.sweeps) or not self._drawn.is_current(drawing)
        ]

    @property
    def needs_jobs(self) -> bool:
        """Whether there is a dataset to build or a figure to draw."""
        return bool(self.outdated or self.figures)

    def report(self) -> Iterator[str]:
        """The lines of ``ris-sweep plan``."""
        for name, (compute, measure, reuse, shared, skipped) in forecast(
            self.study.grids, self.cache
        ).items():
            rest = f", {shared:,} computed for an earlier entry" if shared else ""
            rest += f", {skipped:,} not applicable" if skipped else ""
            yield f"{name}: compute {compute.total():,}, reuse {reuse:,}{rest}"
            for cause in dict.fromkeys(cause for _, cause in compute):
                methods = (f"{m} {count:,}" for (m, c), count in compute.items() if c == cause)
                yield f"  {cause}: {', '.join(methods)}"
            if measure:
                metrics = ", ".join(f"{metric} {count:,}" for metric, count in measure.items())
                yield f"  metrics: {metrics}"
        if not self.stale and not self.figures:
            yield "Nothing to do."
            return
        total = sum(item.box.size for item in self.items if not item.solved)
        seconds = sum(item.seconds for item in timed(self.items, self.cache))
        effort = f" (roughly {duration(seconds)} on one core)" if self.items else ""
        datasets = counted(len(self.stale), "dataset")
        figures = counted(len(self.figures), "figure")
        yield f"A run would compute {points(total)}{effort}, write {datasets} and draw {figures}."
