"""Sweeps over all loads of a coupled array, for any objective that has a compiled step."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible
from ris_engine.methods._kernels.response import Circuit, termination
from ris_engine.methods._kernels.updates import (
    BLOCK,
    BLOCKED_ABOVE,
    Scratch,
    drifted,
    pass_on_block,
    take_block,
    update,
)
from ris_engine.model._internal import Complex, Real

Step = Callable[[Any, Complex, int, int, float, complex, Admissible], tuple[float, complex, float]]
"""``step(state, w, size, port, x, t, loads)``: a better load for a port of ``w[:size, :size]``.

It returns the load, the ``k`` of its rank-one update, and the rise of the objective.
"""

Refill = Callable[[Any, Complex, float], float]
"""``refill(state, w, rise)``: renew the transmit powers after a sweep; the rise of both."""


@cache
def sweeps_of(step: Step, refill: Refill) -> Callable[..., tuple[int, bool]]:
    """The kernel that sweeps with these two."""

    @kernel
    def sweeps(
        circuit: Circuit,
        state: Any,
        loads: Admissible,
        scratch: Scratch,
        rises: Real,
        enough: float,
    ) -> tuple[int, bool]:
        """Sweep as ``Advance`` says, or until the response drifts: the count, and if it has."""
        x, t, n = circuit.x, circuit.t, len(circuit.x)
        blocked = n > BLOCKED_ABOVE
        w, width = (scratch.block, BLOCK) if blocked else (circuit.response, n)
        for sweep in range(len(rises)):
            total = 0.0
            for start in range(0, n, width):
                count = min(width, n - start)
                size = count + len(circuit.response) - n
                if blocked:
                    take_block(circuit, start, count, scratch)
                for i in range(count):
                    port = start + i
                    x[port], k, rise = step(state, w, size, i, x[port], t[port], loads)
                    t[port], scratch.k[i] = termination(x[port]), k
                    if k != 0:
                        update(w, size, i, k, i + 1 if blocked else 0, scratch.column)
                        total += rise
                if blocked:
                    pass_on_block(circuit, start, count, scratch)
            rises[sweep] = total = refill(state, circuit.response, total)
            last = total <= enough or sweep + 1 == len(rises)
            if last or sweep % 16 == 15 or sweep == 0:
                stale = drifted(circuit, scratch.column)
                if last or stale:
                    return sweep + 1, stale
        return 0, False

    return sweeps
