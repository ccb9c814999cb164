"""Newton's method on the phases of the loads, for the SISO gain.

The unknowns are ``rho = (j x + 1) / (j x - 1)``, on the unit circle, so that an open port is the
ordinary point 1. With ``Y = (Z + I)^-1``, ``S = I - 2 Y`` and ``Q = (diag rho - S)^-1``,

    z = z_0 + a^T Q b,   dz/drho_n = -p_n q_n,   d2z/drho_m drho_n = Q_mn (p_m q_n + p_n q_m),

where ``a = 2 Y u``, ``b = Y v``, ``p = Q a`` and ``q = Q b``. The maxima of a dense array lie on
the narrow, curved ridge of a resonance, which every straight step leaves. So each Newton step is
followed by one element-wise sweep, which returns to the ridge exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.response import power, reciprocal, scaled
from ris_engine.model._internal import Blocks, Complex, Real

# A port this close to open, in radians, is open: the gain cannot tell them apart.
_OPEN = 1e-12
# At this damping a step is too short to change the loads.
_STUCK = 1e60


class Climb(NamedTuple):
    """The reflections at which an ascent ended, and the gain at its start and after each step."""

    rho: Complex
    history: Real
    converged: bool


def scattering_system(blocks: Blocks) -> Complex:
    """The symmetric (N + 2, N + 2) matrix ``[[-S, b, a], [b^T, 0, -z_0], [a^T, -z_0, 0]]``."""
    z, u, v, direct = blocks
    n = len(z)
    y = np.linalg.inv(z + np.eye(n))
    system = np.zeros((n + 2, n + 2), complex)
    system[:n, :n] = y + y.T - np.eye(n)
    system[n, :n], system[n + 1, :n] = y @ v[:, 0], 2 * u[0] @ y
    system[n + 1, n] = (u @ y @ v - direct)[0, 0]
    return system + np.tril(system, -1).T * (np.arange(n + 2) >= n)


def reflections(x: Real) -> Complex:
    """``rho`` of the reactances ``x``, which are divided by R and may be infinite."""
    return np.exp(-2j * np.arctan2(1, x))


def reactances(rho: Complex) -> Real:
    """The inverse of ``reflections``."""
    half = -np.angle(rho) / 2
    return np.divide(1, np.tan(half), out=np.full(len(rho), np.inf), where=abs(half) > _OPEN)


def climb(system: Complex, start: Complex, max_iterations: int, tolerance: float) -> Climb:
    """Ascend from the reflections ``start`` until the gain can rise by at most ``tolerance``."""
    n, rho = len(start), start.copy()
    room = np.empty((2, n + 3, n + 2), complex), np.empty((n + 3, n))
    # Return to Python about every tenth of a second, so that Ctrl-C works.
    gains = np.empty(1 + max(1, min(1000, 10**8 // n**3)))
    history: list[float] = []
    damping, left, tolerance = 1e-2, max_iterations, float(tolerance)
    while True:
        done, damping = _ascend(system, rho, gains[: left + 1], damping, tolerance, *room)
        history[-1:], left = gains[: done + 1].tolist(), left - done
        if not (left and 0 < damping < _STUCK):
            return Climb(rho, np.array(history), damping == 0)


@kernel
def _ascend(
    system: Complex,
    rho: Complex,
    gains: Real,
    damping: float,
    tolerance: float,
    states: Complex,
    work: Real,
) -> tuple[int, float]:
    """Levenberg-Marquardt on ``log |z|``; updates ``rho`` and fills ``gains`` from the start on.

    Returns the number of iterations and the damping to go on with, which is 0 at a maximum.
    """
    n = len(rho)
    state, trial, step, flags = states[0], states[1], work[n + 1], work[n + 2]
    moved, column = state[n + 2], trial[n + 2]
    gains[0] = _invert(system, rho, state, column, flags)
    done = 0
    while done < len(gains) - 1 and damping < _STUCK:
        promise = _newton_step(state, rho, damping, work, step)
        if not promise >= 0:
            damping *= 4
            continue
        length = _move(state, rho, step, column, moved)
        _invert(system, moved, trial, column, flags)
        _sweep(trial, moved)
        gain = _invert(system, moved, trial, column, flags)
        if gain > gains[done]:
            done += 1
            gains[done] = gain
            state, trial = trial, state
            for k in range(n):
                rho[k] = moved[k]
            # A short step means convergence only if the curvature kept it short, not the damping.
            settled = damping * length <= promise / 2 and promise <= tolerance
            if settled and gain - gains[done - 1] <= tolerance * gain:
                return done, 0.0
            damping = damping / 5 + 1e-14
        elif promise <= tolerance or promise <= 1e-15:
            return done, 0.0
        else:
            damping *= 8
    return done, damping


@kernel
def _invert(system: Complex, rho: Complex, out: Complex, column: Complex, left: Real) -> float:
    """Write ``[[-Q], [q^T, .], [p^T, -z, .]]`` to the lower triangle of ``out``; return the gain.

    This is Gauss-Jordan elimination in its symmetric form, on the largest diagonal entry first.
    """
    n = len(system) - 2
    for i in range(n + 2):
        for j in range(i + 1):
            out[i, j] = system[i, j]
    for i in range(n):
        out[i, i] += rho[i]
        left[i] = 1.0
    for _ in range(n):
        k, largest = 0, -1.0
        for i in range(n):
            if left[i] and power(out[i, i]) > largest:
                k, largest = i, power(out[i, i])
        if not largest > 0:
            return 0.0
        left[k] = 0.0
        inverse = reciprocal(out[k, k])
        for i in range(n + 2):
            column[i] = out[i, k] if i > k else out[k, i]
        for i in range(n + 2):
            factor = column[i] * inverse
            for j in range(i + 1):
                out[i, j] -= factor * column[j]
        for i in range(n + 2):  # The upper triangle is never read.
            out[i, k] = out[k, i] = column[i] * inverse
        out[k, k] = -inverse
    return power(out[n + 1, n])


@kernel
def _sweep(state: Complex, rho: Complex) -> None:
    """Give each load in turn its best value. Uses up ``state``."""
    n = len(state[0]) - 2
    for k in range(n):
        # As rho_k goes round, Q_kk = 1 / (rho_k + h) goes round a circle, and z with it.
        g = -state[k, k]
        if not power(g) > 0:
            continue
        inverse = reciprocal(g)
        h = inverse - rho[k]
        absorbed = 1 - power(h)
        slope = state[n, k] * state[n + 1, k] * inverse * inverse
        if not (absorbed > 0 and power(slope) > 0):
            continue
        centre = -state[n + 1, n] - slope * (h.conjugate() * (1 / absorbed) + g)
        best = (_unit(centre * slope.conjugate()) - h.conjugate()) * (1 / absorbed)
        rho[k] = _unit(reciprocal(best) - h)
        weight = (g - best) * inverse * inverse
        for i in range(k + 1, n + 2):
            factor = weight * state[i, k]
            for j in range(k + 1, i + 1):
                state[i, j] += factor * state[j, k]


@kernel
def _newton_step(state: Complex, rho: Complex, damping: float, work: Real, step: Real) -> float:
    """Solve ``(damping - Hessian) step = gradient``; return ``gradient . step``, or -1 if the
    matrix is not positive definite. ``work`` gets its Cholesky factor, bordered by the gradient.
    """
    n = len(rho)
    q, p = state[n], state[n + 1]
    if not power(p[n]) > 0:  # log |z| has no slope at z = 0; the sweep leads away from there.
        for i in range(n):
            step[i] = 0.0
        return 0.0
    inverse = -reciprocal(p[n])
    for i in range(n):
        slope = rho[i] * p[i] * q[i] * inverse
        for j in range(i + 1):
            curvature = state[i, j] * (p[i] * q[j] + p[j] * q[i])
            curvature += p[i] * q[i] * p[j] * q[j] * inverse
            work[i, j] = -(rho[i] * rho[j] * curvature * inverse).real
        work[i, i] += damping - slope.real
        work[n, i] = slope.imag
    promise = 0.0
    for j in range(n):
        for i in range(j, n + 1):
            entry = work[i, j]
            for k in range(j):
                entry -= work[i, k] * work[j, k]
            if i == j and not entry > 0:
                return -1.0
            work[i, j] = math.sqrt(entry) if i == j else entry / work[j, j]
        promise += work[n, j] * work[n, j]
    for j in range(n - 1, -1, -1):
        step[j] = work[n, j] / work[j, j]
        for k in range(j):
            work[n, k] -= work[j, k] * step[j]
    return promise


@kernel
def _move(state: Complex, rho: Complex, step: Real, change: Complex, moved: Complex) -> float:
    """Write to ``moved`` the loads that best carry the linearly predicted ``q``; return |step|^2.

    To first order that is ``rho exp(j step)``. Beyond, it bends with a resonance, whose amplitude
    is left out of the prediction. That takes a half to a sixth of the iterations on dense arrays.
    """
    n = len(rho)
    q = state[n]
    overlap, total, length = 0j, 1e-300, 0.0
    for i in range(n):
        change[i] = 0
        for j in range(n):
            change[i] += (state[i, j] if i > j else state[j, i]) * (1j * step[j] * rho[j] * q[j])
        overlap += change[i] * q[i].conjugate()
        total += power(q[i])
        length += step[i] * step[i]
    for i in range(n):
        predicted = q[i] + change[i] - scaled(q[i] * overlap, 1 / total)
        moved[i] = _unit(rho[i] * _unit((predicted + 1j * step[i] * q[i]) * predicted.conjugate()))
    return length


@kernel
def _unit(value: complex) -> complex:
    square = power(value)
    return scaled(value, 1 / math.sqrt(square)) if square > 0 else 1 + 0j
