"""The channel of a loaded grid by iteration, with a bound on its error.

Let ``A = Z + j diag x``, and let ``p`` and ``q`` nearly solve ``A p = u`` and ``A q = v``, with
the residuals ``s`` and ``r``. Then ``u A^-1 v = u q + p r + s A^-1 r``, and the last term is at
most ``|s| |r| / floor``. So each solve needs only half of the digits.
"""

import math
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import EPSILON, NULL_DEPTH
from ris_engine.model._base.matrix_free.toeplitz import GridBlocks, Toeplitz
from ris_engine.model._base.types import Complex, Real

# The relative error of the channel that is aimed at: far below the limit of a flag.
_TARGET = 1e-11
_MAX_STEPS = 30_000


class Solved(NamedTuple):
    """A channel (K, M) divided by R, and a bound on the norm of its error."""

    h: Complex
    error: float


def inner(first: Complex, second: Complex) -> float:
    """``Re(first^H second)`` of two contiguous vectors. Unlike BLAS, it rounds alike on any
    number of threads.
    """
    return float(np.einsum("i,i", first.view(float), second.view(float)))


def solved_channel(
    blocks: GridBlocks, x: Real, guesses: tuple[Complex, Complex] | None = None
) -> Solved:
    """The channel with the loads ``x`` (N,), divided by R. ``inf`` is an open port.

    ``guesses`` are currents near ``p`` (K, N) and ``q`` (M, N), if any are known.
    """
    z, u, v, direct, floor = blocks
    circuit, count = _Circuit(z, x), len(u)
    sources = np.concatenate([u, v.T]) * circuit.closed
    scales = _norm(sources[:count]), _norm(sources[count:])
    if not all(scales):
        return Solved(direct, 0.0)
    currents = circuit.first_guess(sources) if guesses is None else np.concatenate(guesses)
    currents *= circuit.closed
    p, q = currents[:count], currents[count:]
    # The size of the channel is not known at first, so the tolerance may tighten.
    level, steps = scales[0] * scales[1] + _norm(direct), np.full(len(sources), _MAX_STEPS)
    residuals = sources - [circuit @ current for current in currents]
    for _ in range(6):
        share = math.sqrt(_TARGET * level * floor / (scales[0] * scales[1])) / 2
        for k, source in enumerate(sources):
            steps[k] -= circuit.improve(currents[k], residuals[k], share * _norm(source), steps[k])
        residuals = sources - [circuit @ current for current in currents]
        s, r = residuals[:count], residuals[count:]
        h = direct - np.einsum("kn,mn", u, q) - np.einsum("kn,mn", p, r)
        level = max(_norm(h), NULL_DEPTH * scales[0] * scales[1])
        bound = _norm(s) * _norm(r) / floor
        if bound <= _TARGET * level:
            break
    of_loads = float(np.einsum("kn,n,mn->", abs(p), abs(circuit.loads), abs(q)))
    return Solved(h, bound + z.rounding * _norm(p) * _norm(q) + 4 * EPSILON * of_loads)


class _Circuit:
    """``Z + j diag x`` without its open ports, whose currents stay 0."""

    def __init__(self, z: Toeplitz, x: Real) -> None:
        self.z, self.closed = z, np.isfinite(x)
        self.loads = 1j * np.where(self.closed, x, 0.0)
        self.admittance = self.closed / (z.own + self.loads)

    def __matmul__(self, current: Complex) -> Complex:
        return (self.z @ current + self.loads * current) * self.closed

    def first_guess(self, sources: Complex) -> Complex:
        """The currents without coupling, with fixed noise on them.

        A plane wave can have ``r^T r = 0``, at which the iteration would break down.
        """
        noise = np.random.default_rng(0).standard_normal(2 * len(self.z)).view(complex)
        guess: Complex = sources * self.admittance * (1 + noise / 4)
        return guess

    def improve(self, current: Complex, residual: Complex, goal: float, limit: int) -> int:
        """Lower the norm of ``residual`` to ``goal``, in place; return the number of steps.

        These are the conjugate orthogonal gradients of van der Vorst and Melissen (1990).
        """
        direction, previous = np.zeros_like(current), 1.0
        for step in range(limit):
            if not inner(residual, residual) > goal**2:
                return step
            scaled = self.admittance * residual
            overlap = np.einsum("i,i", scaled, residual)
            direction = scaled + (overlap / previous) * direction
            product = self @ direction
            if not overlap or not (curvature := np.einsum("i,i", direction, product)):
                return step
            current += (overlap / curvature) * direction
            residual -= (overlap / curvature) * product
            previous = overlap
        return limit


def _norm(values: Complex) -> float:
    flat = np.ascontiguousarray(values, dtype=complex).ravel()
    return math.sqrt(inner(flat, flat))
