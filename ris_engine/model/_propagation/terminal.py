"""The channels between an array and one distant terminal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._base.accuracy import to_flint
from ris_engine.model._base.checks import checked_count
from ris_engine.model._base.trigonometry import delay, direction_cosines
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._modes.plain import Modes, plane_waves

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Propagation:
    """What lies between the terminals and the array; by default the paper's line of sight.

    Parameters
    ----------
    direct, direct_phase : ``|z_DS| / R``, and its phase in degrees. This path does not fade.
    k_factor : linear. The Rician K of both hops: ``inf`` is line of sight, 0 is Rayleigh fading.
    seed : of the fading.
    tx_antennas, rx_antennas : M and K, half a wavelength apart, parallel to the array axis.
    """

    direct: float = 0.0
    direct_phase: float = 0.0
    k_factor: float = math.inf
    seed: int = 0
    tx_antennas: int = 1
    rx_antennas: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.direct < math.inf:
            raise ModelError(f"direct must be 0 or more, not {self.direct}")
        if not math.isfinite(self.direct_phase):
            raise ModelError(f"direct_phase must be finite, not {self.direct_phase}")
        if not self.k_factor >= 0:
            raise ModelError(f"k_factor must be 0 or more, not {self.k_factor}")
        checked_count("seed", self.seed, least=0)
        checked_count("tx_antennas", self.tx_antennas)
        checked_count("rx_antennas", self.rx_antennas)


@dataclass(frozen=True, eq=False)
class TerminalChannels:
    """The channels between the array and one terminal (``side`` 0 transmits), divided by R.

    Each is ``sqrt(K / (K + 1)) a b^T + sqrt(1 / (K + 1)) C^(1/2) g``, with the steering vectors
    ``a`` of the array and ``b`` of the terminal, and independent unit complex normals ``g``.
    """

    array: Array
    directions: Real
    realization: NDArray[np.integer]
    propagation: Propagation
    side: int

    @property
    def antennas(self) -> int:
        return self.propagation.rx_antennas if self.side else self.propagation.tx_antennas

    @property
    def fades(self) -> bool:
        return self.propagation.k_factor < math.inf

    def only(self, angle: int, draw: int) -> TerminalChannels:
        """The hop for one direction and one realization."""
        return replace(
            self, directions=self.directions[angle, None], realization=self.realization[draw, None]
        )

    @cached_property
    def cosines(self) -> Real:
        """(A, 2)."""
        return direction_cosines(self.directions)

    @cached_property
    def terminal(self) -> Complex:
        """(A, antennas): ``b``, times the element pattern and the line of sight's share."""
        k = self.propagation.k_factor
        share = math.sqrt(k / (k + 1)) if self.fades else 1.0
        strength = share * self.array._pattern(self.directions)[:, None]
        if self.antennas == 1:
            return strength.astype(complex)
        return strength * delay(-0.5 * self.cosines[:, :1] * np.arange(self.antennas))

    @cached_property
    def draws(self) -> Complex:
        """(Z, antennas, N): ``g``, times the scattered share."""
        normals = np.empty((len(self.realization), self.antennas, len(self.array.positions), 2))
        for block, realization in zip(normals, self.realization.tolist(), strict=True):
            seed = np.random.SeedSequence(self.propagation.seed, spawn_key=(realization, self.side))
            np.random.Generator(np.random.PCG64(seed)).standard_normal(out=block)
        return (normals / math.sqrt(2 * (self.propagation.k_factor + 1))).view(complex)[..., 0]

    @cached_property
    def line_of_sight(self) -> Complex:
        """(A, antennas, N)."""
        return self.terminal[..., None] * plane_waves(self.array.positions, self.cosines)[:, None]

    def channel(self, angle: int, gamma: float, draw: int) -> Complex:
        """One channel, (antennas, N)."""
        if not self.fades:
            return self.line_of_sight[angle]
        scattered = self.array._modes(gamma).root(self.draws[draw])
        return self.line_of_sight[angle] + scattered

    def channels(self, modes: Modes | None) -> Complex:
        """All channels, (A, 1, Z or 1, antennas, N); ``modes`` are needed under fading."""
        steady = self.line_of_sight[:, None, None]
        return steady if modes is None else steady + modes.root(self.draws)

    def whitened(self, modes: Modes, amplitudes: Complex, weights: Real) -> Complex:
        """``(C + gamma I)^(-1/2)`` times all channels, (A, G, Z or 1, antennas, N).

        ``amplitudes`` (A, N) are those of the plane waves, ``weights`` (G, N) those of the losses.
        """
        sent, weights = self.terminal[:, :, None] * amplitudes[:, None], weights[:, None, None]
        steady = modes.combine(sent[:, None, None], weights)
        if not self.fades:
            return steady
        return steady + modes.combine(modes.project(self.draws), weights)

    def precise(self, gamma: float) -> acb_mat:
        """The first channel, (N, antennas), at the working precision."""
        steady = self.array._precise_wave(self.cosines[0]) * to_flint(self.terminal[:1])
        if not self.fades:
            return steady
        return steady + self.array._precise_root(gamma, self.draws[0])
