"""The semidefinite relaxation of the coupled optimum, by a primal-dual interior-point method.

With the currents ``i``, the source's phase ``s`` and the channel's phase ``e``, the optimum is

    max Re(conj(e) (z_DS s - u^T i))   with   Re(conj(i_n) (Z i - v s)_n) = 0,  |s| = |e| = 1.

Each constraint is the real part of a product of two linear forms in ``(i, s, e)``, so the dual is

    min y_s + y_e   with   S = Herm(currents^H diag(y) voltages) - objective >= 0,

and its first N unknowns are the multipliers that minimise the bound. Constraints of rank two make
an iteration O(N^3). The steps are Mehrotra's, in the scaling of Nesterov and Todd.
"""

from typing import NamedTuple

import numpy as np

from ris_engine.methods._global.coordinates import PowerBasis
from ris_engine.model._internal import Complex, Real

_GAP = 1e-10
_MAX_ITERATIONS = 60


class Relaxation(NamedTuple):
    """The multipliers (N,), and port currents and load voltages (N, N + 2) of the maximiser.

    Where the relaxation is tight, only the first column of those two is of any size. Otherwise
    their random combinations are near-optimal currents that miss the constraints a little.
    """

    multipliers: Real
    currents: Complex
    voltages: Complex


def relax(basis: PowerBasis) -> Relaxation:
    """Solve the relaxation as far as rounding allows.

    The multipliers are scaled so that mixing them with ``l = 1`` is a convex combination.
    """
    n = len(basis.u)
    norm_u, norm_v = np.linalg.norm(basis.u), np.linalg.norm(basis.v)
    if not norm_u * norm_v:  # Nothing passes through the array, so open ports are as good as any.
        return Relaxation(np.ones(n), *np.zeros((2, n, n + 2), complex))
    direct = basis.z_ds / (norm_u * norm_v)
    currents, voltages = np.eye(n + 2, dtype=complex), np.eye(n + 2, dtype=complex)
    currents[:n, :n] = basis.currents
    voltages[:n, :n], voltages[:n, n] = basis.voltages, -basis.source / norm_v
    objective = np.zeros_like(currents)
    objective[-1, :n], objective[-1, n] = -basis.u / norm_u, direct
    objective = _hermitian(objective)

    # Start from l = 1. Its slack is written down, because summing the constraints would cancel.
    y = np.append(np.ones(n), np.full(2, 1 + abs(direct)))
    slack = np.diag(y + 0j)
    slack[:n, n] = -basis.v / norm_v
    slack = _hermitian(slack) - objective
    point = _Point(currents, voltages, objective, np.ones(n + 2), y).rescaled(np.eye(n + 2), slack)
    for _ in range(_MAX_ITERATIONS):
        if point.scale @ point.scale < _GAP * point.y[n:].sum():
            break
        try:
            with np.errstate(all="raise", under="ignore"):
                point = _advance(point)
        except (np.linalg.LinAlgError, FloatingPointError):
            break

    # The principal axes of the primal matrix, as measured by the two phases and the channel.
    root = np.sqrt(point.scale)
    axes = root[:, None] * np.linalg.svd(point.currents[n:] * root)[2].conj().T
    return Relaxation(point.y[:n], point.currents[:n] @ axes, -point.voltages[:n] @ axes)


class _Point(NamedTuple):
    """The problem in the coordinates in which primal matrix and slack both are ``diag(scale)``."""

    currents: Complex
    voltages: Complex
    objective: Complex
    scale: Real
    y: Real

    def rescaled(self, primal: Complex | Real, slack: Complex) -> "_Point":
        factor = np.linalg.cholesky(primal)
        values, vectors = np.linalg.eigh(factor.conj().T @ slack @ factor)
        scale = np.sqrt(values)
        w = factor @ vectors / np.sqrt(scale)
        objective = w.conj().T @ self.objective @ w
        return _Point(self.currents @ w, self.voltages @ w, objective, scale, self.y)


def _advance(point: _Point) -> _Point:
    """One predictor-corrector step."""
    currents, voltages, objective, scale, y = point
    conjugate, centre = currents.conj(), np.diag(scale)
    mixed = voltages @ conjugate.T
    schur = (mixed * mixed.T + (voltages @ voltages.conj().T) * (conjugate @ currents.T)).real / 2

    # On a dense array the constraints are huge and their sum with the weights y is not. That sum,
    # known from the slack, replaces the largest of them, which keeps the system well conditioned.
    k = np.argmax(y**2 * schur.diagonal())
    total = centre + objective

    def constraints(matrix: Complex) -> Real:
        values = (voltages @ matrix * conjugate).real.sum(axis=1)
        values[k] = np.vdot(total, matrix).real
        return values

    schur[k] = schur[:, k] = constraints(total)
    unit = 1 / np.sqrt(schur.diagonal())
    schur *= unit * unit[:, None]
    wanted = np.zeros(len(y))
    wanted[-2:], wanted[k] = 1, y[-2:].sum()

    def dual_step(residual: Real) -> tuple[Real, Complex]:
        step = unit * np.linalg.solve(schur, unit * residual)
        along, step[k] = step[k], 0
        return step + along * y, _hermitian(conjugate.T * step @ voltages) + along * total

    mean = np.sqrt(scale * scale[:, None])
    _, d_slack = dual_step(-wanted)
    d_primal = -centre - d_slack
    values = np.linalg.eigvalsh(d_slack / mean)
    primal_length, dual_length = 1 / max(1, 1 + values[-1]), 1 / max(1, -values[0])
    gap = scale @ scale
    predicted = np.vdot(centre + primal_length * d_primal, centre + dual_length * d_slack).real
    shorter = min(primal_length, dual_length)
    centring = abs(predicted / gap) ** max(1, 3 * shorter**2)

    target = -2 * _hermitian(d_primal @ d_slack) / (scale + scale[:, None])
    target.flat[:: len(y) + 1] += centring * gap / len(y) / scale
    d_y, d_slack = dual_step(constraints(target) - wanted)
    d_primal = target - centre - d_slack
    lowest = np.linalg.eigvalsh(np.array([d_primal, d_slack]) / mean)[:, 0]
    primal_length, dual_length = 1 / np.maximum(1, -lowest / (0.9 + 0.09 * shorter))
    return _Point(currents, voltages, objective, scale, y + dual_length * d_y).rescaled(
        centre + primal_length * d_primal, centre + dual_length * d_slack
    )


def _hermitian(matrix: Complex) -> Complex:
    return (matrix + matrix.conj().T) / 2
