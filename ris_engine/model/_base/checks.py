"""Checks of the numbers that users hand to the model."""

from __future__ import annotations

import math
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, Real

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# An asymmetry or a negative resistance below this share of the largest entry is rounding.
_ROUNDING = 1e-9


def checked_count(name: str, value: int, least: int = 1) -> int:
    """A whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ModelError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def checked_resistance(resistance: float) -> float:
    """The reference R, ohm."""
    if not 0 < resistance < math.inf:
        raise ModelError(f"the reference resistance must be positive and finite, not {resistance}")
    return float(resistance)


def checked_losses(gamma: ArrayLike) -> Real:
    """Dissipation resistances (G,), divided by R."""
    losses = np.array(gamma, dtype=float)
    if losses.ndim != 1 or not ((losses >= 0) & (losses < math.inf)).all():
        raise ModelError(f"gamma must be one finite number, 0 or more, not {losses.squeeze()}")
    return losses


def checked_finite(name: str, values: ArrayLike) -> Complex:
    """A complex copy."""
    matrix = np.array(values, dtype=complex)
    if not np.isfinite(matrix).all():
        raise ModelError(f"{name} holds NaN or infinity")
    return matrix


def checked_impedance(name: str, values: ArrayLike, uncertainty: float = 0.0) -> Complex:
    """The matrix (N, N) of a passive, reciprocal array, whose entries may err by so many ohms."""
    z = checked_finite(name, values)
    if z.ndim != 2 or z.shape[0] != z.shape[1] or not z.size:
        raise ModelError(f"{name} must be a square matrix, not of shape {z.shape}")
    rounding = _ROUNDING * np.abs(z).max()
    if np.abs(z - z.T).max() > rounding:
        raise ModelError(f"{name} must be symmetric; average measured data with its transpose")
    if (own := z.diagonal().real).min() <= 0:
        raise ModelError(f"{name} gives element {own.argmin() + 1} no positive resistance")
    z = (z + z.T) / 2
    try:
        np.linalg.cholesky(z.real + (rounding + len(z) * uncertainty) * np.eye(len(z)))
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(z.real)[0]
        raise ModelError(
            f"{name} is not passive: its real part has the eigenvalue {least:.3g} ohm"
        ) from None
    return z
