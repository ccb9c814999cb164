"""What a scene needs of an array: the impedances with further antennas of the same kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from ris_engine.model._base.types import Complex, Real
from ris_engine.model._base.uncertainty import ErrorBetween, Uncertainty

if TYPE_CHECKING:
    from flint import acb_mat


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

    def check(self, positions: Real) -> None:  # noqa: B027
        """Raises ``NotApplicable`` if the model cannot take these, although nothing touches."""

    def solver_error(self, positions: Real) -> ErrorBetween | None:
        """That of ``impedance``, if a solver of limited accuracy gives it."""
        return None

    def precise_impedance(self, positions: Real) -> acb_mat | None:
        """``impedance / R`` at the working precision, if a formula gives it."""
        return None

    def rounded_differently(self) -> Antennas | None:
        """The model with other last digits in the array's positions, unless those are exact."""
        return None
