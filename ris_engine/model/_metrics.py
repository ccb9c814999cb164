"""The channel, array gain and spectral efficiency of a link with given loads."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import (
    EPSILON,
    NULL_DEPTH,
    PRECISE_ELEMENTS,
    ROUNDING_LIMIT,
    doubt,
    from_flint,
    to_flint,
    working_precision,
)
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._link import Link
from ris_engine.model._objective import SpectralEfficiency

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def channel(link: Link, reactance: ArrayLike) -> Complex:
    """``Z_DS - Z_DR (Z_R + Z_N)^-1 Z_RS``, (K, M), ohm.

    ``Z_N`` is ``j reactance`` plus the series resistance of the link's loads. The precision is
    raised where needed; where that cannot be done, a ``RuntimeWarning`` says so.

    Parameters
    ----------
    reactance : (N,), or (N, N) for a connected network, ohm. ``inf`` is an open port.
    """
    return link.resistance * _checked_channel(link, reactance)


def array_gain(link: Link, reactance: ArrayLike) -> float:
    """``|Z / R|^2`` of ``channel``, linear; for MIMO the mean over the antenna pairs."""
    return mean_gain(_checked_channel(link, reactance))


def spectral_efficiency(link: Link, reactance: ArrayLike) -> float:
    """The link's objective for ``channel``, in bit/s/Hz."""
    if link.objective is None:
        raise ModelError("the link has no SNR: use link.with_objective(SpectralEfficiency(snr))")
    return rate(_checked_channel(link, reactance, link.objective), link.objective)


def mean_gain(h: Complex) -> float:
    """The mean of ``|h|^2``."""
    return float(np.vdot(h, h).real) / h.size


def rate(h: Complex, objective: SpectralEfficiency) -> float:
    """``log2 det(I + snr h Q h^H)`` for a channel (K, M) divided by R."""
    if not np.isfinite(h).all():
        return math.nan
    return _rate_of(np.linalg.svd(h, compute_uv=False), h.shape[1], objective)


def _rate_of(
    singular_values: NDArray[np.floating], tx_antennas: int, objective: SpectralEfficiency
) -> float:
    gains = objective.snr * singular_values**2
    if not objective.water_filling:
        return float(np.log1p(gains / tx_antennas).sum()) / math.log(2)
    gains = gains[gains > max(EPSILON**2 * gains[0], np.finfo(float).tiny)]
    for streams in range(len(gains), 0, -1):
        floors = 1 / gains[:streams]
        powers = 1 / streams + (floors.mean() - floors)
        if powers[-1] > 0:
            return float(np.log1p(powers * gains[:streams]).sum()) / math.log(2)
    return 0.0


class Loaded(NamedTuple):
    """A channel (K, M) divided by R, and the relative errors of its gain."""

    h: Complex
    rounding: float
    data_error: float


def loaded_channel(
    link: Link, reactance: Real, objective: SpectralEfficiency | None = None
) -> Loaded:
    """The channel for (N,) or (N, N) reactances in ohms, in the precision that it needs.

    With an ``objective``, the errors cover that as well as the gain.
    """
    result = _covering(link, _rounded_channel(link, reactance), objective)
    if result.rounding <= ROUNDING_LIMIT or link.n_elements > PRECISE_ELEMENTS:
        return result
    h = _precise_channel(link, reactance)
    return result if h is None else _covering(link, Loaded(h, 2 * EPSILON, 0.0), objective)


def _covering(link: Link, loaded: Loaded, objective: SpectralEfficiency | None) -> Loaded:
    """Raise the errors to those of the rate: at a high SNR, noise in ``h`` passes for a stream."""
    h, rounding, data_error = loaded
    if objective is None or not np.isfinite(h).all():
        return loaded
    level = _level(h, link.z_dr / link.resistance, link.z_rs / link.resistance)
    values = np.linalg.svd(h, compute_uv=False)

    def rate_at(singular_values: NDArray[np.floating]) -> float:
        return _rate_of(singular_values, h.shape[1], objective)

    def covered(error: float) -> float:
        # No singular value moves further than the channel does.
        shift = level * min(error, 2) / 2
        spread = rate_at(values + shift) - rate_at(np.maximum(values - shift, 0))
        scale = max(rate_at(values), rate_at(np.array([level])))
        return max(error, spread / 2 / scale) if scale else error

    return Loaded(h, covered(rounding + 4 * EPSILON), covered(data_error))


