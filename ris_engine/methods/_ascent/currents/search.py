"""One search from given currents: its iterations, its history, and when it ends."""

import math
from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.currents.convergence import at_minimum
from ris_engine.methods._ascent.currents.problem import Problem
from ris_engine.methods._ascent.currents.schedule import Schedule
from ris_engine.methods._ascent.loop import DOMINANT, remainder
from ris_engine.methods._evaluation import evaluated
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.model import Link
from ris_engine.model._internal import Complex, Loaded, Real, loaded_channel

# Searches are compared when ``Schedule.unrest`` has fallen to this share of ``Problem.reach``,
# or after so many iterations.
_SETTLED, _SETTLING = 1e-4, 30
# It has stalled if in so many iterations its unrest did not halve, nor its value rise by 0.1 %.
_STALL = 100
_STALLED = (
    "the currents did not settle, as happens on dense arrays with little or no loss. "
    "Add loss, or use element_wise or certified"
)


class Search:
    """``settle`` shows which peak the search will reach, and ``finish`` reaches it."""

    def __init__(self, link: Link, problem: Problem, start: Complex, settings: Settings) -> None:
        self._link, self._problem, self._settings = link, problem, settings
        self._schedule = Schedule(problem, start)
        self._lagrangian = self._schedule.lagrangian
        self._iterations = self._last_progress = 0
        self._marks = math.inf, 0.0
        self._history = [self._loads()[1].gain] if settings.history else []

    def settle(self) -> float:
        """Iterate until little changes; return an estimate of the peak's ``|h|``."""
        limit = min(self._settings.max_iterations, _SETTLING)
        while self._iterations < limit and self._schedule.unrest > _SETTLED * self._problem.reach:
            self._iterate()
        return self._lagrangian.value - self._schedule.violation

    def finish(self) -> Solution:
        """Iterate until the loads are a local maximum, or until the search must end."""
        settings, generator = self._settings, np.random.default_rng(0)
        resume, reason = 0, ""
        while self._iterations < settings.max_iterations:
            self._iterate()
            if not settings.tolerance:
                continue
            # The slack is for |h|, so it is half that of the gain. A strong direct path must not
            # widen it so far that the array no longer counts.
            size = min(abs(self._lagrangian.h), DOMINANT * self._problem.reach)
            slack = remainder(settings) * size / 2
            if self._iterations >= resume and self._schedule.unrest <= slack / 10:
                x, loaded = self._loads()
                reached = abs(loaded.h[0, 0]) / self._problem.unit * (1 + loaded.rounding)
                bound = self._lagrangian.value
                if bound - reached <= slack / 2 and at_minimum(
                    self._lagrangian, slack / 2, generator
                ):
                    return self._solution(x, loaded, converged=True)
                # The test costs as much as many iterations, so the pauses grow.
                resume = self._iterations + 1 + self._iterations // 8
            if self._iterations - self._last_progress >= _STALL:
                reason = _STALLED
                break
        solution = self._solution(*self._loads(), converged=False)
        return (
            replace(solution, reason=reason)
            if solution.status is Status.NOT_CONVERGED
            else solution
        )

    def _iterate(self) -> None:
        self._schedule.iterate()
        self._iterations += 1
        if self._settings.history:
            self._history.append(self._loads()[1].gain)
        unrest, value = self._schedule.unrest, self._lagrangian.value
        if unrest < self._marks[0] / 2 or value > self._marks[1] + 5e-4 * self._problem.reach:
            self._marks, self._last_progress = (unrest, value), self._iterations

    def _loads(self) -> tuple[Real, Loaded]:
        """The loads of the present currents, divided by R, and their channel by a fresh solve."""
        problem, lagrangian = self._problem, self._lagrangian
        i, h = lagrangian.state.i, lagrangian.h
        x = problem.reactance(i)
        # Guesses of the solve's currents. p is exact at a zero gradient, and q for lossless loads.
        p = -problem.to_p * lagrangian.slope * i.conj() * h / abs(h)
        guesses = p[None], (problem.to_q * i)[None]
        return x, loaded_channel(self._link, x * self._link.resistance, guesses=guesses)

    def _solution(self, x: Real, loaded: Loaded, *, converged: bool) -> Solution:
        history = np.append(self._history[:-1], loaded.gain) if self._settings.history else None
        return evaluated(
            self._link,
            x,
            converged=converged,
            iterations=self._iterations,
            history=history,
            loaded=loaded,
        )
