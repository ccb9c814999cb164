"""Carry a response through changes of one load at a time, and notice when it has drifted.

Rank-one updates of a large matrix are bound by memory. So a sweep works on a copy of a few ports
(``take_block``, then ``update`` for each), and passes all their changes on in one matrix product.
"""

import math
from typing import NamedTuple

import numpy as np

from ris_engine.methods._kernels.compilation import inlined, kernel
from ris_engine.methods._kernels.lapack import NOT_TRANSPOSED, RIGHT, UNIT, UPPER, zsyrk, ztrsm
from ris_engine.methods._kernels.response import Circuit, power
from ris_engine.model._internal import Complex

# The number of ports in a block, and the N above which blocks are faster.
BLOCK = 32
BLOCKED_ABOVE = 32
# The relative residual at which a response is computed afresh.
_DRIFT = 1e-12


class Scratch(NamedTuple):
    """Work arrays for B ports: ``block`` (B + S, B + S), ``panel`` (B, N + S), ``column`` (N + S,).

    ``k`` (B,) holds the factors of their updates.
    """

    block: Complex
    panel: Complex
    column: Complex
    k: Complex


def scratch_for(circuit: Circuit) -> Scratch:
    """The work arrays that a sweep of this circuit needs."""
    size = len(circuit.response)
    side = BLOCK + size - len(circuit.x)
    shapes = ((side, side), (BLOCK, size), (max(size, side),), (BLOCK,))
    return Scratch(*(np.empty(shape, complex) for shape in shapes))


@inlined
def update(w: Complex, size: int, port: int, k: complex, first: int, column: Complex) -> None:
    """Subtract ``k W_:port W_port:`` from the lower triangle of ``w[first:size, first:size]``."""
    # Unsigned indices spare every access the test for a negative one.
    start, end, own = np.uintp(first), np.uintp(size), np.uintp(port)
    for i in range(start, end):
        column[i] = w[i, own] if i > own else w[own, i]
    for i in range(start, end):
        factor = k * column[i]
        for j in range(start, i + np.uintp(1)):
            w[i, j] -= factor * column[j]


@kernel
def take_block(circuit: Circuit, start: int, count: int, scratch: Scratch) -> None:
    """Copy the response of ``count`` ports from ``start`` on, as if there were no others.

    Sweep the copy in order, by ``update`` with ``first = port + 1``, and note each ``k``.
    """
    w, skipped = circuit.response, len(circuit.x) - count
    for i in range(len(w) - skipped):
        row = i + (start if i < count else skipped)
        for j in range(i + 1):
            scratch.block[i, j] = w[row, j + (start if j < count else skipped)]


@kernel
def pass_on_block(circuit: Circuit, start: int, count: int, scratch: Scratch) -> None:
    """Apply the updates of a swept block to the whole response."""
    w, size = circuit.response, len(circuit.response)
    block, panel, k = scratch.block, scratch.panel, scratch.k
    for i in range(count):
        for j in range(start + i):
            panel[i, j] = w[start + i, j]
        for j in range(i):
            block[i, j] *= k[j]
    for j in range(start, size):
        for i in range(min(count, j - start + 1)):
            panel[i, j] = w[j, start + i]
    # The sweep was an elimination. Its triangle gives each port's row as it was at its turn.
    ztrsm((RIGHT, UPPER, NOT_TRANSPOSED, UNIT, size, count, 1 + 0j, block, len(block), panel, size))
    for i in range(count):
        root = _root(k[i])
        for j in range(size):
            panel[i, j] *= root
    zsyrk((UPPER, NOT_TRANSPOSED, size, count, -1 + 0j, panel, size, 1 + 0j, w, size))


@kernel
def _root(z: complex) -> complex:
    """Either square root."""
    larger = math.sqrt((math.hypot(z.real, z.imag) + abs(z.real)) / 2)
    smaller = z.imag / (2 * larger) if larger else 0.0
    return complex(larger, smaller) if z.real > 0 else complex(smaller, larger)


@kernel
def drifted(circuit: Circuit, currents: Complex) -> bool:
    """Whether ``r + (Z + I) T r = s`` fails by much more than rounding; O(N^2) for each source.

    The error of ``M`` passes into ``r`` with every step, so this watches both.
    """
    unloaded, w, n = circuit.unloaded, circuit.response, len(circuit.x)
    for source in range(n, len(w)):
        for j in range(n):
            currents[j] = circuit.t[j] * w[source, j]
        residual = magnitude = 0.0
        for i in range(n):
            error = w[source, i] - unloaded[source, i]
            magnitude += power(w[source, i]) + power(unloaded[source, i])
            for j in range(n):
                term = unloaded[i, j] * currents[j]
                error += term
                magnitude += power(term)
            residual += power(error)
        if not residual <= _DRIFT**2 * magnitude:
            return True
    return False
