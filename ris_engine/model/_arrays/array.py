"""An array of elements: its impedance matrix, its positions and its pattern."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.layout import checked_positions, in_space
from ris_engine.model._base.accuracy import EPSILON, to_flint
from ris_engine.model._base.checks import checked_finite, checked_impedance, checked_resistance
from ris_engine.model._base.matrix_free.sizes import check_memory
from ris_engine.model._base.matrix_free.toeplitz import Toeplitz
from ris_engine.model._base.trigonometry import delay, unit_vectors
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._modes.plain import EIGH_LIMIT, Modes, RoundedModes, plane_waves

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike

    from ris_engine.model._arrays.antennas import Antennas
    from ris_engine.model._modes.precise import PreciseModes


class Array:
    """N coupled elements with any impedance matrix.

    Parameters
    ----------
    impedance : (N, N) array
        Z_R in ohms, symmetric and passive. Time goes as ``exp(+j w t)``. The loss ``gamma``
        belongs to a link.
    positions : (N, 3) or (N, 2) array
        (x, y, z) or (x, z) in wavelengths. x points to azimuth 0, y to azimuth 90, and z up.
    resistance : float
        The reference R in ohms.
    uncertainty : float
        The absolute error of the entries of a measured ``impedance``, in ohms.
    pattern : callable, optional
        The elements' field pattern, a function like the method `pattern`. Pass ``other.pattern``
        to keep that of another array. By default the elements are isotropic.

    Attributes
    ----------
    impedance, positions, resistance
        As given, and read-only.

    Warns
    -----
    UserWarning
        If no pattern is stated, but the impedances are not those of isotropic elements.
    """

    data_uncertainty = Uncertainty()
    # ``impedance / R`` without a matrix, if the elements are equal and on a regular grid.
    _toeplitz: Toeplitz | None = None
    _given_pattern: Callable[[Real], ArrayLike] | None = None

    def __init__(
        self,
        impedance: ArrayLike,
        positions: ArrayLike,
        resistance: float,
        uncertainty: float = 0.0,
        *,
        pattern: Callable[[Real], ArrayLike] | None = None,
    ) -> None:
        if not 0 <= uncertainty < math.inf:
            raise ModelError(f"the uncertainty must be 0 or more, and finite, not {uncertainty}")
        if pattern is not None and not callable(pattern):
            raise ModelError(f"the pattern must be a function of the directions, not {pattern!r}")
        z = checked_impedance("the impedance", impedance, uncertainty)
        places = checked_positions(positions, columns=(3, 2))
        if len(places) != len(z):
            raise ModelError(
                f"N = {len(z)} elements need (N, 3) or (N, 2) positions, not {places.shape}"
            )
        self._assign(z, places, resistance)
        self.data_uncertainty, self._given_pattern = Uncertainty(float(uncertainty)), pattern
        has_pattern = (
            pattern is not None or self._overrides("pattern") or self._overrides("response")
        )
        if not has_pattern and not self._looks_isotropic():
            warnings.warn(
                "the impedances are not those of isotropic elements at these positions, but the "
                "array has no pattern. Give one, as in pattern=other_array.pattern, or confirm "
                "isotropic elements with pattern=lambda directions: 1",
                stacklevel=2,
            )

    def _assign(self, impedance: Complex, positions: Real, resistance: float) -> None:
        """Take over the matrices unchecked: for arrays made inside the package."""
        # Decompositions of them are kept, so they must not change.
        impedance.flags.writeable = positions.flags.writeable = False
        self.impedance, self.positions = impedance, positions
        self.resistance = checked_resistance(resistance)

    def pattern(self, directions: ArrayLike) -> ArrayLike:
        """The field pattern of the elements. A subclass may override it.

        Parameters
        ----------
        directions : (..., 2) array
            (azimuth, elevation) in degrees.

        Returns
        -------
        (...) or (..., N) array
            The far field for a unit current while the other ports are open: one value for all
            elements, or one for each. It may be complex, with the phase seen from the element's
            own position. An isotropic element has the value 1.
        """
        angles = np.asarray(directions, dtype=float)
        return self._given_pattern(angles) if self._given_pattern else np.ones(angles.shape[:-1])

    def response(self, directions: ArrayLike) -> Complex:
        """The steering vectors. A subclass may override them.

        Parameters
        ----------
        directions : (..., 2) array
            (azimuth, elevation) in degrees, from the array towards a distant terminal.

        Returns
        -------
        (..., N) array
            The pattern times ``exp(2 pi j e . r)``, for the unit vector ``e`` of the direction and
            each element's position ``r``.
        """
        angles = np.asarray(directions, dtype=float)
        waves = plane_waves(in_space(self.positions), unit_vectors(angles))
        return self._checked_pattern(angles) * waves

    def at_frequency(self, ratio: float) -> Array:
        """The same array at another frequency. A subclass may override it.

        Parameters
        ----------
        ratio : float
            That frequency over this array's. Lengths in wavelengths grow with it.

        Returns
        -------
        Array
            With the R of that frequency. An array that cannot tell raises ``NotApplicable``.
        """
        raise NotApplicable("this array is given as a matrix, which holds at one frequency only")

    def _antennas(self) -> Antennas:
        """The model that gives the impedances with terminals and scatterers around the array."""
        raise NotApplicable(
            "an array that is given as a matrix does not tell how it couples to placed antennas. "
            "Give the whole link as one port matrix"
        )

    def _uncertainty(self, gamma: float) -> Uncertainty:
        """``data_uncertainty`` with this loss, which may hide the errors of the weakest modes."""
        return self.data_uncertainty

    def _response_errors(self, directions: Real, gamma: float) -> Real | None:
        """The relative errors (A,) of the whitened steering vectors, if they come from data."""
        return None

    def _checked_pattern(self, directions: Real) -> Complex:
        """``pattern`` as (..., 1) or (..., N)."""
        values = checked_finite("the pattern", self.pattern(directions))
        common, each = directions.shape[:-1], (*directions.shape[:-1], len(self.positions))
        if values.shape in ((), common):
            return np.broadcast_to(values, common)[..., None]
        if values.shape != each:
            raise ModelError(
                f"for directions of shape {directions.shape}, the pattern must have shape "
                f"{common} or {each}, not {values.shape}"
            )
        return values

    def _common_pattern(self, directions: Real) -> Complex | None:
        """The factors (A, 1) if the steering vectors are multiples of plane waves, else None."""
        if self._overrides("response"):
            return None
        values = self._checked_pattern(directions)
        return values if values.shape[-1] == 1 else None

    def _overrides(self, method: str) -> bool:
        return getattr(getattr(self, method), "__func__", None) is not getattr(Array, method)

    def self_impedances(self) -> Complex:
        """The diagonal of ``impedance``, for which a large grid need not form that matrix.

        Returns
        -------
        (N,) array
            In ohms.
        """
        return self.impedance.diagonal().copy()

    def _looks_isotropic(self) -> bool:
        """Whether each mutual impedance is 0 or, within 1 %, that of isotropic elements."""
        places = in_space(self.positions)
        if len(places) == 1:
            # The only sign is the self reactance, which an isotropic element lacks.
            return bool(self.impedance[0, 0].imag == 0)
        for n in range(1, len(places)):
            mutual, distance = self.impedance[n, :n], np.linalg.norm(places[:n] - places[n], axis=1)
            # Both sides of Z = j R exp(-j s) / s are multiplied by s, which may be 0.
            s = 2 * np.pi * distance
            misfit = abs(mutual * s - 1j * self.resistance * delay(distance))
            allowed = 0.01 * self.resistance + 2 * self.data_uncertainty.entry * s
            if ((misfit > allowed) & (mutual != 0)).any():
                return False
        return True

    def _modes(self, gamma: float) -> Modes:
        """The cheapest decomposition that is exact at this loss, or else the best there is."""
        if self._rounded_modes_suffice(gamma):
            return self._rounded_modes
        return self._precise_modes or self._rounded_modes

    def _rounded_modes_suffice(self, gamma: float) -> bool:
        return bool(self._rounded_modes.rounding(np.array([gamma]))[0] <= EIGH_LIMIT)

    @cached_property
    def _rounded_modes(self) -> RoundedModes:
        check_memory(len(self.positions))
        return RoundedModes(self.impedance.real / self.resistance, in_space(self.positions))

    def _precise_root(self, gamma: float, rows: Complex) -> acb_mat:
        """``_modes(gamma).root(rows)^T``, (N, K), with as many digits as this loss needs."""
        from flint import acb, acb_mat, arb

        if self._rounded_modes_suffice(gamma):
            return to_flint(self._modes(gamma).root(rows).T)
        if self._precise_modes is not None:
            return self._precise_modes.precise_root(rows)
        # High precision is unavailable, so return doubles with error bounds.
        error = arb(0, math.sqrt(EPSILON) * np.linalg.norm(rows))
        doubles = self._modes(gamma).root(rows).T.tolist()
        return acb_mat([[entry + acb(error, error) for entry in row] for row in doubles])

    # An array made from formulas has more digits than its matrix, and overrides these three.

    @cached_property
    def _precise_modes(self) -> PreciseModes | None:
        return None

    def _precise_impedance(self) -> acb_mat | None:
        """A fresh ``impedance / R`` at the working precision, if a formula gives it."""
        return None

    def _precise_wave(self, direction: Real) -> acb_mat:
        """The plane wave (N, 1) from one unit vector (3,), at the working precision."""
        return to_flint(plane_waves(in_space(self.positions), direction)[:, None])
