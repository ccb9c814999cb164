"""An array of elements in a plane: its impedance matrix and its response to plane waves."""

from __future__ import annotations

import math
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._modes import EIGH_LIMIT, Modes, RoundedModes, plane_waves
from ris_engine.model._trigonometry import direction_cosines
from ris_engine.model._types import Complex, ModelError, NotApplicable, Real

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike


def grid_positions(
    n_elements: int, spacing: float, rows: int = 1, row_spacing: float | None = None
) -> Real:
    """(N, 2) positions in wavelengths, row by row. ``row_spacing`` defaults to ``spacing``."""
    row_spacing = spacing if row_spacing is None else row_spacing
    for name, count in (("n_elements", n_elements), ("rows", rows)):
        if not isinstance(count, Integral) or count < 1:
            raise ModelError(f"{name} must be a whole number from 1 up, not {count!r}")
    for name, length in (("spacing", spacing), ("row_spacing", row_spacing)):
        if not 0 < length < math.inf:
            raise ModelError(f"{name} must be positive and finite, not {length}")
    if n_elements % rows:
        raise NotApplicable(f"{n_elements} elements do not fill {rows} equal rows")
    row, column = np.divmod(np.arange(n_elements), n_elements // rows)
    return np.stack([column * float(spacing), row * float(row_spacing)], axis=-1)


class Array:
    """N coupled elements.

    Parameters
    ----------
    impedance : (N, N), ohm. Without the loss ``gamma``, which belongs to a link.
    positions : (N, 2), wavelengths. Along the array axis, and up.
    resistance : ohm. The reference R.
    uncertainty : ohm. The absolute error of the entries of a measured ``impedance``.
    """

    def __init__(
        self,
        impedance: ArrayLike,
        positions: ArrayLike,
        resistance: float,
        uncertainty: float = 0.0,
    ) -> None:
        self.impedance: Complex = np.asarray(impedance, dtype=complex)
        self.positions: Real = np.array(positions, dtype=float)
        self.resistance = float(resistance)
        self.uncertainty = float(uncertainty)

    def response(self, directions: ArrayLike) -> Complex:
        """The steering vectors (..., N) for (..., 2) pairs (azimuth, elevation) in degrees."""
        angles = np.asarray(directions, dtype=float)
        return self._pattern(angles)[..., None] * plane_waves(
            self.positions, direction_cosines(angles)
        )

    def _pattern(self, directions: Real) -> Real:
        """One element's field pattern, (...)."""
        return np.ones(directions.shape[:-1])

    def _precise_impedance(self) -> acb_mat | None:
        """``impedance / R`` at ``flint.ctx.prec`` bits, if a formula gives it."""
        return None

    def _modes(self, gamma: float) -> Modes:
        """The cheapest decomposition that is exact at this loss, or else the best there is."""
        return self._rounded_modes

    @cached_property
    def _rounded_modes(self) -> RoundedModes:
        return RoundedModes(self.impedance.real / self.resistance)
