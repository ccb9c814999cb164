"""Sharing the missing points among the compute jobs, and what each job should ask for."""

from __future__ import annotations

import heapq
import json
import math
from pathlib import Path

from ris_engine.sweep._base.records import packed, recall, unpacked, write_json
from ris_engine.sweep._grid.work import WorkItem

_JOB_SECONDS = 1800
_MOST_JOBS = 500
# An item is dealt out until its parts are this small beside a partition.
_FINENESS = 8
# Estimates are rough, and a job that is stopped too early has to queue again.
_TIME_MARGIN, _START_MINUTES = 4, 10
_PROCESS_MB, _MEMORY_MARGIN = 400, 2


def job_count(items: list[WorkItem], workers: int) -> int:
    """So many cluster jobs that each takes about half an hour."""
    seconds = sum(item.seconds for item in items)
    jobs = math.ceil(seconds / (workers * _JOB_SECONDS))
    return min(jobs, _MOST_JOBS, math.ceil(sum(item.box.size for item in items) / workers))


def balanced(items: list[WorkItem], count: int) -> list[list[WorkItem]]:
    """Partitions of about equal cost. Assign the costliest item to the least loaded one."""
    if count == 1:
        return [items]
    grain = sum(item.seconds for item in items) / (count * _FINENESS)
    small = [
        part
        for item in items
        for part in item.with_boxes(item.box.deal(math.ceil(item.seconds / grain)))
    ]
    partitions: list[list[WorkItem]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    for part in sorted(small, key=lambda part: -part.seconds):
        load, index = loads[0]
        partitions[index].append(part)
        heapq.heapreplace(loads, (load + part.seconds, index))
    return partitions


def write_partition(path: Path, items: list[WorkItem]) -> None:
    """The items, and the figures from which ``needs`` works."""
    summary = {
        "seconds": sum(item.seconds for item in items),
        "longest_point": max((item.seconds / item.box.size for item in items), default=0),
        "memory": max((item.memory for item in items), default=0),
    }
    write_json(path, summary | {"items": packed(items)})


def read_partition(path: Path) -> list[WorkItem]:
    """The items."""
    items: list[WorkItem] = unpacked(json.loads(path.read_bytes())["items"])
    return items


def needs(path: Path, workers: int, attempt: int) -> dict[str, int]:
    """Megabytes and minutes for a partition's job. A retry asks for more of both."""
    # Snakemake first asks before the plan exists, and again before it starts the job.
    summary = recall(path) or dict.fromkeys(("seconds", "longest_point", "memory"), 0)
    point = _MEMORY_MARGIN * 1e-6 * summary["memory"]
    seconds = summary["seconds"] / workers + summary["longest_point"]
    return {
        "mem_mb": math.ceil((_PROCESS_MB + workers * (_PROCESS_MB + point)) * (attempt + 1) / 2),
        "runtime": math.ceil(_START_MINUTES + _TIME_MARGIN * seconds / 60) * 2 ** (attempt - 1),
    }
