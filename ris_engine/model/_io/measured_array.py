"""An array whose impedance matrix was measured or simulated."""

from __future__ import annotations

import warnings
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.layout import checked_positions, grid_positions, in_space
from ris_engine.model._base.trigonometry import unit_vectors
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._io.embedded.mismatch import Findings, compare
from ris_engine.model._io.embedded.patterns import EmbeddedPatterns, Reading
from ris_engine.model._io.embedded.table import PatternTable
from ris_engine.model._io.patterns import find_mismatch
from ris_engine.model._io.touchstone.measurement import Measurement, measurement_at
from ris_engine.model._modes.plain import plane_waves

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class _MeasuredArray(Array):
    def __init__(self, measurement: Measurement, positions: Real, resistance: float | None) -> None:
        reference = measurement.resistance if resistance is None else resistance
        # Reading checked the matrix, with the allowance that measured data need.
        self._assign(measurement.impedance.copy(), positions, reference)
        self.data_uncertainty = measurement.uncertainty
        self.measurement, self._stated_resistance = measurement, resistance

    def at_frequency(self, ratio: float) -> Array:
        here = self.measurement
        if here.samples is None:
            return super().at_frequency(ratio)
        try:
            there = measurement_at(here.samples, here.frequency * ratio, here.port_delay)
        except ModelError as error:
            raise NotApplicable(str(error)) from None
        return self._like(there, self.positions * ratio)

    def _like(self, measurement: Measurement, positions: Real) -> Array:
        return _MeasuredArray(measurement, positions, self._stated_resistance)


class _ArrayWithPatterns(_MeasuredArray):
    def __init__(
        self, measurement: Measurement, positions: Real, resistance: float | None, reading: Reading
    ) -> None:
        super().__init__(measurement, positions, resistance)
        reading.check(measurement)
        self._reading, self._uncertainties = reading, dict[float, Uncertainty]()

    @cached_property
    def _patterns(self) -> EmbeddedPatterns:
        places = tuple(map(tuple, in_space(self.positions).tolist()))
        return _embedded(self._reading, self.measurement, places)

    @cached_property
    def findings(self) -> Findings:
        """What speaks against the patterns."""
        return compare(self._patterns)

    def response(self, directions: ArrayLike) -> Complex:
        angles = np.asarray(directions, dtype=float)
        vectors = self._patterns.response(angles.reshape(-1, 2), self.resistance)
        return vectors.reshape(*angles.shape[:-1], -1)

    def pattern(self, directions: ArrayLike) -> ArrayLike:
        angles = np.asarray(directions, dtype=float)
        return self.response(angles) / plane_waves(in_space(self.positions), unit_vectors(angles))

    def _uncertainty(self, gamma: float) -> Uncertainty:
        if gamma not in self._uncertainties:
            n, r = len(self.positions), self.resistance
            error = 1.0 if self.findings.misread else self._patterns.excess(gamma * r) / 2
            self._uncertainties[gamma] = self.data_uncertainty.widened(error, n, r)
        return self._uncertainties[gamma]

    def _response_errors(self, directions: Real, gamma: float) -> Real:
        return self._patterns.response_errors(directions, gamma * self.resistance)

    def _like(self, measurement: Measurement, positions: Real) -> Array:
        table = self._reading.table
        if table.frequencies is None and measurement.frequency != self.measurement.frequency:
            raise NotApplicable(f"{table.name} has no column frequency, so it holds at one only")
        return _ArrayWithPatterns(measurement, positions, self._stated_resistance, self._reading)


# The integrals over the sphere serve all the links of a table.
@lru_cache(4)
def _embedded(
    reading: Reading, measurement: Measurement, positions: tuple[tuple[float, ...], ...]
) -> EmbeddedPatterns:
    return EmbeddedPatterns(reading, measurement, np.array(positions))


