"""A far-field link whose receiver stands in many directions at once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ris_engine.model._base.blocks import Matrices, PreciseBlocks, Whitened, read_only
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._link import Link
from ris_engine.model._propagation.terminal import TerminalChannels


class ManyReceivers(Link):
    """``link`` with the antennas of all A ``receivers``, for elements with the loss ``gamma``."""

    def __init__(self, link: Link, receivers: TerminalChannels, gamma: float) -> None:
        self._link, self._receivers, self._gamma = link, receivers, gamma
        self._resistance = link.resistance
        self._loads, self._objective = link.loads, link.objective_function
        self._count = len(receivers.directions)

    @cached_property
    def data_uncertainty(self) -> Uncertainty:  # type: ignore[override]
        # All directions share one error: the mean of theirs.
        error = float(self._receivers.data_errors(self._gamma).mean()) / 2
        return self._link.data_uncertainty.widened(error, self.n_elements, self.resistance)

    @property
    def n_elements(self) -> int:
        return self._link.n_elements

    @cached_property
    def _matrices(self) -> Matrices:  # type: ignore[override]
        link, u = self._link, self._receivers.channels(self._gamma).reshape(-1, self.n_elements)
        z_ds = np.tile(link.z_ds, (self._count, 1))
        return read_only((link.z_r, self.resistance * u, link.z_rs, z_ds))

    def whitened(self) -> Whitened:
        one, rx, gamma = self._link.whitened(), self._receivers, np.array([self._gamma])
        modes = rx.modes(self._gamma)
        u = rx.whitened(modes, rx.amplitudes(modes), gamma, modes.weights(gamma))
        z_ds = np.tile(one.z_ds, (self._count, 1))
        return one._replace(u=u.reshape(-1, self.n_elements), z_ds=z_ds)

    def precise(self) -> PreciseBlocks | None:
        from flint import acb_mat

        if (one := self._link.precise()) is None:
            return None
        each = (self._receivers.only(angle, 0).precise(self._gamma) for angle in range(self._count))
        u = acb_mat([row for channel in each for row in channel.transpose().tolist()])
        return one._replace(u=u, z_ds=acb_mat(one.z_ds.tolist() * self._count))
