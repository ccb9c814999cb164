"""An approximate inverse of the augmented Lagrangian's Hessian.

That Hessian is about ``2 multiplier Re z + penalty |i|^2 A^H A`` for the loaded array
``A = z - diag(w / i)``. On a periodic grid of equal elements, an FFT would invert it.
"""

import numpy as np

from ris_engine.methods._ascent.currents.steps import State
from ris_engine.model._internal import Complex, Real, Toeplitz

# A multiplier may pass through 0, so a scale uses at least this value in its place.
LEAST_MULTIPLIER = 0.3


class Preconditioner:
    """Call it with a vector (N,), after ``fit``. Without a grid it is diagonal.

    Attributes
    ----------
    row_power : the squared norm of each row of z, or their mean.
    """

    def __init__(self, z: Toeplitz | Complex) -> None:
        self._spectra = None
        self.row_power: Real | float
        if isinstance(z, Toeplitz):
            first, second = z.nearest_circulants()
            self._spectra, self.row_power = (first, second.real), float(second.real.mean())
        else:
            self.row_power = (abs(z) ** 2).sum(axis=1)

    def fit(self, state: State) -> None:
        """Take over the sizes of the currents, multipliers and penalties."""
        i, w, multiplier, penalty, *_ = state
        self._scale = np.maximum(abs(multiplier), LEAST_MULTIPLIER) ** -0.5
        if self._spectra is not None:
            first, second = self._spectra
            penalty = penalty * self._scale**2
            mixed = (first * np.mean(penalty * i * w.conj())).real
            stiffness = np.mean(penalty * abs(i) ** 2) * second - 2 * mixed
            stiffness += np.mean(penalty * abs(w) ** 2)
            curvature = 2 * abs(first.real) + abs(stiffness)
            self._inverse = (1 / curvature).astype(np.float32)

    def __call__(self, vector: Complex) -> Complex:
        if self._spectra is None:
            return self._scale**2 * vector
        from scipy.fft import fft2, ifft2

        scaled = (self._scale * vector).astype(np.complex64).reshape(self._inverse.shape)
        spectrum = fft2(scaled, overwrite_x=True)
        spectrum *= self._inverse
        result: Complex = self._scale * ifft2(spectrum, overwrite_x=True).ravel()
        return result
