"""The work not yet handed out, cut into tasks as they are needed.

No estimate knows how long an ascent will crawl. So a task is cut only when a worker is free, by
what the earlier ones took. Tasks last a few seconds, and get shorter towards the end.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

from ris_engine.sweep._grid.scenario import Family
from ris_engine.sweep._grid.work import BATCH_VALUES, WorkItem

_SHORTEST, _LONGEST = 0.25, 3.0  # seconds of one task
_TASK_SECONDS = 0.02  # of the client's time
_MOST_ITEMS = 64
_BATCH_SECONDS = 0.005  # to pack, send and store one


class Backlog:
    """Work items, those with the dearest points first."""

    def __init__(self, items: Iterable[WorkItem]) -> None:
        self._heap: list[tuple[float, int, WorkItem]] = []
        self._order = count()
        # By family: the estimate of what is unfinished, and the measured time over the estimate.
        self._unfinished = defaultdict[Family, float](float)
        self._correction = defaultdict[Family, float](lambda: 1.0)
        self.seconds = 0.0
        for item in items:
            self.add(item)

    def __bool__(self) -> bool:
        return bool(self._heap)

    def add(self, item: WorkItem) -> None:
        """Take on an item. ``seconds`` counts it until it is settled."""
        self._book(item, 1)
        heapq.heappush(self._heap, (-self._cost(item) / item.box.size, next(self._order), item))

    def settle(self, item: WorkItem, left: list[WorkItem], seconds: float) -> None:
        """A worker has spent so long on an item, and did all but ``left``."""
        self._book(item, -1)
        if done := item.box.size - sum(rest.box.size for rest in left):
            family, old = item.family, self._correction[item.family]
            measured = seconds / (item.seconds * done / item.box.size)
            self._correction[family] = new = max(measured, old / 4, 1e-6)
            self.seconds += (new - old) * self._unfinished[family]
        for rest in left:
            self.add(rest)

    def duration(self, workers: int) -> float:
        """How long the next task should take: at least so long that the client keeps up."""
        wanted = min(max(self.seconds / (4 * workers), _SHORTEST), _LONGEST)
        return max(wanted, workers * _TASK_SECONDS)

    def take(self, seconds: float) -> list[WorkItem]:
        """One task of about that length, and at least one point."""
        task: list[WorkItem] = []
        room = BATCH_VALUES
        while self._heap and len(task) < _MOST_ITEMS:
            item = self._heap[0][2]
            points = min(self._affordable(item, seconds), room // item.values_per_point)
            if task and points < item.box.size:
                break
            heapq.heappop(self._heap)
            head, *rest = item.with_boxes(item.box.cut(max(points, 1)))
            self._book(item, -1)
            self._book(head, 1)
            for part in rest:
                self.add(part)
            task.append(head)
            seconds -= self._cost(head)
            room -= head.box.size * head.values_per_point
        return task

    def _affordable(self, item: WorkItem, seconds: float) -> int:
        points = int(item.box.size * seconds / self._cost(item))
        if item.vectorised and seconds > 0:
            # Its cost is one decomposition for each spacing, which a cut would repeat.
            return max(points, item.box.size // len(item.box.spacing))
        return points

    def _cost(self, item: WorkItem) -> float:
        return item.seconds * self._correction[item.family] + _BATCH_SECONDS

    def _book(self, item: WorkItem, sign: int) -> None:
        self._unfinished[item.family] += sign * item.seconds
        self.seconds += sign * self._cost(item)
