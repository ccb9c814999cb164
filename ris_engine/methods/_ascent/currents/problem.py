"""A SISO link in the units in which its currents are optimised.

With the currents ``i`` and the load voltages ``w = z i - v``, the channel is
``h = direct - u i``, and load n is lossless if ``c_n = Re(conj(i_n) w_n)`` is 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ris_engine.model import Link
from ris_engine.model._internal import Complex, Real, Toeplitz, grid_blocks, inner

# The start is that of an array with this much more loss, so that it exists without any.
_START_LOSS = 1e-6
# With less loss, single precision would blur the modes that hardly radiate.
_ROUGH_LOSS = 1e-4


class Problem(NamedTuple):
    """The fully connected optimum has currents of mean square 1 here, and all multipliers are 1.

    Attributes
    ----------
    z : Z_R without the self reactances, on which ``c`` does not depend.
    rough : the same, in single precision where that is quicker and good enough for a step.
    u, v, direct : the channels.
    centre, swing : (N,). That optimum is ``centre + swing``. Any phase of ``swing`` is lossless.
    own : (N,). The self impedances, divided by R.
    unit : the channel divided by R, over ``h``.
    to_q, to_p : (N,). Factors that turn ``i`` into the link's currents for the source ``v``, and
        ``multiplier i`` into those for the source ``u``, up to a phase.
    """

    z: Toeplitz | Complex
    rough: Toeplitz | Complex
    u: Complex
    v: Complex
    direct: complex
    centre: Complex
    swing: Complex
    own: Complex
    unit: float
    to_q: Real
    to_p: Real

    def channel(self, i: Complex) -> complex:
        """``h``."""
        return self.direct - complex(np.einsum("n,n", self.u, i))

    @property
    def reach(self) -> float:
        """The most that any loads can add to ``|h|``."""
        return abs(self.channel(self.swing) - self.direct)

    def reactance(self, i: Complex) -> Real:
        """The loads (N,), divided by R, that come nearest to drawing these currents."""
        w, power = self.z @ i - self.v, abs(i) ** 2
        x = np.divide(-(w * i.conj()).imag, power, out=np.full(len(i), np.inf), where=power > 0)
        loads: Real = x * self.own.real - self.own.imag
        return loads


def build_problem(link: Link) -> Problem:
    """The problem of a link whose channels to and from the array are not zero."""
    z: Toeplitz | Complex
    if (grid := grid_blocks(link)) is not None:
        u, v, direct = grid.u, grid.v, grid.z_ds
        own = np.full(len(v), grid.z.own)
        z = Toeplitz(grid.z.plus(-1j * own[0].imag).table / own[0].real)
        rough: Toeplitz | Complex = z
        if grid.floor >= _ROUGH_LOSS:
            rough = Toeplitz(z.table.astype(np.complex64))
        coupling: Toeplitz | Complex = z.real
    else:
        z, u, v, direct = link.normalised()
        own = z.diagonal().copy()
        np.fill_diagonal(z, own.real)
        z /= np.sqrt(np.outer(own.real, own.real))
        rough, coupling = z, z.real.astype(complex)
    u, v = u[0] / np.sqrt(own.real), v[:, 0] / np.sqrt(own.real)
    sizes = float(abs(u).max()), float(abs(v).max())
    u, v = u / sizes[0], v / sizes[1]

    centre, swing = _solved(coupling, v) / 2, _solved(coupling, u.conj()) / 2
    balance = math.sqrt(inner(centre, v) / inner(swing, u.conj()))
    fixed = complex(direct[0, 0]) / math.prod(sizes) - np.einsum("n,n", u, centre)
    swing *= -balance * np.exp(1j * np.angle(fixed))
    # Beside a direct path the optimum can be open ports, whose zero currents give no scale.
    square = max(inner(centre + swing, centre + swing), inner(swing, swing) / 100)
    current = math.sqrt(square / len(v))
    unit = math.prod(sizes) * current**2 / balance
    u, v, centre, swing = u * balance / current, v / current, centre / current, swing / current
    to_q, to_p = (size * current / np.sqrt(own.real) for size in (sizes[1], sizes[0] / balance))
    scaled = complex(direct[0, 0]) / unit
    return Problem(z, rough, u, v, scaled, centre, swing, own, unit, to_q, to_p)


def _solved(coupling: Toeplitz | Complex, source: Complex) -> Complex:
    """Roughly ``coupling^-1 source``, by conjugate gradients."""
    solution, residual, direction = np.zeros_like(source), source.copy(), source.copy()
    first = size = inner(source, source)
    for _ in range(1000):
        product = coupling @ direction + _START_LOSS * direction
        if size <= 1e-5 * first or not (curvature := inner(direction, product)) > 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * product
        previous, size = size, inner(residual, residual)
        direction = residual + size / previous * direction
    return solution
