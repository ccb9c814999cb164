"""An array of dipoles whose impedances and embedded patterns come from NEC-2."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.layout import in_space
from ris_engine.model._arrays.nec.programs import installed_program
from ris_engine.model._arrays.nec.solution import WireSolution, solved
from ris_engine.model._arrays.nec.wires import Wires
from ris_engine.model._base.trigonometry import unit_vectors
from ris_engine.model._base.uncertainty import Uncertainty, solver_uncertainty
from ris_engine.model._modes.plain import plane_waves

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._base.types import Complex, Real


class NecArray(Array):
    """Equal dipoles. Their limits are checked at once; they are solved when first needed.

    R is the input resistance of one dipole alone, and the patterns are divided by its field at
    the horizon. So one lossless tuned dipole has the gain 1 there.
    """

    def __init__(self, positions: Real, length: float, radius: float, segments: int) -> None:
        positions.flags.writeable = False
        self.positions, self._program = positions, installed_program()
        self._wires = Wires.at(in_space(positions), length, radius, segments)
        self._alone = solved(self._wires.alone(), self._program)
        self.resistance = float(self._alone.impedance[0, 0].real)
        self._unit_field = self._alone.radiators.field(np.zeros(2))[0]
        self._uncertainties: dict[float, Uncertainty] = {}

    @cached_property
    def _solution(self) -> WireSolution:
        return solved(self._wires, self._program)

    @cached_property
    def impedance(self) -> Complex:  # type: ignore[override]
        """(N, N), ohm."""
        return self._solution.impedance

    @cached_property
    def data_uncertainty(self) -> Uncertainty:  # type: ignore[override]
        return self._uncertainty(0.0)

    def _uncertainty(self, gamma: float) -> Uncertainty:
        if gamma not in self._uncertainties:
            error, loss = self._solution.error_between, gamma * self.resistance
            self._uncertainties[gamma] = solver_uncertainty(error, self.impedance, loss)
        return self._uncertainties[gamma]

    def response(self, directions: ArrayLike) -> Complex:
        angles = np.asarray(directions, dtype=float)
        return self._solution.radiators.field(angles) / self._unit_field

    def pattern(self, directions: ArrayLike) -> ArrayLike:
        angles = np.asarray(directions, dtype=float)
        return self.response(angles) / plane_waves(in_space(self.positions), unit_vectors(angles))

    def at_frequency(self, ratio: float) -> Array:
        wires = self._wires
        return NecArray(
            ratio * self.positions, ratio * wires.length, ratio * wires.radius, wires.segments
        )
