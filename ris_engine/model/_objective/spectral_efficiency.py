"""The spectral efficiency of one link with several antennas."""

import math
from dataclasses import dataclass

import numpy as np

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._objective import Objective, check_snr


@dataclass(frozen=True)
class SpectralEfficiency(Objective):
    """``log2 det(I + snr H Q H^H)`` in bit/s/Hz, with ``H = Z / R`` and ``trace Q = 1``.

    Parameters
    ----------
    snr : float
        Linear. That of a single-antenna link through one lossless element.
    water_filling : bool
        Choose the best ``Q``. Otherwise all transmit antennas get equal power.

    References
    ----------
    Semmler et al., arXiv 2402.15423, section III-D.
    """

    name = "spectral_efficiency"
    unit = "bit/s/Hz"

    snr: float
    water_filling: bool = False

    def __post_init__(self) -> None:
        check_snr(self.snr)

    def value(self, h: Complex) -> float:
        """In bit/s/Hz; see ``Objective.value``."""
        if not np.isfinite(h).all():
            return math.nan
        return self._bits(_singular_values(h), h.shape[1])

    def gradient(self, h: Complex) -> Complex:
        """That at a fixed ``Q``, which is at its own optimum; see ``Objective.gradient``."""
        left, values, right = np.linalg.svd(h, full_matrices=False)
        gains = self.snr * values**2
        powers = self._powers(gains, h.shape[1])
        slopes = 2 * self.snr * values * powers / (1 + powers * gains) / math.log(2)
        return np.asarray(left * slopes @ right, dtype=complex)

    def relative_error(self, h: Complex, level: float, error: float) -> float:
        """How far the spectral efficiency may be off, when the channel is.

        It is a bound and not a slope, since at a high SNR an error of ``h`` acts as one more
        stream of data.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.
        level : float
            The norm of ``h``. Near a null it is the larger norm that errors are compared with.
        error : float
            The relative error of ``level**2``.

        Returns
        -------
        float
            The relative error of the value, by Weyl's inequality for singular values.
        """
        values, antennas = _singular_values(h), h.shape[1]
        # No singular value moves further than the channel does.
        shift = level * min(error, 2) / 2
        high, low = values + shift, np.maximum(values - shift, 0)
        spread = self._bits(high, antennas) - self._bits(low, antennas)
        scale = max(self._bits(values, antennas), self._bits(np.array([level]), antennas))
        return spread / 2 / scale if scale else error

    def _bits(self, singular_values: Real, tx_antennas: int) -> float:
        gains = self.snr * singular_values**2
        return float(np.log1p(self._powers(gains, tx_antennas) * gains).sum()) / math.log(2)

    def _powers(self, gains: Real, tx_antennas: int) -> Real:
        """The share of the transmit power on each mode, for descending ``gains``."""
        if not self.water_filling:
            return np.full(len(gains), 1 / tx_antennas)
        powers = np.zeros(len(gains))
        usable = np.count_nonzero(gains > max(EPSILON**2 * gains[0], np.finfo(float).tiny))
        for streams in range(usable, 0, -1):
            floors = 1 / gains[:streams]
            if (shares := 1 / streams + (floors.mean() - floors))[-1] > 0:
                powers[:streams] = shares
                break
        return powers


def _singular_values(h: Complex) -> Real:
    return np.asarray(np.linalg.svd(h, compute_uv=False), dtype=float)
