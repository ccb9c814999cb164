"""Gradient ascent of the spectral efficiency on the loads' reflection phases.

The steps follow the rules of the ascent of the gain. Every trial gets its own water-filling, and
the gradient is that at a fixed covariance, because the covariance is at its peak.
"""

import math

import numpy as np

from ris_engine.methods._ascent.line_search import ARMIJO, LARGEST, SMALLEST, turned
from ris_engine.methods._ascent.loop import Ascent
from ris_engine.methods._ascent.problem import build_problem, run_ascent
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.rate import Modes, allocate, bits
from ris_engine.methods._kernels.response import Circuit, complete, factorise, substitute
from ris_engine.methods._solution import Settings
from ris_engine.model import Link
from ris_engine.model._internal import Real


def climb_rate(link: Link, x: Real, settings: Settings) -> Ascent:
    """One ascent of the spectral efficiency from the loads ``x`` (N,), divided by R."""
    circuit, modes, _, _ = problem = build_problem(link, x)
    assert modes is not None
    origin, gradient, size = np.empty(len(x)), np.empty(len(x)), LARGEST

    def advance(rises: Real, enough: float) -> int:
        nonlocal size
        count, size = _steps(circuit, modes, origin, gradient, size, rises, enough)
        return count

    return run_ascent(link, problem, advance, settings)


@kernel
def _find_gradient(circuit: Circuit, modes: Modes, gradient: Real) -> None:
    """The derivatives (N,) of the bit/s/Hz by the phases, after ``allocate``.

    ``dH/dphi_n = j (t_n + 1/2) p_n q_n^T``, and mode s changes by
    ``2 Re((H v_s)^H dH v_s) / (1 / power_s + gain_s)`` nats.
    """
    w, n = circuit.response, len(gradient)
    count, receive = modes.streams.shape
    for port in range(n):
        slope = 0j
        for s in range(count):
            sent = received = 0j
            for m in range(count):
                sent += modes.basis[s, m] * w[n + m, port]
            for k in range(receive):
                received += modes.streams[s, k].conjugate() * w[n + count + k, port]
            slope += sent * received * (modes.powers[s] / (1 + modes.powers[s] * modes.gains[s]))
        gradient[port] = -2 / math.log(2.0) * ((circuit.t[port] + 0.5) * slope).imag


@kernel
def _steps(
    circuit: Circuit,
    modes: Modes,
    origin: Real,
    gradient: Real,
    size: float,
    rises: Real,
    enough: float,
) -> tuple[int, float]:
    """An ``Advance`` that also returns the last step size."""
    x, n = circuit.x, len(circuit.x)
    for step in range(len(rises)):
        _find_gradient(circuit, modes, gradient)
        value, steepest, derivative = bits(modes), 0.0, 0.0
        for i in range(n):
            origin[i], steepest = x[i], max(steepest, abs(gradient[i]))
        for i in range(n):
            derivative += gradient[i] * (gradient[i] / steepest)
        size = min(2 * size, LARGEST)
        while True:
            stuck = not (steepest > 0 and size >= SMALLEST)
            for i in range(n):
                x[i] = origin[i] if stuck else turned(origin[i], size * (gradient[i] / steepest))
            factorise(circuit, x)
            substitute(circuit, n, len(circuit.response))
            complete(circuit)
            rise = allocate(modes, circuit.response) - value
            if stuck or ARMIJO * size * derivative < rise < math.inf:
                break
            size /= 2
        rises[step] = 0.0 if stuck else rise
        if rises[step] <= enough:
            return step + 1, size
    return len(rises), size
