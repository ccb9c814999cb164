"""Symmetric roots of ``C = Re(Z_R) / R`` times vectors, as Chebyshev polynomials in C.

A polynomial is linear in the vector and needs no memory, and its error is known beforehand.
"""

import math
from collections.abc import Callable

import numpy as np

from ris_engine.model._base.matrix_free.toeplitz import Toeplitz, least_eigenvalue
from ris_engine.model._base.types import Complex, Real

_TRUNCATION = 1e-12
# No polynomial follows sqrt(lambda) down to 0. The square of this one misses C by under 1e-6 of
# its norm. The degree defines the draws of large arrays: changing it changes their results.
_ROOT_DEGREE = 2048


def inverse_root(coupling: Toeplitz, gamma: float, rows: Complex) -> tuple[Complex, float]:
    """``(C + gamma I)^(-1/2) row`` for each of ``rows`` (..., N), and its relative error."""
    low, high = least_eigenvalue(coupling), coupling.real_range()[1]
    ratio = math.sqrt((high + gamma) / (low + gamma))
    # The coefficients fall by the factor (ratio - 1) / (ratio + 1) from each to the next.
    degree = math.ceil(ratio / 2 * math.log(ratio / _TRUNCATION))
    result = _polynomial(coupling, lambda x: (x + gamma) ** -0.5, (low, high), degree, rows)
    return result, _TRUNCATION + coupling.rounding / (2 * (low + gamma))


def root(coupling: Toeplitz, rows: Complex) -> Complex:
    """Nearly ``C^(1/2) row`` for each of ``rows`` (..., N). Modes that do not radiate get 0."""
    interval = least_eigenvalue(coupling), coupling.real_range()[1]
    return _polynomial(coupling, np.sqrt, interval, _ROOT_DEGREE, rows)


def _polynomial(
    matrix: Toeplitz,
    function: Callable[[Real], Real],
    interval: tuple[float, float],
    degree: int,
    rows: Complex,
) -> Complex:
    """``p(matrix) row``, where p equals the function at the Chebyshev points, ends included."""
    from scipy.fft import dct

    low, width = interval[0], interval[1] - interval[0]
    points = low + width * np.sin(np.linspace(np.pi / 2, 0, degree + 1)) ** 2
    coefficients = dct(function(points), type=1) / degree
    coefficients[[0, -1]] /= 2
    # Twice the matrix whose eigenvalues are moved to [-1, 1].
    doubled = Toeplitz(matrix.plus(-low).table * (4 / width)).plus(-2)

    def times(row: Complex) -> Complex:
        before, term = row, doubled @ row / 2
        total: Complex = coefficients[0] * before + coefficients[1] * term
        for coefficient in coefficients[2:]:
            before, term = term, doubled @ term - before
            total += coefficient * term
        return total

    # A sweep over one terminal's angle repeats the channel of the other.
    known: dict[bytes, Complex] = {}
    result = np.empty(rows.shape, complex)
    for index in np.ndindex(rows.shape[:-1]):
        if (key := rows[index].tobytes()) not in known:
            known[key] = times(rows[index])
        result[index] = known[key]
    return result
