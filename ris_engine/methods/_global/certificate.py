"""The bound on the gain of all loads, and the check of the multipliers that prove it."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ris_engine.methods._global.coordinates import OutOfBits, adjoint, precise_blocks, whitening
from ris_engine.model import Link, ModelError, NotApplicable
from ris_engine.model._internal import (
    EPSILON,
    ROUNDING_LIMIT,
    Blocks,
    Complex,
    Real,
    doubt,
    from_flint,
    to_flint,
    working_precision,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_ROUNDING = 4 * EPSILON
# Double precision suffices if rounding can change the bound by at most this share.
_SHARP = 1e-10
# Up to N = _SMALL, higher precision is tried first. Up to _LARGEST, it is tried if doubles fail.
_SMALL, _LARGEST = 32, 256
_BITS = (256, 1024, 4096)
# Optimal multipliers are barely admissible. Mixing in a share of l = 1 makes them safer, and
# raises the bound a little. The first list aims at a check in double precision. The second only
# keeps the multipliers admissible when they are rounded.
_SAFE_SHARES = (0.0, *np.logspace(-10, -4, 13))
_LAST_SHARES = (0.0, 1e-6, 1e-4, 1e-2, 0.1, 0.5)

_INADMISSIBLE = "the multipliers are not admissible: (L Z_R + Z_R^H L) / 2 is "


class Certificate(NamedTuple):
    """Multipliers (N,), the bound that they prove, and why to doubt it, if there is a cause."""

    multipliers: Real
    bound: float
    doubt: str = ""


def verify_certificate(link: Link, multipliers: ArrayLike) -> float:
    """The bound on the array gain of all loads that some multipliers prove.

    With impedances divided by R, ``L = diag(multipliers)`` and ``(L Z_R + Z_R^H L) / 2 = K K^H``,
    ``y = K^-1 L z_RS / 2`` and ``w = K^-1 conj(z_DR)``, it is ``(|z_DS - w^H y| + |w| |y|)^2``.
    Z_R includes the loads' series resistance. The precision is raised where double precision is
    unsafe.

    Parameters
    ----------
    link : Link
        With one antenna at each end.
    multipliers : (N,) array
        The NaN with which a dataset pads them beyond N is ignored.

    Returns
    -------
    float
        No loads give a higher array gain.

    Raises
    ------
    ModelError
        If the multipliers prove nothing: there is no such K, or rounding cannot be ruled out.
    """
    if link.z_ds.shape != (1, 1):
        raise NotApplicable("a certificate bounds the gain of a SISO link, not of a MIMO link")
    certificate = _certify(link, _checked(multipliers, link.n_elements))
    if certificate.doubt:
        raise ModelError(certificate.doubt)
    return certificate.bound


def safest_certificate(link: Link, optimal: Real) -> Certificate:
    """The certificate nearest to the multipliers ``optimal`` that survives rounding.

    It is never worse than ``l = 1``, whose bound is the fully connected gain.
    """
    blocks, ones = link.normalised(), np.ones(link.n_elements)

    def mixed(share: float) -> Real:
        multipliers = (1 - share) * optimal + share
        return multipliers / np.median(multipliers)

    safe = next((share for share in _SAFE_SHARES if _is_safe(blocks, mixed(share))), None)
    shares = (_LAST_SHARES if safe is None else (safe,)) if np.ptp(optimal) else ()
    found = [_certify(link, mixed(share)) for share in shares]
    floor = _bound(blocks, ones, _ROUNDING * np.abs(blocks.z))
    if not any(not c.doubt and c.bound < floor for c in found):
        found.insert(0, _certify(link, ones))
    best = min(found, key=lambda c: (bool(c.doubt), c.bound))
    return best._replace(doubt=best.doubt or _doubt_of_entries(link, blocks, best))


def _checked(multipliers: ArrayLike, n: int) -> Real:
    wanted = f"the multipliers must be {n} real numbers, one for each element"
    try:
        values = np.asarray(multipliers)
    except ValueError:
        raise ModelError(wanted) from None
    if values.dtype.kind == "f" and values.ndim == 1 and np.isnan(values[n:]).all():
        values = values[:n]
    if values.dtype.kind not in "iuf" or values.shape != (n,):
        raise ModelError(f"{wanted}, not {values.dtype} of shape {values.shape}")
    if not np.isfinite(values).all():
        raise ModelError("the multipliers hold NaN or infinity")
    return values.astype(float)


def _certify(link: Link, multipliers: Real) -> Certificate:
    """The formula at these multipliers, by the cheapest arithmetic that is safe."""
    if multipliers.min() <= 0:
        return Certificate(multipliers, math.inf, _INADMISSIBLE + "not positive definite")
    n, blocks = link.n_elements, link.normalised()
    # Their scale is free, and a power of two changes no digit.
    weights = np.ldexp(multipliers, -np.frexp(multipliers.max())[1])
    low, high = (_bound(blocks, weights, _ROUNDING * np.abs(blocks.z), side) for side in (1, -1))
    width = 0.0 if high == 0 else 1 - low / high if high < math.inf else math.inf
    if width <= _SHARP:
        return Certificate(multipliers, high)
    if n > _SMALL and not np.ptp(weights) and not link.loads.resistance:
        # The link may know a way to whiten itself that is far cheaper than higher precision.
        u, v, direct, rounding, _ = link.whitened()
        if rounding <= ROUNDING_LIMIT:
            return Certificate(multipliers, _radius(v[:, 0] / 2, u[0].conj(), direct[0, 0]))
    # Where even H plus its error has no factor, more digits would not find one.
    for bits in _BITS if n <= _LARGEST and low < math.inf else ():
        with working_precision(bits), suppress(OutOfBits):
            high = _precise_bound(link, weights)
            low, width = high, 0.0
            break
    if high < math.inf:
        return Certificate(multipliers, high, doubt(width, 0.0))
    cause = "singular to rounding" if low < math.inf else "not positive definite"
    return Certificate(multipliers, math.inf, _INADMISSIBLE + cause)


def _precise_bound(link: Link, multipliers: Real) -> float:
    """The formula at the working precision, rounded upwards; inf if H is not positive definite."""
    z, u, v, direct = precise_blocks(link)
    weights = to_flint(np.diag(multipliers))
    weighted = weights * z
    t = whitening((weighted + adjoint(weighted)) / 2)
    if t is None:
        return math.inf
    y, w = from_flint(adjoint(t) * (weights * v)) / 2, from_flint(u * t).conj()
    return _radius(y[:, 0], w[0], from_flint(direct)[0, 0]) * (1 + 8 * len(y) * _ROUNDING)


def _doubt_of_entries(link: Link, blocks: Blocks, certificate: Certificate) -> str:
    """Why the bound, though right for the link's matrices, may not be so for its array."""
    multipliers, bound, _ = certificate

    def change(least: float) -> float:
        return 1 - least / bound if bound else 0.0

    entry, relative = link.data_uncertainty
    errors = np.full(blocks.z.shape, entry / link.resistance)
    data_error = entry and change(_bound(blocks, multipliers, errors))
    if relative < 1:
        # With C = Re(Z_R), this limit on the error E gives L E + E^H L <= relative (L C L + C).
        margin = relative * blocks.z.real * (np.outer(multipliers, multipliers) + 1)
        data_error = min(data_error, change(_shifted_bound(blocks, multipliers, margin)))
    rounding = change(_bound(blocks, multipliers, EPSILON * np.abs(blocks.z)))
    if not rounding <= ROUNDING_LIMIT and has_formulas(link):
        rounding = 0.0
    return doubt(rounding, data_error)


