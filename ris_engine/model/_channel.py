"""Solve a loaded link in the precision that it needs, and estimate the errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import (
    EPSILON,
    NULL_DEPTH,
    PRECISE_ELEMENTS,
    ROUNDING_LIMIT,
    from_flint,
    to_flint,
    working_precision,
)
from ris_engine.model._base.blocks import Blocks
from ris_engine.model._base.matrix_free.sizes import (
    LEAST_LOSS,
    MATRIX_AFFORDABLE,
    MATRIX_PREFERRED,
    products_suffice,
)
from ris_engine.model._base.matrix_free.solve import solved_channel
from ris_engine.model._base.matrix_free.toeplitz import GridBlocks
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._link import Link
from ris_engine.model._objective import ArrayGain, Objective

_GAIN = ArrayGain()


class Loaded(NamedTuple):
    """A channel (K, M) divided by R, and the relative errors of its gain."""

    h: Complex
    rounding: float
    data_error: float

    @property
    def gain(self) -> float:
        """The array gain."""
        return _GAIN.value(self.h)


def loaded_channel(
    link: Link,
    reactance: Real,
    objective: Objective = _GAIN,
    guesses: tuple[Complex, Complex] | None = None,
) -> Loaded:
    """The channel for (N,) or (N, N) reactances in ohms.

    The errors hold for the gain and for ``objective``. With ``guesses`` of the currents, as in
    ``solved_channel``, even a small grid is solved without a matrix.
    """
    n = link.n_elements
    grid = grid_blocks(link) if reactance.ndim == 1 and (guesses or n > MATRIX_PREFERRED) else None
    if grid is not None and (
        grid.floor >= LEAST_LOSS if guesses else products_suffice(n, grid.floor)
    ):
        result = grid_channel(grid, reactance / link.resistance, guesses)
        result = _for_objective(link, result, objective)
        if result.rounding <= ROUNDING_LIMIT or n > MATRIX_AFFORDABLE:
            return result
    result = _for_objective(link, _rounded_channel(link, reactance), objective)
    if result.rounding <= ROUNDING_LIMIT or link.n_elements > PRECISE_ELEMENTS:
        return result
    h = _precise_channel(link, reactance)
    return result if h is None else _for_objective(link, Loaded(h, 2 * EPSILON, 0.0), objective)


def grid_blocks(link: Link) -> GridBlocks | None:
    """``link.normalised()`` without a matrix, if the elements are equal and on a regular grid."""
    return link._on_grid()


def diagonal_blocks(link: Link) -> Blocks:
    """``link.normalised()`` with only the diagonal (N,) of ``z``."""
    if link.n_elements > MATRIX_PREFERRED and (grid := grid_blocks(link)) is not None:
        return Blocks(np.full(link.n_elements, grid.z.own), grid.u, grid.v, grid.z_ds)
    blocks = link.normalised()
    return blocks._replace(z=blocks.own.copy())


def grid_channel(
    grid: GridBlocks, x: Real, guesses: tuple[Complex, Complex] | None = None
) -> Loaded:
    """The channel for the loads ``x`` (N,), divided by R, by ``solved_channel``."""
    h, error = solved_channel(grid, x, guesses)
    return Loaded(h, 2 * error / _level(h, grid.u, grid.v) if error else 0.0, 0.0)


def _for_objective(link: Link, loaded: Loaded, objective: Objective) -> Loaded:
    """Raise the errors of the gain to those of the objective, where these are larger."""
    h, rounding, data_error = loaded
    if objective == _GAIN or not np.isfinite(h).all():
        return loaded
    level = _level(h, link.z_dr / link.resistance, link.z_rs / link.resistance)
    errors = rounding + 4 * EPSILON, data_error
    return Loaded(h, *(max(e, objective.relative_error(h, level, e)) for e in errors))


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
    """The norm that errors are compared with: that of the channel, unless it is near a null."""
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
