"""The best admissible value of one load, while all others stay as they are."""

import math
from typing import NamedTuple

import numpy as np

from ris_engine.methods._jit import bare_kernel
from ris_engine.methods._response import OPEN, power, reciprocal, scaled
from ris_engine.model._link import Link
from ris_engine.model._types import Real


class Admissible(NamedTuple):
    """``Loads`` divided by R. ``states`` ascends, and is empty where the range applies."""

    lower: float
    upper: float
    states: Real


def admissible(link: Link) -> Admissible:
    """The link's loads, for kernels."""
    loads, scale = link.loads, link.resistance
    states = np.array(loads.states or (), float) / scale
    return Admissible(loads.minimum / scale, loads.maximum / scale, states)


@bare_kernel
def best_step(
    alpha: complex, beta: float, m: complex, x: float, t: complex, loads: Admissible
) -> tuple[float, complex, float]:
    """Maximise ``rise = 2 Re(alpha k) + beta |k|^2`` over the load of one port.

    ``x`` and ``t`` are its present load, ``m`` is its diagonal entry of the response, and ``k``
    is the factor of the rank-one update. Returns the new load, ``k`` and the rise; where nothing
    rises, they are ``x``, 0 and 0.
    """
    # Seen from the port, the array is an impedance r + j X. With f = 1 / (1 - t m), all loads lie
    # on the circle k = -t f + f^2 (1 + theta) / (2 r), theta = (r - j (X + x)) / (r + j (X + x)).
    f = reciprocal(1 - t * m)
    seen, opening, span = m * f - 1, -t * f, f * f
    # The rise is Re(pull theta), but for a constant and a positive factor. No 1 / r appears.
    pull = scaled(span * (alpha + scaled(opening.conjugate(), beta)), 2 * seen.real)
    pull += beta * power(span)
    size = math.sqrt(power(pull))
    # tan(arg(pull) / 2), in the form that does not cancel.
    tangent = pull.imag / (size + pull.real) if pull.real > 0 else (size - pull.real) / pull.imag
    best = seen.real * tangent - seen.imag
    if abs(best) > OPEN:
        best = math.inf
    if len(loads.states) or not loads.lower <= best <= loads.upper:
        best = _nearest(best, scaled(pull, seen.real), seen, loads)

    if best == math.inf:
        k = opening
    else:
        # The change of t is change / (j best - 1), free of the cancellation in a difference.
        change = t * complex(0.0, x - best) if t != 0 else 1 + 0j
        k = change * reciprocal(complex(-1.0, best) + change * m)
    rise = 2 * (alpha * k).real + beta * power(k)
    return (best, k, rise) if 0 < rise < math.inf else (x, 0j, 0.0)


@bare_kernel
def _nearest(best: float, pull: complex, seen: complex, loads: Admissible) -> float:
    """The admissible load with the largest ``Re(pull / (seen + j x))``, which peaks at ``best``.

    That is a sinusoid along the circle of loads, which closes at the open port. So the answer
    is one of the two admissible neighbours of ``best`` on that circle.
    """
    states = loads.states
    below, above = loads.upper, loads.lower if loads.lower > -math.inf else math.inf
    if len(states):
        low, high = -1, len(states)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if states[middle] < best else (low, middle)
        below, above = states[low], states[high % len(states)]
    return below if _merit(below, pull, seen) >= _merit(above, pull, seen) else above


@bare_kernel
def _merit(x: float, pull: complex, seen: complex) -> float:
    return 0.0 if x == math.inf else (pull * reciprocal(seen + complex(0.0, x))).real
