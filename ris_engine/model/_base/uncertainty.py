"""How far a measured impedance matrix may be from the truth, and what that does to results."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex, Real

# The norm of ``left^T E right``, for a solver's error E and two sets of currents (N, .).
ErrorBetween = Callable[[Complex | Real, Complex | Real], float]


class Uncertainty(NamedTuple):
    """Two limits on the error E of Z_R. Both hold, so for each result the tighter one counts.

    Attributes
    ----------
    entry : ohm. Of each entry of E.
    relative : of ``|W E W|`` for ``W = Re(Z_R)^(-1/2)``. Noise in S-parameters errs most on the
        currents that radiate best, where it matters least.
    """

    entry: float = 0.0
    relative: float = math.inf

    def of_whitened(self, n_elements: int, resistance: float, sensitivity: Real) -> Real:
        """The relative errors (G,) of a whitened channel with ``Modes.sensitivity`` (G,)."""
        entry = self.entry / resistance
        # R comes from the same data.
        return np.minimum(n_elements * entry * sensitivity, self.relative / 2) + entry / 2

    def of_channel(self, z_r: Complex, resistance: float, p: Complex, q: Complex) -> float:
        """The norm of ``p E q / R``, for the currents ``p`` (K, N) and ``q`` (N, M)."""
        sums = np.linalg.norm(abs(p).sum(axis=1)) * np.linalg.norm(abs(q).sum(axis=0))
        error = float(sums) * self.entry
        if self.relative < 1:
            powers = (abs(np.vdot(currents, z_r.real @ currents)) for currents in (p.T, q))
            error = min(error, self.relative * math.sqrt(math.prod(powers)))
        return error / resistance

    def plus(self, other: Uncertainty) -> Uncertainty:
        """That of two errors together."""
        if not (self.entry and other.entry):
            return other if other.entry else self
        return Uncertainty(self.entry + other.entry, self.relative + other.relative)

    def widened(self, error: float, n_elements: int, resistance: float) -> Uncertainty:
        """With an error of Z_R that moves the whitened channels by the share ``error``."""
        return self.plus(Uncertainty(2 * error * resistance / n_elements, 2 * error))


def unit_currents(z: Complex) -> Real:
    """The eigenvectors (N, N) of ``Re z``, each scaled to take unit power."""
    powers, vectors = np.linalg.eigh(z.real)
    powers = np.maximum(powers, EPSILON * abs(z).max() + np.finfo(float).tiny)
    return vectors / np.sqrt(powers)


def solver_uncertainty(error: ErrorBetween, z: Complex, loss: float) -> Uncertainty:
    """That of a solver's matrix ``z`` with ``loss`` ohms more on its diagonal."""
    each = np.eye(len(z))
    currents, floor = unit_currents(z + loss * each), EPSILON * float(abs(z).max())
    relative = error(currents, currents) + floor * float((currents**2).sum(axis=0).max())
    # The norm of a matrix bounds its entries.
    return Uncertainty(error(each, each) + floor, relative)
