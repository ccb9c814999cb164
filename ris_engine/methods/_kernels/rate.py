"""The spectral efficiency of a channel, and its change by a rank-one update, compiled.

Neither forms ``I + snr H^H H``: at a high SNR, its ``I`` would be lost in rounding, and with it
the weak modes.
"""

import math
from typing import NamedTuple

import numpy as np

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible, best_step
from ris_engine.methods._kernels.response import Circuit, power, scaled, unit_scaled
from ris_engine.model import Link, SpectralEfficiency
from ris_engine.model._internal import EPSILON, Blocks, Complex, Real

_JACOBI_SWEEPS = 40


class Modes(NamedTuple):
    """The eigenmodes of a channel ``H`` (K, M) and the power on them, as ``allocate`` left them.

    Attributes
    ----------
    snr : of each antenna, or of all together with ``water_filling``.
    basis : (M, M). Its rows are the eigenvectors ``V`` of ``H^H H``.
    streams : (M, K). ``(H V)^T``.
    gains, powers : (M,). The eigenvalues, and those of ``snr Q``.
    work : (M + 1, K + M + 1), for ``determinant_change``.
    """

    snr: float
    water_filling: bool
    basis: Complex
    streams: Complex
    gains: Real
    powers: Real
    work: Complex


def rate_problem(link: Link) -> tuple[Blocks, Modes]:
    """Blocks of order 1 with M <= K and the link's spectral efficiency, and space for the modes."""
    objective = link.objective_function
    assert isinstance(objective, SpectralEfficiency)
    blocks, scale = unit_scaled(link.normalised())
    filling = bool(objective.water_filling)
    snr = scale * objective.snr / (1 if filling else blocks.v.shape[1])
    if blocks.v.shape[1] > len(blocks.u):
        # The reverse link has the same singular values, and fewer modes to keep.
        blocks = Blocks(blocks.z, blocks.v.T, blocks.u.T, blocks.z_ds.T)
    k, m = blocks.z_ds.shape
    basis, streams, work = (np.zeros(s, complex) for s in ((m, m), (m, k), (m + 1, k + m + 1)))
    return blocks, Modes(snr, filling, basis, streams, np.zeros(m), np.zeros(m), work)


@kernel
def allocate(modes: Modes, w: Complex) -> float:
    """Find the modes of the channel at the end of the response ``w``; return its bit/s/Hz."""
    count, receive = modes.streams.shape
    first = len(w) - receive
    for s in range(count):
        for k in range(receive):
            modes.streams[s, k] = w[first + k, first - count + s]
    _diagonalise(modes.streams, modes.basis)
    for s in range(count):
        modes.gains[s] = _squared_norm(modes.streams, s, receive)
        modes.powers[s] = modes.snr
    if modes.water_filling:
        _fill(modes.gains, modes.snr, modes.powers)
    return bits(modes)


@kernel
def bits(modes: Modes) -> float:
    """The bit/s/Hz at the last ``allocate``."""
    nats = 0.0
    for s in range(len(modes.gains)):
        nats += math.log1p(modes.powers[s] * modes.gains[s])
    return nats / math.log(2.0)


@kernel
def refill(modes: Modes, w: Complex, rise: float) -> float:
    """Water-fill anew, if at all, after a sweep that won ``rise``; return the rise of both."""
    if not modes.water_filling:
        return rise
    before = bits(modes)
    return max(rise, allocate(modes, w) - before)


@kernel
def _fill(gains: Real, snr: float, powers: Real) -> None:
    """Water-filling, from differences of the floors ``1 / gain``: a low SNR is lost beside one."""
    count = len(gains)
    active, weakest, needed = 0, math.inf, 0.0
    for s in range(count):
        # The power that lifts all stronger modes to this one's floor.
        lift = 0.0
        for t in range(count):
            if gains[t] > gains[s]:
                lift += 1 / gains[s] - 1 / gains[t]
        if lift < snr:
            active += 1
            if gains[s] < weakest:
                weakest, needed = gains[s], lift
    for s in range(count):
        powers[s] = (snr - needed) / active if gains[s] >= weakest else 0.0
        if gains[s] > weakest:
            powers[s] += 1 / weakest - 1 / gains[s]


@kernel
def _diagonalise(rows: Complex, basis: Complex) -> None:
    """Rotate ``rows`` until they are orthogonal, and the identity in ``basis`` with them.

    This is the one-sided Jacobi SVD. For a few antennas it is done before LAPACK has started.
    """
    count, length = rows.shape
    for s in range(count):
        for t in range(count):
            basis[s, t] = 1.0 if s == t else 0.0
    for _ in range(_JACOBI_SWEEPS):
        settled = True
        for s in range(count):
            for t in range(s):
                first, second = _squared_norm(rows, s, length), _squared_norm(rows, t, length)
                overlap = _inner(rows, s, t, length)
                size = math.sqrt(power(overlap))
                # A row below the rounding error of the other has no direction to correct.
                noise = math.sqrt(first * second) + EPSILON * (first + second)
                if size > 8 * EPSILON * noise:
                    settled = False
                    ratio = (second - first) / (2 * size)
                    tangent = 1 / (ratio + math.copysign(math.sqrt(1 + ratio * ratio), ratio))
                    cosine = 1 / math.sqrt(1 + tangent * tangent)
                    sine = scaled(overlap, cosine * tangent / size)
                    _rotate(rows, s, t, cosine, sine)
                    _rotate(basis, s, t, cosine, sine)
        if settled:
            return


