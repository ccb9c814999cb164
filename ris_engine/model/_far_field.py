"""Links between distant terminals by way of an array."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._array import Array
from ris_engine.model._link import Blocks, Link, Links, Whitened
from ris_engine.model._loads import Loads
from ris_engine.model._modes import Modes, plane_waves
from ris_engine.model._objective import SpectralEfficiency
from ris_engine.model._trigonometry import delay, direction_cosines
from ris_engine.model._types import Complex, ModelError, Real

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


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
        for name, value, least in (
            ("seed", self.seed, 0),
            ("tx_antennas", self.tx_antennas, 1),
            ("rx_antennas", self.rx_antennas, 1),
        ):
            if not isinstance(value, Integral) or value < least:
                raise ModelError(f"{name} must be a whole number from {least} up, not {value!r}")


def far_field_link(
    array: Array,
    tx: float | tuple[float, float],
    rx: float | tuple[float, float],
    *,
    gamma: float = 0.0,
    propagation: Propagation | None = None,
    realization: int = 0,
) -> Link:
    """The link over ``array``, scaled so that one lossless element has the gain 1.

    Parameters
    ----------
    tx, rx : degrees. The angle from the array axis, or (azimuth, elevation).
    gamma : the dissipation resistance of each element, divided by R.
    realization : which draw of the fading.
    """
    directions = ([(angle, 0.0) if np.ndim(angle) == 0 else angle] for angle in (tx, rx))
    return far_field_links(
        array,
        next(directions),
        next(directions),
        [gamma],
        [realization],
        propagation or Propagation(),
        Loads(),
        None,
    )[0]


def far_field_links(
    array: Array,
    tx: ArrayLike,
    rx: ArrayLike,
    gamma: ArrayLike,
    realization: ArrayLike,
    propagation: Propagation,
    loads: Loads,
    objective: SpectralEfficiency | None,
) -> Links:
    """The A G Z links for ``tx`` and ``rx`` (A, 2), ``gamma`` (G,) and ``realization`` (Z,)."""
    tx, rx, gamma = (np.array(values, dtype=float) for values in (tx, rx, gamma))
    realization = np.array(realization)
    if tx.shape != rx.shape or tx.shape[1:] != (2,) or not np.isfinite([tx, rx]).all():
        raise ModelError("tx and rx must each be a finite angle or an (azimuth, elevation) pair")
    if gamma.ndim != 1 or not ((gamma >= 0) & (gamma < math.inf)).all():
        raise ModelError(f"gamma must be 0 or more, and finite, not {gamma.squeeze()}")
    if realization.dtype.kind not in "iu" or (realization < 0).any():
        raise ModelError(f"realization must be a whole number from 0 up: {realization.squeeze()}")
    hops = (
        _Hop(array, tx, realization, propagation, 0),
        _Hop(array, rx, realization, propagation, 1),
    )
    return _FarFieldLinks(*hops, gamma, loads, objective)


@dataclass(frozen=True, eq=False)
class _Hop:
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

    def only(self, angle: int, draw: int) -> _Hop:
        """The hop for one direction and one realization."""
        return _Hop(
            self.array,
            self.directions[angle : angle + 1],
            self.realization[draw : draw + 1],
            self.propagation,
            self.side,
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
        steering = delay(-0.5 * self.cosines[:, :1] * np.arange(self.antennas))
        return share * self.array._pattern(self.directions)[:, None] * steering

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

    def scattered(self, modes: Modes, draws: Complex) -> Complex:
        """``C^(1/2) draws``."""
        return modes.combine(np.exp(modes.log_values / 2) * modes.project(draws))

    def channel(self, angle: int, gamma: float, draw: int) -> Complex:
        """One channel, (antennas, N)."""
        if not self.fades:
            return self.line_of_sight[angle]
        scattered = self.scattered(self.array._modes(gamma), self.draws[draw])
        return self.line_of_sight[angle] + scattered

    def channels(self, modes: Modes | None) -> Complex:
        """All channels, (A, 1, Z or 1, antennas, N); ``modes`` are needed under fading."""
        steady = self.line_of_sight[:, None, None]
        return steady if modes is None else steady + self.scattered(modes, self.draws)

    def whitened(self, modes: Modes, gamma: Real) -> Complex:
        """``(C + gamma I)^(-1/2)`` times all channels, (A, G, Z or 1, antennas, N)."""
        weights = modes.weights(gamma)
        amplitudes = modes.amplitudes(self.array.positions, self.cosines)
        waves = modes.combine(amplitudes[:, None] * weights)
        steady = self.terminal[:, None, None, :, None] * waves[:, :, None, None]
        if not self.fades:
            return steady
        return steady + modes.combine(weights[:, None, None] * modes.project(self.draws))


class _FarFieldLinks(Links):
    def __init__(
        self, tx: _Hop, rx: _Hop, gamma: Real, loads: Loads, objective: SpectralEfficiency | None
    ) -> None:
        self.tx, self.rx, self.gamma = tx, rx, gamma
        self.array = tx.array
        self.resistance, self.loads, self.objective = tx.array.resistance, loads, objective
        self.shape = (len(tx.directions), len(gamma), len(tx.realization))
        direct = tx.propagation.direct * delay(np.array(-tx.propagation.direct_phase / 360))
        self.direct = np.full((rx.antennas, tx.antennas), direct)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: int) -> Link:
        rest, draw = divmod(range(len(self))[index], self.shape[2])
        return _FarFieldLink(self, *divmod(rest, self.shape[1]), draw)

    def whitened(self) -> Whitened:
        u, v = self._empty_channels()
        rounding, data_error = np.empty(self.shape), np.empty(self.shape)
        uncertainty = u.shape[-1] * self.array.uncertainty / self.resistance
        for modes, chosen in self._losses_by_modes().items():
            gamma = self.gamma[chosen]
            u[:, chosen] = self.rx.whitened(modes, gamma)
            v[:, chosen] = self.tx.whitened(modes, gamma)
            rounding[:, chosen] = modes.rounding(gamma)[:, None]
            data_error[:, chosen] = uncertainty * modes.sensitivity(gamma)[:, None]
        return Whitened(*self._flattened(u, v), rounding.ravel(), data_error.ravel())

    def diagonal(self) -> Blocks:
        u, v = self._empty_channels()
        if self.tx.fades:
            for modes, chosen in self._losses_by_modes().items():
                u[:, chosen], v[:, chosen] = self.rx.channels(modes), self.tx.channels(modes)
        else:
            u[:], v[:] = self.rx.channels(None), self.tx.channels(None)
        own = self.array.impedance.diagonal() / self.resistance + self.gamma[:, None, None]
        z = np.broadcast_to(own, (*self.shape, u.shape[-1])).reshape(len(self), -1)
        return Blocks(z, *self._flattened(u, v))

    def _losses_by_modes(self) -> dict[Modes, list[int]]:
        """The indices of the losses that each decomposition serves."""
        groups: dict[Modes, list[int]] = {}
        for index, gamma in enumerate(self.gamma.tolist()):
            groups.setdefault(self.array._modes(gamma), []).append(index)
        return groups

    def _empty_channels(self) -> list[Complex]:
        n = len(self.array.positions)
        return [np.empty((*self.shape, hop.antennas, n), complex) for hop in (self.rx, self.tx)]

    def _flattened(self, u: Complex, v: Complex) -> tuple[Complex, Complex, Complex]:
        """``u`` (P, K, N), ``v`` (P, N, M) and ``z_ds`` (P, K, M)."""
        u, v = (channel.reshape(len(self), *channel.shape[3:]) for channel in (u, v))
        return u, v.mT, np.broadcast_to(self.direct, (len(self), *self.direct.shape))


class _FarFieldLink(Link):
    """One of the links; it remembers the geometry, which is worth more than its matrices."""

    def __init__(self, links: _FarFieldLinks, angle: int, loss: int, draw: int) -> None:
        self._links, self._angle, self._draw = links, angle, draw
        self._gamma = gamma = float(links.gamma[loss])
        r = links.resistance
        z = np.array(links.array.impedance, order="C")
        z.ravel()[:: len(z) + 1] += gamma * r
        u, v = (r * hop.channel(angle, gamma, draw) for hop in (links.rx, links.tx))
        self._assign((z, u, v.T.copy(), r * links.direct), r, links.loads, links.objective)
        self._uncertainty = links.array.uncertainty

    def _hops(self) -> tuple[_Hop, _Hop]:
        tx, rx = self._links.tx, self._links.rx
        return tx.only(self._angle, self._draw), rx.only(self._angle, self._draw)

    def _whitened(self) -> Whitened:
        alone = _FarFieldLinks(*self._hops(), np.array([self._gamma]), self.loads, self.objective)
        return Whitened(*(field[0] for field in alone.whitened()))
