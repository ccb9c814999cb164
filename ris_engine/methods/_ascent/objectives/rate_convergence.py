"""The first two derivatives of the spectral efficiency in the loads' reflection phases.

They serve the test for a local maximum. With water-filling they are those of the water-filled
value, whose power allocation follows the loads.
"""

import math
from typing import NamedTuple

import numpy as np

from ris_engine.methods._ascent.convergence import both_phases, free_loads, promises_at_most
from ris_engine.methods._kernels.load_step import Admissible
from ris_engine.methods._kernels.rate import Modes
from ris_engine.model._internal import Complex, Real


class Derivatives(NamedTuple):
    """In nats: the gradient (N,), and the Hessian ``features^T diag(weights) features - bend``.

    ``bend`` is (N, N), or its diagonal (N,) on a link without coupling.
    """

    gradient: Real
    bend: Real
    features: Real
    weights: Real


def derivatives(modes: Modes, radius: Complex, m: Complex, q: Complex, p: Complex) -> Derivatives:
    """For ``radius`` and ``m`` of ``Phases``, and a response's ``q`` (M, N) and ``p`` (K, N).

    The objective is a function of the eigenvalues of ``G = H^H H``, with the slopes ``e``.
    """
    n, gains, powers = len(radius), modes.gains, modes.powers
    e = powers / (1 + powers * gains)
    # dH / dphi_n = j radius_n p_n q_n^T, here in the basis of the modes.
    sent, received = radius * (modes.basis @ q), modes.streams.conj() @ p
    half = 1j * received[:, None] * sent
    # Real and imaginary part of a Hermitian matrix are orthogonal, so their sum keeps its norm.
    hermitian = half + half.transpose(1, 0, 2).conj()
    gram = hermitian.real + hermitian.imag
    slope = e @ np.diagonal(half).T

    if m.ndim == 1:
        bend = 4 * (m * radius * slope).imag - 2 * slope.imag
    else:
        mixed = (m * ((radius * received).T * e @ sent)).real
        bend = 2 * (mixed + mixed.T - np.diag(slope.imag))

    moved = (np.sqrt(e)[:, None] * sent)[:, None] * p
    terms: list[tuple[Real, float]] = [
        (moved.real, 2.0),
        (moved.imag, 2.0),
        (np.sqrt(np.outer(e, e))[..., None] * gram, -1.0),
    ]
    on = powers > 0
    if modes.water_filling and gains[on].all():
        # Power moves among the modes in use, and these turn towards the idle ones.
        used, level = gains[on], (powers[on] + 1 / gains[on]).max()
        among = gram[on][:, on] / (level * np.outer(used, used))[..., None]
        among -= np.eye(len(used))[..., None] * np.trace(among) / len(used)
        turning = np.sqrt(e[on, None] / (used[:, None] - gains[~on]))[..., None]
        terms += [(among, 1.0), (turning * gram[on][:, ~on], 1.0)]
        terms += [(turning * gram[~on][:, on].transpose(1, 0, 2), 1.0)]
    features = np.concatenate([feature.reshape(-1, n) for feature, _ in terms])
    weights = np.concatenate([np.full(feature.size // n, weight) for feature, weight in terms])
    return Derivatives(2 * slope.real, bend, features, weights)


def rate_at_peak(
    modes: Modes, x: Real, t: Complex, m: Complex, rows: Complex, loads: Admissible, slack: float
) -> bool:
    """Whether loads near ``x`` can add at most ``slack`` bit/s/Hz. ``rows`` holds q, then p."""
    q, p = np.split(rows, [len(modes.gains)])
    for phases in both_phases(t, m):
        model = derivatives(modes, phases.radius, phases.m, q, p)
        model = model._replace(gradient=phases.sign * model.gradient)
        if not at_peak(model, x, loads, phases.margin * slack):
            return False
    return True


def at_peak(model: Derivatives, x: Real, loads: Admissible, slack: float) -> bool:
    """Whether the quadratic model promises admissible loads at most ``slack`` bit/s/Hz."""
    gradient, bend, features, weights = model
    slack *= math.log(2)
    free = free_loads(x, gradient, loads)
    gradient, features = gradient[free], features[:, free]
    bend = bend[free] if bend.ndim == 1 else bend[free][:, free]
    if bend.ndim == 1 and len(features) < len(bend) / 4 and slack > 0:
        # A step that is orthogonal to the features and to the gradient can only lose, where the
        # diagonal bends down. What remains of the N directions are only a few.
        stiff = bend + slack > 0
        spanning = np.vstack([features, gradient]) / np.where(stiff, bend + slack, np.inf)
        soft = np.flatnonzero(~stiff)[:, None] == np.arange(len(bend))
        basis = np.linalg.qr(np.vstack([spanning, soft]).T).Q
        gradient, bend, features = gradient @ basis, basis.T * bend @ basis, features @ basis
    elif bend.ndim == 1:
        bend = np.diag(bend)
    return promises_at_most(gradient, bend - features.T * weights @ features, slack)
