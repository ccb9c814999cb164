"""The work that no worker has yet, cut into tasks as they are needed.

No estimate knows how long an ascent or a user's method will take. So a task is cut only when a
worker is free, by what the earlier ones took. Tasks last a few seconds, and less towards the end.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import count
from statistics import median

from ris_engine.methods import METHODS
from ris_engine.sweep._grid.scenario import Family
from ris_engine.sweep._grid.work import BATCH_VALUES, WorkItem

_SHORTEST, _LONGEST = 0.25, 3.0  # seconds of one task
_TASK_SECONDS = 0.02  # of the client's time
# Where a task's way to its worker and back is slow, it lasts so many times as long, within a limit.
_TIMES_THE_DELAY, _LONGEST_FOR_DELAY = 25, 60.0
_DELAYS = 32  # So many are measured first, since the earliest include the workers' start.
_MOST_ITEMS = 512
_BATCH_SECONDS = 0.0002  # to pack, send and store one


class Backlog:
    """Work items, those with the costliest points first.

    Attributes
    ----------
    seconds : the estimated work on one core, including that of running tasks.
    points : the points that are in no task yet.
    """

    def __init__(self, items: Iterable[WorkItem]) -> None:
        self._heap: list[tuple[float, int, WorkItem]] = []
        self._order = count()
        # By family: the estimate of what is unfinished, and the measured time over the estimate.
        self._unfinished = defaultdict[Family, float](float)
        self._correction = defaultdict[Family, float](lambda: 1.0)
        self._cost_known = set(METHODS)
        self._delays: deque[float] = deque(maxlen=_DELAYS)
        self.seconds, self.points = 0.0, 0
        for item in items:
            self.add(item)

    def __bool__(self) -> bool:
        return bool(self._heap)

    def add(self, item: WorkItem) -> None:
        """Add an item. ``seconds`` counts it until it is settled."""
        self._count(item, 1)
        self.points += item.box.size
        heapq.heappush(self._heap, (-self._cost(item) / item.box.size, next(self._order), item))

    def settle(self, item: WorkItem, left: list[WorkItem], seconds: float) -> None:
        """Learn from a worker that spent ``seconds`` on ``item``, and did all but ``left``."""
        self._count(item, -1)
        if done := item.box.size - sum(rest.box.size for rest in left):
            family, old = item.family, self._correction[item.family]
            measured = seconds / (item.seconds * done / item.box.size)
            self._correction[family] = new = max(measured, old / 4, 1e-6)
            self.seconds += (new - old) * self._unfinished[family]
            self._cost_known.add(item.scenario.method)
        for rest in left:
            self.add(rest)

    def note_delay(self, seconds: float) -> None:
        """Learn how long a task spent on its way to a worker and back."""
        self._delays.append(seconds)

    def duration(self, workers: int) -> float:
        """The seconds of the next task for so many workers: enough for the client to keep up."""
        wanted = min(max(self.seconds / (4 * workers), _SHORTEST), _LONGEST)
        if len(self._delays) == _DELAYS:
            worth_the_way = min(_TIMES_THE_DELAY * median(self._delays), _LONGEST_FOR_DELAY)
            wanted = max(wanted, min(worth_the_way, self.seconds / (2 * workers)))
        return max(wanted, workers * _TASK_SECONDS)

    def take(self, seconds: float, idle: int = 1) -> list[WorkItem]:
        """One task of about so many seconds, and at least one point.

        It leaves enough points for the other ``idle`` workers, in case the estimate is too low.
        """
        task: list[WorkItem] = []
        room, fair = BATCH_VALUES, math.ceil(self.points / idle)
        while self._heap and len(task) < _MOST_ITEMS:
            item = self._heap[0][2]
            points = min(self._affordable(item, seconds, fair), room // item.values_per_point)
            if task and points < item.box.size:
                break
            head = self._cut_first(max(points, 1))
            task.append(head)
            seconds -= self._cost(head)
            room -= head.box.size * head.values_per_point
            fair -= head.box.size
        return task

    def _cut_first(self, points: int) -> WorkItem:
        """Remove at most so many points of the first item."""
        item = heapq.heappop(self._heap)[2]
        head, *others = item.with_boxes(item.box.cut(points))
        self.points -= item.box.size
        self._count(item, -1)
        self._count(head, 1)
        for other in others:
            self.add(other)
        return head

    def _affordable(self, item: WorkItem, seconds: float, fair: int) -> int:
        """How many of an item's points fit into a task."""
        if item.scenario.method not in self._cost_known:
            return 0  # A task of one point will measure it.
        points = int(item.box.size * seconds / self._cost(item))
        if item.vectorised and seconds > 0:
            # Its cost is one decomposition for each spacing, which a cut would repeat.
            return max(points, item.box.size // len(item.box.spacing))
        return min(points, fair)

    def _cost(self, item: WorkItem) -> float:
        return item.seconds * self._correction[item.family] + _BATCH_SECONDS

    def _count(self, item: WorkItem, sign: int) -> None:
        """Add an item to the totals of unfinished work, or subtract it."""
        self._unfinished[item.family] += sign * item.seconds
        self.seconds += sign * self._cost(item)
