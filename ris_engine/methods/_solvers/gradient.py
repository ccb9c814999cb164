"""Gradient ascent on the loads' reflection phases, with Armijo backtracking. A reconstruction."""

from functools import partial

from ris_engine.methods._ascent.line_search import (
    ARMIJO,
    Search,
    backtrack,
    climb_in_steps,
    find_slopes,
    settle,
)
from ris_engine.methods._ascent.objectives.table import by_gradient
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import ArrayGain, Link
from ris_engine.model._internal import Real


@method("Gradient", cost=(9e-7, 1.7e-8, 2.25), rate=True)
def gradient(link: Link, settings: Settings) -> Solution:
    """Turn all phases along the gradient; the step size is the largest turn, in radians."""
    if link.objective_function != ArrayGain():
        return ascend(link, settings, by_gradient)
    return ascend(link, settings, partial(climb_in_steps, _steps, with_matrix=False))


@kernel
def _steps(search: Search, size: float, rises: Real, enough: float) -> tuple[int, float]:
    slope, direction = search.slope, search.direction
    for step in range(len(rises)):
        magnitude = find_slopes(search)
        steepest = derivative = 0.0
        for i in range(len(slope)):
            steepest = max(steepest, abs(slope[i].real))
        for i in range(len(slope)):
            direction[i] = slope[i].real / steepest if steepest else 0.0
            derivative += 2 * magnitude * slope[i].real * direction[i]
        rise, size = backtrack(search, size, ARMIJO * derivative)
        rises[step] = settle(search, rise)
        if rises[step] <= enough:
            return step + 1, size
    return len(rises), size
