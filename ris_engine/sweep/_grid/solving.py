"""Solving a box of points, so that no point's failure touches another."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple

from ris_engine.methods import Settings, Solution, Status
from ris_engine.methods._internal import Solutions
from ris_engine.model import ArrayGain, Loads, NotApplicable
from ris_engine.sweep._grid.build import Inputs, at_load_ports, links_of
from ris_engine.sweep._grid.results import Results

if TYPE_CHECKING:
    from ris_engine.model import Link
    from ris_engine.model._internal import Links
    from ris_engine.sweep._grid.box import Box
    from ris_engine.sweep._grid.scenario import Scenario


class Solver(NamedTuple):
    """A method's function for one link, and if it has one, for many with ideal loads."""

    one: Callable[[Link, Settings], Solution]
    many: Callable[[Links], Solutions] | None


def solve_box(
    solver: Solver, scenario: Scenario, inputs: Inputs, box: Box, deadline: float
) -> Results:
    """Solve at least one point, and go on until ``perf_counter`` passes the deadline."""
    results = Results(box, scenario.n_elements)
    count = box.size // len(box.spacing)
    for row in range(len(box.spacing)):
        points, start = slice(row * count, (row + 1) * count), perf_counter()
        if row and start > deadline:
            break
        try:
            links = links_of(scenario, inputs, box.along(0, slice(row, row + 1)))
        except Exception as error:
            results.mark(points, *_verdict(error))
            continue
        results.resistance = links.resistance
        if _solved_together(solver, links, results, points):
            results["seconds"][points] = (perf_counter() - start) / count
            continue
        for offset, point in enumerate(range(points.start, points.stop)):
            start = perf_counter()
            if point and start > deadline:
                break
            try:
                link = at_load_ports(scenario, links[offset])
                results.put(point, solver.one(link, scenario.settings))
            except Exception as error:
                results.mark(point, *_verdict(error))
            results["seconds"][point] = perf_counter() - start
    return results


def _solved_together(solver: Solver, links: Links, results: Results, points: slice) -> bool:
    if solver.many is None or links.objective != ArrayGain() or links.loads != Loads():
        return False
    try:
        results.put_many(points, solver.many(links))
    except Exception:
        return False  # One by one, only the points at fault will fail.
    return True


def _verdict(error: Exception) -> tuple[Status, str]:
    if isinstance(error, NotApplicable):
        return Status.NOT_APPLICABLE, str(error)
    return Status.FAILED, f"{type(error).__name__}: {error}"[:1000]
