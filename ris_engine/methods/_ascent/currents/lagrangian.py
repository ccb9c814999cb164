"""The augmented Lagrangian of ``steps.py`` at the present currents, and steps that lower it."""

from __future__ import annotations

import numpy as np

from ris_engine.methods._ascent.currents.preconditioner import Preconditioner
from ris_engine.methods._ascent.currents.problem import Problem
from ris_engine.methods._ascent.currents.steps import (
    Memory,
    State,
    first_loop,
    move,
    renew_gradient,
    second_loop,
)
from ris_engine.model._internal import Complex, Real, inner

_MEMORY = 3
# A step whose product with its change of the gradient is smaller holds only rounding.
_NOTHING = 1e-26


class Lagrangian:
    """L-BFGS that keeps its memory while the multipliers and penalties drift."""

    def __init__(self, problem: Problem, currents: Complex) -> None:
        n, self.problem = len(currents), problem
        vectors = np.zeros((4, n), complex)
        self.state = State(currents, vectors[0], np.ones(n), np.zeros(n), *vectors[1:])
        pairs = np.zeros((2, _MEMORY, n), complex)
        self._memory = Memory(pairs[0], pairs[1], np.zeros(_MEMORY), np.zeros(_MEMORY))
        self._oldest, self._scale = 0, 1.0
        self.precondition = Preconditioner(problem.z)
        self.refresh()

    @property
    def power(self) -> Real:
        """``c`` (N,), which is 0 for lossless loads."""
        return (self.state.i.conj() * self.state.w).real

    @property
    def value(self) -> float:
        """-F. Near a minimum of F, no lossless loads have a larger ``|h|``."""
        c, state = self.power, self.state
        return abs(self.h) - float((c * (state.multiplier + state.penalty * c / 2)).sum())

    @property
    def slope(self) -> Real:
        """``y`` (N,)."""
        return self.state.multiplier + self.state.penalty * self.power

    def refresh(self) -> None:
        """Compute afresh what the steps keep up to date in single precision."""
        problem, state = self.problem, self.state
        state.w[:] = problem.z @ state.i - problem.v
        state.image[:] = problem.z @ state.source
        self.h = problem.channel(state.i)

    def descend(self, count: int) -> float:
        """Take steps, after any change of the multipliers or penalties; return how far F fell."""
        state, memory, fall = self.state, self._memory, 0.0
        self._renew()
        if weight := memory.weight[self._oldest - 1]:
            change = memory.changes[self._oldest - 1]
            self._scale = 1 / (weight * inner(change, self.precondition(change)))
        for _ in range(count):
            q = -self._scale * state.gradient
            first_loop(q, memory, self._oldest)
            memory.share[:] /= self._scale
            direction = self.precondition(q)
            second_loop(direction, memory, self._oldest)
            fall += self.follow(direction)
        return fall

    def _renew(self) -> None:
        """Bring the gradient up to date with the multipliers and penalties."""
        state = self.state
        source = self.slope * state.i.conj()
        added = self.problem.rough @ (source - state.source)
        state.source[:] = source
        renew_gradient(state, self.problem.u, self.h, added, source, source)

    def follow(self, direction: Complex) -> float:
        """One step along ``direction``, which is overwritten; return how far F fell."""
        state, memory, k = self.state, self._memory, self._oldest
        z, u, step = self.problem.rough, self.problem.u, memory.steps[k]
        fall, self.h = move(state, u, self.h, direction, z @ direction, step)
        product = renew_gradient(state, u, self.h, z @ direction, step, memory.changes[k])
        memory.weight[k] = 1 / product if product > _NOTHING else 0.0
        self._oldest = (k + 1) % _MEMORY
        return fall
