"""What a method maximises: a function of the channel."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex, ModelError, Real


class Objective(ABC):
    """A function of the channel ``H = Z / R`` that is 0 or more.

    A subclass gives ``value`` and ``gradient``. With one antenna at each end, the value must rise
    with ``|H|``, because the closed forms rely on that.

    Attributes
    ----------
    name : str
        Of its variable in a dataset.
    unit : str
    """

    name: ClassVar[str]
    unit: ClassVar[str]

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of its ``variables``."""
        return (self.name,)

    @abstractmethod
    def value(self, h: Complex) -> float:
        """The objective of a channel.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.

        Returns
        -------
        float
            In ``unit``.
        """

    @abstractmethod
    def gradient(self, h: Complex) -> Complex:
        """The derivative of ``value`` by the channel.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.

        Returns
        -------
        (K, M) array
            ``G``, such that a small change ``dh`` adds ``Re sum(conj(G) dh)`` to the value.
        """

    def variables(self, h: Complex) -> dict[str, float | Real]:
        """What a solution records of a channel: by default the value alone.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.

        Returns
        -------
        dict
            Numbers or arrays by name. ``name`` holds the value.
        """
        return {self.name: self.value(h)}

    def relative_error(self, h: Complex, level: float, error: float) -> float:
        """How far the value may be off, when the channel is.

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
            The relative error of the value; by default to first order.
        """
        value = self.value(h)
        change = float(np.linalg.norm(self.gradient(h))) * level * error / 2
        return change / value if value else error


@dataclass(frozen=True)
class ArrayGain(Objective):
    """``|Z / R|^2``, linear; for MIMO the mean over the antenna pairs. The default objective."""

    name = "array_gain"
    unit = "1"

    def value(self, h: Complex) -> float:
        """The mean of ``|h|^2``; see ``Objective.value``."""
        return float(np.vdot(h, h).real) / h.size

    def gradient(self, h: Complex) -> Complex:
        """``2 h / (K M)``; see ``Objective.gradient``."""
        return h * (2 / h.size)

    def relative_error(self, h: Complex, level: float, error: float) -> float:
        """``error`` itself; see ``Objective.relative_error``."""
        return error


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
        if not 0 < self.snr < math.inf:
            raise ModelError(f"the SNR must be positive and finite, not {self.snr}")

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
        """A bound, since at a high SNR noise in ``h`` acts as one more stream of data."""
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
