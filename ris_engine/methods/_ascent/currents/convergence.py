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

from ris_engine.methods._ascent.currents.lagrangian import Lagrangian
from ris_engine.model._internal import Complex, Real, inner

# The residual must fall to this share of one entry of the noise. The share is also about the
# chance of missing a saddle point.
_MISS = 0.01
# The search can settle with penalties too weak to make F convex. The test is valid for any
# penalties, so it multiplies them by this factor.
_STIFFER = 8
# Each further attempt adds up to this multiple of a penalty.
_MOST_EXTRA, _ATTEMPTS = 8, 4
_MAX_STEPS = 20_000
# From this N on, the slack is well above the rounding of products in single precision.
_ROUGH_ELEMENTS = 1024


def at_minimum(lagrangian: Lagrangian, slack: float, generator: np.random.Generator) -> bool:
    """Whether a quadratic model lets F fall by at most ``slack``. If not, step towards the fall.

    As in ``promises_at_most``, the slack is added to the curvature, so flat directions pass.
    """
    lagrangian.descend(0)
    i, w, _, penalty, *_ = lagrangian.state
    penalty = _STIFFER * penalty
    for _ in range(_ATTEMPTS):
        step, curvature = _way_down(lagrangian, penalty, slack, generator)
        if step is None:
            return True
        # F may fall only because the step makes loads lossy. If higher penalties on those loads
        # would outweigh the curvature, try again with them.
        leaving = penalty * (w.conj() * step + i.conj() * (lagrangian.problem.z @ step)).real ** 2
        if not leaving.any():
            break
        extra = _MOST_EXTRA * leaving / leaving.max()
        if (extra * leaving).sum() <= abs(curvature):
            break
        penalty = penalty * (1 + extra)
    assert step is not None
    lagrangian.follow(step)
    return False


def _way_down(
    lagrangian: Lagrangian, penalty: Real, slack: float, generator: np.random.Generator
) -> tuple[Complex | None, float]:
    """A step that fails the test, or None; and the curvature of F along it."""
    lagrangian.precondition.fit(lagrangian.state._replace(penalty=penalty))
    gradient, hessian = lagrangian.state.gradient, _hessian(lagrangian, penalty, 8 * slack)
    count = 2 * len(gradient)
    noise = math.sqrt(max(inner(gradient, gradient), 1e-9 * slack) / count)
    residual = noise * generator.standard_normal(count).view(complex) - gradient
    step, direction = np.zeros_like(residual), np.zeros_like(residual)
    previous, step_curvature = 1.0, 0.0
    for _ in range(_MAX_STEPS):
        if inner(residual, residual) <= (_MISS * noise) ** 2:
            return None, step_curvature
        scaled = lagrangian.precondition(residual)
        size = inner(residual, scaled)
        direction = scaled + size / previous * direction
        product = hessian(direction)
        if not (curvature := inner(direction, product)) > 0:
            return direction, curvature
        step += size / curvature * direction
        residual -= size / curvature * product
        previous, step_curvature = size, step_curvature + size**2 / curvature
        if abs(inner(gradient, step)) / 2 > slack:
            break
    return step, step_curvature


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
