"""Test whether mutual resistances fit the element patterns that the steering vectors assume.

The power that two elements radiate together fixes their mutual resistance, given their patterns
and positions. Loss adds to the diagonal only. A feed line mixes resistances with reactances.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ris_engine.model._base.types import Complex, Real

# Vertical dipoles are as round in the horizontal plane as isotropic elements, so they fit too.
_DIPOLE_LENGTHS = (0.1, 0.3, 0.4, 0.5, 0.6, 0.75)
# Real dipoles scatter when open. In nec2c's solutions that looks like up to 8 degrees of line.
_DIPOLE_DEGREES = 10
# Misfits, as `_misfits` defines them: too small to matter, and too large for any dipole.
_SMALL, _LARGE = 0.005, 0.1
# A line is the likely cause if removing it divides the misfit by this.
_IMPROVEMENT = 5


class Mismatch(NamedTuple):
    """A misfit of the mutual resistances.

    Attributes
    ----------
    size : float
        Relative to the self resistances: the root of the summed squares over a typical row.
    line_degrees : float or None
        The electrical length, from -90 to 90, of a line at each port that would explain it.
    """

    size: float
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
    expected = _mutual_resistances(positions)

    def misfits(degrees: float) -> Real:
        return _misfits(_without_line(z, line_impedance, degrees), expected)

    size = float(misfits(0).min())
    if size > _SMALL:
        near = np.linspace(-_DIPOLE_DEGREES, _DIPOLE_DEGREES, 41)
        size = min(size, *(misfits(degrees)[1:].min() for degrees in near))
    if size <= _SMALL:
        return None
    best = 0.0
    for reach, count in ((90, 61), (3, 13), (0.5, 11)):
        best = min(best + np.linspace(-reach, reach, count), key=lambda at: misfits(at).min())
    if _IMPROVEMENT * misfits(best).min() < size:
        return Mismatch(size, float(best))
    return Mismatch(size, None) if size > _LARGE else None


def _without_line(z: Complex, line_impedance: Real, degrees: float) -> Complex:
    """What ``z`` is at the far end of a lossless line at each port."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    currents = cos * np.eye(len(z)) - 1j * sin * z / line_impedance
    voltages = cos * z - 1j * sin * np.diag(line_impedance)
    return np.asarray(np.linalg.solve(currents, voltages), dtype=complex)


def _misfits(z: Complex, expected: Real) -> Real:
    """The misfit (P,) with each row of ``expected`` (P, pairs), at the best-fitting efficiency."""
    m, n = np.triu_indices(len(z), 1)
    own = np.maximum(z.diagonal().real, 1e-100)
    found = z.real[m, n] / np.sqrt(own[m] * own[n])
    efficiency = np.clip(expected @ found / ((expected**2).sum(axis=1) + 1e-100), 0, 1)
    errors = found - efficiency[:, None] * expected
    return np.asarray(np.sqrt(2 * (errors**2).sum(axis=1) / len(z)))


def _mutual_resistances(positions: Real) -> Real:
    """``Re Z_mn / R`` (P, pairs) of lossless elements: isotropic first, then the dipoles.

    The power pattern ``sum c_l P_l(cos theta)`` gives ``sum c_l j^l j_l(k r) P_l(cos psi) / c_0``
    at the distance r and the angle psi from the vertical, by the expansion of a plane wave.
    """
    from scipy.special import eval_legendre, spherical_jn

    m, n = np.triu_indices(len(positions), 1)
    offsets = positions[m] - positions[n]
    distance = np.maximum(np.linalg.norm(offsets, axis=1), 1e-100)
    orders = np.arange(0, 9, 2)[:, None]
    terms = (-1.0) ** (orders // 2) * spherical_jn(orders, 2 * np.pi * distance)
    terms *= eval_legendre(orders, offsets[:, -1] / distance)

    u = legendre.leggauss(16)[0][:, None]
    kh = np.pi * np.array(_DIPOLE_LENGTHS)
    powers = np.hstack([np.ones_like(u), (np.cos(kh * u) - np.cos(kh)) ** 2 / (1 - u**2)])
    series = legendre.legfit(u[:, 0], powers, 14)[orders[:, 0]]
    return np.asarray((series / series[0]).T @ terms)
