"""What a method maximises where that is not the array gain."""

import math
from dataclasses import dataclass

from ris_engine.model._base.types import ModelError


@dataclass(frozen=True)
class SpectralEfficiency:
    """``log2 det(I + snr H Q H^H)`` in bit/s/Hz, with ``H = Z / R`` and ``trace Q = 1``.

    Parameters
    ----------
    snr : linear. That of a single-antenna link through one lossless element.
    water_filling : choose the best ``Q``; otherwise all transmit antennas get equal power.
    """

    snr: float
    water_filling: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.snr < math.inf:
            raise ModelError(f"the SNR must be positive and finite, not {self.snr}")
