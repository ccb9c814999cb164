"""The best admissible value of one load, while all others stay as they are."""

import math
from typing import NamedTuple

import numpy as np

from ris_engine.methods._kernels.compilation import inlined, kernel
from ris_engine.methods._kernels.response import OPEN, power, reciprocal, scaled
from ris_engine.model import Link
from ris_engine.model._internal import Complex, Real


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


@inlined
def gain_step(
    w: Complex, size: int, port: int, x: float, t: complex, loads: Admissible
) -> tuple[float, complex, float]:
    """``best_step`` for the gain of the SISO response ``w[:size, :size]``."""
    # The channel becomes z - k p q.
    z, path = w[size - 1, size - 2], w[size - 1, port] * w[size - 2, port]
    return best_step(-z.conjugate() * path, power(path), w[port, port], x, t, loads)


@inlined
def best_step(
    alpha: complex, beta: float, m: complex, x: float, t: complex, loads: Admissible
) -> tuple[float, complex, float]:
    """Maximise ``rise = 2 Re(alpha k) + beta |k|^2`` over the load of one port.

    ``x`` and ``t`` are its present load, ``m`` is its diagonal entry of the response, and ``k``
    is the factor of the rank-one update. Returns the new load, ``k`` and the rise; where nothing
    rises, they are ``x``, 0 and 0.
    """
    # Seen from the port, the array is an impedance r + j X. With d = 1 - t m, all loads lie on the
    # circle k = -t / d + (1 + theta) / (2 r d^2), theta = (r - j (X + x)) / (r + j (X + x)).
    # The next step waits for k, and divisions are slow, so they are put off to the end.
    d = 1 - t * m
    back, square = d.conjugate(), power(d)
    seen = (m - d) * back  # (r + j X) |d|^2
    # The rise is Re(pull theta), but for a constant and a positive factor.
    pull = scaled(back * (alpha * back - scaled(t.conjugate(), beta)), 2 * seen.real)
    pull += beta * square
    size = math.sqrt(power(pull))
    # Their ratio is tan(arg(pull) / 2), in the form that does not cancel.
    sine, cosine = (pull.imag, size + pull.real) if pull.real > 0 else (size - pull.real, pull.imag)
    top, bottom = seen.real * sine - seen.imag * cosine, square * cosine
    best = top / bottom
    if abs(best) > OPEN:
        best = math.inf
    if len(loads.states) or not loads.lower <= best <= loads.upper:
        best = _nearest(best, scaled(pull, seen.real), scaled(seen, 1 / square), loads)
        top, bottom = best, 1.0

    if best == math.inf:
        k = -t * reciprocal(d)
    else:
        # The change of t is change / (j top - bottom), free of the cancellation in a difference.
        change = scaled(complex(-t.imag, t.real), x * bottom - top) if t != 0 else complex(bottom)
        k = change * reciprocal(complex(-bottom, top) + change * m)
    rise = 2 * (alpha * k).real + beta * power(k)
    return (best, k, rise) if 0 < rise < math.inf else (x, 0j, 0.0)


@kernel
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


@kernel
def _merit(x: float, pull: complex, seen: complex) -> float:
    return 0.0 if x == math.inf else (pull * reciprocal(seen + complex(0.0, x))).real
