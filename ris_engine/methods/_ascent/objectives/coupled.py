"""The element-wise and the gradient ascent on a coupled array, by an objective's compiled steps."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ris_engine.methods._ascent.line_search import ARMIJO, LARGEST, SMALLEST, turned
from ris_engine.methods._ascent.loop import Advance, Ascent, iterate
from ris_engine.methods._ascent.objectives.steps import Steps
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.response import (
    Circuit,
    complete,
    factorise,
    loaded_circuit,
    respond,
    substitute,
)
from ris_engine.methods._kernels.state_change import Value
from ris_engine.methods._kernels.sweep import sweeps_of
from ris_engine.methods._kernels.updates import scratch_for
from ris_engine.methods._solution import Settings
from ris_engine.model._internal import Real


def sweep_coupled(steps: Steps, x: Real, settings: Settings) -> Ascent:
    """One element-wise ascent from the loads ``x`` (N,), divided by R: O(N^3) for a sweep."""
    circuit, sweeps = (
        loaded_circuit(steps.blocks, x),
        sweeps_of(type(steps).step, type(steps).refill),
    )
    scratch, stale = scratch_for(circuit), False

    def advance(rises: Real, enough: float) -> int:
        nonlocal stale
        if stale:
            respond(circuit)
        count, stale = sweeps(circuit, steps.state, steps.loads, scratch, rises, enough)
        return count

    return _climb(steps, circuit, advance, settings)


def follow_gradient(steps: Steps, x: Real, settings: Settings) -> Ascent:
    """One gradient ascent on the reflection phases, by the rules of the ascent of the gain.

    Every trial gets its own transmit powers. The gradient is that at fixed powers, because they
    are at their peak.
    """
    circuit = loaded_circuit(steps.blocks, x)
    search = _line_search_of(type(steps).value, type(steps).gradient)
    origin, gradient, size = np.empty(len(x)), np.empty(len(x)), LARGEST

    def advance(rises: Real, enough: float) -> int:
        nonlocal size
        count, size = search(circuit, steps.state, origin, gradient, size, rises, enough)
        return count

    return _climb(steps, circuit, advance, settings)


def _climb(steps: Steps, circuit: Circuit, advance: Advance, settings: Settings) -> Ascent:
    x, w, n = circuit.x, circuit.response, len(circuit.x)

    def refresh() -> None:
        respond(circuit)
        type(steps).value(steps.state, w)

    def advance_or_escape(rises: Real, enough: float) -> int:
        count = advance(rises, enough)
        if steps.may_escape and rises[count - 1] <= max(enough, 0):
            respond(circuit)
            columns = np.column_stack([w.diagonal()[:n], w[n:, :n].T]).copy()
            rises[count - 1] += steps.escape(x, columns, w)
            refresh()
        return count

    def at_peak(slack: float) -> bool:
        if len(steps.loads.states):
            return True  # Among states, a sweep that finds nothing better is the end.
        refresh()
        finite = bool(np.isfinite(w).all())
        return finite and steps.at_peak(x, circuit.t, w[:n, :n], w[n:, :n], slack)

    respond(circuit)
    ascent = iterate(steps.link, x, steps.begin(w), advance_or_escape, at_peak, settings)
    return ascent._replace(objective=steps.objective)


@cache
def _line_search_of(
    value_of: Value, find_gradient: Callable[[Any, Circuit, Real], None]
) -> Callable[..., tuple[int, float]]:
    @kernel
    def line_search(
        circuit: Circuit,
        state: Any,
        origin: Real,
        gradient: Real,
        size: float,
        rises: Real,
        enough: float,
    ) -> tuple[int, float]:
        """An ``Advance`` that also returns the last step size."""
        x, n = circuit.x, len(circuit.x)
        reached = value_of(state, circuit.response)
        for step in range(len(rises)):
            find_gradient(state, circuit, gradient)
            value, steepest, derivative = reached, 0.0, 0.0
            for i in range(n):
                origin[i], steepest = x[i], max(steepest, abs(gradient[i]))
            for i in range(n):
                derivative += gradient[i] * (gradient[i] / steepest)
            size = min(2 * size, LARGEST)
            while True:
                stuck = not (steepest > 0 and size >= SMALLEST)
                for i in range(n):
                    turn = size * (gradient[i] / steepest)
                    x[i] = origin[i] if stuck else turned(origin[i], turn)
                factorise(circuit, x)
                substitute(circuit, n, len(circuit.response))
                complete(circuit)
                reached = value_of(state, circuit.response)
                if stuck or ARMIJO * size * derivative < reached - value < math.inf:
                    break
                size /= 2
            rises[step] = 0.0 if stuck else reached - value
            if rises[step] <= enough:
                return step + 1, size
        return len(rises), size

    return line_search
