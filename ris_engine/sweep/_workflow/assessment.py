"""What a run of a config would have to do. Finding out changes nothing on disk."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from ris_engine._words import counted, duration, points
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._cache.survey import forecast, missing_work
from ris_engine.sweep._dataset.folder import DatasetFolder
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.work import WorkItem
from ris_engine.sweep._study import Study
from ris_engine.sweep._workflow.figures import FigureFolder


class Assessment:
    """Raises ``UsageError`` if a dataset's place is taken by something else.

    Attributes
    ----------
    outdated : the sweeps whose datasets lack points.
    stale : those, and the ones whose figures alone have changed.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.cache = study, Cache(study.cache, verify=True)
        self.datasets = {grid.name: DatasetFolder(study.output, grid.name) for grid in study.grids}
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

    @cached_property
    def figures(self) -> list[str]:
        """The names of the figures to draw."""
        drawn, outdated = FigureFolder(self.study.output), {grid.name for grid in self.outdated}
        names: list[str] = []
        for grid in self.study.grids:
            anew = grid.name in outdated
            names += grid.figures if anew else drawn.outdated(grid.name, grid.figures)
        return names

    @property
    def idle(self) -> bool:
        """Whether there is nothing to do."""
        return not self.stale and not self.figures

    def report(self) -> Iterator[str]:
        """The lines of ``ris-sweep plan``."""
        for name, (compute, reuse, shared, skipped) in forecast(
            self.study.grids, self.cache
        ).items():
            rest = f", {shared:,} computed for an earlier entry" if shared else ""
            rest += f", {skipped:,} not applicable" if skipped else ""
            yield f"{name}: compute {compute.total():,}, reuse {reuse:,}{rest}"
            for cause in dict.fromkeys(cause for _, cause in compute):
                methods = (f"{m} {count:,}" for (m, c), count in compute.items() if c == cause)
                yield f"  {cause}: {', '.join(methods)}"
        if self.idle:
            yield "Nothing to do."
            return
        total = sum(item.box.size for item in self.items)
        seconds = sum(item.seconds for item in self.items)
        effort = f" (roughly {duration(seconds)} on one core)" if total else ""
        datasets = counted(len(self.stale), "dataset")
        figures = counted(len(self.figures), "figure")
        yield f"A run would compute {points(total)}{effort}, write {datasets} and draw {figures}."
