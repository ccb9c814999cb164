"""Newton's method on the currents of an array whose loads are connected in groups.

A lossless reciprocal load on a group can set any currents ``i`` for which the group takes no power:
``Re(i^H (Z i - v)) = 0``, summed over its ports. So the unknowns are the N currents, whatever the
group size, with one constraint for each group. They are taken in the power basis, in which all
constraints together make a sphere of diameter 1. A step runs along the tangent, within a trust
region, and is then projected back.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ris_engine.methods._ascent.convergence import promises_at_most
from ris_engine.methods._ascent.loop import Ascent, iterate
from ris_engine.methods._global.coordinates import PowerBasis
from ris_engine.methods._solution import Settings
from ris_engine.model import Link
from ris_engine.model._internal import Complex, Real

# A projection has arrived when its correction is below this, and ends after so many.
_ARRIVED, _CORRECTIONS = 1e-10, 40
# The limits of the trust region's radius.
_SHORTEST, _LONGEST = 1e-9, 0.5


class Model(NamedTuple):
    """The gain near a point, as ``gradient d - d curvature d / 2`` for a step ``tangents @ d``."""

    tangents: Complex
    gradient: Real
    curvature: Real
    multipliers: Real


class GroupCurrents:
    """The currents that groups of loads can set. A point ``y`` (N,) is one choice of them."""

    def __init__(self, basis: PowerBasis, groups: list[slice]) -> None:
        length = float(np.linalg.norm(basis.v))
        self._currents, self._voltages = length * basis.currents, length * basis.voltages
        self._u, self._v, self._source = length * basis.u, basis.v / length, basis.source
        self._direct, self._starts = basis.z_ds, [group.start for group in groups]
        self._sizes = [group.stop - group.start for group in groups]

    def gain(self, y: Complex) -> float:
        """The array gain."""
        return float(abs(self._direct - self._u @ y) ** 2)

    def ports(self, y: Complex) -> tuple[Complex, Complex]:
        """The currents, and the voltages across the loads, divided by R."""
        return self._currents @ y, self._source - self._voltages @ y

    def point(self, currents: Complex) -> Complex:
        """The point with these currents."""
        return np.asarray(np.linalg.solve(self._currents, currents), dtype=complex)

    def on_sphere(self, direction: Complex | None = None) -> Complex:
        """Currents that a fully connected load can set: by default its best ones."""
        if direction is None:
            fixed = self._direct - self._u @ self._v / 2
            direction = -np.exp(1j * np.angle(fixed)) * self._u.conj()
        return np.asarray((self._v + direction / np.linalg.norm(direction)) / 2, dtype=complex)

    def projected(self, y: Complex) -> Complex | None:
        """A point near ``y`` that meets the constraints, by Gauss-Newton; None if that fails."""
        for _ in range(_CORRECTIONS):
            values, normals, _ = self._constraints(y)
            step = np.linalg.lstsq(normals, values)[0]
            length = np.linalg.norm(step)
            y = y - step.view(complex) / max(1, length / _LONGEST)
            if length <= _ARRIVED:
                return y
        return None

    def model(self, y: Complex) -> Model:
        """To second order, with the bend of the constraints."""
        _, normals, lengths = self._constraints(y)
        slope = (-2 * (self._direct - self._u @ y) * self._u.conj()).view(float)
        left, sizes, right = np.linalg.svd(normals)
        rank = np.count_nonzero(sizes > 1e-13)
        multipliers = left[:, :rank] @ (right[:rank] @ slope / sizes[:rank]) / lengths
        tangents = np.ascontiguousarray(right[rank:]).view(complex).T
        bend = (tangents.conj().T @ self._form(multipliers) @ tangents).real
        change = self._u @ tangents
        curvature = 2 * (bend - np.outer(change.conj(), change).real)
        return Model(tangents, right[rank:] @ slope, curvature, multipliers)

    def bound(self, multipliers: Real) -> float:
        """The best gain on the ellipsoid that is this sum of the constraints, if it is one."""
        try:
            factor = np.linalg.cholesky(self._form(multipliers))
        except np.linalg.LinAlgError:
            return math.inf
        linear = self._currents.conj().T @ (self._at_ports(multipliers) * self._source)
        linear += multipliers[-1] * self._v
        centre, w = np.linalg.solve(factor, np.column_stack([linear / 2, self._u.conj()])).T
        reach = np.linalg.norm(w) * np.linalg.norm(centre)
        return float(abs(self._direct - np.vdot(w, centre)) + reach) ** 2

    def _constraints(self, y: Complex) -> tuple[Real, Real, Real]:
        """Their values (G,) and gradients (G, 2N), both divided by the gradients' lengths (G,)."""
        i, w = self.ports(y)
        slopes = self._voltages.conj() * i[:, None] - self._currents.conj() * w[:, None]
        values = np.add.reduceat(-(i.conj() * w).real, self._starts)
        normals = np.ascontiguousarray(np.add.reduceat(slopes, self._starts))
        # The sphere replaces the last group, because the sum of all groups would cancel.
        values[-1], normals[-1] = np.vdot(y, y - self._v).real, 2 * y - self._v
        lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-150)
        return values / lengths, normals.view(float) / lengths[:, None], lengths

    def _form(self, multipliers: Real) -> Complex:
        """The Hermitian matrix of the constraints' weighted sum."""
        half = (self._currents.conj().T * self._at_ports(multipliers)) @ self._voltages / 2
        return np.asarray(half + half.conj().T + multipliers[-1] * np.eye(len(half)), dtype=complex)

    def _at_ports(self, multipliers: Real) -> Real:
        return np.repeat(np.append(multipliers[:-1], 0.0), self._sizes)


