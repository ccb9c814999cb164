"""Test for a local maximum, by a quadratic model of the objective in the loads' phases.

A small rise does not prove one: the ascent may be on a narrow ridge, or at a saddle point.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods._kernels.load_step import Admissible
from ris_engine.methods._kernels.response import Circuit
from ris_engine.model._internal import Complex, Real


class Phases(NamedTuple):
    """One choice of phases for the loads, in the notation of ``_kernels/response.py``.

    A change ``phi`` of a port's phase adds ``radius (exp(-j phi) - 1)`` to its ``t``.

    Attributes
    ----------
    radius : (N,) array
    m : (N, N) array, or its diagonal (N,) on a link without coupling
        The response ``M`` that belongs to this ``t``.
    sign : float
        1 if the phase falls as the reactance rises, else -1.
    margin : float
        The factor on the slack that the test allows.
    """

    radius: Complex
    m: Complex
    sign: float
    margin: float


def both_phases(t: Complex, m: Complex) -> Iterator[Phases]:
    """The two choices in which a local maximum must pass the test.

    The first is the reflection phase for the reference R. A port can resonate within a tiny part
    of that circle, and far from there its slope is too small to be seen. So the second phase
    refers to the impedance that the port sees. In it, the model is exact for any single load.
    """
    yield Phases(t + 0.5, m, 1.0, 1.0)
    own = m if m.ndim == 1 else m.diagonal()
    d = 1 - t * own
    # The factor k of a port's rank-one update, which takes the place of t, moves on this circle.
    with np.errstate(divide="ignore", invalid="ignore"):
        radius = (t - d.conj() / (2 * ((own - d) * d.conj()).real)) / d
    # At a maximum both models promise about the same. The margin lets the first one decide there.
    yield Phases(radius, m - (own if m.ndim == 1 else np.diag(own)), -1.0, 2.0)


def gain_at_peak(circuit: Circuit, loads: Admissible, slack: float) -> bool:
    """Whether admissible loads near the circuit's can add at most ``slack`` to the SISO gain."""
    w, n = circuit.response, len(circuit.x)
    q, p, z = w[n, :n], w[n + 1, :n], w[n + 1, n].conjugate()
    for radius, m, sign, margin in both_phases(circuit.t, w[:n, :n]):
        slope = 1j * radius * p * q
        gradient = 2 * (z * slope).real
        mixed = (m * np.outer(z * radius * p, radius * q)).real
        curvature = 2 * (mixed + mixed.T - np.outer(slope.conj(), slope).real)
        curvature.flat[:: n + 1] -= 2 * (z * slope).imag
        free = free_loads(circuit.x, sign * gradient, loads)
        if not promises_at_most(gradient[free], curvature[free][:, free], margin * slack):
            return False
    return True


def free_loads(x: Real, gradient: Real, loads: Admissible) -> NDArray[np.bool_] | slice:
    """The index of the loads that are free to move uphill within their range."""
    if loads.lower == -np.inf and loads.upper == np.inf:
        return slice(None)
    # The phase falls as x rises, and the open port ends an unbounded side.
    at_lower = x == (loads.lower if loads.lower > -np.inf else np.inf)
    return ~((at_lower & (gradient > 0)) | ((x == loads.upper) & (gradient < 0)))


def promises_at_most(gradient: Real, curvature: Real, slack: float) -> bool:
    """Whether ``gradient d - d curvature d / 2 <= slack (1 + |d|^2 / 2)`` for all steps ``d``.

    The second term lets flat directions pass, such as the load of an element without signal.
    """
    n = len(gradient)
    if slack == 0:
        return not gradient.any() and not curvature.any()
    # The inequality says that this matrix is positive definite.
    form = np.empty((n + 1, n + 1))
    form[:n, :n], form[n, :n], form[:n, n], form[n, n] = curvature, gradient, gradient, slack
    form.flat[:: n + 2] += slack
    try:
        return bool(np.isfinite(np.linalg.cholesky(form)[n, n]))
    except np.linalg.LinAlgError:
        return False
