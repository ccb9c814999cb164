"""What a kind of element must state, and the array of such elements on any layout."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.antennas import Antennas
from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.layout import FreeLayout, Grid, Layout, in_space
from ris_engine.model._base.accuracy import PRECISE_ELEMENTS, working_precision
from ris_engine.model._base.checks import checked_resistance
from ris_engine.model._base.matrix_free.sizes import check_memory
from ris_engine.model._base.matrix_free.toeplitz import Toeplitz
from ris_engine.model._base.types import NotApplicable
from ris_engine.model._modes.precise import PreciseModes, precise_modes

if TYPE_CHECKING:
    from flint import acb, acb_mat, arb
    from numpy.typing import ArrayLike

    from ris_engine.model._base.types import Complex, Real
    from ris_engine.model._modes.plain import Modes

# Wavelengths at which two elements couple as Friis's formula says, to all digits.
_FAR = 2.0**30
# Enough for the phase of the longest path, and for 53 bits of the weakest mutual impedance.
_BITS = 112


class Element(ABC):
    """A kind of element whose mutual impedance depends on the distance across and up alone."""

    @abstractmethod
    def impedances(self, layout: Layout) -> Complex:
        """Z in ohms (P,) for each offset of the layout. The first one's real part is R.

        Raises ``NotApplicable`` if the elements do not fit into the layout.
        """

    def precise_impedances(self, layout: Layout) -> list[acb] | None:
        """The same divided by R, at the working precision. Without it, dense arrays are flagged."""
        return None

    def pattern(self, directions: Real) -> Real:
        """The field (...) towards (..., 2) pairs (azimuth, elevation) in degrees."""
        return np.ones(directions.shape[:-1])

    @property
    def wire(self) -> tuple[float, float]:
        """Its length and its radius in wavelengths; zeros for a point."""
        return 0.0, 0.0

    def at_frequency(self, ratio: float) -> Element:
        """The element with its lengths in wavelengths multiplied by ``ratio``."""
        raise NotApplicable("this kind of element is known at one frequency only")

    def exact_modes(self, layout: Layout) -> Modes | None:
        """The modes of ``Re Z_R``, if this layout has a method of its own for them."""
        return None


class ElementArray(Array):
    """Equal elements on a layout."""

    def __init__(self, element: Element, layout: Layout) -> None:
        self._element, self._layout = element, layout
        self._by_offset = by_offset = element.impedances(layout)
        self.positions, self.resistance = layout.positions, checked_resistance(by_offset[0].real)
        self.positions.flags.writeable = False
        if isinstance(layout, Grid):
            self._toeplitz = Toeplitz(by_offset.reshape(layout.shape) / self.resistance)

    @cached_property
    def impedance(self) -> Complex:  # type: ignore[override]
        """(N, N), ohm. It is formed on first use, which a large grid can often avoid."""
        if self._layout.line_step() is None:  # The matrix of a line is a view.
            check_memory(len(self.positions))
        matrix = self._layout.matrix(self._by_offset)
        matrix.flags.writeable = False
        return matrix

    def self_impedances(self) -> Complex:
        return np.full(len(self.positions), self._by_offset[0], complex)

    def pattern(self, directions: ArrayLike) -> ArrayLike:
        return self._element.pattern(np.asarray(directions, dtype=float))

    def at_frequency(self, ratio: float) -> Array:
        return ElementArray(self._element.at_frequency(ratio), self._layout.scaled(ratio))

    def _antennas(self) -> Antennas:
        return ElementAntennas(self._element, self._layout, self.impedance)

    def _modes(self, gamma: float) -> Modes:
        return self._exact_modes or super()._modes(gamma)

    @cached_property
    def _exact_modes(self) -> Modes | None:
        check_memory(len(self.positions))
        return self._element.exact_modes(self._layout)

    @cached_property
    def _precise_modes(self) -> PreciseModes | None:
        if len(self.positions) > PRECISE_ELEMENTS:
            return None
        modes = self._precise_modes_of(self._layout)
        # Very close elements can turn even the rounding of their positions into gain.
        if modes and (moved := self._layout.rounded_differently()):
            modes.allow_for_positions(self.positions, lambda: self._precise_modes_of(moved))
        return modes

    def _precise_modes_of(self, layout: Layout) -> PreciseModes | None:
        return precise_modes(lambda: self._precise_matrix(layout), layout.precise_wave)

    def _precise_matrix(self, layout: Layout) -> acb_mat | None:
        from flint import acb_mat

        by_offset = self._element.precise_impedances(layout)
        if by_offset is None:
            return None
        return acb_mat(layout.matrix(np.array(by_offset, dtype=object)).tolist())

    def _precise_impedance(self) -> acb_mat | None:
        return self._precise_matrix(self._layout)

    def _precise_wave(self, direction: Real) -> acb_mat:
        return self._layout.precise_wave(direction)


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
        return None if moved is None else ElementAntennas(self._element, moved, self._impedance)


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
