"""Test whether mutual resistances fit the element patterns that the steering vectors assume.

The power that two elements radiate together fixes their mutual resistance, given their patterns
and positions. Loss adds to the diagonal only. A feed line mixes resistances with reactances.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ris_engine.model._base.types import Complex, Real

# Vertical dipoles radiate equally in all horizontal directions, so they are accepted too.
_DIPOLE_LENGTHS = (0.1, 0.3, 0.4, 0.5, 0.6, 0.75)
# Real dipoles scatter when open. In nec2c's solutions that looks like up to 8 degrees of line.
_DIPOLE_DEGREES = 10
# A misfit is the norm of a typical row of errors in Re Z, relative to the self resistances.
# Below the first of these it does not matter. Above the second, no dipole explains it.
_SMALL, _LARGE = 0.005, 0.1
# A line is the likely cause if removing it divides the misfit by this.
_IMPROVEMENT = 5


class Mismatch(NamedTuple):
    """A misfit of the mutual resistances.

    Attributes
    ----------
    line_degrees : float or None
        The electrical length, from -90 to 90, of a line at each port that would explain it.
    """

    line_degrees: float | None


def find_mismatch(z: Complex, positions: Real, line_impedance: Real) -> Mismatch | None:
    """Compare ``Re z`` with isotropic elements and vertical dipoles of any efficiency.

    Parameters
    ----------
    z : (N, N) array
        Impedances in ohms.
    positions : (N, 3) array
        In wavelengths. The last axis points up.
    line_impedance : (N,) array
        Of the feed lines to try, in ohms.

    Returns
    -------
    Mismatch or None
        None if the mutual resistances fit.
    """
    if len(z) < 2:
        return None
    m, n = np.triu_indices(len(z), 1)
    offsets = positions[m] - positions[n]
    distance = np.maximum(np.linalg.norm(offsets, axis=1), 1e-30)
    expected = _mutual_resistances(distance, offsets[:, -1] / distance)
    isotropic = 1j * np.exp(-2j * np.pi * distance) / distance

    @cache
    def compare(degrees: float) -> tuple[Real, float]:
        bare = _without_line(z, line_impedance, degrees)
        own, mutual = bare.diagonal(), bare[m, n]
        scale = np.sqrt(np.maximum(own.real, 1e-100))
        misfits = _residuals(mutual.real / (scale[m] * scale[n]), expected, 1) * np.sqrt(2 / len(z))
        # The paper's array is known in full: its mutual reactances, and no self reactance.
        error = _residuals(mutual, isotropic[None], np.inf)[0] + np.linalg.norm(own.imag)
        coupling = np.linalg.norm(mutual)
        return misfits, error / coupling if coupling > _SMALL * abs(own).max() else np.inf

    if compare(0)[1] < _SMALL:
        return None
    degrees = _best_line(lambda degrees: compare(degrees)[1])
    if compare(degrees)[1] < _SMALL:
        return Mismatch(degrees) if abs(degrees) > 0.5 else None

    near = np.linspace(-_DIPOLE_DEGREES, _DIPOLE_DEGREES, 41)
    misfit = as_given = compare(0)[0].min()
    if misfit > _SMALL:
        misfit = min(misfit, *(compare(degrees)[0][1:].min() for degrees in near))
    if misfit <= _SMALL:
        return None
    degrees = _best_line(lambda degrees: compare(degrees)[0].min())
    if _IMPROVEMENT * compare(degrees)[0].min() < misfit:
        # With so few mutual resistances, many lengths fit by chance.
        return Mismatch(degrees if len(z) > 3 else None)
    is_dipole = misfit < min(_LARGE, as_given / 3)
    return Mismatch(None) if as_given > _LARGE and not is_dipole else None


def _best_line(misfit: Callable[[float], float]) -> float:
    """The length in degrees with the least misfit, by a search on ever finer grids."""
    best = min(np.arange(-90.0, 90, 3), key=misfit)
    for step in 3 / 2 ** np.arange(1, 11):
        best = min(best + step * np.array([0, -1, 1]), key=misfit)
    return float(best)


def _without_line(z: Complex, line_impedance: Real, degrees: float) -> Complex:
    """What ``z`` is at the far end of a lossless line at each port."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    currents = cos * np.eye(len(z)) - 1j * sin * z / line_impedance
    voltages = cos * z - 1j * sin * np.diag(line_impedance)
    return np.asarray(np.linalg.solve(currents, voltages), dtype=complex)


def _residuals(found: Real | Complex, models: Real | Complex, largest: float) -> Real:
    """How far ``found`` is from each row of ``models`` times the best factor in [0, largest]."""
    factors = (models.conj() @ found).real / ((abs(models) ** 2).sum(axis=1) + 1e-100)
    errors = found - np.clip(factors, 0, largest)[:, None] * models
    return np.asarray(np.linalg.norm(errors, axis=1))


def _mutual_resistances(distance: Real, cos_psi: Real) -> Real:
    """``Re Z_mn / R`` (P, pairs) of lossless elements: isotropic first, then the dipoles.

    The power pattern ``sum c_l P_l(cos theta)`` gives ``sum c_l j^l j_l(k r) P_l(cos psi) / c_0``
    at the distance r and the angle psi from the vertical, by the expansion of a plane wave.
    """
    from scipy.special import eval_legendre, spherical_jn

    orders = np.arange(0, 9, 2)[:, None]
    terms = (-1.0) ** (orders // 2) * spherical_jn(orders, 2 * np.pi * distance)
    terms *= eval_legendre(orders, cos_psi)

    u = legendre.leggauss(16)[0][:, None]
    kh = np.pi * np.array(_DIPOLE_LENGTHS)
    powers = np.hstack([np.ones_like(u), (np.cos(kh * u) - np.cos(kh)) ** 2 / (1 - u**2)])
    series = legendre.legfit(u[:, 0], powers, 14)[orders[:, 0]]
    return np.asarray((series / series[0]).T @ terms)
