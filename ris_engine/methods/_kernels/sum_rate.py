"""The sum rate in the dual uplink of ``model/_objective/precoder.py``, compiled.

A load is set by weighted MMSE: it lowers ``sum_k E'_kk / E_kk``, the errors after the step over
those before it, which can only raise the rate. The MMSE filters change with the load, so the step
stays long at a high SNR, where a fixed precoder would let the loads hardly move.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible, best_step
from ris_engine.methods._kernels.response import Circuit, power, scaled
from ris_engine.model._internal import FLAT, POWER_STEPS, PROMISE, Complex, Real

_BITS = 1 / math.log(2.0)


class Uplink(NamedTuple):
    """The users' powers, and work arrays.

    Attributes
    ----------
    amplitude : the root of the SNR.
    held : (1,). The iterations for which the powers stay as they are.
    bits : (1,). What ``fit_powers`` returned last.
    channel : (K, M). ``H`` times ``amplitude``.
    start, powers : (K,). Where ``fit_powers`` starts, and where it ended.
    aim, trial, own, slopes : (K,). For a step of the powers.
    served, errors : (K,). The users who have power, and their ``E_kk``.
    rows : (K + 1, M + K). The rows of ``[A, I]`` made orthonormal, and one for a residual.
    terms : (3, K). For the step of a load.
    """

    amplitude: float
    held: NDArray[np.intp]
    bits: Real
    channel: Complex
    start: Real
    powers: Real
    aim: Real
    trial: Real
    own: Real
    slopes: Real
    errors: Real
    served: NDArray[np.intp]
    rows: Complex
    terms: Complex


def uplink(snr: float, users: int, antennas: int) -> Uplink:
    """With equal powers, which are not held."""
    start, powers, aim, trial, own, slopes, errors = np.full((7, users), 1 / users)
    return Uplink(
        math.sqrt(snr),
        np.zeros(1, np.intp),
        np.zeros(1),
        np.zeros((users, antennas), complex),
        *(start, powers, aim, trial, own, slopes, errors),
        np.zeros(users, np.intp),
        np.zeros((users + 1, antennas + users), complex),
        np.zeros((3, users), complex),
    )


@kernel
def fit_powers(up: Uplink, w: Complex) -> float:
    """Climb from ``start`` to the best powers for the channel at the end of ``w``; the bit/s/Hz."""
    _read(up, w, len(w))
    _copy(up.start, up.powers)
    nats = _evaluate(up, up.powers)
    size = 1.0
    for _ in range(0 if up.held[0] else POWER_STEPS):
        if size == 1:
            promise = _aim(up)
        if not size * promise > PROMISE * nats:
            break
        for k in range(len(up.powers)):
            up.trial[k] = up.powers[k] + size * (up.aim[k] - up.powers[k])
        reached = _evaluate(up, up.trial)
        size /= 2
        if reached > nats:
            _copy(up.trial, up.powers)
            nats, size = reached, 1.0
    up.bits[0] = nats * _BITS
    return nats * _BITS


@kernel
def refill(up: Uplink, w: Complex, rise: float) -> float:
    """Fit the powers anew after a sweep that won ``rise``; return the rise of both."""
    before = float(up.bits[0])
    _next_iteration(up)
    return max(rise, fit_powers(up, w) - before)


@kernel
def load_step(
    up: Uplink, w: Complex, size: int, port: int, x: float, t: complex, loads: Admissible
) -> tuple[float, complex, float]:
    """A ``Step``: the admissible load that Dinkelbach's method finds for the weighted errors."""
    _read(up, w, size)
    count = _orthonormalise(up, up.powers)
    alpha, beta = _error_change(up, w, size, port, count)
    linear, square = 0j, 0.0
    for s in range(count):
        linear += up.terms[0, s]
        square += up.terms[1, s].real
    # Both shrink with the SNR, and the step squares them.
    order = abs(linear.real) + abs(linear.imag) + abs(square)
    if not order > 0:
        return x, 0j, 0.0
    best, k, _ = best_step(scaled(linear, 1 / order), square / order, w[port, port], x, t, loads)
    common, nats = 1 + 2 * (alpha * k).real + beta * power(k), 0.0
    for s in range(count):
        fall = 2 * (up.terms[0, s] * k).real + up.terms[1, s].real * power(k)
        nats -= math.log1p(-fall / common)
    return (best, k, nats * _BITS) if 0 < nats < math.inf else (x, 0j, 0.0)


@kernel
def find_gradient(up: Uplink, circuit: Circuit, gradient: Real) -> None:
    """The derivatives (N,) of the bit/s/Hz by the phases, after ``fit_powers``."""
    _next_iteration(up)
    w, count = circuit.response, _orthonormalise(up, up.powers)
    for port in range(len(gradient)):
        _error_change(up, w, len(w), port, count)
        slope = 0j
        for s in range(count):
            slope += up.terms[0, s]
        gradient[port] = 2 * _BITS * ((circuit.t[port] + 0.5) * slope).imag


