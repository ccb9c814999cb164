"""Gradient ascent of the spectral efficiency on the loads' reflection phases.

The steps follow the rules of the ascent of the gain. Every trial gets its own water-filling, and
the gradient is that at a fixed covariance, because the covariance is at its peak.
"""

import math

import numpy as np

from ris_engine.methods._ascent import Ascent, ascend
from ris_engine.methods._gradient import ARMIJO
from ris_engine.methods._iteration import iterate
from ris_engine.methods._jit import bare_kernel
from ris_engine.methods._load_step import admissible
from ris_engine.methods._rate_curvature import circuit_at_peak
from ris_engine.methods._rate_objective import Modes, allocate, rate_problem
from ris_engine.methods._response import (
    Circuit,
    complete,
    factorise,
    loaded_circuit,
    respond,
    substitute,
)
from ris_engine.methods._small_steps import LARGEST, SMALLEST, turned
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model._link import Link
from ris_engine.model._types import Real


def solve_rate(link: Link, settings: Settings) -> Solution:
    """Turn all phases along the gradient, until the objective stops rising."""
    return ascend(link, settings, climb)


def climb(link: Link, x: Real, settings: Settings) -> Ascent:
    """One ascent of the spectral efficiency from the loads ``x`` (N,), divided by R."""
    blocks, modes = rate_problem(link)
    circuit, loads = loaded_circuit(blocks, x), admissible(link)
    origin, gradient = np.empty(len(x)), np.empty(len(x))
    respond(circuit)
    value, size = allocate(modes, circuit.response), LARGEST

    def advance(rises: Real, enough: float) -> int:
        nonlocal value, size
        count, value, size = _steps(circuit, modes, origin, gradient, value, size, rises, enough)
        return count

    def at_peak(slack: float) -> bool:
        return circuit_at_peak(circuit, modes, loads, slack)

    return iterate(circuit.x, value, advance, at_peak, settings)


@bare_kernel
def find_gradient(circuit: Circuit, modes: Modes, gradient: Real) -> None:
    """The derivatives (N,) of the bit/s/Hz by the phases, after ``allocate``.

    ``dH/dphi_n = j (t_n + 1/2) p_n q_n^T``, and mode s answers with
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


@bare_kernel
def _steps(
    circuit: Circuit,
    modes: Modes,
    origin: Real,
    gradient: Real,
    value: float,
    size: float,
    rises: Real,
    enough: float,
) -> tuple[int, float, float]:
    """Step on from ``value`` as ``Advance`` says: the count, the objective and the step size."""
    x, n = circuit.x, len(circuit.x)
    for step in range(len(rises)):
        find_gradient(circuit, modes, gradient)
        steepest = derivative = 0.0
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
        value += rises[step]
        if rises[step] <= enough:
            return step + 1, value, size
    return len(rises), value, size
