"""Sharing the missing points among the compute jobs, and what each job should ask for."""

from __future__ import annotations

import heapq
import json
import math
from pathlib import Path

from ris_engine.sweep._base.records import recall, write_json
from ris_engine.sweep._grid.work import Piece

_JOB_SECONDS = 1800
_MOST_JOBS = 500
# A piece is dealt out until its parts are this small beside a partition.
_FINENESS = 8
# Estimates are rough, and a job that is stopped too early has to queue again.
_TIME_MARGIN, _START_MINUTES = 4, 10
_PROCESS_MB, _MATRICES = 400, 16


def job_count(pieces: list[Piece], workers: int) -> int:
    """So many cluster jobs that each takes about half an hour."""
    seconds = sum(piece.seconds for piece in pieces)
    jobs = math.ceil(seconds / (workers * _JOB_SECONDS))
    return min(jobs, _MOST_JOBS, math.ceil(sum(piece.box.size for piece in pieces) / workers))


def balanced(pieces: list[Piece], count: int) -> list[list[Piece]]:
    """Partitions of about equal cost: each part, dearest first, joins the lightest."""
    if count == 1:
        return [pieces]
    grain = sum(piece.seconds for piece in pieces) / (count * _FINENESS)
    parts = [
        part
        for piece in pieces
        for part in piece.with_boxes(piece.box.deal(math.ceil(piece.seconds / grain)))
    ]
    partitions: list[list[Piece]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    for part in sorted(parts, key=lambda part: -part.seconds):
        load, index = loads[0]
        partitions[index].append(part)
        heapq.heapreplace(loads, (load + part.seconds, index))
    return partitions


def write_partition(path: Path, pieces: list[Piece]) -> None:
    """The pieces, and the figures from which ``needs`` works."""
    summary = {
        "seconds": sum(piece.seconds for piece in pieces),
        "longest_point": max((piece.seconds / piece.box.size for piece in pieces), default=0),
        "n_elements": max((piece.scenario.n_elements for piece in pieces), default=0),
    }
    write_json(path, summary | {"pieces": [piece.to_json() for piece in pieces]})


def read_partition(path: Path) -> list[Piece]:
    """The pieces."""
    return [Piece.from_json(piece) for piece in json.loads(path.read_bytes())["pieces"]]


def needs(path: Path, workers: int, attempt: int) -> dict[str, int]:
    """Megabytes and minutes for a partition's job. A retry asks for more of both."""
    # Snakemake first asks before the plan exists, and again before it starts the job.
    summary = recall(path) or dict.fromkeys(("seconds", "longest_point", "n_elements"), 0)
    matrices = _MATRICES * 16e-6 * summary["n_elements"] ** 2
    seconds = summary["seconds"] / workers + summary["longest_point"]
    return {
        "mem_mb": math.ceil((_PROCESS_MB + workers * (_PROCESS_MB + matrices)) * (attempt + 1) / 2),
        "runtime": math.ceil(_START_MINUTES + _TIME_MARGIN * seconds / 60) * 2 ** (attempt - 1),
    }
