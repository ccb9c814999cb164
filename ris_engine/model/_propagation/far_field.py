"""Links between distant terminals by way of an array."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.grid_link import ArrayLink
from ris_engine.model._base.accuracy import to_flint
from ris_engine.model._base.blocks import Blocks, PreciseBlocks, Whitened
from ris_engine.model._base.checks import checked_losses
from ris_engine.model._base.trigonometry import delay
from ris_engine.model._base.types import Complex, ModelError, NotApplicable
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads
from ris_engine.model._objective import ArrayGain, Objective
from ris_engine.model._propagation.links import Links
from ris_engine.model._propagation.paths import Paths
from ris_engine.model._propagation.receivers import ManyReceivers
from ris_engine.model._propagation.terminal import (
    Propagation,
    TerminalChannels,
    checked_realizations,
)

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
) -> Links:
    """One link for each of ``far_field_paths``, with the direct path of ``propagation``."""
    paths = far_field_paths(array, tx, rx, gamma, realization, propagation)
    return FarFieldLinks(paths, propagation.direct, propagation.direct_phase, loads, objective)


def far_field_paths(
    array: Array,
    tx: ArrayLike,
    rx: ArrayLike,
    gamma: ArrayLike,
    realization: ArrayLike,
    propagation: Propagation,
    receiver: Callable[..., TerminalChannels] = TerminalChannels,
) -> Paths:
    """The paths for each pair of ``tx`` and ``rx`` (A, 2), each loss and each realisation."""
    tx, rx = np.array(tx, float), np.array(rx, float)
    if tx.shape != rx.shape or tx.shape[1:] != (2,) or not np.isfinite([tx, rx]).all():
        raise ModelError("tx and rx must each be a finite angle or an (azimuth, elevation) pair")
    numbers = checked_realizations(realization)
    terminals = (
        TerminalChannels(array, tx, numbers, propagation, 0),
        receiver(array, rx, numbers, propagation, 1),
    )
    return Paths(*terminals, checked_losses(gamma))


class FarFieldLinks(Links):
    """One link for each of ``paths``. ``direct`` and ``phase`` are as in ``Propagation``."""

    def __init__(
        self, paths: Paths, direct: float, phase: float, loads: Loads, objective: Objective
    ) -> None:
        self.paths, self._given = paths, (direct, phase)
        self.resistance, self.loads, self.objective = paths.array.resistance, loads, objective
        self.direct = np.full(
            (paths.rx.antennas, paths.tx.antennas), direct * delay(np.array(-phase / 360))
        )
        self.z_ds = self.resistance * self.direct
        self.z_ds.flags.writeable = False

    def __len__(self) -> int:
        return self.paths.size

    def __getitem__(self, index: int) -> Link:
        rest, draw = divmod(range(len(self))[index], self.paths.shape[2])
        return _FarFieldLink(self, *divmod(rest, self.paths.shape[1]), draw)

    def over(self, paths: Paths, loads: Loads, objective: Objective) -> FarFieldLinks:
        """Other links with the same direct path."""
        return FarFieldLinks(paths, *self._given, loads, objective)

    def whitened(self) -> Whitened:
        u, v, rounding, data_error = self.paths.whitened
        return Whitened(u, v, self._direct_paths(), rounding, data_error)

    def diagonal(self) -> Blocks:
        return Blocks(*self.paths.diagonal(), self._direct_paths())

    def _direct_paths(self) -> Complex:
        return self.direct[None].repeat(len(self), axis=0)


class _FarFieldLink(ArrayLink):
    """One of the links. It keeps the geometry, which gives more digits than its matrices hold."""

    def __init__(self, links: FarFieldLinks, angle: int, loss: int, draw: int) -> None:
        self._links, self._paths, self._angle, self._draw = links, links.paths, angle, draw
        self._gamma = float(links.paths.gamma[loss])
        self._resistance = links.resistance
        self._array, self._diagonal = links.paths.array, self._gamma * links.resistance
        self._loads, self._objective = links.loads, links.objective

    @cached_property
    def data_uncertainty(self) -> Uncertainty:  # type: ignore[override]
        paths, gamma = self._paths, self._gamma
        error = sum(end.data_errors(gamma)[self._angle] for end in (paths.tx, paths.rx)) / 2
        return paths.array._uncertainty(gamma).widened(error, self.n_elements, self.resistance)

    # The next two are known without computing the channels.

    @property
    def z_ds(self) -> Complex:
        return self._links.z_ds

    @property
    def n_elements(self) -> int:
        return len(self._paths.array.positions)

    @cached_property
    def _channels(self) -> tuple[Complex, Complex, Complex]:  # type: ignore[override]
        u, v = (
            self.resistance * terminal.channel(self._angle, self._gamma, self._draw)
            for terminal in (self._paths.rx, self._paths.tx)
        )
        v = v.T.copy()
        u.flags.writeable = v.flags.writeable = False
        return u, v, self.z_ds

    def _terminals(self) -> tuple[TerminalChannels, TerminalChannels]:
        tx, rx = self._paths.tx, self._paths.rx
        return tx.only(self._angle, self._draw), rx.only(self._angle, self._draw)

    def _alone(self, tx: TerminalChannels, rx: TerminalChannels) -> Links:
        paths = Paths(tx, rx, np.array([self._gamma]))
        return self._links.over(paths, self.loads, self.objective_function)

    def at_frequency(self, ratio: float) -> Link:
        if self._paths.tx.fades:
            raise NotApplicable("the fading is drawn for one frequency, and has no delays")
        array = self._paths.array.at_frequency(ratio)
        tx, rx = (
            replace(terminal, array=array, antenna_spacing=terminal.antenna_spacing * ratio)
            for terminal in self._terminals()
        )
        return self._alone(tx, rx)[0]

    def towards(self, directions: ArrayLike) -> Link:
        if self._paths.rx.propagation.k_factor == 0:
            raise NotApplicable("Rayleigh fading has no line of sight, and so no direction")
        receivers = self._terminals()[1].towards(np.array(directions, dtype=float))
        return ManyReceivers(self, receivers, self._gamma)

    def whitened(self) -> Whitened:
        return Whitened(*(field[0] for field in self._alone(*self._terminals()).whitened()))

    def precise(self) -> PreciseBlocks | None:
        if self._paths.tx.common_pattern is None:
            return None
        z = self._paths.array._precise_impedance()
        if z is None:
            return None
        for n in range(self.n_elements):
            z[n, n] += self._gamma
        v, u = (terminal.precise(self._gamma) for terminal in self._terminals())
        return PreciseBlocks(z, u.transpose(), v, to_flint(self._links.direct))
