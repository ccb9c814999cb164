"""Links between distant terminals by way of an array."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._base.accuracy import to_flint
from ris_engine.model._base.checks import checked_losses
from ris_engine.model._base.trigonometry import delay
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._link import Blocks, Link, Links, Matrices, PreciseBlocks, Whitened, read_only
from ris_engine.model._loads import Loads
from ris_engine.model._modes.plain import Modes
from ris_engine.model._objective import SpectralEfficiency
from ris_engine.model._propagation.terminal import Propagation, TerminalChannels

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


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
    sent, received = ([(angle, 0.0) if np.ndim(angle) == 0 else angle] for angle in (tx, rx))
    path = propagation or Propagation()
    return far_field_links(array, sent, received, [gamma], [realization], path, Loads(), None)[0]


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
    """One link for each pair of ``tx`` and ``rx`` (A, 2), each loss and each realisation."""
    tx, rx, realization = np.array(tx, float), np.array(rx, float), np.array(realization)
    if tx.shape != rx.shape or tx.shape[1:] != (2,) or not np.isfinite([tx, rx]).all():
        raise ModelError("tx and rx must each be a finite angle or an (azimuth, elevation) pair")
    if realization.dtype.kind not in "iu" or (realization < 0).any():
        raise ModelError(f"realization must be a whole number from 0 up: {realization.squeeze()}")
    terminals = (
        TerminalChannels(array, tx, realization, propagation, 0),
        TerminalChannels(array, rx, realization, propagation, 1),
    )
    return _FarFieldLinks(*terminals, checked_losses(gamma), loads, objective)


class _FarFieldLinks(Links):
    def __init__(
        self,
        tx: TerminalChannels,
        rx: TerminalChannels,
        gamma: Real,
        loads: Loads,
        objective: SpectralEfficiency | None,
    ) -> None:
        self.tx, self.rx, self.gamma = tx, rx, gamma
        self.array = tx.array
        self.resistance, self.loads, self.objective = tx.array.resistance, loads, objective
        self.shape = (len(tx.directions), len(gamma), len(tx.realization))
        direct = tx.propagation.direct * delay(np.array(-tx.propagation.direct_phase / 360))
        self.direct = np.full((rx.antennas, tx.antennas), direct)
        self.z_ds = self.resistance * self.direct
        self.z_ds.flags.writeable = False

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: int) -> Link:
        rest, draw = divmod(range(len(self))[index], self.shape[2])
        return _FarFieldLink(self, *divmod(rest, self.shape[1]), draw)

    def whitened(self) -> Whitened:
        u, v = self._empty_channels()
        rounding, data_error = np.empty(self.shape), np.empty(self.shape)
        n, uncertainty = u.shape[-1], self.array.data_uncertainty
        cosines = np.concatenate([self.rx.cosines, self.tx.cosines])
        for modes, chosen in self._losses_by_modes().items():
            gamma = self.gamma[chosen]
            weights = modes.weights(gamma)
            outgoing, incoming = modes.amplitudes(cosines).reshape(2, self.shape[0], -1)
            u[:, chosen] = self.rx.whitened(modes, outgoing, weights)
            v[:, chosen] = self.tx.whitened(modes, incoming, weights)
            rounding[:, chosen] = modes.rounding(gamma)[:, None]
            sensitivity = modes.sensitivity(gamma)[:, None]
            data_error[:, chosen] = uncertainty.of_whitened(n, self.resistance, sensitivity)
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
        n, k = len(self.array.positions), self.rx.antennas
        both = np.empty((*self.shape, k + self.tx.antennas, n), complex)
        return [both[..., :k, :], both[..., k:, :]]

    def _flattened(self, u: Complex, v: Complex) -> tuple[Complex, Complex, Complex]:
        """``u`` (P, K, N), ``v`` (P, N, M) and ``z_ds`` (P, K, M)."""
        u, v = (channel.reshape(len(self), *channel.shape[3:]) for channel in (u, v))
        return u, v.mT, np.broadcast_to(self.direct, (len(self), *self.direct.shape))


class _FarFieldLink(Link):
    """One of the links; it remembers the geometry, which is worth more than its matrices."""

    def __init__(self, links: _FarFieldLinks, angle: int, loss: int, draw: int) -> None:
        self._links, self._angle, self._draw = links, angle, draw
        self._gamma = float(links.gamma[loss])
        self._resistance, self.data_uncertainty = links.resistance, links.array.data_uncertainty
        self._loads, self._objective = links.loads, links.objective

    @property
    def z_ds(self) -> Complex:
        return self._links.z_ds

    @property
    def n_elements(self) -> int:
        return len(self._links.array.positions)

    @cached_property
    def _matrices(self) -> Matrices:  # type: ignore[override]
        # Built on demand: the closed forms need no matrix of N^2 entries.
        links, r = self._links, self.resistance
        z = np.array(links.array.impedance, order="C")
        z.ravel()[:: len(z) + 1] += self._gamma * r
        u, v = (
            terminal.channel(self._angle, self._gamma, self._draw)
            for terminal in (links.rx, links.tx)
        )
        return read_only((z, r * u, (r * v).T.copy(), self.z_ds))

    def _terminals(self) -> tuple[TerminalChannels, TerminalChannels]:
        tx, rx = self._links.tx, self._links.rx
        return tx.only(self._angle, self._draw), rx.only(self._angle, self._draw)

    def whitened(self) -> Whitened:
        alone = _FarFieldLinks(
            *self._terminals(), np.array([self._gamma]), self.loads, self.objective
        )
        return Whitened(*(field[0] for field in alone.whitened()))

    def precise(self) -> PreciseBlocks | None:
        z = self._links.array._precise_impedance()
        if z is None:
            return None
        for n in range(self.n_elements):
            z[n, n] += self._gamma
        v, u = (terminal.precise(self._gamma) for terminal in self._terminals())
        return PreciseBlocks(z, u.transpose(), v, to_flint(self._links.direct))
