"""What runs on a Dask worker. Inputs come with the task and bytes go back: it needs no files."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from functools import cache
from time import perf_counter
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ris_engine.methods import Settings, Status
from ris_engine.sweep._base.versions import NUMERICS, versions
from ris_engine.sweep._cache.encoding import Encoded, NewBatch, encode
from ris_engine.sweep._code.engine import Engine
from ris_engine.sweep._code.revisions import OWN
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.links.build import Inputs
from ris_engine.sweep._grid.scenario import Scenario
from ris_engine.sweep._grid.solving import BoxSolver
from ris_engine.sweep._grid.work import WorkItem


class OtherCode(Exception):
    """The worker would not compute what the plan means. The argument is the worker's name."""


class Outcome(NamedTuple):
    """What became of one item: the boxes that it did not reach, and the points that it did."""

    left: list[Box]
    seconds: float = 0.0
    done: int = 0
    failed: int = 0


class Report(NamedTuple):
    """What became of a task: the outcome of each item, and the files to store."""

    outcomes: list[Outcome]
    files: list[Encoded]


class _LoadedCode:
    """Every state of the source from which this process may have imported a module."""

    def __init__(self) -> None:
        self._states: dict[str, Engine] = {}
        self._modules = self._own_modules = 0
        self.states()

    def states(self) -> list[Engine]:
        if len(sys.modules) != self._modules:
            self._modules = len(sys.modules)
            # A newly imported library may have brought its own thread pool.
            threadpool_limits(1)
            own = sum(name.startswith("ris_engine") for name in list(sys.modules))
            if own != self._own_modules:
                self._own_modules, code = own, Engine()
                self._states = {code.verbatim: code} | self._states
        return list(self._states.values())


@cache
def _loaded() -> _LoadedCode:
    return _LoadedCode()


def engine_digests() -> list[str]:
    """One digest of the whole engine for each state that the worker has seen."""
    return [code.digest(OWN) for code in _loaded().states()]


@dataclass(frozen=True)
class Task:
    """Work items, their inputs, the seconds to spend, and ``Engine.verbatim`` of the plan."""

    items: list[WorkItem]
    inputs: list[Inputs]
    budget: float
    source: str

    def work(self) -> Report:
        """Solve the items in turn, as far as the budget goes."""
        outcomes, batches, budget = list[Outcome](), list[NewBatch](), self.budget
        for item, inputs in zip(self.items, self.inputs, strict=True):
            if budget <= 0:
                outcomes.append(Outcome([item.box]))
                continue
            _prepare(item)
            _check_code(item, self.source)
            start, solver = perf_counter(), _solver(item, inputs)
            done = solver.work(start + budget)
            seconds = perf_counter() - start
            _check_code(item, self.source)
            outcome, new = _finished(item, solver, done, seconds)
            outcomes.append(outcome)
            batches += new
            budget -= seconds
        return Report(outcomes, list(encode(batches, versions(NUMERICS))))


def failure(item: WorkItem, inputs: Inputs, reason: str) -> Report:
    """The report on an item that no worker could finish."""
    solver = _solver(item, inputs)
    solver.fail(slice(None), Status.FAILED, reason)
    outcome, batches = _finished(item, solver, item.box.size, item.seconds)
    return Report([outcome], list(encode(batches, versions(NUMERICS))))


def _solver(item: WorkItem, inputs: Inputs) -> BoxSolver:
    return BoxSolver(item.scenario, inputs, item.box, [metric for metric, _ in item.metrics])


def _finished(
    item: WorkItem, solver: BoxSolver, done: int, seconds: float
) -> tuple[Outcome, list[NewBatch]]:
    """The results of the first ``done`` points."""
    stated = item.scenario.to_json()
    batches = [] if item.solved else [NewBatch(item.family, stated, solver.results)]
    for (metric, family), results in zip(item.metrics, solver.measured, strict=True):
        if results.arrays:
            batches.append(NewBatch(family, stated | {"metric": metric.name}, results))
    failed = np.zeros(done, bool)
    for *_, results in batches:
        results.cut(done)
        failed |= results["status"][:done] == Status.FAILED
    left = item.box.where(np.arange(item.box.size).reshape(item.box.shape) >= done)
    return Outcome(left, seconds, done, int(failed.sum())), batches


def _check_code(item: WorkItem, source: str) -> None:
    scenario = item.scenario
    for code in _loaded().states():
        if code.verbatim == source:
            continue
        same = (m.family(item.family, m.code(code, scenario)) == f for m, f in item.metrics)
        if code.key(scenario.identity(), scenario.own) != item.family.code or not all(same):
            from distributed import get_worker

            raise OtherCode(f"{get_worker().name} ({get_worker().address})")


def _prepare(item: WorkItem) -> None:
    """Import the method and load its kernels, so that no point's time includes that."""
    _loaded()
    if not (item.vectorised or item.solved or item.scenario.own):
        scenario = item.scenario
        mimo = scenario.tx_antennas * scenario.rx_antennas > 1
        _warm_up(scenario.method, scenario.objective, 1 + mimo)


@cache
def _warm_up(method: str, objective: str, antennas: int) -> None:
    tiny = Scenario(method=method, n_elements=2, settings=Settings(max_iterations=20))
    tiny = tiny.replace(objective=objective, snr_db=0.0, tx_antennas=antennas)
    # With a series resistance, a closed form takes the way of single links too.
    box = Box.of([0.3], [[20, 0, 110, 0]], [0.1], [0])
    BoxSolver(tiny.replace(series_resistance=1.0), Inputs(), box).work()
