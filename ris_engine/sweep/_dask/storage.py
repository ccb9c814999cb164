"""Storing batches in the background, so that no worker waits for the disk."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._dask.progress import Progress
from ris_engine.sweep._dask.worker import Report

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
        self._waiting: deque[tuple[Future[None], Report]] = deque()
        self._bytes = 0

    def __enter__(self) -> Storage:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()
        self.check()

    def add(self, report: Report) -> None:
        """Begin to store a task's files."""
        self._waiting.append((self._pool.submit(self._write, report), report))
        self._bytes += _size(report)

    def check(self) -> None:
        """Count what is stored, and raise if a write has failed. Waits if the disk is behind."""
        while self._waiting and (self._waiting[0][0].done() or self._bytes > _MOST_WAITING_BYTES):
            write, report = self._waiting.popleft()
            write.result()
            self._bytes -= _size(report)
            outcomes = report.outcomes
            self._progress.advance(sum(o.done for o in outcomes), sum(o.failed for o in outcomes))

    def _write(self, report: Report) -> None:
        for file in report.files:
            self._cache.add(file, self._run)


def _size(report: Report) -> int:
    return sum(len(file.content) for file in report.files)
