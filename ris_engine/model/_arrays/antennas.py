"""What a scene needs of an array: the impedances with further antennas of the same kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.layout import FreeLayout, Layout, in_space
from ris_engine.model._base.accuracy import working_precision
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._base.uncertainty import Uncertainty

if TYPE_CHECKING:
    from flint import acb_mat, arb

    from ris_engine.model._arrays.element import Element

# Wavelengths at which two elements couple as Friis's formula says, to all digits.
_FAR = 2.0**30
# Enough for the phase of the longest path, and for 53 bits of the weakest mutual impedance.
_BITS = 112


class Antennas(ABC):
    """The model behind an array, asked for T more antennas like its elements.

    Their positions (T, 3) are in wavelengths, in the coordinates of ``Array.positions``.

    Attributes
    ----------
    wire : the length and the radius of each antenna in wavelengths; zeros for a point.
    uncertainty : of ``impedance``.
    """

    wire = (0.0, 0.0)
    uncertainty = Uncertainty()

    @abstractmethod
    def impedance(self, positions: Real) -> Complex:
        """A new symmetric matrix (N + T, N + T) in ohms, with the array's elements first."""

    @abstractmethod
    def far_coupling(self, directions: Real) -> Real:
        """``|Z_12| k r / R`` (T,) of two lone antennas at a large distance r.

        One faces the other with its horizon, and the other sees it in the ``directions`` (T, 2),
        in degrees. This is the directivity at the horizon times the field pattern.
        """

    def precise_impedance(self, positions: Real) -> acb_mat | None:
        """``impedance / R`` at the working precision, if a formula gives it."""
        return None

    def rounded_differently(self) -> Antennas | None:
        """The model with other last digits in the array's positions, unless those are exact."""
        return None


class ElementAntennas(Antennas):
    """For elements whose mutual impedance depends on the pair alone."""

    def __init__(self, element: Element, layout: Layout, impedance: Complex) -> None:
        self._element, self._layout, self._impedance = element, layout, impedance
        self.wire = element.wire

    def impedance(self, positions: Real) -> Complex:
        pairs, n = _Surroundings(self._layout, positions), len(self._impedance)
        # In doubles, the phase of a long path would lose digits that a dense array needs.
        with working_precision(_BITS):
            precise = self._element.precise_impedances(pairs)
        if precise is None:
            by_offset = self._element.impedances(pairs)
        else:
            by_offset = self._impedance[0, 0].real * np.array([complex(z) for z in precise])
        z = pairs.matrix(by_offset)
        z[:n, :n] = self._impedance
        return z

    def far_coupling(self, directions: Real) -> Real:
        return self._directivity * abs(self._element.pattern(directions))

    @cached_property
    def _directivity(self) -> float:
        own, mutual = self._element.impedances(FreeLayout(np.array([[0, 0, 0], [_FAR, 0, 0]])))
        return float(abs(mutual) * 2 * np.pi * _FAR / own.real)

    def precise_impedance(self, positions: Real) -> acb_mat | None:
        from flint import acb_mat

        pairs, n = _Surroundings(self._layout, positions), len(self._impedance)
        within, around = (self._element.precise_impedances(each) for each in (self._layout, pairs))
        if within is None or around is None:
            return None
        z = pairs.matrix(np.array(around, dtype=object))
        z[:n, :n] = self._layout.matrix(np.array(within, dtype=object))
        return acb_mat(z.tolist())

    def rounded_differently(self) -> Antennas | None:
        moved = self._layout.rounded_differently()
        return moved and ElementAntennas(self._element, moved, self._impedance)


class _Surroundings(FreeLayout):
    """An array and further antennas, with only the pairs that hold one of these."""

    def __init__(self, layout: Layout, others: Real) -> None:
        self._layout, self._others = layout, others
        self.positions = np.concatenate([in_space(layout.positions), others])
        n = len(layout.positions)
        second, first = np.nonzero(np.tri(len(others), len(self.positions), n - 1, dtype=bool))
        self._set_pairs(first, n + second)

    def precise_positions(self) -> list[list[arb]]:
        from flint import arb

        others = [[arb(value) for value in place] for place in self._others.tolist()]
        return self._layout.precise_positions() + others
