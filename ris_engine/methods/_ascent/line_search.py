"""What the four baselines share: all loads move at once, by a step halved until the gain rises.

A step's relative size starts at twice the last one's, and at most at ``LARGEST``.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ris_engine.methods._ascent.loop import Ascent
from ris_engine.methods._ascent.problem import build_problem, run_ascent
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.response import (
    OPEN,
    Circuit,
    complete,
    factorise,
    power,
    respond,
    scaled,
    substitute,
    termination,
)
from ris_engine.methods._solution import Settings
from ris_engine.model import Link
from ris_engine.model._internal import Complex, Real

LARGEST = 0.1
SMALLEST = 1e-16
# The share of the first-order rise that a gradient step must deliver.
ARMIJO = 1e-4


class Search(NamedTuple):
    """A SISO circuit, and for each port the ``trial`` load, a ``direction`` and the ``slope``.

    ``slope`` is the derivative of the channel by the load's phase, turned so that its real part
    is that of ``|z|``. ``vectors`` (5, N) is scratch space. Unless ``with_matrix``, only the
    response's rows beyond N are kept up to date.
    """

    circuit: Circuit
    trial: Real
    direction: Real
    slope: Complex
    vectors: Complex
    with_matrix: bool


Steps = Callable[[Search, float, Real, float], tuple[int, float]]
"""``steps(search, size, rises, enough)``: an ``Advance`` that also returns the last step size."""


def climb_in_steps(
    steps: Steps, link: Link, x: Real, settings: Settings, *, with_matrix: bool = True
) -> Ascent:
    """One ascent of the SISO gain from the loads ``x`` (N,), divided by R."""
    problem, n = build_problem(link, x), len(x)
    scratch = np.empty(n), np.empty(n), np.empty(n, complex), np.empty((5, n), complex)
    search = Search(problem.circuit, *scratch, with_matrix)
    size = LARGEST

    def advance(rises: Real, enough: float) -> int:
        nonlocal size
        count, size = steps(search, size, rises, enough)
        return count

    return run_ascent(link, problem, advance, settings)


@kernel
def find_slopes(search: Search) -> float:
    """Fill in ``slope`` from ``dz/dphi_n = j (t_n + 1/2) p_n q_n``, and return ``|z|``."""
    w, slope, n = search.circuit.response, search.slope, len(search.slope)
    steepest = 0j
    for i in range(n):
        slope[i] = 1j * (search.circuit.t[i] + 0.5) * w[n + 1, i] * w[n, i]
        if power(slope[i]) > power(steepest):
            steepest = slope[i]
    # From z = 0 every direction leads up; take that of the strongest element.
    z = w[n + 1, n]
    reference = z if power(z) > 1e-30 * power(steepest) else steepest
    if power(reference):
        turn = scaled(reference.conjugate(), 1 / math.sqrt(power(reference)))
        for i in range(n):
            slope[i] *= turn
    return math.sqrt(power(z))


@kernel
def turned(x: float, angle: float) -> float:
    """The load whose reflection phase ``2 arccot x`` is larger by ``angle``."""
    tangent = math.tan(angle / 2)
    x = 1 / tangent if x == math.inf else (x - tangent) / (1 + x * tangent)
    return math.inf if abs(x) > OPEN else x


@kernel
def try_loads(search: Search) -> float:
    """The true rise of the gain if the loads were ``trial``. Call ``settle`` after the last try."""
    circuit, n = search.circuit, len(search.trial)
    w = circuit.response
    factorise(circuit, search.trial)
    substitute(circuit, n, n + 1)
    # z' - z = -sum p_n (t'_n - t_n) q'_n exactly, so a tiny rise is not lost in the noise of z.
    change = 0j
    for i in range(n):
        old, new = circuit.t[i], termination(search.trial[i])
        if old == 0 or new == 0:
            step = new - old
        else:
            step = complex(0.0, circuit.x[i] - search.trial[i]) * old * new
        change -= w[n + 1, i] * step * w[n, i]
    return 2 * (w[n + 1, n].conjugate() * change).real + power(change)


@kernel
def settle(search: Search, rise: float) -> float:
    """Keep the last trial if it rose, else the old loads; update the response; return the rise."""
    circuit, n = search.circuit, len(search.trial)
    if not 0 < rise < math.inf:
        respond(circuit)
        return 0.0
    for i in range(n):
        circuit.x[i] = search.trial[i]
    if search.with_matrix:
        substitute(circuit, 0, n)
    substitute(circuit, n + 1, n + 2)
    complete(circuit)
    return rise


@kernel
def backtrack(search: Search, size: float, demand: float) -> tuple[float, float]:
    """Turn the phases by ``size direction``, halved until the gain rises by ``size demand``.

    Returns the rise and the size.
    """
    size = min(2 * size, LARGEST)
    while True:
        for i in range(len(search.trial)):
            search.trial[i] = turned(search.circuit.x[i], size * search.direction[i])
        rise = try_loads(search)
        if rise > size * demand or size < SMALLEST:
            return rise, size
        size /= 2