def has_formulas(link: Link) -> bool:
    """Whether the link knows its matrices to more digits than its doubles hold."""
    if link.n_elements > _LARGEST:
        return bool(link.whitened().rounding <= ROUNDING_LIMIT)
    with working_precision(_BITS[0]):
        return link.precise() is not None


def _is_safe(blocks: Blocks, multipliers: Real) -> bool:
    """Whether anybody's Cholesky factorisation in double precision will accept the multipliers."""
    return _bound(blocks, multipliers, 2 * _ROUNDING * np.abs(blocks.z), -1) < math.inf


def _bound(blocks: Blocks, multipliers: Real, errors: Real, side: int = 1) -> float:
    """The formula in double precision, if each entry of Z_R may be off by ``errors`` (N, N).

    The bound falls as H grows. So H plus a diagonal that outweighs those errors gives the least
    that it can be, and H minus it (``side`` -1) the most. Without a factor K it is inf.
    """
    errors = multipliers[:, None] * errors
    margin = np.diag(errors.sum(axis=0) + errors.sum(axis=1))
    return _shifted_bound(blocks, multipliers, side * margin)


def _shifted_bound(blocks: Blocks, multipliers: Real, margin: Real) -> float:
    """The formula with ``margin / 2`` (N, N) added to H."""
    weighted = multipliers[:, None] * blocks.z
    try:
        factor = np.linalg.cholesky((weighted + weighted.conj().T + margin) / 2)
    except np.linalg.LinAlgError:
        return math.inf
    sides = np.column_stack([multipliers * blocks.v[:, 0] / 2, blocks.u[0].conj()])
    y, w = np.linalg.solve(factor, sides).T
    return _radius(y, w, blocks.z_ds[0, 0])


def _radius(y: Complex, w: Complex, direct: complex) -> float:
    """The largest ``|z|^2`` on the disc that the ellipsoid of currents maps to."""
    return float(abs(direct - np.vdot(w, y)) + np.linalg.norm(w) * np.linalg.norm(y)) ** 2
