"""An array of dipoles whose impedances and embedded patterns come from NEC-2."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.antennas import Antennas
from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.layout import in_space
from ris_engine.model._arrays.nec.programs import installed_program
from ris_engine.model._arrays.nec.solution import WireSolution, solved
from ris_engine.model._arrays.nec.wires import Wires
from ris_engine.model._base.trigonometry import unit_vectors
from ris_engine.model._base.types import NotApplicable
from ris_engine.model._base.uncertainty import ErrorBetween, Uncertainty, solver_uncertainty
from ris_engine.model._modes.plain import plane_waves

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._base.types import Complex, Real

# Wavelengths at which two wires couple as Friis's formula says, to the solver's digits.
_FAR = 1e5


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

    def _antennas(self) -> Antennas:
        return _NecAntennas(self._wires, self._program)


class _NecAntennas(Antennas):
    """Every wire scatters, even an open one. So each scene is solved as a whole."""

    def __init__(self, wires: Wires, program: str) -> None:
        self._wires, self._program, self.wire = wires, program, (wires.length, wires.radius)

    def impedance(self, positions: Real) -> Complex:
        return self._solved(positions).impedance.copy()

    def solver_error(self, positions: Real) -> ErrorBetween:
        return self._solved(positions).error_between

    def far_coupling(self, directions: Real) -> Real:
        alone = self._wires.alone()
        pair = replace(alone, centres=(*alone.centres, (_FAR, 0.0, 0.0)))
        own, mutual = solved(pair, self._program).impedance[0]
        field = solved(alone, self._program).radiators.field
        pattern = abs(field(directions)[:, 0] / field(np.zeros(2)))
        return pattern * abs(mutual) * 2 * np.pi * _FAR / own.real

    def check(self, positions: Real) -> None:
        self._with(positions)

    def _solved(self, positions: Real) -> WireSolution:
        return solved(self._with(positions), self._program)

    def _with(self, positions: Real) -> Wires:
        own = self._wires
        try:
            return Wires.at(np.vstack([own.centres, positions]), *self.wire, own.segments)
        except NotApplicable as error:
            order = "the array's, the transmitter's, the receiver's, and then the scatterers"
            raise NotApplicable(f"{error}. The wires are {order}") from None
