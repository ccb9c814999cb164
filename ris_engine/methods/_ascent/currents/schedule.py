"""The method of multipliers (Nocedal and Wright, chapter 17), with penalties that rise slowly.

Small penalties leave F nearly convex. Raising them slowly leads to a high peak.
"""

import math

import numpy as np

from ris_engine.methods._ascent.currents.lagrangian import Lagrangian
from ris_engine.methods._ascent.currents.preconditioner import LEAST_MULTIPLIER
from ris_engine.methods._ascent.currents.problem import Problem
from ris_engine.model._internal import Complex, Real, inner

# An iteration has so many rounds. Each updates the multipliers, and then takes some steps.
_ROUNDS = 10
_FEWEST_STEPS, _MOST_STEPS = 8, 40
# The strength of the penalties at first and at last, and its growth in an iteration.
_WEAKEST, _STRONGEST, _GROWTH = 0.2, 6.0, 1.5
# The multipliers get so many iterations to cut the violation to a third.
_PATIENCE = 3
_LARGEST_BOOST = 1e4
# Momentum speeds up the search in flat valleys. It is used above this strength of the penalties,
# and below this relative unrest.
_STEADY_STRENGTH, _STEADY_UNREST, _MOST_MOMENTUM = 3.0, 1e-3, 0.95


class Schedule:
    """Iterates from the ``currents`` (N,).

    Attributes
    ----------
    violation : by how much the last iteration's updates of the multipliers raised F.
    unrest : the larger of that, and of how much its steps lowered F.
    """

    def __init__(self, problem: Problem, currents: Complex) -> None:
        self.lagrangian = Lagrangian(problem, currents)
        self.violation = self.unrest = math.inf
        self._strength, self._growth = _WEAKEST, _GROWTH
        self._boost, self._steps = np.ones(len(currents)), _FEWEST_STEPS
        self._violations: list[float] = []
        # The currents and multipliers at the end of the iteration before last, and the last start.
        self._before: tuple[Complex, Real, Complex] | None = None
        self._streak = 0

    def iterate(self) -> None:
        """One iteration."""
        lagrangian, state = self.lagrangian, self.lagrangian.state
        violations, fall = np.zeros(len(state.i)), 0.0
        for turn in range(_ROUNDS):
            state.multiplier[:] = lagrangian.slope
            if turn == 0:
                self._extrapolate()
            if turn % 2 == 0:
                state.penalty[:] = self._strength * self._boost * self._weights()
            if turn % 5 == 0:
                lagrangian.precondition.fit(state)
            fall += lagrangian.descend(self._steps)
            violations += state.penalty * lagrangian.power**2
            self._strength = min(self._strength * self._growth ** (1 / _ROUNDS), _STRONGEST)
        lagrangian.refresh()
        self.violation = float(violations.sum())
        self.unrest = max(fall, self.violation)
        # Steps are longer under weak penalties, so these wait while the gain rises quickly.
        rising = fall > max(1.3 * self.violation, 1e-4 * lagrangian.problem.reach)
        self._growth = _GROWTH**0.25 if rising else _GROWTH
        if self._strength == _STRONGEST:
            self._boost_penalties(violations, fall)

    def _extrapolate(self) -> None:
        """Nesterov's momentum, restarted as in O'Donoghue and Candes (2015) if it overshoots."""
        reach = self.lagrangian.problem.reach
        if self._strength < _STEADY_STRENGTH or self.unrest > _STEADY_UNREST * reach:
            self._before, self._streak = None, 0
            return
        i, _, multiplier, *_ = self.lagrangian.state
        reached = i.copy(), multiplier.copy()
        if self._before is not None:
            old_i, old_multiplier, start = self._before
            self._streak = self._streak + 1 if inner(i - old_i, i - start) > 0 else 0
            momentum = min(self._streak / (self._streak + 2), _MOST_MOMENTUM)
            i += momentum * (i - old_i)
            multiplier += momentum * (multiplier - old_multiplier)
            self.lagrangian.refresh()
        self._before = (*reached, i.copy())

    def _weights(self) -> Real:
        """Factors that make the penalties of strong and of weak elements about equally stiff."""
        i, w, multiplier, *_ = self.lagrangian.state
        size = abs(i) ** 2 * self.lagrangian.precondition.row_power + abs(w) ** 2
        weights: Real = np.maximum(abs(multiplier), LEAST_MULTIPLIER) / (size + 0.3 * size.mean())
        return weights

    def _boost_penalties(self, violations: Real, fall: float) -> None:
        """If the violation does not fall, raise the penalties of the elements that cause it."""
        self._violations.append(self.violation)
        if len(self._violations) <= _PATIENCE:
            return
        if self.violation > max(self._violations[-1 - _PATIENCE] / 3, 0.7 * fall):
            self._boost *= 1 + np.minimum(1, 3 * violations / violations.max())
            self._boost = self._boost.clip(max=_LARGEST_BOOST)
            self._steps = min(self._steps * 5 // 4, _MOST_STEPS)
            self._violations = [self.violation]
