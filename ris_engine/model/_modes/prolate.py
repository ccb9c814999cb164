"""The modes of an isotropic line with a spacing below half a wavelength, without forming C.

C is then the prolate matrix, whose small eigenvalues double precision cannot resolve. Write
``C = L L^T`` (Cholesky) and ``L = V diag(sigma) W^T``. A plane wave ``a_n = z^n`` has the
amplitudes ``W^T L^-1 a``, and every factor comes from a well-conditioned problem:

- ``L^-1 a`` holds the polynomials in ``z`` that are orthonormal on the arc of the unit circle
  that real directions cover. Szego's recurrence gives them.
- V holds the eigenvectors of Slepian's tridiagonal matrix T, which commutes with C.
- So ``L^-1 T L`` is symmetric, hence tridiagonal too, and W holds its eigenvectors.
- The first row of ``L W = V diag(sigma)`` is ``sigma_k = W_0k / V_0k``.
"""

import math
from functools import lru_cache

import numpy as np

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.trigonometry import delay
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._modes.plain import Modes, plane_waves, row_products
from ris_engine.model._modes.tridiagonal import eigenvectors

# Up to this N, the last bit of a direction cosine changes no gain by more than 2e-9.
_ANGLE_SAFE_ELEMENTS = 4096


class ProlateModes(Modes):
    """The modes of N elements at ``first`` (1, 3) plus multiples of ``step`` (3,)."""

    def __init__(self, n_elements: int, first: Real, step: Real) -> None:
        self._first, self._step, spacing = first, step, math.hypot(*step)
        self._stretch = stretch = _stretches(n_elements, spacing)
        n = np.arange(n_elements)
        centred = n - (n_elements - 1) / 2
        diagonal = centred**2 * math.cos(2 * math.pi * spacing)
        off_diagonal = n[1:] * (n_elements - n[1:]) / 2
        self.vectors, log_v = eigenvectors(diagonal, off_diagonal)
        _impose_parity(self.vectors)

        # The reflection coefficients alpha fix the two diagonals of L that L^-1 T L involves:
        # L[n+1, n+1] / L[n, n] = sqrt(1 - alpha_n^2), and L[n+1, n] / L[n, n] sums the steps.
        alpha = np.concatenate([[-1], (1 - stretch**2) / (1 + stretch**2)])
        steps = -alpha[1:] * alpha[:-1]
        diagonal[:-1] += off_diagonal * steps
        diagonal[1:] -= centred[1:] * np.cumsum(steps)
        self._mixing, log_w = eigenvectors(diagonal, off_diagonal * 2 / (stretch + 1 / stretch))
        self.log_values = 2 * (log_w - log_v)

    def amplitudes(self, directions: Real) -> Complex:
        turn = plane_waves(self._step[None] / 2, directions)[:, 0]
        polynomials, centre = self._polynomials(turn)
        if self._first.any():
            centre = centre * plane_waves(self._first, directions)[:, 0]
        amplitudes = row_products(polynomials, self._mixing)
        # Seen from the centre, even modes respond in phase and odd ones in quadrature.
        amplitudes.imag[:, ::2] = amplitudes.real[:, 1::2] = 0
        return amplitudes * centre[:, None]

    def rounding(self, gamma: Real) -> Real:
        n = len(self.vectors)
        # Near end-fire the last bit of a cosine moves the channel by N^2 / 8 bits. But that is the
        # channel of a neighbouring angle, so a weak gain suffers no more than a strong one.
        of_angle = n**2 / 8 if n > _ANGLE_SAFE_ELEMENTS else 0
        return np.full(len(gamma), EPSILON * (16 * n + of_angle))

    def _polynomials(self, turn: Complex) -> tuple[Complex, Complex]:
        """``L^-1 a / c`` (D, N), and the phase ``c`` (D,) of the centre, for ``z = turn^2``."""
        values, powers = np.ones((2, len(self.vectors), len(turn)), complex)
        for n, stretch in enumerate(self._stretch.tolist()):
            _stretch(np.multiply(values[n], turn, out=values[n + 1]), stretch)
            np.multiply(powers[n], turn, out=powers[n + 1])
        return (values * powers[::-1].conj()).T, powers[-1]


def _stretches(n_elements: int, spacing: float) -> Real:
    """``sqrt((1 - alpha) / (1 + alpha))`` for the N - 1 reflection coefficients of C.

    In this form a step of Szego's recurrence turns by ``sqrt(z)``, and then swaps the norms of
    the real and the imaginary part. Nothing cancels as ``|alpha|`` approaches 1.
    """
    nodes, weights = _half_quadrature(2 * n_elements + 32)
    turn, values = delay(nodes * (spacing / 2)), np.sqrt(weights) + 0j
    real, imaginary = values.real, values.imag
    stretches = np.empty(n_elements - 1)
    for n in range(n_elements - 1):
        values *= turn
        stretches[n] = stretch = math.sqrt(imaginary.dot(imaginary) / real.dot(real))
        _stretch(values, stretch)
    return stretches


def _stretch(values: Complex, factor: float) -> None:
    real, imaginary = values.real, values.imag
    real *= factor
    imaginary /= factor


@lru_cache(maxsize=16)
def _half_quadrature(count: int) -> tuple[Real, Real]:
    """The ``count`` positive nodes of Fejer's second rule on [-1, 1], and relative weights."""
    intervals = 2 * count + 1
    angles = np.arange(1, count + 1) * (np.pi / intervals)
    series = np.zeros(2 * intervals)
    series[1:intervals:2] = 1 / np.arange(1, intervals, 2)
    return np.cos(angles), -np.sin(angles) * np.fft.rfft(series).imag[1 : count + 1]


def _impose_parity(vectors: Real) -> None:
    """Make the columns exactly even and odd in turn: rounding mixes neighbours most."""
    half = len(vectors) // 2
    upper, lower = vectors[:half], vectors[::-1][:half]
    parity = 1.0 - 2 * (np.arange(len(vectors)) % 2)
    upper += parity * lower
    upper /= 2
    np.multiply(upper, parity, out=lower)
    vectors[half : len(vectors) - half, 1::2] = 0