@kernel
def _error_change(
    up: Uplink, w: Complex, size: int, port: int, count: int
) -> tuple[complex, float]:
    """``(alpha, beta)`` and ``terms``: updating a port by ``k`` multiplies each ``E_ss`` by

        1 - (2 Re(terms[0, s] k) + terms[1, s] |k|^2) / (1 + 2 Re(alpha k) + beta |k|^2).

    ``A`` becomes ``A - k p q^T``. The formula is Sherman and Morrison's, with ``a = E p`` and
    ``b = E A conj(q)``.
    """
    rows, terms = up.rows, up.terms
    users, antennas = up.channel.shape
    first = size - users
    for m in range(antennas):
        rows[count, m] = w[first - antennas + m, port]
    outside = _residual(up, count)  # It leaves -conj(b) at the end of its row.
    alpha, inside = 0j, 0.0
    for s in range(count):
        user = up.served[s]
        terms[0, s] = scaled(w[first + user, port], up.amplitude * math.sqrt(up.powers[user]))
        alpha += rows[count, antennas + s] * terms[0, s]
        whitened = 0j
        for i in range(s + 1):
            whitened += rows[s, antennas + i] * terms[0, i]
        terms[2, s] = whitened
        inside += power(whitened)
    for s in range(count):
        a, b = 0j, rows[count, antennas + s]
        for i in range(s, count):
            a += rows[i, antennas + s].conjugate() * terms[2, i]
        terms[0, s] = scaled(a * b, 1 / up.errors[s])
        rest = (outside * power(a) - inside * power(b)) / up.errors[s]
        terms[1, s] = 2 * (alpha.conjugate() * terms[0, s]).real + rest
    return alpha, power(alpha) + inside * outside


@kernel
def _evaluate(up: Uplink, powers: Real) -> float:
    """The nats, and the slopes in each user's power: ``own`` of its rate, ``slopes`` of the sum."""
    users, antennas = up.channel.shape
    count, nats = _orthonormalise(up, powers), 0.0
    for user in range(users):
        for m in range(antennas):
            up.rows[count, m] = up.channel[user, m]
        up.slopes[user] = up.own[user] = _residual(up, count)
        for s in range(count):
            if up.served[s] == user:
                nats += math.log1p(powers[user] * up.own[user] / up.errors[s])
            else:
                up.slopes[user] -= power(up.rows[count, antennas + s]) / up.errors[s]
    return nats


@kernel
def _aim(up: Uplink) -> float:
    """Write Newton's powers into ``aim``, as the model does; return the rise to first order."""
    users, scale = len(up.powers), 0.0
    for k in range(users):
        scale = max(scale, up.own[k])
    curvature, heights = up.own, up.trial
    for k in range(users):
        curvature[k] = max(up.own[k] / scale * up.own[k], FLAT)
        heights[k] = up.slopes[k] / scale + up.powers[k] * curvature[k]
    lowest, rest, width = math.inf, 1.0, 0.0
    for k in range(users):
        needed = 0.0
        for j in range(users):
            needed += max(heights[j] - heights[k], 0.0) / curvature[j]
        if needed < 1:
            width += 1 / curvature[k]
            if heights[k] < lowest:
                lowest, rest = heights[k], 1 - needed
    promise = 0.0
    for k in range(users):
        above = heights[k] - lowest
        up.aim[k] = (above + rest / width) / curvature[k] if above >= 0 else 0.0
        promise += up.slopes[k] * (up.aim[k] - up.powers[k])
    return promise


@kernel
def _orthonormalise(up: Uplink, powers: Real) -> int:
    """Fill in ``rows``, ``served`` and ``errors`` by Gram-Schmidt; return how many are served.

    The last columns of ``rows`` then hold a triangular ``S`` with ``E = S^H S``.
    """
    rows, count = up.rows, 0
    users, antennas = up.channel.shape
    for user in range(users):
        if powers[user] > 0:
            amplitude = math.sqrt(powers[user])
            for m in range(antennas):
                rows[count, m] = scaled(up.channel[user, m], amplitude)
            inverse = 1 / math.sqrt(1 + _residual(up, count))
            rows[count, antennas + count] = 1
            for m in range(antennas + count + 1):
                rows[count, m] = scaled(rows[count, m], inverse)
            up.served[count], up.errors[count] = user, 0.0
            for s in range(count + 1):
                up.errors[s] += power(rows[count, antennas + s])
            count += 1
    return count


@kernel
def _residual(up: Uplink, count: int) -> float:
    """Make row ``count``, taken as 0 beyond M, orthogonal to those above; its squared norm."""
    rows, antennas = up.rows, up.channel.shape[1]
    for s in range(count):
        rows[count, antennas + s] = 0j
        share = 0j
        for m in range(antennas + s):
            share += rows[s, m].conjugate() * rows[count, m]
        for m in range(antennas + s + 1):
            rows[count, m] -= share * rows[s, m]
    total = 0.0
    for m in range(antennas + count):
        total += power(rows[count, m])
    return total


@kernel
def _read(up: Uplink, w: Complex, size: int) -> None:
    users, antennas = up.channel.shape
    first = size - users
    for k in range(users):
        for m in range(antennas):
            up.channel[k, m] = scaled(w[first + k, first - antennas + m], up.amplitude)


@kernel
def _next_iteration(up: Uplink) -> None:
    _copy(up.powers, up.start)
    up.held[0] = max(up.held[0] - 1, 0)


@kernel
def _copy(source: Real, target: Real) -> None:
    for k in range(len(source)):
        target[k] = source[k]
