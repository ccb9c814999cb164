"""The far field and the radiated power of the currents that NEC-2 finds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ris_engine.model._arrays.nec.wires import Wires
from ris_engine.model._base.trigonometry import unit_vectors
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._modes.plain import plane_waves


@dataclass(frozen=True, eq=False)
class Radiators:
    """Q point dipoles on each of N wires, which have the far field of the wire to 12 digits.

    Attributes
    ----------
    centres : (N, 3), of the wires.
    heights : (Q,), of the points above each centre, in wavelengths.
    moments : (N, N, Q). For 1 A in one port and the others open: the current times the length,
        in wavelengths, of each point on each wire.
    """

    centres: Real
    heights: Real
    moments: Complex

    @classmethod
    def of(cls, wires: Wires, amperes: Complex) -> Radiators:
        """From the currents (N, N, S) at the centres of the segments."""
        count = 13 + math.ceil(5 * wires.length)
        moments = amperes @ _moments_of(wires.length, wires.radius, wires.segments, count)
        return cls(np.array(wires.centres), wires.length / 2 * chebyshev.chebpts1(count), moments)

    def field(self, directions: Real) -> Complex:
        """Each port's ``r E_theta / (j eta / 2)``, (..., N), towards (..., 2) in degrees.

        The phase is seen from the origin.
        """
        units = unit_vectors(directions).reshape(-1, 3)
        fields = np.empty((len(units), len(self.centres)), complex)
        # einsum, unlike BLAS, rounds each direction as it would be alone.
        for up in np.unique(units[:, 2]):
            cone = units[:, 2] == up
            wires = np.einsum("pnq,q->pn", self.moments, np.exp(2j * np.pi * up * self.heights))
            fields[cone] = np.einsum("dn,pn->dp", plane_waves(self.centres, units[cone]), wires)
        fields *= np.hypot(units[:, :1], units[:, 1:2])
        return fields.reshape(*directions.shape[:-1], -1)

    def power(self) -> Complex:
        """The mean (N, N) of ``field^H field`` over the sphere: ``Re Z / (pi eta)`` if exact."""
        from scipy.special import spherical_jn

        n, count = self.moments.shape[1:]
        moments, heights = self.moments.reshape(n, -1), self.centres[:, 2:] + self.heights
        total = np.zeros((n, n), complex)
        for wire in range(n):
            across = np.hypot(*(self.centres - self.centres[wire]).T[:2]).repeat(count)
            up = heights.ravel() - heights[wire, :, None]
            distance = np.maximum(np.hypot(across, up), 1e-30)
            # The mutual resistances of point dipoles: sin^2 is 2 (P_0 - P_2) / 3.
            j0, j2 = (spherical_jn(order, 2 * np.pi * distance) for order in (0, 2))
            mutual = 2 / 3 * (j0 + j2 * (1.5 * (up / distance) ** 2 - 0.5))
            total += self.moments[:, wire].conj() @ (mutual @ moments.T)
        return total


@lru_cache(64)
def _moments_of(length: float, radius: float, segments: int, count: int) -> Real:
    """The map (S, Q) from the currents at the centres of the segments to the points' moments.

    On a segment, NEC's current is ``A + B sin ks + C cos ks``. It and its slope are continuous,
    and at a tip it charges the end cap.
    """
    from scipy.special import j0, j1

    def terms(ks: Real | float) -> Real:
        return np.stack([np.ones_like(ks), np.sin(ks), 2 * np.sin(ks / 2) ** 2], axis=-1)

    def slopes(ks: float) -> Real:
        return np.array([0, np.cos(ks), np.sin(ks)])

    edge, ka = np.pi * length / segments, 2 * np.pi * radius
    each, cap = np.eye(segments), j1(ka) / j0(ka)
    conditions = [
        np.kron(each, terms(0.0)),
        *(np.kron(each[:-1], f(edge)) - np.kron(each[1:], f(-edge)) for f in (terms, slopes)),
        np.kron(each[0], terms(-edge) - cap * slopes(-edge)),
        np.kron(each[-1], terms(edge) + cap * slopes(edge)),
    ]
    coefficients = np.linalg.solve(np.vstack(conditions), np.eye(3 * segments, segments))

    # Along the wire, a plane wave is the polynomial through its values at the Chebyshev points.
    nodes, weights = legendre.leggauss(8)
    places = (2 * np.arange(segments)[:, None] + 1 + nodes) / segments - 1
    at_points = chebyshev.chebvander(chebyshev.chebpts1(count), count - 1)
    lagrange = chebyshev.chebvander(places, count - 1) @ np.linalg.inv(at_points)
    integrals = np.einsum("g,gt,sgq->stq", weights, terms(nodes * edge), lagrange)
    return np.asarray(coefficients.T @ integrals.reshape(-1, count) * length / (2 * segments))
