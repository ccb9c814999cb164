"""Showing an adaptive cluster how much work is waiting.

Dask asks for workers by the tasks that it sees, but ours are cut only when a worker is free. So
each future task has a placeholder on the scheduler. It needs a resource that no worker has, and
never runs.
"""

from __future__ import annotations

import math
import time
import uuid

from distributed import Client, Future

from ris_engine.sweep._dask.backlog import Backlog

_RESOURCE = {"ris-sweep-placeholder": 1}
# Enough to ask for some hundred workers at once, and for twice those that there are.
_MOST, _MOST_PER_THREAD = 500, 4
_RENEW_SECONDS = 1.0
# Without a result for so long, the estimate is too low, and each point may need its own task.
_OVERDUE_SECONDS = 10.0


def task_key() -> str:
    """A new key. Dask expects a placeholder to last as long as the tasks of the same prefix."""
    return f"sweep-{uuid.uuid4().hex}"


class Demand:
    """The placeholders of one run. They go when its ``client`` closes, if not before."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._placeholders: list[Future] = []
        self._renewed, self._last_result = -math.inf, time.monotonic()

    def show(self, backlog: Backlog, threads: int, *, new_results: bool) -> None:
        """Keep one placeholder for each task that ``backlog`` will give to so many threads."""
        now = time.monotonic()
        if new_results or not threads:
            self._last_result = now
        if backlog and now - self._renewed < _RENEW_SECONDS:
            return
        self._renewed = now
        count = min(backlog.points, max(_MOST, _MOST_PER_THREAD * threads))
        if now - self._last_result < _OVERDUE_SECONDS:
            count = min(count, math.ceil(backlog.seconds / backlog.duration(max(threads, 1))))
        while len(self._placeholders) > max(count, 0):
            self._placeholders.pop().release()
        if keys := [task_key() for _ in range(count - len(self._placeholders))]:
            self._placeholders += self._client.map(
                int, [0] * len(keys), key=keys, resources=_RESOURCE
            )
