"""The paths from a distant transmitter over an array to a distant receiver, many at once."""

from __future__ import annotations

import math
from collections.abc import Container
from functools import cached_property

import numpy as np

from ris_engine.model._base.matrix_free.roots import inverse_root
from ris_engine.model._base.matrix_free.sizes import MATRIX_PREFERRED, products_suffice
from ris_engine.model._base.matrix_free.toeplitz import least_eigenvalue
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._modes.plain import Modes
from ris_engine.model._propagation.terminal import TerminalChannels


class Paths:
    """Those for A pairs of directions, G losses and Z realisations, which vary fastest.

    Links that differ only in the direct path, the loads or the objective can share them.
    """

    def __init__(self, tx: TerminalChannels, rx: TerminalChannels, gamma: Real) -> None:
        self.tx, self.rx, self.gamma, self.array = tx, rx, gamma, tx.array
        self.shape = (len(tx.directions), len(gamma), len(tx.realization))
        self.size = math.prod(self.shape)

    @cached_property
    def whitened(self) -> tuple[Complex, Complex, Real, Real]:
        """``Whitened`` without ``z_ds``, for all P links."""
        u, v = self._empty_channels()
        rounding, data_error = np.empty(self.shape), np.empty(self.shape)
        by_products = [k for k, gamma in enumerate(self.gamma) if self._products_suffice(gamma)]
        if by_products:
            u[:, by_products], v[:, by_products], errors = self._whitened_by_products(by_products)
            rounding[:, by_products], data_error[:, by_products] = errors[:, None], 0.0
        for modes, chosen in self._losses_by_modes(without=by_products).items():
            gamma = self.gamma[chosen]
            weights = modes.weights(gamma)
            outgoing, incoming = self._amplitudes(modes).reshape(2, self.shape[0], -1)
            u[:, chosen] = self.rx.whitened(modes, outgoing, gamma, weights)
            v[:, chosen] = self.tx.whitened(modes, incoming, gamma, weights)
            rounding[:, chosen] = self.tx.rounding(modes, gamma)[:, None]
            data_error[:, chosen] = self._data_errors(modes, gamma)[..., None]
        found = (*self._flattened(u, v), rounding.ravel(), data_error.ravel())
        for shared in found:
            shared.flags.writeable = False
        return found

    def _data_errors(self, modes: Modes, gamma: Real) -> Real:
        """The relative errors (A, G) of the whitened channels, from uncertain data."""
        n, errors = len(self.array.positions), np.zeros((self.shape[0], len(gamma)))
        if not self.array.data_uncertainty.entry:
            return errors
        for k, sensitivity in enumerate(modes.sensitivity(gamma)):
            uncertainty = self.array._uncertainty(loss := float(gamma[k]))
            errors[:, k] = uncertainty.of_whitened(n, self.array.resistance, sensitivity)
            errors[:, k] += (self.tx.data_errors(loss) + self.rx.data_errors(loss)) / 2
        return errors

    def _products_suffice(self, gamma: float) -> bool:
        grid = self.array._toeplitz
        if grid is None or len(grid) <= MATRIX_PREFERRED:
            return False
        loss = gamma + least_eigenvalue(grid)
        return products_suffice(len(grid), loss, correlated_fading=self.tx.fades_through_modes)

    def _whitened_by_products(self, chosen: list[int]) -> tuple[Complex, Complex, Real]:
        """``u`` and ``v`` (A, G, Z or 1, antennas, N) for G losses, and their errors (G,)."""
        assert self.array._toeplitz is not None
        coupling, k = self.array._toeplitz.real, self.rx.antennas
        both = np.concatenate([self.rx.channels(0.0), self.tx.channels(0.0)], axis=-2)
        parts = [inverse_root(coupling, gamma, both) for gamma in self.gamma[chosen].tolist()]
        both = np.concatenate([channels for channels, _ in parts], axis=1)
        return both[..., :k, :], both[..., k:, :], np.array([error for _, error in parts])

    def diagonal(self) -> tuple[Complex, Complex, Complex]:
        """``Links.diagonal`` without ``z_ds``."""
        u, v = self._empty_channels()
        # The loss matters only for the decomposition that correlates the fading.
        correlates = self.tx.fades_through_modes
        for chosen in self._losses_by_modes().values() if correlates else [slice(None)]:
            gamma = float(self.gamma[chosen][0])
            u[:, chosen], v[:, chosen] = self.rx.channels(gamma), self.tx.channels(gamma)
        grid, r = self.array._toeplitz, self.array.resistance
        lossless = self.array.impedance.diagonal() / r if grid is None else grid.own
        own = lossless + self.gamma[:, None, None]
        z = np.broadcast_to(own, (*self.shape, u.shape[-1])).reshape(self.size, -1)
        return z, *self._flattened(u, v)

    def _amplitudes(self, modes: Modes) -> Complex:
        """The steering vectors (2A, N) in the basis of the modes, the receiver's first."""
        if self.tx.common_pattern is None:
            steering = np.concatenate([self.rx.steering, self.tx.steering])
            return self.array._rounded_modes.amplitudes_of(steering)
        return modes.amplitudes(np.concatenate([self.rx.unit_vectors, self.tx.unit_vectors]))

    def _losses_by_modes(self, without: Container[int] = ()) -> dict[Modes, list[int]]:
        """The indices of the losses that each decomposition serves."""
        groups: dict[Modes, list[int]] = {}
        for index, gamma in enumerate(self.gamma.tolist()):
            if index not in without:
                groups.setdefault(self.tx.modes(gamma), []).append(index)
        return groups

    def _empty_channels(self) -> list[Complex]:
        n, k = len(self.array.positions), self.rx.antennas
        both = np.empty((*self.shape, k + self.tx.antennas, n), complex)
        return [both[..., :k, :], both[..., k:, :]]

    def _flattened(self, u: Complex, v: Complex) -> tuple[Complex, Complex]:
        """``u`` (P, K, N) and ``v`` (P, N, M)."""
        u, v = (channel.reshape(self.size, *channel.shape[3:]) for channel in (u, v))
        return u, v.mT