@kernel
def rate_step(
    modes: Modes, w: Complex, size: int, port: int, x: float, t: complex, loads: Admissible
) -> tuple[float, complex, float]:
    """The best admissible load of a port of ``w[:size, :size]``, its ``k``, and the bit/s/Hz won.

    This is the paper's ``theta = c_12 / |c_12|``, without its division by ``|q|`` and ``Re g``,
    which vanish for an element without signal and for an open port.
    """
    alpha, beta = determinant_change(modes, w, size, port)
    # Both shrink with the SNR, and the step squares them.
    order = abs(alpha.real) + abs(alpha.imag) + beta
    if not order > 0:
        return x, 0j, 0.0
    best, k, rise = best_step(scaled(alpha, 1 / order), beta / order, w[port, port], x, t, loads)
    return best, k, math.log1p(rise * order) / math.log(2.0)


@kernel
def find_gradient(modes: Modes, circuit: Circuit, gradient: Real) -> None:
    """The derivatives (N,) of the bit/s/Hz by the phases, after ``allocate``.

    ``dH/dphi_n = j (t_n + 1/2) p_n q_n^T``, and mode s changes by
    ``2 Re((H v_s)^H dH v_s) / (1 / power_s + gain_s)`` nats.
    """
    w, n = circuit.response, len(gradient)
    count, receive = modes.streams.shape
    for port in range(n):
        slope = 0j
        for s in range(count):
            sent = received = 0j
            for m in range(count):
                sent += modes.basis[s, m] * w[n + m, port]
            for k in range(receive):
                received += modes.streams[s, k].conjugate() * w[n + count + k, port]
            slope += sent * received * (modes.powers[s] / (1 + modes.powers[s] * modes.gains[s]))
        gradient[port] = -2 / math.log(2.0) * ((circuit.t[port] + 0.5) * slope).imag


@kernel
def determinant_change(modes: Modes, w: Complex, size: int, port: int) -> tuple[complex, float]:
    """``(alpha, beta)``: updating a port by ``k`` multiplies ``det(I + snr H Q H^H)`` by

        1 + 2 Re(alpha k) + beta |k|^2.

    ``H``, which becomes ``H - k p q^T``, is at the end of ``w[:size, :size]``, and ``q`` and ``p``
    are beside it in column ``port``. With ``P P^H = snr Q``, the determinant is the squared volume
    of the columns of ``[H P; I]``. So Gram-Schmidt on them and on ``[p; 0]`` gives both numbers,
    while ``P^T q`` is carried as one more coordinate.
    """
    work = modes.work
    count, receive = modes.streams.shape
    first, last = size - receive, receive + count
    for s in range(count + 1):
        for k in range(last + 1):
            work[s, k] = 0j
    for s in range(count):
        amplitude = math.sqrt(modes.powers[s])
        for m in range(count):
            weight, antenna = scaled(modes.basis[s, m], amplitude), first - count + m
            for k in range(receive):
                work[s, k] += weight * w[first + k, antenna]
            work[s, last] += weight * w[antenna, port]
        work[s, receive + s] = 1 + 0j
    for k in range(receive):
        work[count, k] = w[first + k, port]

    inside = 0.0
    for s in range(count):
        used = receive + s + 1
        inverse = 1 / _squared_norm(work, s, used)
        inside += inverse * power(work[s, last])
        for t in range(s + 1, count + 1):
            share = scaled(_inner(work, s, t, used), inverse)
            for k in range(used):
                work[t, k] -= share * work[s, k]
            work[t, last] -= share * work[s, last]
    alpha = work[count, last]
    return alpha, power(alpha) + inside * _squared_norm(work, count, last)


@kernel
def _rotate(rows: Complex, s: int, t: int, cosine: float, sine: complex) -> None:
    for k in range(rows.shape[1]):
        a, b = rows[s, k], rows[t, k]
        rows[s, k] = scaled(a, cosine) - sine.conjugate() * b
        rows[t, k] = scaled(b, cosine) + sine * a


@kernel
def _inner(rows: Complex, s: int, t: int, length: int) -> complex:
    total = 0j
    for k in range(length):
        total += rows[s, k].conjugate() * rows[t, k]
    return total


@kernel
def _squared_norm(rows: Complex, s: int, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += power(rows[s, k])
    return total
