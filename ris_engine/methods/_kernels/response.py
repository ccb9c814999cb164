"""The response of a loaded array, in a form in which an open port is no special case.

The load ``j x`` enters as ``t = 1 / (j x - 1)``, which is 0 for an open port and never exceeds 1.
With ``T = diag t`` and the S columns ``s = [v, u^T]``, the response is the symmetric matrix::

    W = [ M    r ]     M = (I + (Z + I) T)^-1 (Z + I)
        [ r^T  H ]     r = (I + (Z + I) T)^-1 s           H = H_0 - s^T T r

of which the lower triangle is kept. For SISO, row N holds ``q``, row N + 1 holds ``p``, and the
channel is ``W[N + 1, N]``. The currents are ``T q``, and ``(Z + j diag x)^-1 = T - T M T``.
Adding ``delta`` to ``t_n`` subtracts ``k W_:n W_n:``, with ``k = delta / (1 + delta M_nn)``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.lapack import NOT_TRANSPOSED, zgetrf, zgetrs
from ris_engine.model._internal import Blocks, Complex, Real

# Up to this N, plain loops take less time than a call of LAPACK.
_SMALL = 12
# A load beyond this differs from an open port by rounding only.
OPEN = 1e15


class Circuit(NamedTuple):
    """A link with its present loads ``x`` and ``t`` (N,), and work arrays to solve it.

    ``unloaded`` is the response (N + S, N + S) with all ports open, ``response`` the present one.
    ``factors`` (N, N) and ``pivots`` (N + 1,) hold the LU decomposition of ``I + (Z + I) T``.
    """

    unloaded: Complex
    response: Complex
    x: Real
    t: Complex
    factors: Complex
    pivots: NDArray[np.intc]


def loaded_circuit(blocks: Blocks, x: Real) -> Circuit:
    """The circuit at a copy of the loads ``x``; ``respond`` fills in its response."""
    n = len(x)
    first_receiver = n + blocks.v.shape[1]
    size = first_receiver + len(blocks.u)
    unloaded = np.zeros((size, size), complex)
    unloaded[:n, :n] = blocks.z
    unloaded.flat[: n * size : size + 1] += 1
    unloaded[n:first_receiver, :n] = blocks.v.T
    unloaded[first_receiver:, :n] = blocks.u
    unloaded[first_receiver:, n:first_receiver] = blocks.z_ds
    return Circuit(
        unloaded,
        np.zeros((size, size), complex),
        np.array(x, float),
        np.empty(n, complex),
        np.empty((n, n), complex),
        np.empty(n + 1, np.intc),
    )


def unit_scaled(blocks: Blocks) -> tuple[Blocks, float]:
    """Channels of order 1, whose high powers cannot underflow, and the scale of the gain."""
    # Powers of two change no digit.
    a, b = (2.0 ** math.frexp(abs(channel).max())[1] for channel in (blocks.u, blocks.v))
    return Blocks(blocks.z, blocks.u / a, blocks.v / b, blocks.z_ds / a / b), (a * b) * (a * b)


@kernel
def power(z: complex) -> float:
    """``|z|^2``."""
    return z.real * z.real + z.imag * z.imag


@kernel
def scaled(z: complex, factor: float) -> complex:
    """``z factor`` in two multiplications; ``*`` would make the factor complex."""
    return complex(z.real * factor, z.imag * factor)


@kernel
def reciprocal(z: complex) -> complex:
    """``1 / z``, which at 0 is NaN and not an exception."""
    return scaled(z.conjugate(), 1 / power(z))


@kernel
def termination(x: float) -> complex:
    """``t = 1 / (j x - 1)``."""
    return 0j if abs(x) > 1e150 else reciprocal(complex(-1.0, x))


@kernel
def factorise(circuit: Circuit, x: Real) -> None:
    """Decompose ``I + (Z + I) T`` at the loads ``x``, by columns and with partial pivoting."""
    a, pivots, n = circuit.factors, circuit.pivots, len(x)
    for column in range(n):
        t = termination(x[column])
        for row in range(n):
            a[column, row] = circuit.unloaded[column, row] * t
        a[column, column] += 1
    if n > _SMALL:
        zgetrf((n, n, a, n, pivots, pivots[n:]))
        return
    for k in range(n):
        pivot = k
        for row in range(k + 1, n):
            if power(a[k, row]) > power(a[k, pivot]):
                pivot = row
        pivots[k] = pivot
        if pivot != k:
            for column in range(n):
                a[column, k], a[column, pivot] = a[column, pivot], a[column, k]
        a[k, k] = reciprocal(a[k, k])
        for row in range(k + 1, n):
            a[k, row] *= a[k, k]
            for column in range(k + 1, n):
                a[column, row] -= a[k, row] * a[column, k]


@kernel
def substitute(circuit: Circuit, first: int, last: int) -> None:
    """Solve for the first N columns of the response's rows ``first`` to ``last - 1``."""
    a, pivots, w, n = circuit.factors, circuit.pivots, circuit.response, len(circuit.x)
    for i in range(first, last):
        for k in range(n):
            w[i, k] = circuit.unloaded[i, k]
    if n > _SMALL:
        zgetrs((NOT_TRANSPOSED, n, last - first, a, n, pivots, w[first], len(w), pivots[n:]))
        return
    for i in range(first, last):
        for k in range(n):
            w[i, k], w[i, pivots[k]] = w[i, pivots[k]], w[i, k]
        for k in range(n):
            for row in range(k + 1, n):
                w[i, row] -= a[k, row] * w[i, k]
        for k in range(n - 1, -1, -1):
            w[i, k] *= a[k, k]
            for row in range(k):
                w[i, row] -= a[k, row] * w[i, k]


@kernel
def complete(circuit: Circuit) -> None:
    """Set ``t`` and the channel ``H`` from the loads and the response's rows beyond N."""
    w, t, n = circuit.response, circuit.t, len(circuit.x)
    for k in range(n):
        t[k] = termination(circuit.x[k])
    for i in range(n, len(w)):
        for j in range(n, i + 1):
            channel = circuit.unloaded[i, j]
            for k in range(n):
                channel -= circuit.unloaded[i, k] * t[k] * w[j, k]
            w[i, j] = channel


@kernel
def respond(circuit: Circuit) -> None:
    """Compute the whole response afresh, at the cost of one inverse."""
    factorise(circuit, circuit.x)
    substitute(circuit, 0, len(circuit.response))
    complete(circuit)
