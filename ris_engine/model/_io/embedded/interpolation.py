"""Fields between the directions of a table, and integrals over them.

A port's field turns quickly with the direction if its element is far from the origin. So the
plane wave of its phase centre is divided out, and polynomials interpolate what is left.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ris_engine.model._base.trigonometry import unit_vectors
from ris_engine.model._base.types import Complex, NotApplicable, Real
from ris_engine.model._modes.plain import plane_waves

# A polynomial goes through so many samples. A rough one, through two fewer, estimates its error.
_POINTS, _FEWEST = 6, 4
# Degrees within which a direction is that of a sample.
_SAME = 1e-5
# Phase centres are fitted to so many pairs of neighbouring samples.
_PAIRS = 3000


class Axis(NamedTuple):
    """Rising angles in degrees, which may go around the whole circle."""

    nodes: Real
    closed: bool = False

    @property
    def span(self) -> float:
        """The degrees over which it can interpolate."""
        if len(self.nodes) < _FEWEST:
            return 0.0
        return 360.0 if self.closed else float(self.nodes[-1] - self.nodes[0])

    def unwrapped(self, angles: Real) -> Real:
        """The same angles from the first node on, and exactly on a node where they are near one."""
        angles = self.nodes[0] + (angles - self.nodes[0] + _SAME) % 360 - _SAME
        node = self.nodes[np.searchsorted(self.nodes, angles + _SAME).clip(1) - 1]
        return np.where(abs(angles - node) <= 2 * _SAME, node, angles)

    def covers(self, angles: Real) -> NDArray[np.bool_]:
        """Where ``weights`` can be used."""
        angles = self.unwrapped(angles)
        return np.isin(angles, self.nodes) | (angles <= self.nodes[0] + self.span)

    def weights(self, angles: Real, rough: bool) -> tuple[NDArray[np.intp], Real]:
        """The nearest samples (A, K) and their weights, by Lagrange's formula."""
        angles, n = self.unwrapped(angles), len(self.nodes)
        count = min(n, _POINTS) - 2 * rough if self.span else 1
        first = np.searchsorted(self.nodes, angles, "right") - (count + 1) // 2
        chosen = (first if self.closed else first.clip(0, n - count))[:, None] + np.arange(count)
        nodes = self.nodes[chosen % n] + 360 * (chosen // n)
        own = np.eye(count, dtype=bool)
        gaps = np.where(own, 1, nodes[:, :, None] - nodes[:, None])
        return chosen % n, np.where(own, 1, (angles[:, None] - nodes)[:, None] / gaps).prod(axis=2)

    def quadrature(self, size: float) -> tuple[Real, Real]:
        """Angles, and their weights in radians, for sources within ``size`` wavelengths."""
        radians = math.radians(self.span)
        count = math.ceil(radians * (2 * size + 8)) + 4
        nodes, weights = legendre.leggauss(count)
        return self.nodes[0] + (nodes + 1) * self.span / 2, weights * radians / 2


@dataclass(frozen=True, eq=False)
class Sphere:
    """The directions of a table. ``order`` says where each phi stands in the table's fields."""

    theta: Axis
    phi: Axis
    order: NDArray[np.intp]

    @classmethod
    def of(cls, theta: Real, phi: Real) -> Sphere:
        """From rising angles, with phi from 0 to below 360."""
        gaps = np.diff(phi, prepend=phi[-1] - 360)
        closed = len(phi) >= _FEWEST and gaps.max() < 1.5 * np.sort(gaps)[-2]
        order = np.roll(np.arange(len(phi)), 0 if closed else -gaps.argmax())
        return cls(Axis(theta), Axis(phi[order] + 360 * (order < order[0]), closed), order)

    @property
    def whole(self) -> bool:
        """Whether it covers all directions."""
        return self.theta.span == 180 and self.phi.closed

    def angles(self, directions: Real) -> tuple[Real, Real]:
        """Theta and phi of (A, 2) pairs (azimuth, elevation), if the table covers them."""
        theta = (270 - directions[:, 1]) % 360 - 180
        theta, phi = abs(theta), directions[:, 0] + 180 * (theta % 180 != 0) * (theta < 0)
        if not (covered := self.theta.covers(theta) & self.phi.covers(phi)).all():
            azimuth, elevation = directions[covered.argmin()]
            raise NotApplicable(
                f"the patterns do not cover the azimuth {azimuth:g} at the elevation "
                f"{elevation:g}. They hold the azimuths {_listed(self.phi, self.phi.nodes)} and "
                f"the elevations {_listed(self.theta, 90 - self.theta.nodes[::-1])}"
            )
        return theta, phi


def _listed(axis: Axis, angles: Real) -> str:
    angles = angles - 360 * (angles[-1] > 360)
    if axis.span:
        return f"{angles[0]:g} to {angles[0] + axis.span:g}"
    return ", ".join(f"{angle:g}" for angle in angles)


def _units(theta: Real, phi: Real) -> Real:
    return unit_vectors(np.stack(np.broadcast_arrays(phi, 90 - theta), axis=-1))


class Interpolant:
    """One component of the fields (theta, phi, N) of N elements with the phase ``centres``."""

    def __init__(self, sphere: Sphere, fields: Complex, centres: Real) -> None:
        self._sphere, self._centres = sphere, centres
        units = _units(sphere.theta.nodes[:, None], sphere.phi.nodes)
        self._slow = fields[:, sphere.order] * plane_waves(centres, units).conj()

    def at(self, directions: Real, *, rough: bool = False) -> Complex:
        """The fields (A, N) towards (A, 2) pairs (azimuth, elevation)."""
        theta, phi = self._sphere.angles(directions)
        rows, down = self._sphere.theta.weights(theta, rough)
        columns, around = self._sphere.phi.weights(phi, rough)
        slow = np.zeros((len(theta), len(self._centres)), complex)
        for i, k in np.ndindex(rows.shape[1], columns.shape[1]):
            slow += (down[:, i] * around[:, k])[:, None] * self._slow[rows[:, i], columns[:, k]]
        return slow * plane_waves(self._centres, _units(theta, phi))

    def power(self, *, rough: bool = False) -> Complex:
        """The integral (N, N) of ``field^H field`` over the solid angle that the table covers."""
        sphere, size = self._sphere, float(np.linalg.norm(np.ptp(self._centres, axis=0)))
        (theta, down), (phi, around) = (a.quadrature(size) for a in (sphere.theta, sphere.phi))
        rows, row_weights = sphere.theta.weights(theta, rough)
        columns, column_weights = sphere.phi.weights(phi, rough)
        total = np.zeros((len(self._centres),) * 2, complex)
        for k, weight in enumerate(down * np.sin(np.radians(theta))):
            ring = np.tensordot(row_weights[k], self._slow[rows[k]], 1)
            ring = np.einsum("ak,akn->an", column_weights, ring[columns])
            ring *= plane_waves(self._centres, _units(theta[k], phi))
            total += weight * (ring.conj().T * around) @ ring
        return total


def phase_centres(sphere: Sphere, fields: Complex, positions: Real) -> tuple[Real, Real]:
    """Where the fields (theta, phi, N) seem to come from, (N, 3) in wavelengths.

    Also returns the projection (3, 3) onto the axes along which the table can tell. ``positions``
    gives first guesses, since the phase may turn by more than a half circle between samples.
    """
    units, fields = _units(sphere.theta.nodes[:, None], sphere.phi.nodes), fields[:, sphere.order]
    index = np.arange(units.size // 3).reshape(units.shape[:2])
    pairs = [np.empty((2, 0), int)]
    for axis, along in ((sphere.theta, index), (sphere.phi, index.T)):
        pairs += [np.array([along[:-1].ravel(), along[1:].ravel()])] * bool(axis.span)
    one, other = np.hstack(pairs)
    if not len(one):
        return positions, np.zeros((3, 3))
    chosen = np.linspace(0, len(one) - 1, min(len(one), _PAIRS)).astype(int)
    one, other = one[chosen], other[chosen]
    units, fields = units.reshape(-1, 3), fields.reshape(index.size, -1)
    steps, turns = units[other] - units[one], fields[other] * fields[one].conj()

    def left_over(centres: Real) -> Complex:
        return turns * plane_waves(centres, steps).conj()

    # The solver's origin is often the array's centre, and its ports may count the other way.
    centred = positions - positions.mean(axis=0)
    guesses = positions, centred, -centred, -positions, 0 * positions
    centres = max(guesses, key=lambda guess: left_over(guess).real.sum())
    normal = np.einsum("an,ai,aj->nij", abs(turns), steps, steps)
    inverse = np.linalg.pinv(normal, rtol=1e-2, hermitian=True)
    for _ in range(3):
        misfit = (abs(turns) * np.angle(left_over(centres))).T @ steps / (2 * np.pi)
        centres = centres + np.einsum("nij,nj->ni", inverse, misfit)
    total = normal.sum(axis=0)
    return centres, np.linalg.pinv(total, rtol=1e-2, hermitian=True) @ total
