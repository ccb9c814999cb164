"""The links of a channel file, for several losses."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.grid_link import GridLink
from ris_engine.model._base.blocks import Whitened
from ris_engine.model._base.checks import checked_losses
from ris_engine.model._base.matrix_free.sizes import MATRIX_PREFERRED
from ris_engine.model._base.types import Real
from ris_engine.model._link import Link
from ris_engine.model._modes.plain import RoundedModes
from ris_engine.model._propagation.links import Links

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._arrays.array import Array
    from ris_engine.model._io.channel_file import Channels
    from ris_engine.model._loads import Loads
    from ris_engine.model._objective import Objective


def channel_links(
    channels: Channels,
    array: Array | None,
    gamma: ArrayLike,
    loads: Loads,
    objective: Objective,
) -> Links:
    """One link for each loss and realisation. Realisations vary fastest.

    ``array`` gives Z_R to a file that has none.
    """
    return _ChannelLinks(channels, array, checked_losses(gamma), loads, objective)


class _ChannelLinks(Links):
    def __init__(
        self,
        channels: Channels,
        array: Array | None,
        gamma: Real,
        loads: Loads,
        objective: Objective,
    ) -> None:
        self._channels, self._array, self._gamma = channels, array, gamma
        self._lossless = channels.link(array=array)
        self.resistance, self.loads, self.objective = self._lossless.resistance, loads, objective

    def __len__(self) -> int:
        return len(self._gamma) * len(self._channels.z_dr)

    def __getitem__(self, index: int) -> Link:
        loss, draw = divmod(range(len(self))[index], len(self._channels.z_dr))
        link = self._channels.link(draw, gamma=float(self._gamma[loss]), array=self._array)
        return link.with_loads(self.loads).with_objective(self.objective)

    def whitened(self) -> Whitened:
        count = len(self._channels.z_dr)
        if self._channels.n_elements <= MATRIX_PREFERRED:
            return self._by_modes(self._gamma)
        parts = []
        for start in range(0, len(self), count):
            if isinstance(first := self[start], GridLink) and first.whitens_by_products:
                each = [self[start + draw].whitened() for draw in range(count)]
                parts.append(Whitened(*map(np.stack, zip(*each, strict=True))))
            else:
                parts.append(self._by_modes(self._gamma[start // count, None]))
        return Whitened(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def _modes(self) -> RoundedModes:
        """One decomposition serves every loss and realisation."""
        return RoundedModes(self._lossless.z_r.real / self.resistance)

    def _by_modes(self, gamma: Real) -> Whitened:
        channels, modes, r = self._channels, self._modes, self.resistance
        weights = modes.weights(gamma)[:, None, None]
        u, v = (
            np.concatenate(modes.combine(modes.amplitudes_of(rows / r), weights))
            for rows in (channels.z_dr, channels.z_rs.mT)
        )
        uncertainty, sensitivity = self._lossless.data_uncertainty, modes.sensitivity(gamma)
        errors = modes.rounding(gamma), uncertainty.of_whitened(channels.n_elements, r, sensitivity)
        direct = np.tile(channels.z_ds / r, (len(gamma), 1, 1))
        return Whitened(u, v.mT, direct, *(error.repeat(len(channels.z_dr)) for error in errors))