def climb(link: Link, space: GroupCurrents, start: Complex, settings: Settings) -> Ascent:
    """One ascent from the point ``start``. Its ``x`` is the last point, viewed as real numbers."""
    y, model, radius = start.copy(), space.model(start), _LONGEST / 4

    def advance(rises: Real, enough: float) -> int:
        nonlocal model, radius
        rises[0] = 0.0
        if radius < _SHORTEST:
            return 1
        values, vectors = np.linalg.eigh(model.curvature)
        slopes = model.gradient @ vectors
        while radius >= _SHORTEST:
            step = _best_step(slopes, values, radius)
            promise, length = slopes @ step - values @ step**2 / 2, float(np.linalg.norm(step))
            moved = space.projected(y + model.tangents @ (vectors @ step))
            rise = 0.0 if moved is None else space.gain(moved) - space.gain(y)
            radius = min(length * (2 if rise > promise / 2 > 0 else 0.25), _LONGEST)
            if moved is not None and rise > 0:
                y[:], model, rises[0] = moved, space.model(moved), rise
                break
        return 1

    def at_peak(slack: float) -> bool:
        return promises_at_most(model.gradient, model.curvature, slack)

    return iterate(link, y.view(float), space.gain(y), advance, at_peak, settings)


def _best_step(slopes: Real, curvatures: Real, radius: float) -> Real:
    """The best ``d`` of the model with ``|d| <= radius``, for ascending ``curvatures``."""
    shifted = curvatures - min(curvatures[0], 0.0)
    # The damping, by bisection of its logarithm. The upper end always keeps within the radius.
    high = max(float(np.linalg.norm(slopes)) / radius, 1e-100)
    low = 1e-16 * high
    for _ in range(12):
        middle = math.sqrt(low * high)
        inside = np.linalg.norm(slopes / (shifted + middle)) <= radius
        low, high = (low, middle) if inside else (middle, high)
    step = slopes / (shifted + high)
    if curvatures[0] < 0:
        # The gain bends upwards, so go all the way. This leads off a saddle point.
        left = radius**2 - float(step[1:] @ step[1:])
        step[0] = math.copysign(math.sqrt(max(left, 0.0)), slopes[0])
    return step
