"""The semidefinite relaxation of the loads in a box, and the check of its multipliers.

The load ``j x`` at a port with the current ``i`` has the voltage ``w = j x i``. So with the linear
forms ``f_a = (w - j a i) / sqrt(1 + a^2)``, the reactance lies between ``a`` and ``b`` where

    Re(conj(f_a) f_b) <= 0.

One such inequality for each port joins the constraints of the relaxation. A box thus has 2 N + 2
multipliers ``y``: for the lossless loads, their ranges, and the two phases. Where they make the
dual's matrix positive definite, no loads in the box have ``|z| > unit (y[-2] + y[-1])``.

In this file, boxes are divided by R.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods._global.branching.boxes import direction
from ris_engine.methods._global.coordinates import rounded_power_basis
from ris_engine.methods._global.interior_point import Iterate, hermitian, minimise
from ris_engine.methods._global.relaxation import Programme, programme_of
from ris_engine.model import Link
from ris_engine.model._internal import EPSILON, Complex, Real

# A box that will be split anyway is solved until its excess over the goal is known to this share.
# At 0.1 a dense array's primal matrix can still lie outside the box, which then never closes.
_ACCURACY = 0.01
# This limits the first weight of a narrow range. A larger weight would add more rounding error
# than the slack can take.
_NARROW = 1e-5


class Relaxed(NamedTuple):
    """The relaxations of P boxes.

    Attributes
    ----------
    multipliers : (P, 2 N + 2).
    currents, voltages : (P, N, N + 2). At the loads, times a factor of the primal matrix. Where
        the relaxation is tight, a port's row of voltages is ``j x`` times its row of currents.
    """

    multipliers: Real
    currents: Complex
    voltages: Complex


def rounded_programme(link: Link) -> Programme | None:
    """The link's relaxation with entries right to their last digit, or None if it has none."""
    basis = rounded_power_basis(link)
    if basis is None or (programme := programme_of(basis)) is None:
        return None
    # The phases' multipliers start just above the direct path, so that the start stays centred.
    return programme._replace(y=(programme.y + 1) / 2)


def relax_boxes(programme: Programme, boxes: Real, goal: float) -> Relaxed:
    """Lower each bound to the gain ``goal``, or until it is clear that this cannot be done."""
    end = minimise(_start(programme, boxes), _ACCURACY, np.sqrt(goal) / programme.unit)
    n, root = boxes.shape[2], np.sqrt(end.scale[:, None])
    return Relaxed(end.y, end.left[:, :n] * root, -end.right[:, :n] * root)


def checked_bounds(programme: Programme, boxes: Real, y: Real, safety: float = 1.0) -> Real:
    """The bounds (P,) on the gain that the multipliers ``y`` prove; ``inf`` where they prove none.

    The dual's matrix is built afresh. It must have a Cholesky factor even after ``safety`` times
    all that rounding can have added to it is taken off its diagonal.
    """
    n, (cosine, sine) = boxes.shape[2], direction(boxes)
    currents, voltages = programme.currents, programme.voltages
    left, right = _forms(currents, voltages, 1j * sine, cosine)
    left_size, right_size = _forms(abs(currents), abs(voltages), abs(sine), cosine)
    with np.errstate(all="ignore"):
        # On a dense array the first N constraints cancel in a sum, so their common part is exact.
        common, weights = np.median(y[:, :n], axis=1)[:, None, None], y[:, None].copy()
        weights[..., :n] -= common
        slack = hermitian(left.conj().mT * weights @ right)
        slack += common * programme.power - programme.objective
        # Each form errs by a few roundings of its terms, which may be far larger than their sum.
        size = left_size.mT * abs(weights) @ (abs(right) + 16 * EPSILON * right_size)
        size = hermitian(size + abs(left).mT * abs(weights) @ right_size)
        size += abs(common * programme.power) + abs(programme.objective)

        # On a unit diagonal, row sums bound the errors of the entries. The other two terms are
        # for the basis, which is orthonormal only to rounding, and for the factorisation.
        unit = 1 / np.sqrt(np.einsum("pii->pi", slack).real)
        scaling = unit[:, None] * unit[:, :, None]
        margin = (n + 16) * (size * scaling).sum(axis=2)
        margin += 16 * n * abs(common[:, 0]) * unit**2 + 2 * (n + 4) ** 2
        shift = safety * EPSILON * margin[:, None] * np.eye(n + 2)
        proven = _has_factor(slack * scaling - shift) & (y[:, n:] >= 0).all(axis=1)
        bounds = np.square(programme.unit * y[:, -2:].sum(axis=1)) * (1 + 16 * EPSILON)
    return np.where(proven, bounds, np.inf)


def _forms(
    currents: NDArray, voltages: NDArray, of_current: NDArray, of_voltage: Real
) -> tuple[NDArray, NDArray]:
    """The two forms (P, 2 N + 2, N + 2) of each constraint, from the ends' factors (P, 2, N)."""
    ends = of_current[..., None] * currents[:-2] + of_voltage[..., None] * voltages[:-2]
    ports = np.broadcast_to([currents, voltages], (len(ends), 2, *currents.shape))
    forms = np.concatenate([ports[:, :, :-2], ends, ports[:, :, -2:]], axis=2)
    return forms[:, 0], forms[:, 1]


def _start(programme: Programme, boxes: Real) -> Iterate:
    """A centred point at ``l = 1``, with the largest weights on the ranges that are surely safe.

    A narrow range needs a large weight. It can have it, because its form is nearly semidefinite.
    """
    (count, _, n), (cosine, sine) = boxes.shape, direction(boxes)
    left, right = _forms(programme.currents, programme.voltages, 1j * sine, cosine)
    a, b = left[:, n:-2], right[:, n:-2]
    size = np.linalg.norm(a, axis=2) * np.linalg.norm(b, axis=2)
    lowest_eigenvalue = (np.vecdot(a, b).real - size) / 2
    weights = 0.25 / n / (_NARROW * size - lowest_eigenvalue)
    slack = programme.slack + hermitian(a.conj().mT * weights[:, None] @ b)
    y = np.tile(programme.y, (count, 1))
    y = np.hstack([y[:, :n], weights, y[:, n:]])
    # In these coordinates the slack is the identity, and the primal matrix starts as that too.
    w = np.linalg.inv(np.linalg.cholesky(slack)).conj().mT
    objective = w.conj().mT @ programme.objective @ w
    return Iterate(left @ w, right @ w, objective, np.ones((count, n + 2)), y, 1 / weights)


def _has_factor(matrices: Complex) -> NDArray[np.bool_]:
    try:
        return np.isfinite(np.linalg.cholesky(matrices)).all(axis=(1, 2))
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.zeros(1, bool)
        return np.concatenate([_has_factor(half) for half in np.array_split(matrices, 2)])
