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
from ris_engine.methods._internal import built_in
from ris_engine.sweep._base.versions import NUMERICS, versions
from ris_engine.sweep._cache.batch import encode
from ris_engine.sweep._code.engine import Engine
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.build import Inputs
from ris_engine.sweep._grid.results import ABSENT, Results
from ris_engine.sweep._grid.scenario import Family, Scenario
from ris_engine.sweep._grid.solving import Solver, solve_box
from ris_engine.sweep._grid.work import WorkItem


class OtherCode(Exception):
    """The worker would not compute what the plan means. The argument is the worker's name."""


class Outcome(NamedTuple):
    """What became of one item: batches if it was begun, and the boxes that it did not reach."""

    batches: dict[Family, bytes]
    left: list[Box]
    seconds: float = 0.0
    failed: int = 0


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
    return [code.digest(None) for code in _loaded().states()]


@dataclass(frozen=True)
class Task:
    """Work items, their inputs, the seconds to spend, and ``Engine.verbatim`` of the plan."""

    items: list[WorkItem]
    inputs: list[Inputs]
    budget: float
    source: str

    def work(self) -> list[Outcome]:
        """Solve the items in turn, as far as the budget goes."""
        outcomes, budget = [], self.budget
        for item, inputs in zip(self.items, self.inputs, strict=True):
            if budget <= 0:
                outcomes.append(Outcome({}, [item.box]))
                continue
            solver = solver_for(item)
            _check_code(item, self.source)
            start = perf_counter()
            results = solve_box(solver, item.scenario, inputs, item.box, start + budget)
            seconds = perf_counter() - start
            _check_code(item, self.source)
            outcomes.append(_outcome(item, results, seconds))
            budget -= seconds
        return outcomes


def failure(item: WorkItem, reason: str) -> Outcome:
    """The outcome of an item that no worker could finish."""
    results = Results(item.box, item.scenario.n_elements)
    results.mark(slice(None), Status.FAILED, reason)
    return _outcome(item, results, item.seconds)


def _outcome(item: WorkItem, results: Results, seconds: float) -> Outcome:
    """The results in the form in which they travel."""
    box, status = results.box, results["status"].reshape(results.box.shape)
    reached = int((status != ABSENT).any(axis=(1, 2, 3)).sum())
    results.box = box.along(0, slice(reached))
    results.arrays = {name: values[: results.box.size] for name, values in results.arrays.items()}
    batch = encode(results, item.scenario, versions(NUMERICS))
    failed = int(np.count_nonzero(status == Status.FAILED))
    return Outcome({item.family: batch}, box.where(status == ABSENT), seconds, failed)


def _check_code(item: WorkItem, source: str) -> None:
    for code in _loaded().states():
        if code.verbatim != source and code.key(item.scenario.identity()) != item.family.code:
            from distributed import get_worker

            raise OtherCode(f"{get_worker().name} ({get_worker().address})")


def solver_for(item: WorkItem) -> Solver:
    """The functions that solve an item, compiled and ready."""
    _loaded()
    method, scenario = built_in(item.scenario.method), item.scenario
    if not item.vectorised:
        _warm_up(scenario.method, scenario.snr_db is not None)
    return Solver(method.solve, method.many if item.vectorised else None)


@cache
def _warm_up(method: str, rate: bool) -> None:
    """Load or compile the kernels on a tiny link, so that no point's time includes that."""
    settings, snr_db = Settings(max_iterations=20), 0.0 if rate else None
    tiny = Scenario(method=method, n_elements=2, snr_db=snr_db, settings=settings)
    box = Box.of([0.3], [[20, 0, 110, 0]], [0.1], [0])
    solve_box(Solver(built_in(method).solve, None), tiny, Inputs(), box, np.inf)
