"""The channels between an array and one distant terminal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.layout import in_space
from ris_engine.model._base.accuracy import to_flint
from ris_engine.model._base.checks import checked_count, checked_finite
from ris_engine.model._base.matrix_free.roots import root
from ris_engine.model._base.matrix_free.sizes import MATRIX_AFFORDABLE
from ris_engine.model._base.trigonometry import delay, unit_vectors
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._modes.plain import LARGEST_INVERSE_ROOT, Modes, plane_waves

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Propagation:
    """What lies between the terminals and the array; by default the paper's line of sight.

    Parameters
    ----------
    direct, direct_phase : float
        ``|z_DS| / R``, and its phase in degrees. This path does not fade.
    k_factor : float
        The Rician K of both channels, linear: ``inf`` is line of sight, 0 is Rayleigh fading.
        The elements' pattern weights the line of sight afterwards.
    seed : int
        The seed of the fading.
    tx_antennas, rx_antennas : int
        M and K. A terminal's antennas follow each other along -x, half a wavelength apart.
    correlated : bool
        Whether the fading has the correlation ``Re(Z_R) / R`` of waves from all directions.
        Otherwise it is independent from element to element, at any spacing.
    """

    direct: float = 0.0
    direct_phase: float = 0.0
    k_factor: float = math.inf
    seed: int = 0
    tx_antennas: int = 1
    rx_antennas: int = 1
    correlated: bool = True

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
        if self.correlated not in (True, False):
            raise ModelError(f"correlated must be True or False, not {self.correlated!r}")


def checked_realizations(given: ArrayLike) -> NDArray[np.integer]:
    """The numbers (Z,) of draws, as a user gave them."""
    numbers = np.array(given)
    if numbers.dtype.kind not in "iu" or (numbers < 0).any():
        raise ModelError(f"realization must be a whole number from 0 up: {numbers.squeeze()}")
    return numbers


def draws_of(
    propagation: Propagation, realization: NDArray[np.integer], side: int, shape: tuple[int, int]
) -> Complex:
    """Complex normals (Z, antennas, N) of power ``1 / (K + 1)``. ``side`` 0 is the transmitter."""
    normals = np.empty((len(realization), *shape, 2))
    for block, number in zip(normals, realization.tolist(), strict=True):
        seed = np.random.SeedSequence(propagation.seed, spawn_key=(number, side))
        np.random.Generator(np.random.PCG64(seed)).standard_normal(out=block)
    return (normals / math.sqrt(2 * (propagation.k_factor + 1))).view(complex)[..., 0]


@dataclass(frozen=True, eq=False)
class TerminalChannels:
    """The channels between the array and one terminal (``side`` 0 transmits), divided by R.

    Each is ``sqrt(K / (K + 1)) a b^T + sqrt(1 / (K + 1)) C^(1/2) g``, with the steering vectors
    ``a`` of the array and ``b`` of the terminal, and independent unit complex normals ``g``.
    ``C`` is ``Re(Z_R) / R``, or the identity for uncorrelated fading.
    """

    array: Array
    directions: Real
    realization: NDArray[np.integer]
    propagation: Propagation
    side: int
    antenna_spacing: float = 0.5

    @property
    def antennas(self) -> int:
        return self.propagation.rx_antennas if self.side else self.propagation.tx_antennas

    @property
    def fades(self) -> bool:
        return self.propagation.k_factor < math.inf

    @property
    def fades_through_modes(self) -> bool:
        """Whether a decomposition correlates the fading. On the largest grids products do."""
        grid = self.array._toeplitz
        by_products = grid is not None and len(grid) > MATRIX_AFFORDABLE
        return self.fades and self.propagation.correlated and not by_products

    def only(self, angle: int, draw: int) -> TerminalChannels:
        """The channels for one direction and one realisation."""
        return replace(
            self, directions=self.directions[angle, None], realization=self.realization[draw, None]
        )

    def towards(self, directions: Real) -> TerminalChannels:
        """The same terminal in other directions."""
        return replace(self, directions=directions)

    @cached_property
    def unit_vectors(self) -> Real:
        """(A, 3)."""
        return unit_vectors(self.directions)

    @cached_property
    def common_pattern(self) -> Complex | None:
        """(A, 1), or None unless ``a`` is a multiple of a plane wave."""
        return self.array._common_pattern(self.directions)

    def modes(self, gamma: float) -> Modes:
        """The decomposition that whitens these channels."""
        # The exact decompositions gain their digits from plane waves, and serve only those.
        if self.common_pattern is None:
            return self.array._rounded_modes
        return self.array._modes(gamma)

    @cached_property
    def steering(self) -> Complex:
        """(A, N): ``a``, without the common pattern."""
        if self.common_pattern is not None:
            return plane_waves(in_space(self.array.positions), self.unit_vectors)
        if self.propagation.k_factor == 0:  # The direction has no meaning.
            return np.zeros((len(self.directions), len(self.array.positions)), complex)
        vectors = checked_finite("the response", self.array.response(self.directions))
        if vectors.shape != (shape := (len(self.directions), len(self.array.positions))):
            raise ModelError(
                f"for directions of shape {self.directions.shape}, the response must have shape "
                f"{shape}, not {vectors.shape}"
            )
        return vectors

    @cached_property
    def terminal(self) -> Complex:
        """(A, antennas): ``b``, times the common pattern and the line of sight's share."""
        k, pattern = self.propagation.k_factor, self.common_pattern
        share = math.sqrt(k / (k + 1)) if self.fades else 1.0
        strength = share * (np.ones_like(self.steering[:, :1]) if pattern is None else pattern)
        if self.antennas == 1:
            return strength
        step = -self.antenna_spacing * self.unit_vectors[:, :1]
        return strength * delay(step * np.arange(self.antennas))

    @cached_property
    def draws(self) -> Complex:
        """(Z, antennas, N): ``g``, times the scattered share."""
        shape = self.antennas, len(self.array.positions)
        return draws_of(self.propagation, self.realization, self.side, shape)

    @cached_property
    def line_of_sight(self) -> Complex:
        """(A, antennas, N)."""
        return self.terminal[..., None] * self.steering[:, None]

    def scattered(self, draws: Complex, gamma: float) -> Complex:
        """``C^(1/2) g`` for each of ``draws`` (..., N)."""
        if not self.propagation.correlated:
            return draws
        if self.array._toeplitz is None or self.fades_through_modes:
            return self.modes(gamma).root(draws)
        return root(self.array._toeplitz.real, draws)

    def channel(self, angle: int, gamma: float, draw: int) -> Complex:
        """One channel, (antennas, N)."""
        steady = self.line_of_sight[angle]
        return steady + self.scattered(self.draws[draw], gamma) if self.fades else steady

    def channels(self, gamma: float) -> Complex:
        """All channels at one loss, (A, 1, Z or 1, antennas, N)."""
        steady = self.line_of_sight[:, None, None]
        return steady + self.scattered(self.draws, gamma) if self.fades else steady

    def amplitudes(self, modes: Modes) -> Complex:
        """Those of ``steering``, (A, N)."""
        if self.common_pattern is None:
            return self.array._rounded_modes.amplitudes_of(self.steering)
        return modes.amplitudes(self.unit_vectors)

    def steady_amplitudes(self, modes: Modes, amplitudes: Complex) -> Complex:
        """Those of ``line_of_sight``, from those of ``steering``."""
        return self.terminal[:, :, None] * amplitudes[:, None]

    def whitened(self, modes: Modes, amplitudes: Complex, gamma: Real, weights: Real) -> Complex:
        """``(Re Z_R / R + gamma I)^(-1/2)`` times all channels, (A, G, Z or 1, antennas, N).

        ``amplitudes`` (A, N) are those of ``steering``, ``weights`` (G, N) those of the losses.
        """
        sent = self.steady_amplitudes(modes, amplitudes)
        steady = modes.combine(sent[:, None, None], weights[:, None, None])
        if not self.fades:
            return steady
        scale = weights if self.propagation.correlated else modes.inverse_roots(gamma)
        return steady + modes.combine(modes.project(self.draws), scale[:, None, None])

    def rounding(self, modes: Modes, gamma: Real) -> Real:
        """The relative error (G,) of ``whitened``."""
        if self.propagation.correlated or not self.fades:
            return modes.rounding(gamma)
        overflows = modes.inverse_roots(gamma).max(axis=1) >= LARGEST_INVERSE_ROOT
        return np.where(overflows, math.inf, modes.rounding(gamma))

    def data_errors(self, gamma: float) -> Real:
        """The relative errors (A,) of ``whitened`` from patterns that were read from a table."""
        if gamma not in self._data_errors:
            seen = self.propagation.k_factor > 0
            errors = self.array._response_errors(self.directions, gamma) if seen else None
            self._data_errors[gamma] = np.zeros(len(self.directions)) if errors is None else errors
        return self._data_errors[gamma]

    @cached_property
    def _data_errors(self) -> dict[float, Real]:
        return {}

    def precise(self, gamma: float) -> acb_mat:
        """The first channel, (N, antennas), at the working precision. Needs a common pattern."""
        steady = self.precise_line_of_sight()
        if not self.fades:
            return steady
        if not self.propagation.correlated:
            return steady + to_flint(self.draws[0].T)
        return steady + self.array._precise_root(gamma, self.draws[0])

    def precise_line_of_sight(self) -> acb_mat:
        """The part of ``precise`` that does not fade."""
        return self.array._precise_wave(self.unit_vectors[0]) * to_flint(self.terminal[:1])
