"""Tell a peak from a crawl or a saddle, by a quadratic model in the loads' reflection phases."""

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods._kernels.load_step import Admissible
from ris_engine.methods._kernels.response import Circuit
from ris_engine.model._internal import Real


def gain_at_peak(circuit: Circuit, loads: Admissible, slack: float) -> bool:
    """Whether the model of the SISO gain promises admissible loads at most ``slack`` more."""
    w, n = circuit.response, len(circuit.x)
    # With the phase phi = 2 arccot x of a load, dt/dphi = -j radius.
    radius = circuit.t + 0.5
    m, q, p, z = w[:n, :n], w[n, :n], w[n + 1, :n], w[n + 1, n].conjugate()
    slope = 1j * radius * p * q
    gradient = 2 * (z * slope).real
    mixed = (m * np.outer(z * radius * p, radius * q)).real
    curvature = 2 * (mixed + mixed.T - np.outer(slope.conj(), slope).real)
    curvature.flat[:: n + 1] -= 2 * (z * slope).imag
    free = free_loads(circuit.x, gradient, loads)
    return promises_at_most(gradient[free], curvature[free][:, free], slack)


def free_loads(x: Real, gradient: Real, loads: Admissible) -> NDArray[np.bool_] | slice:
    """The index of the loads that do not press against a limit of their range."""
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
