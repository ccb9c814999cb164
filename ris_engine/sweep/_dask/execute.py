"""Feeding a cluster with tasks, and storing each result as it arrives."""

from __future__ import annotations

import asyncio
import time
from collections import Counter
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._cache.supply import Supply
from ris_engine.sweep._dask.backlog import Backlog
from ris_engine.sweep._dask.demand import Demand, task_key
from ris_engine.sweep._dask.progress import Progress
from ris_engine.sweep._dask.storage import Storage
from ris_engine.sweep._dask.worker import OtherCode, Report, Task, failure
from ris_engine.sweep._dask.workers import Workers, refusal
from ris_engine.sweep._grid.scenario import Family
from ris_engine.sweep._grid.work import WorkItem

# A task may take this many times its planned length before it hands back the rest.
_OVERRUN = 1.6
_DIED = "its worker died each time; the point may need more memory than the worker has"
_MOST_DEATHS = 8
_Reported = tuple[list[WorkItem], Report]
_NOT_TRIED = f"its task killed its worker, and so did {_MOST_DEATHS} points like it in a row"


class Execution:
    """Each worker thread has one task at a time, so nothing finished waits in a worker's memory.

    Parameters
    ----------
    client, cache : where to compute, and where to store.
    run : the token under which batches are stored.
    source : ``Engine.verbatim`` of the plan.
    """

    def __init__(self, client: Client, cache: Cache, run: str, source: str) -> None:
        self._client, self._cache, self._run, self._source = client, cache, run, source
        self._running: dict[Future, list[WorkItem]] = {}
        self._submitted: dict[Future, float] = {}
        self._finished: SimpleQueue[tuple[Future, Any]] = SimpleQueue()
        self._supply = Supply(cache, run)
        # Items whose worker died. Dask cannot say which killed it, so they go last, one at a time.
        self._suspects: list[WorkItem] = []
        self._alone: Future | None = None
        self._deaths = Counter[Family]()  # of single points, since the family's last result
        self.tasks = 0

    def complete(self, backlog: Backlog, workers: Workers, progress: Progress) -> None:
        """Compute all of ``backlog`` on ``workers``, and tell ``progress`` what is stored."""
        demand = Demand(self._client) if workers.external else None
        with Storage(self._cache, self._run, progress) as storage:
            while backlog or self._running or self._suspects:
                self._hand_out(backlog, threads := workers.threads())
                progress.show(backlog.seconds, threads)
                arrivals = self._arrivals()
                if demand:
                    demand.show(backlog, threads, new_results=bool(arrivals))
                for future, result in arrivals:
                    away = time.monotonic() - self._submitted.pop(future)
                    for items, report in self._reports(future, result):
                        backlog.note_delay(away - sum(each.seconds for each in report.outcomes))
                        for item, outcome in zip(items, report.outcomes, strict=True):
                            backlog.settle(item, item.with_boxes(outcome.left), outcome.seconds)
                        storage.add(report)
                storage.check()

    def _hand_out(self, backlog: Backlog, threads: int) -> None:
        # Without workers one task still waits, so that an adaptive cluster starts the first.
        threads = max(threads, 1)
        while backlog and (idle := threads - len(self._running)) > 0:
            seconds = backlog.duration(threads)
            self._submit(backlog.take(seconds, idle), seconds)
        if self._suspects and not self._running:
            self._alone = self._submit([self._suspects.pop()], backlog.duration(1))

    def _submit(self, items: list[WorkItem], seconds: float) -> Future:
        inputs = [self._supply.inputs(item) for item in items]
        task = Task(items, inputs, _OVERRUN * seconds, self._source)
        future = self._client.submit(task.work, key=task_key())
        self._running[future], self._submitted[future] = items, time.monotonic()
        self._client.loop.add_callback(self._fetch, future)  # type: ignore[union-attr]
        self.tasks += 1
        return future

    async def _fetch(self, future: Future) -> None:
        """In the client's event loop, so that no result waits for another."""
        try:
            result = await future
        except BaseException as error:
            result = error
        self._finished.put((future, result))

    def _arrivals(self) -> list[tuple[Future, Any]]:
        """The tasks that have ended, each with its result or error. Waits a moment for one."""
        try:
            first = self._finished.get(timeout=0.25)
        except Empty:
            return []
        return [first, *(self._finished.get() for _ in range(self._finished.qsize()))]

    def _reports(self, future: Future, result: Any) -> list[_Reported]:
        items = self._running.pop(future)
        future.release()
        if isinstance(result, KilledWorker):
            return self._after_death(items, alone=future is self._alone)
        if isinstance(result, OtherCode):
            raise refusal(str(result), "its engine code differs from that of the plan") from result
        if isinstance(result, CancelledError | asyncio.CancelledError | CommClosedError):
            raise SweepError(f"the Dask scheduler was lost, or dropped a task ({result}).")
        if isinstance(result, BaseException):
            raise result
        for item in items:
            del self._deaths[item.family]
        return [(items, result)]

    def _after_death(self, items: list[WorkItem], *, alone: bool) -> list[_Reported]:
        """Find the one point that kills its worker. It then counts as failed."""
        item = items[0]
        if not alone:
            self._suspects += items
        elif item.box.size > 1:
            self._suspects += item.with_boxes(item.box.deal(16))
        else:
            self._deaths[item.family] += 1
            return [self._failed(item, _DIED), *self._given_up(item.family)]
        return []

    def _given_up(self, family: Family) -> list[_Reported]:
        """Each death costs seconds, so give up a family whose points all kill their workers."""
        if self._deaths[family] < _MOST_DEATHS:
            return []
        hopeless = [item for item in self._suspects if item.family == family]
        self._suspects = [item for item in self._suspects if item.family != family]
        return [self._failed(item, _NOT_TRIED) for item in hopeless]

    def _failed(self, item: WorkItem, reason: str) -> _Reported:
        return [item], failure(item, self._supply.inputs(item), reason)
