"""Solving a box of points and measuring them, so that no point's failure touches another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.methods import Status
from ris_engine.model import ArrayGain, Loads, NotApplicable
from ris_engine.sweep._base.errors import OwnCodeError
from ris_engine.sweep._grid.links.build import (
    Inputs,
    at_load_ports,
    geometries,
    links_of,
    method_of,
)
from ris_engine.sweep._grid.metrics import Metric, SolvedPoint
from ris_engine.sweep._grid.results import ABSENT, Results

if TYPE_CHECKING:
    from ris_engine.model._internal import Links
    from ris_engine.sweep._grid.box import Box
    from ris_engine.sweep._grid.scenario import Scenario


class BoxSolver:
    """Solves the points that ``inputs.stored`` does not hold, and measures all of them.

    Attributes
    ----------
    results : of the method.
    measured : of each metric.
    """

    def __init__(
        self, scenario: Scenario, inputs: Inputs, box: Box, metrics: Sequence[Metric] = ()
    ) -> None:
        self._scenario, self._inputs, self._box = scenario, inputs, box
        self._method, self._metrics = method_of(scenario), metrics
        self.results = inputs.stored or Results(box)
        self.measured = [Results(box, metric.variables) for metric in metrics]

    def work(self, deadline: float = np.inf) -> int:
        """Go on until ``perf_counter`` passes the deadline. Returns the points done: 1 or more."""
        return next((done for done in self._steps() if perf_counter() > deadline), self._box.size)

    def _steps(self) -> Iterator[int]:
        results = self.results
        for row, part in enumerate(geometries(self._scenario, self._box)):
            count = part.size
            points, start = slice(row * count, (row + 1) * count), perf_counter()
            try:
                links = links_of(self._scenario, self._inputs, part)
            except Exception as error:
                self.fail(points, *_verdict(error))
                yield points.stop
                continue
            results.resistance = links.resistance
            if not self._inputs.stored and self._solved_together(links, points):
                results["seconds"][points] = (perf_counter() - start) / count
                if not self._metrics:
                    yield points.stop
                    continue
            for point in range(points.start, points.stop):
                if results["status"][point] == ABSENT:
                    self._solve(links, point)
                if results["status"][point] < Status.NOT_APPLICABLE:
                    for metric, measured in zip(self._metrics, self.measured, strict=True):
                        self._measure(metric, measured, links, point)
                yield point + 1

    def fail(self, points: slice, status: Status, reason: str) -> None:
        """Give up points: their solutions, or their metrics where the solutions are stored."""
        if not self._inputs.stored:
            self.results.mark(points, status, reason)
            return
        for measured in self.measured:
            measured["array_gain"][points] = self.results["array_gain"][points]
            measured.mark(points, status, reason)

    def _solved_together(self, links: Links, points: slice) -> bool:
        many = self._method.many
        if many is None or links.objective != ArrayGain() or links.loads != Loads():
            return False
        try:
            self.results.put_many(points, many(links), links.reference_gain)
        except Exception:
            return False  # One by one, only the points at fault will fail.
        return True

    def _solve(self, links: Links, point: int) -> None:
        start = perf_counter()
        try:
            link = at_load_ports(self._scenario, links[point % len(links)])
            solution = self._method.solve(link, self._scenario.settings)
            self.results.put(point, solution, links.reference_gain)
        except Exception as error:
            self.results.mark(point, *_verdict(error))
        self.results["seconds"][point] = perf_counter() - start

    def _measure(self, metric: Metric, measured: Results, links: Links, point: int) -> None:
        start, scenario = perf_counter(), self._scenario
        # The gain ties the values to this solution: a point that is solved again may get another.
        measured["array_gain"][point] = self.results["array_gain"][point]
        try:
            link = at_load_ports(scenario, links[point % len(links)])
            solution = self._method.with_hardware(link, self.results.solution(point))
            box = self._box.take([[k] for k in np.unravel_index(point, self._box.shape)])
            values, status, reason = metric.measure(
                SolvedPoint(scenario, self._inputs, box, link, solution)
            )
            measured.put_values(point, values)
        except Exception as error:
            status, reason = _verdict(error)
        measured.mark(point, status, reason and f"{metric.name}: {reason}")
        measured["seconds"][point] = perf_counter() - start


def _verdict(error: Exception) -> tuple[Status, str]:
    if isinstance(error, NotApplicable):
        return Status.NOT_APPLICABLE, str(error)
    kind = "" if isinstance(error, OwnCodeError) else f"{type(error).__name__}: "
    return Status.FAILED, f"{kind}{error}"[:1000]