def measured_array(
    measurement: Measurement,
    spacing: float | None = None,
    *,
    rows: int = 1,
    row_spacing: float | None = None,
    positions: ArrayLike | None = None,
    resistance: float | None = None,
    patterns: PatternTable | None = None,
    other_ports: str | None = None,
    drive: float = 1.0,
    polarization: str = "theta",
    warn: bool = True,
) -> Array:
    """An array with a measured impedance matrix, and embedded patterns or isotropic elements.

    Parameters
    ----------
    measurement : Measurement
        From `read_touchstone`.
    spacing, row_spacing : float
        In wavelengths, along a row and between rows; by default equal. They must be those of the
        measured array, and set only the steering vectors.
    rows : int
        The ports are numbered row by row.
    positions : (N, 3) array, optional
        x, y and z of each port's element in wavelengths, in place of the spacings and ``rows``.
    resistance : float, optional
        The radiation resistance R of one element in ohms. The default is the mean of
        ``Re diag Z``, which counts the loss in the file as radiation and so overstates the gain.
    patterns : PatternTable, optional
        From `read_patterns`. They replace the steering vectors of isotropic elements. The gain 1
        is then that of one lossless isotropic element, whatever R is.
    other_ports : "matched", "open" or "shorted"
        How the other ports were closed while one was driven for its pattern. "matched" is the
        reference impedance of the Touchstone file.
    drive : float
        What drove that port: the incident watts, the peak amperes or the peak volts, in this order.
    polarization : "theta" or "phi"
        The component of the field that both terminals use.
    warn : bool
        Whether to issue the message of `pattern_mismatch` as a ``UserWarning``.

    Returns
    -------
    Array
    """
    n = len(measurement.impedance)
    if positions is None:
        if spacing is None:
            raise ModelError("a measured array needs a spacing or positions")
        places = grid_positions(n, spacing, rows, row_spacing)
    else:
        if (spacing, rows, row_spacing) != (None, 1, None):
            raise ModelError("positions replace spacing, rows and row_spacing; give only one kind")
        places = checked_positions(positions, columns=(3,))
        if len(places) != n:
            raise ModelError(f"{n} ports need {n} positions, not {len(places)}")
    if patterns is not None:
        reading = Reading(patterns, other_ports, drive, polarization)
        array: Array = _ArrayWithPatterns(measurement, places, resistance, reading)
    elif (other_ports, drive, polarization) == (None, 1, "theta"):
        array = _MeasuredArray(measurement, places, resistance)
    else:
        raise ModelError("other_ports, drive and polarization have no effect without patterns")
    if warn and (message := pattern_mismatch(array)):
        warnings.warn(message, UserWarning, stacklevel=2)
    return array


def pattern_mismatch(array: Array) -> str | None:
    """A warning if the mutual resistances do not fit the patterns that the gains assume.

    Embedded patterns fit if they radiate the power that ``Re Z_R`` takes, within 2 %, and if their
    phases agree with the positions. Without them, the resistances fit if they are those of
    isotropic elements or vertical dipoles at the array's positions, with any loss. The usual cause
    of a misfit is then a feed line between each port and its antenna. Two ports often cannot tell
    such a line from loss, and dipoles can hide 10 degrees of it.

    Parameters
    ----------
    array : Array
        Usually from `measured_array`. For others, feed lines are taken to have 50 ohms.

    Returns
    -------
    str or None
        The message, or None if the mutual resistances fit.
    """
    if isinstance(array, _ArrayWithPatterns):
        messages, name = array.findings.messages, array._reading.table.name
        where = f"{name} with {array.measurement.origin}"
        return f"{where}, {'. Also, '.join(messages)}" if messages else None
    source = array.measurement if isinstance(array, _MeasuredArray) else None
    lines = np.full(len(array.positions), 50.0) if source is None else source.port_impedance.real
    mismatch = find_mismatch(array.impedance, array.positions, lines)
    if mismatch is None:
        return None
    message = (
        f"{source.origin + ', ' if source else ''}the mutual resistances do not fit the assumed "
        "patterns (isotropic elements or vertical dipoles at these positions), so the gains may be "
        "wrong. Check the spacing, and that the reference plane is at the antennas: port_delay "
        "removes a feed line"
    )
    if mismatch.line_degrees is None:
        return message
    degrees = mismatch.line_degrees % 180
    message += f". They would fit without {degrees:.1f} degrees of line at each port"
    if source and source.frequency:
        message += f" (add {degrees / 360 / source.frequency:.3g} s to port_delay)"
    return f"{message}, or any multiple of 180 degrees more or less"
