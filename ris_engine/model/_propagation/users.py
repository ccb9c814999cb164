"""Distant users, each with one antenna and a direction of its own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._loads import Loads
from ris_engine.model._objective import ArrayGain
from ris_engine.model._propagation.far_field import FarFieldLinks, far_field_paths
from ris_engine.model._propagation.terminal import Propagation, TerminalChannels

if TYPE_CHECKING:
    from collections.abc import Iterable

    from flint import acb_mat
    from numpy.typing import ArrayLike

    from ris_engine.model._arrays.array import Array
    from ris_engine.model._link import Link
    from ris_engine.model._modes.plain import Modes
    from ris_engine.model._propagation.paths import Paths


def users_link(
    array: Array,
    tx: float | tuple[float, float],
    users: Iterable[float | tuple[float, float]],
    *,
    gamma: float = 0.0,
    propagation: Propagation | None = None,
    realization: int = 0,
) -> Link:
    """The link from a distant transmitter over ``array`` to several distant users.

    Parameters
    ----------
    array, tx, gamma, realization
        As for `far_field_link`.
    users : list of float or of (float, float)
        The direction of each user in degrees: the azimuth, or (azimuth, elevation).
    propagation : Propagation, optional
        Each user fades on its own, and all have the same direct path. Leave ``rx_antennas`` out.

    Returns
    -------
    Link
        Row k of its ``z_dr`` is user k. Give it the objective `SumRate`.
    """
    path = propagation or Propagation()
    try:
        pairs = np.array([(each, 0) if np.ndim(each) == 0 else each for each in users], float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,) or not np.isfinite(pairs).all():
        raise ModelError("users must be a list of finite angles or of (azimuth, elevation) pairs")
    if abs(pairs[:, 1]).max() > 90:
        raise ModelError("a user's elevation is beyond 90 degrees. For two users, give two items")
    if path.rx_antennas not in (1, len(pairs)):
        raise ModelError(f"each user has one antenna, so rx_antennas cannot be {path.rx_antennas}")
    sent = [(tx, 0.0) if np.ndim(tx) == 0 else tx]
    paths = users_paths(array, sent, pairs, [gamma], [realization], path)
    return FarFieldLinks(paths, path.direct, path.direct_phase, Loads(), ArrayGain())[0]


def users_paths(
    array: Array,
    tx: ArrayLike,
    users: ArrayLike,
    gamma: ArrayLike,
    realization: ArrayLike,
    propagation: Propagation,
) -> Paths:
    """``far_field_paths`` with the same ``users`` (K, 2) for each of ``tx`` (A, 2)."""
    pairs = np.array(users, float)
    path, receiver = replace(propagation, rx_antennas=len(pairs)), partial(_Users, users=pairs)
    return far_field_paths(array, tx, tx, gamma, realization, path, receiver)


@dataclass(frozen=True, eq=False)
class _Users(TerminalChannels):
    """A receiver whose antenna k has the direction ``users[k]``, whatever ``directions`` holds."""

    users: Real = field(kw_only=True)

    @cached_property
    def _each(self) -> TerminalChannels:
        """The users as K directions of one antenna."""
        path = replace(self.propagation, rx_antennas=1)
        return TerminalChannels(self.array, self.users, self.realization, path, self.side)

    @cached_property
    def line_of_sight(self) -> Complex:
        return np.tile(self._each.line_of_sight[:, 0], (len(self.directions), 1, 1))

    def towards(self, directions: Real) -> TerminalChannels:
        raise NotApplicable("the users have no common direction that could change")

    def steady_amplitudes(self, modes: Modes, amplitudes: Complex) -> Complex:
        each = self._each
        return np.tile(each.terminal * each.amplitudes(modes), (len(self.directions), 1, 1))

    def data_errors(self, gamma: float) -> Real:
        return np.full(len(self.directions), self._each.data_errors(gamma).max())

    def precise_line_of_sight(self) -> acb_mat:
        from flint import acb_mat

        waves = (self._each.only(k, 0).precise_line_of_sight() for k in range(len(self.users)))
        return acb_mat([wave.entries() for wave in waves]).transpose()
