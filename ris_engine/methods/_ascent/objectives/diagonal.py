"""The element-wise algorithm without coupling, by an objective's compiled steps: O(N) a sweep."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ris_engine.methods._ascent.loop import Ascent, iterate
from ris_engine.methods._ascent.objectives.steps import Steps
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible
from ris_engine.methods._kernels.response import reciprocal, termination
from ris_engine.methods._kernels.sweep import Refill, Step
from ris_engine.methods._solution import Settings
from ris_engine.model._internal import Complex, Real


def sweep_diagonal(steps: Steps, x: Real, settings: Settings) -> Ascent:
    """One ascent from the loads ``x`` (N,), divided by R, on a link with a diagonal ``z_r``."""
    blocks, state, loads, x = steps.blocks, steps.state, steps.loads, np.array(x, float)
    value, sweeps = type(steps).value, _sweeps_of(type(steps).step, type(steps).refill)
    # Row n is the column of port n in the response, without its zeros, while that port is open.
    ports = np.ascontiguousarray(np.vstack([np.diag(blocks.z) + 1, blocks.v.T, blocks.u]).T)
    direct = np.ascontiguousarray(blocks.z_ds)
    w = np.zeros((ports.shape[1],) * 2, complex)
    _superpose(ports, direct, x, w)

    def loaded() -> tuple[Complex, Complex]:
        """``t``, and ``ports`` at the present loads."""
        closed = np.isfinite(x)
        t = closed / (1j * np.where(closed, x, 0.0) - 1)
        return t, ports / (1 + t * ports[:, 0])[:, None]

    def advance(rises: Real, enough: float) -> int:
        count = sweeps(ports, direct, x, w, state, loads, rises, enough)
        if steps.may_escape and rises[count - 1] <= max(enough, 0):
            rises[count - 1] += steps.escape(x, loaded()[1], w)
            _superpose(ports, direct, x, w)
            value(state, w)
        return count

    def at_peak(slack: float) -> bool:
        if len(loads.states):
            return True
        value(state, w)
        t, columns = loaded()
        return steps.at_peak(x, t, columns[:, 0], columns.T[1:], slack)

    ascent = iterate(steps.link, x, steps.begin(w), advance, at_peak, settings)
    return ascent._replace(objective=steps.objective)


@cache
def _sweeps_of(step: Step, refill: Refill) -> Callable[..., int]:
    @kernel
    def sweeps(
        ports: Complex,
        direct: Complex,
        x: Real,
        w: Complex,
        state: Any,
        loads: Admissible,
        rises: Real,
        enough: float,
    ) -> int:
        """Sweep as ``Advance`` says.

        ``w`` is the response of the one port whose turn it is, with the channel of them all.
        """
        size, first = len(w), 1 + direct.shape[1]
        port = np.intp(0).item()  # For a literal 0, numba would compile the step once more.
        for sweep in range(len(rises)):
            total = 0.0
            for n in range(len(x)):
                t = termination(x[n])
                loading = reciprocal(1 + t * ports[n, 0])
                for i in range(size):
                    w[i, 0] = loading * ports[n, i]
                x[n], k, rise = step(state, w, size, port, x[n], t, loads)
                total += rise
                for i in range(first, size):
                    for j in range(1, first):
                        w[i, j] -= k * w[i, 0] * w[j, 0]
            _superpose(ports, direct, x, w)
            rises[sweep] = refill(state, w, total)
            if rises[sweep] <= enough:
                return sweep + 1
        return len(rises)

    return sweeps


@kernel
def _superpose(ports: Complex, direct: Complex, x: Real, w: Complex) -> None:
    """Write the channel into its corner of ``w``, afresh."""
    size, first = len(w), 1 + direct.shape[1]
    for i in range(first, size):
        for j in range(1, first):
            w[i, j] = direct[i - first, j - 1]
    for n in range(len(x)):
        t = termination(x[n])
        admittance = t * reciprocal(1 + t * ports[n, 0])
        for i in range(first, size):
            for j in range(1, first):
                w[i, j] -= admittance * ports[n, i] * ports[n, j]
