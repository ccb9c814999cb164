"""The best change of one discrete load together with new water-filling.

A sweep compares the states at the present transmit covariance. Another state may be better only
with a new covariance, so an ascent looks for such a change before it ends.
"""

import numpy as np

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible
from ris_engine.methods._kernels.rate import Modes, allocate
from ris_engine.methods._kernels.response import reciprocal, termination
from ris_engine.model._internal import Complex, Real

# A smaller relative rise may be rounding, on which two equal states would alternate for ever.
_NOISE = 1e-12


def may_be_stuck(modes: Modes, loads: Admissible, rise: float, enough: float) -> bool:
    """Whether a sweep with this rise calls for ``change_one_state``."""
    return modes.water_filling and len(loads.states) > 0 and rise <= max(enough, 0)


def change_one_state(modes: Modes, states: Real, x: Real, columns: Complex, w: Complex) -> float:
    """Make the best change in ``x``, and return the bit/s/Hz won. The modes are left stale.

    Row n of ``columns`` (N, 1 + M + K) is port n's own response, then its ``q`` and ``p``. The
    channel is at the end of ``w``.
    """
    size = sum(modes.streams.shape)
    return _change(modes, states, x, columns, w, np.zeros((size, size), complex))


@kernel
def _change(
    modes: Modes, states: Real, x: Real, columns: Complex, w: Complex, trial: Complex
) -> float:
    count, size = len(modes.gains), len(trial)
    corner = len(w) - size
    now = allocate(modes, w)
    best, port, state = now * (1 + _NOISE), -1, 0.0
    for n in range(len(x)):
        for s in range(len(states)):
            change = termination(states[s]) - termination(x[n])
            k = change * reciprocal(1 + change * columns[n, 0])
            for i in range(count, size):
                for j in range(count):
                    path = columns[n, 1 + i] * columns[n, 1 + j]
                    trial[i, j] = w[corner + i, corner + j] - k * path
            value = allocate(modes, trial)
            if value > best:
                best, port, state = value, n, states[s]
    if port < 0:
        return 0.0
    x[port] = state
    return best - now
