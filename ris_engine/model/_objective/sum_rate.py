"""The sum rate of several users, each with one antenna."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np

from ris_engine.model._base.types import Complex, Real
from ris_engine.model._objective import Objective, Quantity, check_snr
from ris_engine.model._objective.precoder import best_precoder

MAX_USERS = 64


@dataclass(frozen=True)
class SumRate(Objective):
    """``sum_k log2(1 + SINR_k)`` in bit/s/Hz, with the best linear precoder that is found.

    Each row of ``H = Z / R`` is a user, up to 64. With a precoder ``W`` of Frobenius norm 1,
    ``SINR_k = snr |(HW)_kk|^2 / (1 + snr sum_(j != k) |(HW)_kj|^2)``. A user may get no power.
    A solution's ``variables`` hold ``sum_rate``, ``user_rate`` (K,), and ``precoder_real`` and
    ``precoder_imag`` (M, K).

    Parameters
    ----------
    snr : float
        The transmit power over the noise of one user, linear.
    guess : (K,) tuple, optional
        One more start in the search for the precoder: each user's share of the power in the dual
        uplink. The ascents pass on theirs in this way.

    References
    ----------
    Christensen, Agarwal, de Carvalho and Cioffi, IEEE Trans. Wireless Communications 7(12), 2008.
    """

    name = "sum_rate"
    unit = "bit/s/Hz"
    arrays: ClassVar[Mapping[str, Quantity]] = {
        "user_rate": Quantity("rate of a user", unit, ("user",)),
        "precoder_real": Quantity("real part of the precoder", "1", ("tx_antenna", "user")),
        "precoder_imag": Quantity("imaginary part of the precoder", "1", ("tx_antenna", "user")),
    }
    antennas: ClassVar[Mapping[str, str]] = {"user": "user", "tx_antenna": "transmit antenna"}
    max_receivers = MAX_USERS

    snr: float
    guess: tuple[float, ...] | None = field(default=None, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_snr(self.snr)

    def precoder(self, h: Complex) -> Complex:
        """The precoder for a channel.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.

        Returns
        -------
        (M, K) array
            Of norm 1: the best of several local maxima of the sum rate. For up to 6 users the
            search starts from every set of them.
        """
        scaled = math.sqrt(self.snr) * np.asarray(h, complex)
        return _precoder(scaled.tobytes(), len(scaled), self.guess).copy()

    def rates(self, h: Complex, precoder: Complex | None = None) -> Real:
        """The rate of each user.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.
        precoder : (M, K) array, optional
            Of norm 1; by default ``precoder(h)``.

        Returns
        -------
        (K,) array
            In bit/s/Hz.
        """
        return _bits(*self._amplitudes(h, self.precoder(h) if precoder is None else precoder))

    def value(self, h: Complex) -> float:
        """In bit/s/Hz; see ``Objective.value``."""
        return float(self.rates(h).sum())

    def gradient(self, h: Complex) -> Complex:
        """That at a fixed precoder, which is at its own optimum; see ``Objective.gradient``."""
        precoder = self.precoder(h)
        signal, interference = self._amplitudes(h, precoder)
        noise = 1 + interference**2
        weights = np.where(np.eye(len(h)), 1, -(signal**2 / noise)[:, None])
        slopes = (h @ precoder) * weights / (noise + signal**2)[:, None]
        return np.asarray(2 * self.snr / math.log(2) * slopes @ precoder.conj().T)

    def variables(self, h: Complex) -> dict[str, float | Real]:
        """The precoder, the rates that it gives and their sum; see ``Objective.variables``."""
        precoder = self.precoder(h)
        rates = self.rates(h, precoder)
        parts = {"precoder_real": precoder.real, "precoder_imag": precoder.imag}
        return {self.name: float(rates.sum()), "user_rate": rates, **parts}

    def relative_error(self, h: Complex, level: float, error: float) -> float:
        """A bound at a fixed precoder, whose nulls may fill; see ``Objective.relative_error``."""
        precoder = self.precoder(h)
        signal, interference = self._amplitudes(h, precoder)
        shift = math.sqrt(self.snr) * level * min(error, 2) / 2 * precoder.any(axis=0)
        high = _bits(signal + shift, np.maximum(interference - shift, 0))
        low = _bits(np.maximum(signal - shift, 0), interference + shift)
        scale = max(
            _bits(signal, interference).sum(), math.log1p(self.snr * level**2) / math.log(2)
        )
        return float((high - low).sum() / 2 / scale) if scale else error

    def _amplitudes(self, h: Complex, precoder: Complex) -> tuple[Real, Real]:
        """Of each user's signal and of its interference, (K,), over that of the noise."""
        received = np.asarray(math.sqrt(self.snr) * abs(np.asarray(h) @ precoder), float)
        signal = received.diagonal()
        return signal, np.linalg.norm(received - np.diag(signal), axis=1)


def _bits(signal: Real, interference: Real) -> Real:
    return np.asarray(np.log1p(signal**2 / (1 + interference**2)) / math.log(2))


# One evaluation of a solution asks for the same precoder several times.
@lru_cache(maxsize=4)
def _precoder(channel: bytes, users: int, guess: tuple[float, ...] | None) -> Complex:
    h = np.frombuffer(channel, complex).reshape(users, -1)
    if not np.isfinite(h).all():
        return np.full(h.shape[::-1], complex(math.nan, math.nan))
    return best_precoder(h, None if guess is None else np.array(guess))
