"""Storing batches in the background, so that no worker waits for the disk."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._dask.progress import Progress
from ris_engine.sweep._dask.worker import Outcome
from ris_engine.sweep._grid.work import WorkItem

_THREADS = 4
_MOST_WAITING_BYTES = 32 * 2**20


class Storage:
    """Leaving its ``with`` block waits until all is on disk, also after an error.

    Parameters
    ----------
    cache, run : where to store, and the token under which.
    progress : is told of the points that are on disk.
    """

    def __init__(self, cache: Cache, run: str, progress: Progress) -> None:
        self._cache, self._run, self._progress = cache, run, progress
        self._pool = ThreadPoolExecutor(_THREADS)
        self._waiting: deque[tuple[Future[None], WorkItem, Outcome]] = deque()
        self._bytes = 0

    def __enter__(self) -> Storage:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()
        self.check()

    def add(self, item: WorkItem, outcome: Outcome) -> None:
        """Begin to store the ``outcome`` of ``item``."""
        if outcome.batches:
            self._waiting.append((self._pool.submit(self._write, outcome), item, outcome))
            self._bytes += _size(outcome)

    def check(self) -> None:
        """Count what is stored, and raise if a write has failed. Waits if the disk is behind."""
        while self._waiting and (self._waiting[0][0].done() or self._bytes > _MOST_WAITING_BYTES):
            write, item, outcome = self._waiting.popleft()
            write.result()
            self._bytes -= _size(outcome)
            done = item.box.size - sum(box.size for box in outcome.left)
            self._progress.advance(done, outcome.failed)

    def _write(self, outcome: Outcome) -> None:
        for family, batch in outcome.batches.items():
            self._cache.add(family, self._run, batch)


def _size(outcome: Outcome) -> int:
    return sum(map(len, outcome.batches.values()))
