"""Test for a minimum of the augmented Lagrangian F, by products with its Hessian H.

For lossless loads F is ``-|h|``. So no such loads near a minimum of F have more than ``-F``.

The test solves ``H d = noise - gradient`` by conjugate gradients. Their residual cannot shrink
along an eigenvector whose eigenvalue is negative, and the noise has a part along each. So a small
residual, reached without meeting negative curvature, rules out a saddle point (as in Royer,
O'Neill and Wright, Mathematical Programming 180, 2020).
"""

import math
from collections.abc import Callable

import numpy as np

from ris_engine.methods._currents.lagrangian import Lagrangian
from ris_engine.model._internal import Complex, Real, inner

# The residual must fall to this share of the noise in one direction: about the chance of a miss.
_MISS = 0.01
# Any penalties prove the same, and the search can settle under some too weak to make F convex.
_STIFFER = 4
_MAX_STEPS = 20_000
# From here on, the slack is well above the rounding of products in single precision.
_ROUGH_ELEMENTS = 1024


def at_minimum(lagrangian: Lagrangian, slack: float, generator: np.random.Generator) -> bool:
    """Whether a quadratic model lets F fall by at most ``slack``. If not, step towards the fall.

    As in ``promises_at_most``, the slack is added to the curvature, so flat directions pass.
    """
    lagrangian.descend(0)
    state = lagrangian.state._replace(penalty=_STIFFER * lagrangian.state.penalty)
    lagrangian.precondition.fit(state)
    gradient, hessian = state.gradient, _hessian(lagrangian, state.penalty, 2 * slack)
    count = 2 * len(gradient)
    noise = math.sqrt(max(0.1 * inner(gradient, gradient), 1e-9 * slack) / count)
    residual = noise * generator.standard_normal(count).view(complex) - gradient
    step, direction = np.zeros_like(residual), np.zeros_like(residual)
    previous, promise = 1.0, 0.0
    for _ in range(_MAX_STEPS):
        if inner(residual, residual) <= (_MISS * noise) ** 2:
            return True
        scaled = lagrangian.precondition(residual)
        size = inner(residual, scaled)
        direction = scaled + size / previous * direction
        product = hessian(direction)
        if not (curvature := inner(direction, product)) > 0:
            step = direction
            break
        step += size / curvature * direction
        residual -= size / curvature * product
        previous, promise = size, promise + size**2 / curvature / 2
        if promise > slack:
            break
    lagrangian.follow(step)
    return False


def _hessian(lagrangian: Lagrangian, penalty: Real, shift: float) -> Callable[[Complex], Complex]:
    """The product with ``H + shift I``."""
    i, w, *_ = lagrangian.state
    problem, y, h = lagrangian.problem, lagrangian.slope, lagrangian.h
    z = problem.rough if len(i) >= _ROUGH_ELEMENTS else problem.z
    # A step turns h by its product with this vector, over |h|.
    across = 1j * problem.u.conj() * h / abs(h)
    i_conjugate, w_conjugate = i.conj(), w.conj()

    def times(d: Complex) -> Complex:
        zd = z @ d
        dy = penalty * (w_conjugate * d + i_conjugate * zd).real
        product: Complex = (z @ (y * d + dy * i).conj()).conj()
        product += y * zd + dy * w + shift * d - inner(across, d) / abs(h) * across
        return product

    return times
