"""The semidefinite relaxation of the coupled optimum.

With the currents ``i``, the source's phase ``s`` and the channel's phase ``e``, the optimum is

    max Re(conj(e) (z_DS s - u^T i))   with   Re(conj(i_n) (Z i - v s)_n) = 0,  |s| = |e| = 1.

Each constraint is the real part of a product of two linear forms in ``(i, s, e)``. The first N
unknowns of the dual are the multipliers that minimise the bound.
"""

from typing import NamedTuple

import numpy as np

from ris_engine.methods._global.coordinates import PowerBasis
from ris_engine.methods._global.interior_point import Iterate, hermitian, minimise
from ris_engine.model._internal import Complex, Real

_GAP = 1e-10


class Programme(NamedTuple):
    """The relaxation in the power basis, with channels of norm 1. Matrices are (N + 2, N + 2).

    Attributes
    ----------
    currents, voltages : the forms ``i_n`` and ``(Z i - v s)_n``, followed by ``s`` and ``e``.
    objective : Hermitian.
    power : the sum of the N constraints. It is written down, because summing them would cancel.
    y : (N + 2,). Multipliers to start from, with ``l = 1``.
    unit : the link's ``|z|`` for an objective of 1.
    """

    currents: Complex
    voltages: Complex
    objective: Complex
    power: Complex
    y: Real
    unit: float

    @property
    def slack(self) -> Complex:
        """The dual's matrix at ``y``. Its eigenvalues exceed 0.29."""
        phases = np.diag(np.append(np.zeros(len(self.y) - 2), self.y[-2:]))
        return self.power + phases - self.objective


class Relaxation(NamedTuple):
    """The multipliers (N,), and port currents and load voltages (N, N + 2) of the maximiser.

    Where the relaxation is tight, only the first column of those two is of any size. Otherwise
    their random combinations are near-optimal currents that miss the constraints a little.
    """

    multipliers: Real
    currents: Complex
    voltages: Complex


def programme_of(basis: PowerBasis) -> Programme | None:
    """The relaxation of a link, or None if nothing passes through its array."""
    n = len(basis.u)
    norm_u, norm_v = np.linalg.norm(basis.u), np.linalg.norm(basis.v)
    if not (unit := float(norm_u * norm_v)):
        return None
    direct = np.divide(basis.z_ds, unit)
    currents, voltages = np.eye(n + 2, dtype=complex), np.eye(n + 2, dtype=complex)
    currents[:n, :n] = basis.currents
    voltages[:n, :n], voltages[:n, n] = basis.voltages, -basis.source / norm_v
    objective, power = np.zeros((2, n + 2, n + 2), complex)
    objective[-1, :n], objective[-1, n] = -basis.u / norm_u, direct
    power[:n, :n], power[:n, n] = np.eye(n), -basis.v / norm_v
    y = np.append(np.ones(n), np.full(2, 1 + abs(direct)))
    return Programme(currents, voltages, hermitian(objective), hermitian(power), y, unit)


def relax(basis: PowerBasis) -> Relaxation:
    """Solve the relaxation as far as rounding allows.

    The multipliers are scaled so that mixing them with ``l = 1`` is a convex combination.
    """
    n, programme = len(basis.u), programme_of(basis)
    if programme is None:  # Open ports are as good as any.
        return Relaxation(np.ones(n), *np.zeros((2, n, n + 2), complex))
    currents, voltages, objective, _, y, _ = programme
    start = Iterate._make(a[None] for a in (currents, voltages, objective, y, y, np.empty(0)))
    end = minimise(start.rescaled(np.eye(n + 2)[None], programme.slack[None]), _GAP)
    currents, voltages, _, scale, y, _ = (field[0] for field in end)

    # The principal axes of the primal matrix, as measured by the two phases and the channel.
    root = np.sqrt(scale)
    axes = root[:, None] * np.linalg.svd(currents[n:] * root)[2].conj().T
    return Relaxation(y[:n], currents[:n] @ axes, -voltages[:n] @ axes)
