"""The modes of any array whose impedances follow from a formula, by way of arbitrary precision.

Only the factor L of ``C = L L^T`` and its inverse need the extra digits. With pivoting, L is a
well-conditioned matrix times a diagonal one. The Jacobi method then finds
``L = V diag(sigma) W^T`` in double precision, with every ``sigma`` right to its last digits,
and a plane wave ``a`` has the amplitudes ``W^T L^-1 a``.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.accuracy import EPSILON, from_flint, to_flint, working_precision
from ris_engine.model._base.trigonometry import unit_vectors
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._modes.plain import EIGH_LIMIT, Modes, row_products

if TYPE_CHECKING:
    from flint import acb_mat, arb_mat

# The precisions tried. The last one keeps sigma within the range of doubles.
_BITS = (192, 384, 768, 1920)
# What must be left of them below the smallest pivot.
_GUARD_BITS = 96
# Two decompositions are compared on waves from these (azimuth, elevation), which have no symmetry.
_PROBES = np.array([[7.0, 3.0], [83.0, -11.0], [131.0, 37.0], [250.0, -79.0]])


def precise_modes(
    impedance: Callable[[], acb_mat | None], wave: Callable[[Real], acb_mat]
) -> PreciseModes | None:
    """The modes, or None if there is no formula or C is too ill-conditioned even for this.

    ``impedance()`` gives ``Z / R`` (N, N), and ``wave(direction)`` a plane wave (N, 1), each at
    the working precision.
    """
    for bits in _BITS:
        with working_precision(bits):
            matrix = impedance()
            if matrix is None:
                return None
            factor = _pivoted_cholesky(matrix.real.mid(), bits - _GUARD_BITS)
            if factor is not None:
                return PreciseModes(factor, bits, wave)
    return None


class PreciseModes(Modes):
    """The modes of ``factor factor^T``, which is good to ``bits``."""

    _moved: Callable[[], PreciseModes | None] | None = None

    def __init__(self, factor: arb_mat, bits: int, wave: Callable[[Real], acb_mat]) -> None:
        from flint import acb_mat
        from scipy.linalg.lapack import dgejsv

        self._factor, self._bits, self._wave = acb_mat(factor), bits, wave
        identity = to_flint(np.eye(factor.nrows())).real
        self._inverse = acb_mat(factor.solve(identity, algorithm="approx"))
        # Accurate for scaled columns (joba); no small value is set to zero (jobr) or moved (jobp).
        roots, self.vectors, self._mixing, scale, _, failure = dgejsv(
            from_flint(factor).real, joba=0, jobr=0, jobp=0
        )
        if failure:
            raise np.linalg.LinAlgError("the Jacobi method did not converge on the array's modes")
        self.log_values = 2 * (np.log(roots) + np.log(scale[0] / scale[1]))

    def amplitudes(self, directions: Real) -> Complex:
        with working_precision(self._bits):
            waves = [from_flint(self._inverse * self._wave(unit))[:, 0] for unit in directions]
        return row_products(np.array(waves), self._mixing)

    def rounding(self, gamma: Real) -> Real:
        return 64 * len(self.vectors) * EPSILON + self._error_of_positions(gamma)

    def allow_for_positions(
        self, positions: Real, moved: Callable[[], PreciseModes | None]
    ) -> None:
        """Count the rounding of the positions as an error. ``moved()`` has other last digits."""
        self._moved = cache(moved)
        self._phase_error = 2 * np.pi * EPSILON * float(np.linalg.norm(positions))

    def _error_of_positions(self, gamma: Real) -> Real:
        if self._moved is None:
            return np.zeros(len(gamma))
        # A cheap estimate of the worst case often saves the second decomposition.
        estimate = self._phase_error * self.inverse_roots(gamma).max(axis=1)
        if (estimate <= EIGH_LIMIT).all() or (moved := self._moved()) is None:
            return estimate
        ours, theirs = self._whitened_probes(gamma), moved._whitened_probes(gamma)
        change = np.linalg.norm(ours - theirs, axis=-1) / np.linalg.norm(ours, axis=-1)
        return np.where(estimate <= EIGH_LIMIT, estimate, change.max(axis=1))

    def _whitened_probes(self, gamma: Real) -> Complex:
        return self.combine(self.amplitudes(unit_vectors(_PROBES)), self.weights(gamma)[:, None])

    def precise_root(self, rows: Complex) -> acb_mat:
        """``C^(1/2) rows^T``, (N, K), with digits enough that whitening gives ``rows`` back."""
        mixed = row_products(self.project(rows), self._mixing.T)
        with working_precision(self._bits):
            return (self._factor * to_flint(mixed.T)).mid()


def _pivoted_cholesky(coupling: arb_mat, depth: int) -> arb_mat | None:
    """L with falling pivots and the rows of ``coupling``; None at a pivot below 2^-depth."""
    from flint import arb, arb_mat

    n = coupling.nrows()
    factor, floor = arb_mat(n, n), arb(2) ** -depth
    pivots = {i: coupling[i, i] for i in range(n)}
    for k in range(n):
        chosen = max(pivots, key=pivots.__getitem__)
        if not pivots[chosen] > floor:
            return None
        explained = factor * arb_mat(n, 1, [factor[chosen, j] for j in range(n)])
        # Midpoints only: the algorithm is stable, but its error balls would swell.
        factor[chosen, k] = root = pivots.pop(chosen).sqrt().mid()
        for i, pivot in pivots.items():
            factor[i, k] = entry = ((coupling[i, chosen] - explained[i, 0]) / root).mid()
            pivots[i] = (pivot - entry * entry).mid()
    return factor
