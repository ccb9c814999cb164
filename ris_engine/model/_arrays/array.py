"""An array of elements in a plane: its impedance matrix and its response to plane waves."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.accuracy import EPSILON, PRECISE_ELEMENTS, to_flint
from ris_engine.model._base.checks import checked_count, checked_impedance, checked_resistance
from ris_engine.model._base.trigonometry import direction_cosines
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._modes.plain import EIGH_LIMIT, Modes, RoundedModes, plane_waves
from ris_engine.model._modes.precise import PreciseModes, precise_modes

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike

# Wavelengths. Beyond the larger one, doubles no longer resolve the phases across a long array.
_SPACINGS = (1e-12, 1e4)


def grid_positions(
    n_elements: int, spacing: float, rows: int = 1, row_spacing: float | None = None
) -> Real:
    """(N, 2) positions in wavelengths, row by row. ``row_spacing`` defaults to ``spacing``."""
    row_spacing = spacing if row_spacing is None else row_spacing
    n_elements, rows = checked_count("n_elements", n_elements), checked_count("rows", rows)
    least, most = _SPACINGS
    for name, length in (("spacing", spacing), ("row_spacing", row_spacing)):
        if not least <= length <= most:
            raise ModelError(f"{name} must be from {least:g} to {most:g} wavelengths, not {length}")
    if n_elements % rows:
        raise NotApplicable(f"{n_elements} elements do not fill {rows} equal rows")
    row, column = np.divmod(np.arange(n_elements), n_elements // rows)
    return np.stack([column * float(spacing), row * float(row_spacing)], axis=-1)


class Array:
    """N coupled elements.

    Parameters
    ----------
    impedance : (N, N), ohm, symmetric and passive. The loss ``gamma`` belongs to a link.
    positions : (N, 2), wavelengths. Along the array axis, and up.
    resistance : ohm. The reference R.
    uncertainty : ohm. The absolute error of the entries of a measured ``impedance``.
    """

    data_uncertainty = Uncertainty()

    def __init__(
        self,
        impedance: ArrayLike,
        positions: ArrayLike,
        resistance: float,
        uncertainty: float = 0.0,
    ) -> None:
        if not 0 <= uncertainty < math.inf:
            raise ModelError(f"the uncertainty must be 0 or more, and finite, not {uncertainty}")
        z = checked_impedance("the impedance", impedance, uncertainty)
        places = np.array(positions, dtype=float)
        if places.shape != (len(z), 2) or not np.isfinite(places).all():
            raise ModelError(f"N = {len(z)} elements need finite (N, 2) positions: {places.shape}")
        self._assign(z, places, resistance)
        self.data_uncertainty = Uncertainty(float(uncertainty))

    def _assign(self, impedance: Complex, positions: Real, resistance: float) -> None:
        """Take over the matrices unchecked: for arrays made inside the package."""
        # Decompositions of them are kept, so they must not change.
        impedance.flags.writeable = positions.flags.writeable = False
        self.impedance, self.positions = impedance, positions
        self.resistance = checked_resistance(resistance)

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
        """A fresh ``impedance / R`` at the working precision, if a formula gives it.

        The array must then be a grid, and the formula must take its offsets as exact multiples of
        the spacings: close elements would turn the rounding of ``positions`` into gain.
        """
        return None

    def _precise_wave(self, cosines: Real) -> acb_mat:
        """A plane wave (N, 1) on that exact grid, at the working precision."""
        from flint import acb, acb_mat, arb

        steps = np.where(self.positions > 0, self.positions, math.inf).min(axis=0)
        steps[np.isinf(steps)] = 1
        across, up = (arb(step) * cosine for step, cosine in zip(steps, cosines, strict=True))
        places = np.rint(self.positions / steps).tolist()
        return acb_mat([[acb(-2 * (across * x + up * y)).exp_pi_i()] for x, y in places])

    def _precise_root(self, gamma: float, rows: Complex) -> acb_mat:
        """``_modes(gamma).root(rows)^T``, (N, K), with as many digits as this loss needs."""
        from flint import acb, acb_mat, arb

        if self._rounded_modes_serve(gamma):
            return to_flint(self._modes(gamma).root(rows).T)
        if self._precise_modes is not None:
            return self._precise_modes.precise_root(rows)
        # High precision is unavailable, so return doubles with error bounds.
        error = arb(0, math.sqrt(EPSILON) * np.linalg.norm(rows))
        doubles = self._modes(gamma).root(rows).T.tolist()
        return acb_mat([[entry + acb(error, error) for entry in row] for row in doubles])

    def _modes(self, gamma: float) -> Modes:
        """The cheapest decomposition that is exact at this loss, or else the best there is."""
        if self._rounded_modes_serve(gamma):
            return self._rounded_modes
        return self._precise_modes or self._rounded_modes

    def _rounded_modes_serve(self, gamma: float) -> bool:
        return bool(self._rounded_modes.rounding(np.array([gamma]))[0] <= EIGH_LIMIT)

    @cached_property
    def _rounded_modes(self) -> RoundedModes:
        return RoundedModes(self.impedance.real / self.resistance, self.positions)

    @cached_property
    def _precise_modes(self) -> PreciseModes | None:
        if len(self.positions) > PRECISE_ELEMENTS:
            return None
        return precise_modes(self._precise_impedance, self._precise_wave)
