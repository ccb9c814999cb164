"""The impedance matrix of a regular grid, whose products are zero-padded FFTs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex


class Toeplitz:
    """A symmetric (N, N) matrix whose entries depend on the offset of two elements alone.

    Parameters
    ----------
    table : (rows, columns) array
        The entry for each offset: the first row of the matrix. With ``complex64`` entries the
        products run in single precision, at about twice the speed.

    References
    ----------
    Chan and Jin, An Introduction to Iterative Toeplitz Solvers, SIAM, 2007.
    """

    def __init__(self, table: NDArray[Any]) -> None:
        self.table = table

    def __len__(self) -> int:
        return self.table.size

    def __matmul__(self, vector: Complex) -> Complex:
        """The product with one vector (N,)."""
        from scipy.fft import fft, ifft

        (rows, columns), spectrum = self.table.shape, self.spectrum
        # Axis by axis, so that neither the padding nor the unused results are transformed.
        work = np.zeros(spectrum.shape, spectrum.dtype)
        used = work[:, :columns]
        used[:rows] = vector.reshape(rows, columns)
        if rows > 1:
            used[:] = fft(used, axis=0, overwrite_x=True)
        work = fft(work, overwrite_x=True)
        work *= spectrum
        used = ifft(work, overwrite_x=True)[:, :columns]
        if rows > 1:
            used = ifft(used, axis=0, overwrite_x=True)
        product: Complex = used[:rows].astype(complex).ravel()
        return product

    @property
    def own(self) -> complex:
        """The entry on the diagonal."""
        return complex(self.table[0, 0])

    @property
    def real(self) -> Toeplitz:
        """The real part."""
        return Toeplitz(self.table.real.astype(complex))

    def plus(self, diagonal: complex) -> Toeplitz:
        """The matrix with a number added to its diagonal."""
        table = self.table.copy()
        table[0, 0] += diagonal
        return Toeplitz(table)

    @cached_property
    def spectrum(self) -> Complex:
        """The eigenvalues of a circulant matrix that holds this one in a corner."""
        from scipy.fft import next_fast_len

        sizes = [next_fast_len(2 * size - 1, real=True) for size in self.table.shape]
        return _circulant_spectrum(self.table, sizes).astype(self.table.dtype)

    @property
    def rounding(self) -> float:
        """An estimate of the error of a product with a unit vector, the entries' own included."""
        return EPSILON * (8 * float(abs(self.spectrum).max()) + len(self) ** 0.5)

    def real_range(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of the real part. The lower one may be far too low."""
        values = self.spectrum.real
        return float(values.min()) - self.rounding, float(values.max()) + self.rounding

    def nearest_circulants(self) -> tuple[Complex, Complex]:
        """The spectra of periodic grids that resemble ``Z`` and ``Z^H Z``: for preconditioners.

        An offset counts as often as it occurs, as in T. Chan's preconditioner, so a positive
        definite matrix stays so.
        """
        from scipy.fft import ifft2

        rows, columns = shape = self.table.shape
        share = np.outer(1 - np.arange(rows) / rows, 1 - np.arange(columns) / columns)
        square = ifft2(abs(self.spectrum) ** 2)[:rows, :columns]
        first, second = (_circulant_spectrum(t * share, shape) for t in (self.table, square))
        return first, second


class GridBlocks(NamedTuple):
    """``Blocks`` of a link on a regular grid.

    ``floor`` is a lower bound on the eigenvalues of ``Re z``, and so on the singular values of
    ``z + j diag x`` for all loads ``x``.
    """

    z: Toeplitz
    u: Complex
    v: Complex
    z_ds: Complex
    floor: float


def least_eigenvalue(passive: Toeplitz) -> float:
    """A lower bound, 0 or more, on the eigenvalues of the real part of a passive matrix."""
    return max(0.0, passive.real_range()[0])


def _circulant_spectrum(table: NDArray[Any], sizes: Sequence[int]) -> Complex:
    """The spectrum of a periodic grid of ``sizes`` with this table for offsets of either sign."""
    from scipy.fft import fft2

    wrapped = table.astype(complex)
    for size in sizes:
        padded = np.zeros((size, wrapped.shape[1]), complex)
        padded[: len(wrapped)] = wrapped
        padded[size - len(wrapped) + 1 :] += wrapped[:0:-1]
        wrapped = padded.T
    spectrum: Complex = np.ascontiguousarray(fft2(wrapped))
    return spectrum
