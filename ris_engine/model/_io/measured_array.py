"""An array whose impedance matrix was measured or simulated."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.layout import checked_positions, grid_positions
from ris_engine.model._base.types import ModelError, NotApplicable, Real
from ris_engine.model._io.patterns import find_mismatch
from ris_engine.model._io.touchstone.measurement import Measurement, measurement_at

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
        return _MeasuredArray(there, self.positions * ratio, self._stated_resistance)


def measured_array(
    measurement: Measurement,
    spacing: float | None = None,
    *,
    rows: int = 1,
    row_spacing: float | None = None,
    positions: ArrayLike | None = None,
    resistance: float | None = None,
    warn: bool = True,
) -> Array:
    """An array with a measured impedance matrix, and the steering vectors of isotropic elements.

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
    array = _MeasuredArray(measurement, places, resistance)
    if warn and (message := pattern_mismatch(array)):
        warnings.warn(message, UserWarning, stacklevel=2)
    return array


def pattern_mismatch(array: Array) -> str | None:
    """A warning if the mutual resistances do not fit the patterns that the gains assume.

    They fit if they are those of isotropic elements or vertical dipoles at the array's positions,
    with any loss. The usual cause of a misfit is a feed line between each port and its antenna.
    Two ports often cannot tell such a line from loss, and dipoles can hide 10 degrees of it.

    Parameters
    ----------
    array : Array
        Usually from `measured_array`. For others, feed lines are taken to have 50 ohms.

    Returns
    -------
    str or None
        The message, or None if the mutual resistances fit.
    """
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
