"""Links between distant terminals by way of an array."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Container
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.grid_link import ArrayLink
from ris_engine.model._base.accuracy import to_flint
from ris_engine.model._base.blocks import Blocks, PreciseBlocks, Whitened
from ris_engine.model._base.checks import checked_losses
from ris_engine.model._base.matrix_free.roots import inverse_root
from ris_engine.model._base.matrix_free.sizes import MATRIX_PREFERRED, products_suffice
from ris_engine.model._base.matrix_free.toeplitz import least_eigenvalue
from ris_engine.model._base.trigonometry import delay
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads
from ris_engine.model._modes.plain import Modes
from ris_engine.model._objective import ArrayGain, Objective
from ris_engine.model._propagation.links import Links
from ris_engine.model._propagation.receivers import ManyReceivers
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
    array : Array
        The surface.
    tx, rx : float or (float, float)
        The direction from the array to each terminal, in degrees: the azimuth, or
        (azimuth, elevation). Azimuth 0 is +x, azimuth 90 is +y, and elevation 90 is +z.
    gamma : float
        The dissipation resistance of each element, divided by R.
    propagation : Propagation, optional
        The direct path, the fading and the terminals' antennas. By default, line of sight.
    realization : int
        Which draw of the fading, from 0.

    Returns
    -------
    Link
        In line of sight, ``Z_RS`` and ``Z_DR`` are R times the array's ``response``.

    Warns
    -----
    UserWarning
        If an elevation is beyond 90 degrees, as when a pair was meant as two terminals.

    References
    ----------
    Semmler et al., arXiv 2402.15423.
    """
    sent, received = ([(angle, 0.0) if np.ndim(angle) == 0 else angle] for angle in (tx, rx))
    path = propagation or Propagation()
    links = far_field_links(
        array, sent, received, [gamma], [realization], path, Loads(), ArrayGain()
    )
    for name, (azimuth, elevation) in zip(
        ("tx", "rx"), np.vstack([sent, received]).astype(float), strict=True
    ):
        if abs(elevation) > 90:
            warnings.warn(
                f"{name} is one direction with the azimuth {azimuth:g} and the elevation "
                f"{elevation:g}, which is beyond 90 degrees. For two terminals, make two links",
                stacklevel=2,
            )
    return links[0]


def far_field_links(
    array: Array,
    tx: ArrayLike,
    rx: ArrayLike,
    gamma: ArrayLike,
    realization: ArrayLike,
    propagation: Propagation,
    loads: Loads,
    objective: Objective,
    receiver: Callable[..., TerminalChannels] = TerminalChannels,
) -> Links:
    """One link for each pair of ``tx`` and ``rx`` (A, 2), each loss and each realisation."""
    tx, rx, realization = np.array(tx, float), np.array(rx, float), np.array(realization)
    if tx.shape != rx.shape or tx.shape[1:] != (2,) or not np.isfinite([tx, rx]).all():
        raise ModelError("tx and rx must each be a finite angle or an (azimuth, elevation) pair")
    if realization.dtype.kind not in "iu" or (realization < 0).any():
        raise ModelError(f"realization must be a whole number from 0 up: {realization.squeeze()}")
    terminals = (
        TerminalChannels(array, tx, realization, propagation, 0),
        receiver(array, rx, realization, propagation, 1),
    )
    return _FarFieldLinks(*terminals, checked_losses(gamma), loads, objective)


