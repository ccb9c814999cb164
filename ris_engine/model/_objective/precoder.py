"""The linear precoder with the highest sum rate, found in the dual uplink.

If the K users sent with the powers ``lambda`` (sum 1) to MMSE filters at the transmitter, they
would get the same rates as with some precoder, and the best rates are equal. So K numbers take
the place of the precoder. With ``A = diag(sqrt lambda) H``, user k has the mean square error
``E_kk`` and the rate ``-log E_kk``, where ``E = (I + A A^H)^-1``. ``H`` includes ``sqrt snr``.

References: Viswanath and Tse, IEEE Trans. Information Theory 49(8), 2003, for the duality.
Christensen et al., IEEE Trans. Wireless Communications 7(12), 2008, for the weighted MMSE.
"""

import numpy as np

from ris_engine.model._base.types import Complex, Real

# The powers are final when a step promises less than this share of the rate, or after these steps.
PROMISE, POWER_STEPS = 1e-14, 200
# The least curvature of a user's rate in its power, so that one without signal divides by no zero.
FLAT = 1e-150
# Up to so many users, every set of them is tried.
_ALL_SETS = 6


def best_precoder(h: Complex, guess: Real | None = None) -> Complex:
    """(M, K) with norm 1: the best of the peaks from ``starting_powers`` and from a ``guess``."""
    precoder = np.zeros(h.shape[::-1], complex)
    starts = starting_powers(h) if guess is None else np.vstack([guess, starting_powers(h)])
    powers = _highest_peak(_narrowed(h), starts) if len(starts) > 1 else starts[0]
    served = powers > 0
    errors, filters, _ = mmse(np.sqrt(powers[served, None]) * h[served])
    # At a peak, the weighted MMSE precoder is the filters, each times the root of its weight.
    precoder[:, served] = filters.conj().T / np.sqrt(errors.diagonal().real)
    if not (largest := abs(precoder).max()) > 0:
        precoder[0, 0] = largest = 1  # No signal arrives.
    precoder /= largest
    return np.asarray(precoder / np.linalg.norm(precoder))


def mmse(a: Complex) -> tuple[Complex, Complex, Complex]:
    """``E`` (K, K), the filters ``E A`` (K, M) and a root ``S`` with ``S S^H = E``.

    ``I + A A^H`` is never formed: at a high SNR its ``I`` would be lost in rounding.
    """
    left, values, right = np.linalg.svd(a, full_matrices=len(a) > a.shape[1])
    root = left / np.sqrt(1 + np.pad(values, (0, len(a) - len(values))) ** 2)
    filters = left[:, : len(values)] * (values / (1 + values**2)) @ right
    return root @ root.conj().T, filters, root


def starting_powers(h: Complex) -> Real:
    """(S, K): equal powers for sets of users. Each set leads to a peak of the rate."""
    if (count := len(h)) <= _ALL_SETS:
        return _equal(1.0 * (np.arange(1, 2**count)[:, None] >> np.arange(count) & 1))
    return _equal(np.vstack([_good_sets(h), np.ones(count)]))


def _good_sets(h: Complex) -> Real:
    """(S, K) of 0 and 1: the strongest user, and the best sets at equal powers.

    The few best sets of each size grow by one user, up to one user for each antenna.
    """
    count, gram = len(h), h @ h.conj().T
    gram /= max(1.0, abs(gram).max() / 1e10)  # A higher SNR would drown the I, and changes little.
    width, one = max(2, 2 ** (_ALL_SETS + 1) // count), np.eye(count)
    best, sets, rates = np.zeros((1, count)), [], []
    for size in range(1, min(h.shape) + 1):
        larger = np.unique((best[:, None] + one)[best == 0], axis=0)
        members = larger.nonzero()[1].reshape(-1, size)
        inverse = np.linalg.inv(np.eye(size) + gram[members[..., None], members[:, None]] / size)
        nats = -np.log(np.diagonal(inverse, axis1=1, axis2=2).real).sum(axis=1)
        order = np.argsort(-nats, kind="stable")[:width]
        sets.append(best := larger[order])
        rates.append(nats[order])
    order = np.argsort(-np.concatenate(rates), kind="stable")[: 2 * width]
    return np.vstack([one[np.linalg.norm(h, axis=1).argmax()], np.concatenate(sets)[order]])


def _equal(sets: Real) -> Real:
    return np.asarray(sets / sets.sum(axis=1, keepdims=True))


def _narrowed(h: Complex) -> Complex:
    """A channel with the same rates and at most K antennas."""
    return h if h.shape[1] <= len(h) else np.asarray(np.linalg.qr(h.T, mode="r")).T


def _highest_peak(h: Complex, starts: Real) -> Real:
    """Climb from all starts (S, K) at once. A step that does not raise the rate is halved."""
    powers, size, moving = starts.astype(float), np.ones(len(starts)), np.arange(len(starts))
    nats, own, slopes = _uplink(h, powers)
    for _ in range(POWER_STEPS):
        step = size[moving, None] * (
            _aim(powers[moving], own[moving], slopes[moving]) - powers[moving]
        )
        promising = (step * slopes[moving]).sum(axis=1) > PROMISE * nats[moving]
        if not promising.any():
            break
        moving = moving[promising]
        trial = powers[moving] + step[promising]
        found = _uplink(h, trial)
        higher = found[0] > nats[moving]
        for kept, new in zip((powers, nats, own, slopes), (trial, *found), strict=True):
            kept[moving[higher]] = new[higher]
        size[moving] = np.where(higher, 1.0, size[moving] / 2)
    # Rounding must not decide between users who are equally good.
    return np.asarray(powers[np.argmax(nats >= nats.max() * (1 - 100 * PROMISE))])


def _uplink(h: Complex, powers: Real) -> tuple[Real, Real, Real]:
    """The nats (S,), and the slopes (S, K) in a user's power: of its rate, and of the sum."""
    count, antennas = h.shape
    left, values, right = np.linalg.svd(np.sqrt(powers)[..., None] * h)
    shares, rest = abs(left) ** 2, 1 / (1 + values**2)
    errors = (shares[..., :antennas] @ rest[..., None])[..., 0] + shares[..., antennas:].sum(axis=2)
    seen = h @ right.conj().mT
    own = (abs(seen) ** 2 @ rest[..., None])[..., 0]
    # Entry (j, k) is what the filter of user k receives from user j.
    leaks = abs(seen * (values * rest)[:, None] @ left[..., :antennas].conj().mT) ** 2
    harm = ((leaks * (1 - np.eye(count))) @ (1 / errors)[..., None])[..., 0]
    return np.log1p(powers * own / errors).sum(axis=1), own, own - harm


def _aim(powers: Real, own: Real, slopes: Real) -> Real:
    """Newton's step for the powers (S, K), with only the curvature of each user's own rate.

    It is a water-filling: the users whose slope at the power 0 is highest share the power.
    """
    scale = np.maximum(own.max(axis=1, keepdims=True), np.finfo(float).tiny)
    curvature = np.maximum(own / scale * own, FLAT)
    heights = slopes / scale + powers * curvature
    # The power that the higher users take before this one gets any.
    needed = (np.maximum(heights[:, None] - heights[..., None], 0) / curvature[:, None]).sum(axis=2)
    served = needed < 1
    lowest = np.where(served, heights, np.inf).min(axis=1, keepdims=True)
    above, width = served * (heights - lowest) / curvature, served / curvature
    rest = 1 - above.sum(axis=1, keepdims=True)
    return np.asarray(above + np.maximum(rest, 0) * width / width.sum(axis=1, keepdims=True))
