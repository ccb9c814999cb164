"""The eigenvectors of ``C = Re(Z_R) / R``, through which channels are whitened.

With ``C = V diag(lambda) V^T``, a channel ``a`` has the amplitudes ``V^T a / sqrt(lambda)``.
They are of moderate size however small ``lambda`` is, and for every loss

    (C + gamma I)^(-1/2) a = V (sqrt(lambda / (lambda + gamma)) * amplitudes).
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.trigonometry import delay
from ris_engine.model._base.types import Complex, Real

# Above this estimate of its error, ``eigh`` gives way to an exact method, if there is one.
EIGH_LIMIT = 1e-10

# A gain grows with the fourth power of 1 / sqrt(lambda + gamma), and must fit into a double.
LARGEST_INVERSE_ROOT = 1e70

# Rows in one matrix product: a multiple of the tile of every BLAS kernel.
_BLOCK = 48


def row_products(rows: Complex, matrix: Real, weights: Real | float = 1.0) -> Complex:
    """``(rows * weights) @ matrix`` for (..., N) rows, each rounded as it would be alone.

    BLAS rounds according to the shape of a product, so all products get one shape.
    """
    shape, n = np.broadcast(rows, weights).shape, len(matrix)
    used = 2 * math.prod(shape)
    blocks = np.empty((-(-used // (_BLOCK * n)), _BLOCK, n))
    blocks.ravel()[used:] = 0
    real, imaginary = blocks.ravel()[:used].reshape(2, *shape)
    np.multiply(rows.real, weights, out=real)
    np.multiply(rows.imag, weights, out=imaginary)
    # The result takes over the memory of the factors: fresh pages cost more than the arithmetic.
    product = blocks.ravel()[:used].view(complex).reshape(shape)
    product.real, product.imag = (blocks @ matrix).ravel()[:used].reshape(2, *shape)
    return product


def plane_waves(positions: Real, directions: Real) -> Complex:
    """``exp(2 pi j e . r)``, (..., N), for unit vectors ``e`` (..., 3) and positions (N, 3).

    An element that is nearer to the source, which lies towards ``e``, gets the wave earlier.
    """
    x, y, z = (directions[..., axis, None] * positions[:, axis] for axis in range(3))
    return delay(-(x + y + z))


class Modes(ABC):
    """``vectors`` (N, N) holds V; ``log_values`` (N,) holds ``log lambda``, which may underflow."""

    vectors: Real
    log_values: Real

    @abstractmethod
    def amplitudes(self, directions: Real) -> Complex:
        """The amplitudes (D, N) of plane waves from the unit vectors (D, 3)."""

    @abstractmethod
    def rounding(self, gamma: Real) -> Real:
        """The relative error (G,) of a whitened channel, in norm."""

    def weights(self, gamma: Real) -> Real:
        """``sqrt(lambda / (lambda + gamma))``, (G, N): the root of each mode's efficiency."""
        with np.errstate(divide="ignore"):
            return np.exp(-np.logaddexp(0, np.log(gamma)[:, None] - self.log_values) / 2)

    def inverse_roots(self, gamma: Real) -> Real:
        """``1 / sqrt(lambda + gamma)``, (G, N), but at most ``LARGEST_INVERSE_ROOT``."""
        with np.errstate(divide="ignore", over="ignore"):
            roots = np.exp(-np.logaddexp(np.log(gamma)[:, None], self.log_values) / 2)
        return np.minimum(roots, LARGEST_INVERSE_ROOT)

    def sensitivity(self, gamma: Real) -> Real:
        """The relative change (G,) of a whitened channel per change of C, in norm."""
        return 0.5 / np.maximum(math.exp(self.log_values.min()) + gamma, EPSILON**2)

    def combine(self, amplitudes: Complex, weights: Real) -> Complex:
        """``V (weights * amplitudes)`` for each of (..., N)."""
        return row_products(amplitudes, self.vectors.T, weights)

    def project(self, channels: Complex) -> Complex:
        """``V^T channel`` for each of (..., N)."""
        return row_products(channels, self.vectors)

    def root(self, rows: Complex) -> Complex:
        """``C^(1/2) row`` for each of (..., N)."""
        return self.combine(self.project(rows), np.exp(self.log_values / 2))


class RoundedModes(Modes):
    """The modes of ``coupling`` (N, N) by ``eigh``: good if ``C + gamma I`` is well conditioned.

    Plane waves need the ``positions`` (N, 3).
    """

    def __init__(self, coupling: Real, positions: Real | None = None) -> None:
        self._positions = positions
        self._values, self.vectors = np.linalg.eigh(coupling)
        self._noise = EPSILON * self._values[-1]
        # The floor cancels between amplitudes and weights, so it adds no loss.
        self._roots = np.sqrt(np.maximum(self._values, EPSILON * self._noise))
        self.log_values = 2 * np.log(self._roots)

    def amplitudes(self, directions: Real) -> Complex:
        assert self._positions is not None
        return self.amplitudes_of(plane_waves(self._positions, directions))

    def amplitudes_of(self, channels: Complex) -> Complex:
        """The amplitudes of any channels (..., N)."""
        return self.project(channels) * (1 / self._roots)

    def rounding(self, gamma: Real) -> Real:
        backward_error = (4 + math.sqrt(len(self._values))) * (self._noise + EPSILON * gamma)
        return backward_error * self.sensitivity(gamma)

    def weights(self, gamma: Real) -> Real:
        return self._roots / np.sqrt(np.maximum(self._values + gamma[:, None], self._noise))

    def inverse_roots(self, gamma: Real) -> Real:
        return self.weights(gamma) / self._roots

    def sensitivity(self, gamma: Real) -> Real:
        return 0.5 / np.maximum(self._values[0] + gamma, self._noise)