def _checked_channel(
    link: Link, reactance: ArrayLike, objective: SpectralEfficiency | None = None
) -> Complex:
    if np.iscomplexobj(reactance):
        raise ModelError("the reactance must be real: give x, not the impedance j x")
    x, n = np.asarray(reactance, dtype=float), link.n_elements
    if x.shape not in ((n,), (n, n)):
        raise ModelError(f"the reactance must have shape ({n},) or ({n}, {n}), not {x.shape}")
    if np.isnan(x).any():
        raise ModelError("the reactance holds NaN")
    if x.ndim == 2 and np.isinf(x[~np.eye(n, dtype=bool)]).any():
        raise ModelError("a reactance matrix can be infinite only on its diagonal")
    if x.ndim == 2 and np.abs((finite := np.where(np.isinf(x), 0, x)) - finite.T).max() > (
        1e-6 * np.abs(finite).max()
    ):
        raise ModelError("a reactance matrix must be symmetric")
    result = loaded_channel(link, x, objective)
    if reason := doubt(result.rounding, 0.0, of_rate=objective is not None):
        warnings.warn(reason, RuntimeWarning, stacklevel=3)
    return result.h


def _rounded_channel(link: Link, reactance: Real) -> Loaded:
    z, u, v, direct = link.normalised()
    x = reactance / link.resistance
    # An open port carries no current, so it drops out of the solve.
    closed = np.isfinite(x if x.ndim == 1 else x.diagonal())
    if not closed.all():
        pairs = np.ix_(closed, closed)
        z, u, v, x = z[pairs], u[:, closed], v[closed], x[closed if x.ndim == 1 else pairs]
    size = np.abs(z)
    if x.ndim == 1:
        z.imag.flat[:: len(z) + 1] += x
    else:
        z.imag += x
    size += np.abs(z)
    try:
        currents = np.linalg.solve(z, np.concatenate([v, u.T], axis=1))
    except np.linalg.LinAlgError:
        return Loaded(np.full_like(direct, math.nan), math.inf, 0.0)
    m = v.shape[1]
    h = direct - u @ currents[:, :m]

    # A change E of the matrix moves the channel by p^T E q, for the currents p = G u^T, q = G v.
    magnitudes = np.abs(currents)
    p, q = magnitudes[:, m:].T, magnitudes[:, :m]
    at_all_ports = np.zeros((len(closed), currents.shape[1]), complex)
    at_all_ports[closed] = currents
    rounding, data_error = link._inherited_errors(at_all_ports[:, m:].T, at_all_ports[:, :m])
    rounding += 4 * EPSILON * _norm(p @ size @ q)
    if (level := _level(h, u, v)) == 0:
        return Loaded(h, 0.0, 0.0)
    return Loaded(h, 2 * rounding / level, 2 * data_error / level)


def _level(h: Complex, u: Complex, v: Complex) -> float:
    return max(_norm(h), NULL_DEPTH * _norm(u) * _norm(v))


def _norm(matrix: Real | Complex) -> float:
    return math.sqrt(np.vdot(matrix, matrix).real)


def _precise_channel(link: Link, reactance: Real) -> Complex | None:
    """The channel by ball arithmetic, or None if the link's formulas are unknown."""
    from flint import acb, acb_mat

    x = np.diag(reactance) if reactance.ndim == 1 else reactance
    closed = np.isfinite(x.diagonal())
    loads = link.loads.resistance * np.eye(closed.sum()) + 1j * x[np.ix_(closed, closed)]
    for bits in (128, 512, 2048):
        with working_precision(bits):
            blocks = link.precise()
            if blocks is None:
                return None
            keep: acb_mat = to_flint(np.eye(len(x))[closed])
            z = keep * blocks.z * keep.transpose() + to_flint(loads) / acb(link.resistance)
            currents = z.solve(keep * blocks.v, nonstop=True)
            h = blocks.z_ds - blocks.u * keep.transpose() * currents
            radius = max(float(entry.rad()) for entry in h.entries())
        rounded = from_flint(h)
        level = _level(rounded, from_flint(blocks.u), from_flint(blocks.v))
        if radius <= EPSILON * level:
            return rounded
    return None