class _FarFieldLinks(Links):
    """The links for A pairs of directions, G losses and Z realisations, which vary fastest."""

    def __init__(
        self,
        tx: TerminalChannels,
        rx: TerminalChannels,
        gamma: Real,
        loads: Loads,
        objective: Objective,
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
        return Whitened(*self._flattened(u, v), rounding.ravel(), data_error.ravel())

    def _data_errors(self, modes: Modes, gamma: Real) -> Real:
        """The relative errors (A, G) of the whitened channels, from uncertain data."""
        n, errors = len(self.array.positions), np.zeros((self.shape[0], len(gamma)))
        if not self.array.data_uncertainty.entry:
            return errors
        for k, sensitivity in enumerate(modes.sensitivity(gamma)):
            uncertainty = self.array._uncertainty(loss := float(gamma[k]))
            errors[:, k] = uncertainty.of_whitened(n, self.resistance, sensitivity)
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

    def diagonal(self) -> Blocks:
        u, v = self._empty_channels()
        # The loss matters only for the decomposition that correlates the fading.
        correlates = self.tx.fades_through_modes
        for chosen in self._losses_by_modes().values() if correlates else [slice(None)]:
            gamma = float(self.gamma[chosen][0])
            u[:, chosen], v[:, chosen] = self.rx.channels(gamma), self.tx.channels(gamma)
        grid = self.array._toeplitz
        lossless = self.array.impedance.diagonal() / self.resistance if grid is None else grid.own
        own = lossless + self.gamma[:, None, None]
        z = np.broadcast_to(own, (*self.shape, u.shape[-1])).reshape(len(self), -1)
        return Blocks(z, *self._flattened(u, v))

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

    def _flattened(self, u: Complex, v: Complex) -> tuple[Complex, Complex, Complex]:
        """``u`` (P, K, N), ``v`` (P, N, M) and ``z_ds`` (P, K, M)."""
        u, v = (channel.reshape(len(self), *channel.shape[3:]) for channel in (u, v))
        return u, v.mT, np.broadcast_to(self.direct, (len(self), *self.direct.shape))


class _FarFieldLink(ArrayLink):
    """One of the links. It keeps the geometry, which gives more digits than its matrices hold."""

    def __init__(self, links: _FarFieldLinks, angle: int, loss: int, draw: int) -> None:
        self._links, self._angle, self._draw = links, angle, draw
        self._gamma = float(links.gamma[loss])
        self._resistance = links.resistance
        self._array, self._diagonal = links.array, self._gamma * links.resistance
        self._loads, self._objective = links.loads, links.objective

    @cached_property
    def data_uncertainty(self) -> Uncertainty:  # type: ignore[override]
        links, gamma = self._links, self._gamma
        error = sum(end.data_errors(gamma)[self._angle] for end in (links.tx, links.rx)) / 2
        return links.array._uncertainty(gamma).widened(error, self.n_elements, self.resistance)

    # The next two are known without computing the channels.

    @property
    def z_ds(self) -> Complex:
        return self._links.z_ds

    @property
    def n_elements(self) -> int:
        return len(self._links.array.positions)

    @cached_property
    def _channels(self) -> tuple[Complex, Complex, Complex]:  # type: ignore[override]
        u, v = (
            self.resistance * terminal.channel(self._angle, self._gamma, self._draw)
            for terminal in (self._links.rx, self._links.tx)
        )
        v = v.T.copy()
        u.flags.writeable = v.flags.writeable = False
        return u, v, self.z_ds

    def _terminals(self) -> tuple[TerminalChannels, TerminalChannels]:
        tx, rx = self._links.tx, self._links.rx
        return tx.only(self._angle, self._draw), rx.only(self._angle, self._draw)

    def at_frequency(self, ratio: float) -> Link:
        if self._links.tx.fades:
            raise NotApplicable("the fading is drawn for one frequency, and has no delays")
        array = self._links.array.at_frequency(ratio)
        tx, rx = (
            replace(terminal, array=array, antenna_spacing=terminal.antenna_spacing * ratio)
            for terminal in self._terminals()
        )
        links = _FarFieldLinks(tx, rx, np.array([self._gamma]), self.loads, self.objective_function)
        return links[0]

    def towards(self, directions: ArrayLike) -> Link:
        if self._links.rx.propagation.k_factor == 0:
            raise NotApplicable("Rayleigh fading has no line of sight, and so no direction")
        receivers = self._terminals()[1].towards(np.array(directions, dtype=float))
        return ManyReceivers(self, receivers, self._gamma)

    def whitened(self) -> Whitened:
        alone = _FarFieldLinks(
            *self._terminals(), np.array([self._gamma]), self.loads, self.objective_function
        )
        return Whitened(*(field[0] for field in alone.whitened()))

    def precise(self) -> PreciseBlocks | None:
        if self._links.tx.common_pattern is None:
            return None
        z = self._links.array._precise_impedance()
        if z is None:
            return None
        for n in range(self.n_elements):
            z[n, n] += self._gamma
        v, u = (terminal.precise(self._gamma) for terminal in self._terminals())
        return PreciseBlocks(z, u.transpose(), v, to_flint(self._links.direct))
