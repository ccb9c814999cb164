"""What a worker needs for a work item, gathered where the files are."""

from dataclasses import replace

from ris_engine.sweep._cache.lookup import Lookup
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._grid.links.build import Inputs
from ris_engine.sweep._grid.links.inputs import Reader
from ris_engine.sweep._grid.work import WorkItem


class Supply:
    """Reads each input file once."""

    def __init__(self, cache: Cache, run: str) -> None:
        self._cache, self._run, self._reader = cache, run, Reader()

    def inputs(self, item: WorkItem) -> Inputs:
        """They travel with the task."""
        inputs = self._reader.inputs(item.scenario, item.box)
        if inputs.measurement and not (item.metrics or item.scenario.own):
            # A built-in method reads one frequency, so the rest of the file need not travel.
            inputs = inputs._replace(measurement=replace(inputs.measurement, samples=None))
        if not item.solved:
            return inputs
        stored = Lookup(item.box, self._cache.batches(item.family), self._run)
        return inputs._replace(stored=stored.results())
