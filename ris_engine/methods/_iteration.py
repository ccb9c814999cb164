"""Run an ascent until it has converged, and tell convergence from a crawl."""

from collections.abc import Callable

import numpy as np

from ris_engine.methods._ascent import Ascent
from ris_engine.methods._load_step import Admissible
from ris_engine.methods._response import Circuit, respond
from ris_engine.methods._solution import Settings
from ris_engine.model._types import Real

# A converged ascent has at most this many tolerances left to gain, or else only rounding noise.
_REMAINDER = 100
_NOISE = 1e-13

Advance = Callable[[Real, float], int]
"""``advance(rises, enough)`` iterates and writes each rise of the objective into ``rises``.

It returns how many it wrote: at least one, and no more after a rise of ``enough`` or less.
"""


def iterate(
    x: Real, value: float, advance: Advance, at_peak: Callable[[float], bool], settings: Settings
) -> Ascent:
    """Advance from the objective ``value``, while ``advance`` changes the loads ``x`` in place.

    A small rise may also come from a crawl along a ridge or from a shrunken step. So it ends the
    ascent only if ``at_peak(slack)`` confirms that at most ``slack`` is left to gain nearby.
    """
    limit, tolerance = settings.max_iterations, max(settings.tolerance, _NOISE / _REMAINDER)
    history = [np.array([value])]
    # Python gets a turn about every tenth of a second, to see Ctrl-C.
    rises = np.empty(max(1, min(limit, 4096, 10**8 // len(x) ** 3)))
    done, converged = 0, False
    resume = 0 if settings.tolerance else limit
    while done < limit and not converged:
        watching = done >= resume
        room = rises[: (limit if watching else resume) - done]
        count = advance(room, tolerance * value if watching else -1.0)
        values = value + np.cumsum(room[:count])
        value, rise, done = float(values[-1]), room[count - 1], done + count
        if settings.history:
            history.append(values)
        if done >= resume and rise <= tolerance * value:
            converged = at_peak(_REMAINDER * tolerance * value)
            if rise == 0:
                break
            # The check costs as much as many iterations, so the pauses grow.
            resume = min(limit, done + 1 + done // 8)
    return Ascent(x, value, converged, done, np.concatenate(history) if settings.history else None)


def iterate_gain(
    circuit: Circuit, scale: float, loads: Admissible, advance: Advance, settings: Settings
) -> Ascent:
    """``iterate`` for the gain of a SISO circuit with a response, reported times ``scale``."""
    gain = abs(circuit.response[-1, -2]) ** 2
    ascent = iterate(
        circuit.x, gain, advance, lambda slack: gain_at_peak(circuit, loads, slack), settings
    )
    history = None if ascent.history is None else scale * ascent.history
    return ascent._replace(value=scale * ascent.value, history=history)


def gain_at_peak(circuit: Circuit, loads: Admissible, slack: float) -> bool:
    """Whether the gain's quadratic model in the loads' phases promises at most ``slack``."""
    if len(loads.states):
        return True  # Among states, a sweep that finds nothing better is the end.
    respond(circuit)
    w, x, n = circuit.response, circuit.x, len(circuit.x)
    if not np.isfinite(w).all():
        return False
    # With the phase phi = 2 arccot x of a load, dt/dphi = -j radius.
    radius = circuit.t + 0.5
    m, q, p, z = w[:n, :n], w[n, :n], w[n + 1, :n], w[n + 1, n].conjugate()
    slope = 1j * radius * p * q
    gradient = 2 * (z * slope).real
    mixed = (m * np.outer(z * radius * p, radius * q)).real
    curvature = 2 * (mixed + mixed.T - np.outer(slope.conj(), slope).real)
    curvature.flat[:: n + 1] -= 2 * (z * slope).imag
    if loads.lower > -np.inf or loads.upper < np.inf:
        # A load that presses against its limit stays there. The open port ends an unbounded side.
        at_lower = x == (loads.lower if loads.lower > -np.inf else np.inf)
        free = ~((at_lower & (gradient > 0)) | ((x == loads.upper) & (gradient < 0)))
        gradient, curvature = gradient[free], curvature[np.ix_(free, free)]
    return promises_at_most(gradient, curvature, slack)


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
