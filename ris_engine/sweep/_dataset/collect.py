"""Renewing a sweep's dataset. The old one stays in place until the new one is whole."""

import shutil

from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._dataset.folder import DatasetFolder
from ris_engine.sweep._dataset.summary import Summary
from ris_engine.sweep._grid.grid import Grid


def collect(target: DatasetFolder, grid: Grid, cache: Cache, run: str) -> None:
    """A dataset that has the right points only gets the grid's figures."""
    if target.holds(grid, cache.folder):
        target.update_figures(grid)
        return

    from ris_engine.sweep._dataset.writing import write_dataset

    summary, staged = Summary(grid, cache, run), target.staging()
    try:
        counts = write_dataset(staged, grid, cache, run, summary)
        target.install(staged, grid, [file.path for file in summary.files], counts)
    finally:
        shutil.rmtree(staged, ignore_errors=True)
