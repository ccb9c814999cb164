"""The best change of one discrete load together with new transmit powers.

A sweep compares the states at the present powers. Another state may be better only with new ones,
so an ascent looks for such a change before it ends.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.response import reciprocal, termination
from ris_engine.model._internal import Complex, Real

# A smaller relative rise may be rounding, on which two equal states would alternate for ever.
NOISE = 1e-12

Value = Callable[[Any, Complex], float]
"""``value(state, w)``: fit the powers to the channel at the end of ``w``; return the objective."""


@cache
def state_change_of(value: Value) -> Callable[..., float]:
    """The kernel that tries each state at each port, with this ``value``."""

    @kernel
    def change_one_state(
        state: Any, states: Real, x: Real, columns: Complex, w: Complex, trial: Complex, count: int
    ) -> float:
        """Make the best change in ``x``, and return the rise. ``state`` is left stale.

        Row n of ``columns`` (N, 1 + M + K) is port n's own response, then its ``q`` and ``p``. The
        channel is at the end of ``w``. ``trial`` is (M + K, M + K), and ``count`` is M.
        """
        size = len(trial)
        corner = len(w) - size
        now = value(state, w)
        best, port, load = now * (1 + NOISE), -1, 0.0
        for n in range(len(x)):
            for s in range(len(states)):
                change = termination(states[s]) - termination(x[n])
                k = change * reciprocal(1 + change * columns[n, 0])
                for i in range(count, size):
                    for j in range(count):
                        path = columns[n, 1 + i] * columns[n, 1 + j]
                        trial[i, j] = w[corner + i, corner + j] - k * path
                tried = value(state, trial)
                if tried > best:
                    best, port, load = tried, n, states[s]
        if port < 0:
            return 0.0
        x[port] = load
        return best - now

    return change_one_state
