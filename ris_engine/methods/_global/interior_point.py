"""A primal-dual interior-point method for many small semidefinite programmes at once.

Constraint k is the real part of a product of two linear forms, ``A_k = Herm(left_k^H right_k)``.
The last two have the value 1. The others are 0, or at most 0 if they are inequalities. The dual is

    min y[-2] + y[-1]   with   S = sum_k y_k A_k - objective >= 0,   y_k >= 0 for inequalities.

Every iterate is feasible for the dual, so it gives a bound. Constraints of rank two make an
iteration O(N^3). The steps are Mehrotra's, in the scaling of Nesterov and Todd.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._internal import Complex, Real

_MAX_ITERATIONS = 60


class Iterate(NamedTuple):
    """P programmes, each in the coordinates in which primal matrix and S both are ``diag(scale)``.

    Attributes
    ----------
    left, right : (P, M, n). The linear forms of the M constraints.
    objective : (P, n, n).
    scale : (P, n).
    y : (P, M). The multipliers.
    surplus : (P, K). The primal slack of the K inequalities, just before the last two constraints.
    """

    left: Complex
    right: Complex
    objective: Complex
    scale: Real
    y: Real
    surplus: Real

    @property
    def bound(self) -> Real:
        """The dual objective, (P,)."""
        return self.y[:, -2:].sum(axis=1)

    @property
    def primal_objective(self) -> Real:
        """(P,). It meets ``bound`` at the optimum."""
        return np.vecdot(_diagonal(self.objective).real, self.scale)

    @property
    def inequalities(self) -> slice:
        """Their place among the constraints."""
        return slice(-2 - self.surplus.shape[1], -2)

    @property
    def gap(self) -> Real:
        """The duality gap, (P,)."""
        products = np.vecdot(self.surplus, self.y[:, self.inequalities])
        return np.vecdot(self.scale, self.scale) + products

    def only(self, index: NDArray[np.bool_] | slice) -> "Iterate":
        """Some of the programmes."""
        return Iterate._make(field[index] for field in self)

    def rescaled(self, primal: Complex | Real, slack: Complex) -> "Iterate":
        """The iterate with this primal matrix and this S, both (P, n, n) and positive definite."""
        factor = np.linalg.cholesky(primal)
        values, vectors = np.linalg.eigh(factor.conj().mT @ slack @ factor)
        scale = np.sqrt(values)
        w = factor @ vectors / np.sqrt(scale[:, None])
        objective = w.conj().mT @ self.objective @ w
        return Iterate(self.left @ w, self.right @ w, objective, scale, self.y, self.surplus)


def minimise(point: Iterate, accuracy: float, goal: float = 0.0) -> Iterate:
    """Iterate until the gap is below ``accuracy`` times the bound's excess over ``goal``.

    A programme also stops when its bound reaches ``goal``, or when rounding allows no further step.
    """
    result, places = Iterate._make(field.copy() for field in point), np.arange(len(point.y))
    stalled = np.zeros(len(places), bool)
    for remaining in range(_MAX_ITERATIONS, -1, -1):
        excess = point.bound - goal
        # A small gap means little while the primal matrix is far from feasible.
        accurate = (point.gap < accuracy * excess) & (point.primal_objective > goal)
        done = stalled | accurate | (excess <= 0) | (not remaining)
        if done.any():
            for field, values in zip(result, point, strict=True):
                field[places[done]] = values[done]
            point, places = point.only(~done), places[~done]
        if not len(places):
            break
        point, stalled = _try_to_advance(point)
    return result


def hermitian(matrix: Complex) -> Complex:
    """The Hermitian part of each matrix."""
    return (matrix + matrix.conj().mT) * 0.5


def _try_to_advance(point: Iterate) -> tuple[Iterate, NDArray[np.bool_]]:
    """The next iterate, and which programmes had to stay where they were."""
    count = len(point.y)
    try:
        with np.errstate(all="raise", under="ignore"):
            return _advance(point), np.zeros(count, bool)
    except (np.linalg.LinAlgError, FloatingPointError):
        if count == 1:
            return point, np.ones(1, bool)
    halves = slice(count // 2), slice(count // 2, None)
    (first, a), (second, b) = (_try_to_advance(point.only(half)) for half in halves)
    return Iterate._make(map(np.concatenate, zip(first, second, strict=True))), np.append(a, b)


class _NewtonSystem:
    """The equations for a step of the multipliers.

    On a dense array the constraints are huge and their sum with the weights y is not. That sum,
    known from S, replaces the largest of them, which keeps the system well conditioned.
    """

    def __init__(self, point: Iterate, centre: Real) -> None:
        left, right, objective, _, y, surplus = self.point = point
        self.conjugate, self.total = left.conj(), centre + objective
        mixed = right @ self.conjugate.mT
        products = mixed * mixed.mT + (right @ right.conj().mT) * (self.conjugate @ left.mT)
        schur = products.real / 2
        _diagonal(schur)[:, point.inequalities] += surplus / y[:, point.inequalities]
        rows, k = self.largest = np.arange(len(y)), np.argmax(y**2 * _diagonal(schur), axis=1)
        schur[rows, k] = schur[rows, :, k] = self.constraints(self.total, surplus)
        self.unit = 1 / np.sqrt(_diagonal(schur))
        self.schur = schur * (self.unit[:, None] * self.unit[:, :, None])
        self.wanted = np.zeros(y.shape)
        self.wanted[:, -2:], self.wanted[self.largest] = 1, point.bound

    def constraints(self, matrix: Complex, surplus: Real) -> Real:
        """Their values (P, M) at a primal matrix and surplus."""
        point = self.point
        values = (point.right @ matrix * self.conjugate).real.sum(axis=2)
        values[:, point.inequalities] += surplus
        values[self.largest] = _inner(self.total, matrix)
        values[self.largest] += np.vecdot(point.y[:, point.inequalities], surplus)
        return values

    def step(self, residual: Real) -> tuple[Real, Complex]:
        """The changes of y and of S."""
        step = self.unit * np.linalg.solve(self.schur, (self.unit * residual)[..., None])[..., 0]
        along, step[self.largest] = step[self.largest][:, None], 0
        d_slack = hermitian(self.conjugate.mT * step[:, None] @ self.point.right)
        return step + along * self.point.y, d_slack + along[..., None] * self.total


def _advance(point: Iterate) -> Iterate:
    """One predictor-corrector step."""
    scale, surplus, signed = point.scale, point.surplus, point.inequalities
    weights, gap = point.y[:, signed], point.gap
    centre, mean = scale[:, None] * np.eye(scale.shape[1]), np.sqrt(_outer(np.multiply, scale))
    system = _NewtonSystem(point, centre)

    d_y, d_slack = system.step(-system.wanted)
    d_primal, d_weights = -centre - d_slack, d_y[:, signed]
    d_surplus = -surplus * (1 + d_weights / weights)
    values = np.hstack([np.linalg.eigvalsh(d_slack / mean), d_weights / weights])
    primal, dual = 1 / np.maximum(1, [1 + values.max(axis=1), -values.min(axis=1)])
    predicted = _inner(_moved(centre, primal, d_primal), _moved(centre, dual, d_slack))
    predicted += np.vecdot(_moved(surplus, primal, d_surplus), _moved(weights, dual, d_weights))
    shorter = np.minimum(primal, dual)
    centring = np.float_power(abs(predicted / gap), np.maximum(1, 3 * np.float_power(shorter, 2)))
    product = (centring * gap / (scale.shape[1] + surplus.shape[1]))[:, None]

    target = -2 * hermitian(d_primal @ d_slack) / _outer(np.add, scale)
    _diagonal(target)[:] += product / scale
    target_surplus = (product - d_surplus * d_weights) / weights
    d_y, d_slack = system.step(system.constraints(target, target_surplus) - system.wanted)
    d_primal, d_weights = target - centre - d_slack, d_y[:, signed]
    d_surplus = target_surplus - surplus * (1 + d_weights / weights)
    values = np.linalg.eigvalsh(np.array([d_primal, d_slack]) / mean)
    lowest = np.dstack([values, [d_surplus / surplus, d_weights / weights]]).min(axis=2)
    primal, dual = 1 / np.maximum(1, -lowest / (0.9 + 0.09 * shorter))
    point = point._replace(y=_moved(point.y, dual, d_y), surplus=_moved(surplus, primal, d_surplus))
    return point.rescaled(_moved(centre, primal, d_primal), _moved(centre, dual, d_slack))


def _moved(start: NDArray, length: Real, direction: NDArray) -> NDArray:
    return start + (length * direction.T).T


def _outer(operation: np.ufunc, rows: Real) -> Real:
    return operation(rows[:, None], rows[:, :, None])


def _inner(first: Complex, second: Complex) -> Real:
    return np.vecdot(first.reshape(len(first), -1), second.reshape(len(first), -1)).real


def _diagonal(matrices: NDArray) -> NDArray:
    """A view that can be written to."""
    return np.einsum("pii->pi", matrices)
