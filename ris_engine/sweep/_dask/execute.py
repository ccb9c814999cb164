"""Feeding a cluster with tasks, and storing each result as it arrives."""

from __future__ import annotations

from collections import Counter
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue

from distributed import Client, Future, KilledWorker

from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._cache.supply import Supply
from ris_engine.sweep._dask.backlog import Backlog
from ris_engine.sweep._dask.progress import Progress
from ris_engine.sweep._dask.worker import OtherCode, Outcome, Task, failure
from ris_engine.sweep._dask.workers import Workers, refusal
from ris_engine.sweep._grid.scenario import Family
from ris_engine.sweep._grid.work import WorkItem

# A task may take this many times its planned length before it hands back the rest.
_OVERRUN = 1.6
_DIED = "its worker died each time; the point may need more memory than the worker has"
_MOST_DEATHS = 8
_NOT_TRIED = f"its task killed its worker, and so did {_MOST_DEATHS} points like it in a row"


class Execution:
    """Each worker thread has one task at a time, so nothing finished waits in a worker's memory.

    Parameters
    ----------
    run : the token under which batches are stored.
    source : ``Engine.verbatim`` of the plan.
    """

    def __init__(self, client: Client, cache: Cache, run: str, source: str) -> None:
        self._client, self._cache, self._run, self._source = client, cache, run, source
        self._running: dict[Future, list[WorkItem]] = {}
        self._finished: SimpleQueue[Future] = SimpleQueue()
        self._supply = Supply(cache, run)
        # Dask blames every task that was on a dying worker. So these go last, one at a time.
        self._suspects: list[WorkItem] = []
        self._on_trial: Future | None = None
        self._deaths = Counter[Family]()  # of single points, since the family's last result
        self.tasks = 0

    def complete(self, backlog: Backlog, workers: Workers, progress: Progress) -> None:
        """Compute all of the backlog."""
        while backlog or self._running or self._suspects:
            self._hand_out(backlog, threads := workers.threads())
            progress.show(backlog.seconds, threads)
            try:
                future = self._finished.get(timeout=0.25)
            except Empty:
                continue
            items = self._running.pop(future)
            outcomes = self._outcomes(future, items)
            for item, outcome in outcomes:
                backlog.settle(item, item.with_boxes(outcome.left), outcome.seconds)
            # The worker need not wait for the disk.
            try:
                self._hand_out(backlog, threads)
            finally:
                for item, outcome in outcomes:
                    for family, batch in outcome.batches.items():
                        self._cache.add(family, self._run, batch)
                    if outcome.batches:
                        done = item.box.size - sum(box.size for box in outcome.left)
                        progress.advance(done, outcome.failed)

    def _hand_out(self, backlog: Backlog, threads: int) -> None:
        # Without workers one task still waits: that is what an adaptive cluster grows on.
        while backlog and len(self._running) < max(threads, 1):
            seconds = backlog.duration(max(threads, 1))
            self._submit(backlog.take(seconds), seconds)
        if self._suspects and not self._running:
            self._on_trial = self._submit([self._suspects.pop()], backlog.duration(1))

    def _submit(self, items: list[WorkItem], seconds: float) -> Future:
        inputs = [self._supply.inputs(item) for item in items]
        task = Task(items, inputs, _OVERRUN * seconds, self._source)
        future = self._client.submit(task.work, pure=False)
        self._running[future] = items
        future.add_done_callback(self._finished.put)
        self.tasks += 1
        return future

    def _outcomes(self, future: Future, items: list[WorkItem]) -> list[tuple[WorkItem, Outcome]]:
        try:
            outcomes = list(zip(items, future.result(), strict=True))
        except KilledWorker:
            return self._after_death(items, alone=future is self._on_trial)
        except OtherCode as error:
            raise refusal(str(error), "its engine code differs from that of the plan") from error
        except CancelledError as error:
            raise SweepError(
                f"the Dask scheduler was lost, or dropped a task ({error})."
            ) from error
        finally:
            future.release()
        for item in items:
            del self._deaths[item.family]
        return outcomes

    def _after_death(self, items: list[WorkItem], *, alone: bool) -> list[tuple[WorkItem, Outcome]]:
        """Narrow the blame down to one point, which then counts as failed."""
        item = items[0]
        if not alone:
            self._suspects += items
        elif item.box.size > 1:
            self._suspects += item.with_boxes(item.box.deal(16))
        else:
            self._deaths[item.family] += 1
            return [(item, failure(item, _DIED)), *self._given_up(item.family)]
        return []

    def _given_up(self, family: Family) -> list[tuple[WorkItem, Outcome]]:
        """Each death costs seconds, so a family that does nothing else is not tried to its end."""
        if self._deaths[family] < _MOST_DEATHS:
            return []
        hopeless = [item for item in self._suspects if item.family == family]
        self._suspects = [item for item in self._suspects if item.family != family]
        return [(item, failure(item, _NOT_TRIED)) for item in hopeless]
