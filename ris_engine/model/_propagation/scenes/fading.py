"""Rician fading of the channels between an array and placed terminals.

The channels of the scene are the line of sight. The scattered part starts from the same draws as
in a far-field link. The direct path and the back-scatter do not fade.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.accuracy import to_flint
from ris_engine.model._base.types import Complex, NotApplicable, Real
from ris_engine.model._modes.plain import Modes, RoundedModes
from ris_engine.model._modes.precise import PreciseModes
from ris_engine.model._propagation.terminal import Propagation, checked_realizations, draws_of

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike

    from ris_engine.model._propagation.scenes.reduction import PortMatrix


@dataclass(frozen=True, eq=False)
class Fading:
    """Each channel becomes ``share * steady + C^(1/2) draw``, with ``C = Re z`` or the identity.

    Attributes
    ----------
    share : ``sqrt(K / (K + 1))``.
    draws : (Z, K + M, N), for the rows of ``u`` and then the columns of ``v``.
    """

    share: float
    draws: Complex
    correlated: bool

    @classmethod
    def of(
        cls, ports: PortMatrix, waves: Complex, propagation: Propagation, realization: ArrayLike
    ) -> Fading:
        """``waves`` (M + K,) is each antenna's mean mutual impedance with an element, over R."""
        n, k_factor, draws = ports.n_elements, propagation.k_factor, []
        numbers, m = checked_realizations(realization), len(ports.terminations.tx)
        for side, own in ((1, slice(m, len(waves))), (0, slice(0, m))):
            # From a voltage at each antenna to the power waves, as for the line of sight.
            mixing = ports.currents[1 + side][own].T * waves[own]
            if propagation.correlated:
                coupling = ports.impedance[n:, n:][own, own].real / ports.resistance
                mixing = RoundedModes(coupling).root(mixing)
            # The mean share of an antenna's power that a matched array would take.
            power = n / 2 * ports.levels[side] ** 2 * (abs(mixing) ** 2).sum(axis=1).max()
            if power > k_factor + 1:
                raise NotApplicable(
                    f"the {('transmitter', 'receiver')[side]} is so close to the array that "
                    "fading would create power. Move it away, or remove the fading"
                )
            draws.append(mixing @ draws_of(propagation, numbers, side, (len(mixing), n)))
        share = math.sqrt(k_factor / (k_factor + 1))
        return cls(share, np.concatenate(draws, axis=1), propagation.correlated)

    def only(self, draw: int) -> Fading:
        """One of the realisations."""
        return replace(self, draws=self.draws[draw, None])

    def whitened(self, steady: Complex, modes: Modes, gamma: Real) -> Complex:
        """The whitened channels (Z, K + M, N) at one loss (1,), from those without fading."""
        scale = modes.weights(gamma) if self.correlated else modes.inverse_roots(gamma)
        return self.share * steady + modes.combine(modes.project(self.draws), scale)

    def channels(self, steady: Complex, modes: Modes | None) -> Complex:
        """The first realisation (K + M, N). ``modes`` are those of C, or None for the identity."""
        return self.share * steady + (modes.root(self.draws[0]) if modes else self.draws[0])

    def precise(self, steady: acb_mat, modes: Modes | None) -> acb_mat:
        """``channels`` at the working precision."""
        if isinstance(modes, PreciseModes):
            return steady * self.share + modes.precise_root(self.draws[0]).transpose()
        return steady * self.share + to_flint(self.channels(np.zeros(1, complex), modes))
