"""A lossless network as S-parameters, and the gain of their rounded entries.

Doubles of S hold another network than doubles of X do. On a super-directive array that shows.
"""

from __future__ import annotations

import numpy as np

from ris_engine.model._base.accuracy import (
    PRECISE_ELEMENTS,
    from_flint,
    to_flint,
    working_precision,
)
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._link import Link
from ris_engine.model._objective import ArrayGain


def scattering_matrix(reactance: Real, resistance: float) -> Complex:
    """The symmetric S of the network ``j reactance`` (P, P), for one reference in ohms."""
    # Reflecting each eigenmode keeps S unitary to the last digit, however large X is.
    values, vectors = np.linalg.eigh(reactance / resistance)
    s = vectors * ((1j * values - 1) / (1j * values + 1)) @ vectors.T
    return np.asarray((s + s.T) / 2, dtype=complex)


def gain_through_scattering(link: Link, s: Complex, reactance: Real) -> float:
    """The array gain with the network ``s`` between the array and the loads.

    ``s`` (L + N, L + N) has its load ports first and the reference R. Its entries count as exact.
    ``reactance`` (L,) holds the loads in ohms, and is empty for a connected load.
    """
    count, r, one = len(reactance), link.resistance, np.eye(len(s))
    # With the currents i into the network, and the voltages w at its ports, (I - S) w = (I + S) i.
    # The unknown of a port is its current, or its voltage if it is open.
    closed = np.pad(np.isfinite(reactance), (0, link.n_elements), constant_values=True)
    finite = np.where(closed[:count], reactance, 0.0)
    own = np.where(closed[:count], link.loads.resistance + 1j * finite, r)
    loads, currents, pad = np.diag(np.pad(own, (0, link.n_elements))), one * closed, one[:, count:]
    if len(s) > PRECISE_ELEMENTS // 2:
        z, u, v, direct = (m / r for m in (link.z_r, link.z_dr, link.z_rs, link.z_ds))
        system = (one - s) @ (pad @ z @ pad.T + loads / r) + (one + s) @ currents
        return ArrayGain().value(direct - u @ pad.T @ np.linalg.solve(system, (one - s) @ pad @ v))
    with working_precision(256):
        return ArrayGain().value(_precise_channel(link, s, one, loads, currents, pad))


def _precise_channel(link: Link, *matrices: Complex | Real) -> Complex:
    """The same equations in python-flint, with the link's formulas where it has them."""
    s, one, loads, currents, pad = map(to_flint, matrices)
    given = link.z_r, link.z_dr, link.z_rs, link.z_ds
    z, u, v, direct = link.precise() or (to_flint(m) / link.resistance for m in given)
    outside = pad * z * pad.transpose() + loads / link.resistance
    system = (one - s) * outside + (one + s) * currents
    unknowns = system.solve((one - s) * pad * v, algorithm="approx")
    return from_flint(direct - u * pad.transpose() * unknowns)
