"""Run an ascent until it has converged."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ris_engine.methods._solution import Settings
from ris_engine.model import Link, Objective
from ris_engine.model._internal import Real

# A converged ascent has at most this many tolerances left to gain, or else only rounding noise.
_REMAINDER = 100
_NOISE = 1e-13
# A direct path that is stronger than the array's paths by more than this tightens the tolerance.
DOMINANT = 1e3


class Ascent(NamedTuple):
    """Where one ascent ended: loads ``x`` (N,), divided by R, and the ``value`` that it tracked.

    An ascent that tuned more than the loads gives an ``objective`` which knows the rest.
    """

    x: Real
    value: float
    converged: bool
    iterations: int
    history: Real | None
    objective: Objective | None = None


Climb = Callable[[Link, Real, Settings], Ascent]
"""``climb(link, x, settings)``: one ascent from the loads ``x`` (N,), divided by R."""

Advance = Callable[[Real, float], int]
"""``advance(rises, enough)`` iterates and writes each rise of the objective into ``rises``.

It returns how many it wrote: at least one, and no more after a rise of ``enough`` or less.
"""


def remainder(settings: Settings) -> float:
    """The share of the objective that a converged ascent may have left to gain."""
    return max(_REMAINDER * settings.tolerance, _NOISE)


def array_share(link: Link) -> float:
    """The factor on the tolerance, so that a strong direct path cannot hide what the loads add."""
    if not link.z_ds.any():
        return 1.0
    paths = np.linalg.norm(link.z_dr, axis=0) * np.linalg.norm(link.z_rs, axis=1)
    strength = (paths / (link.z_r.diagonal().real + link.loads.resistance)).sum()
    return min(1.0, float(DOMINANT * strength / np.linalg.norm(link.z_ds)))


def iterate(
    link: Link,
    x: Real,
    value: float,
    advance: Advance,
    at_peak: Callable[[float], bool],
    settings: Settings,
) -> Ascent:
    """Advance from the objective ``value``, while ``advance`` changes the loads ``x`` in place.

    A small rise may also come from a narrow ridge or from a small step. So it ends the
    ascent only if ``at_peak(slack)`` confirms that at most ``slack`` is left to gain nearby.
    """
    slack = remainder(settings) * array_share(link)
    limit, tolerance = settings.max_iterations, slack / _REMAINDER
    history = [np.array([value])]
    # Return to Python about every tenth of a second, so that Ctrl-C works.
    rises = np.empty(max(1, min(limit, 4096, 10**8 // len(x) ** 3)))
    done, converged = 0, False
    resume = 0 if settings.tolerance else limit
    while done < limit and not converged:
        testing = done >= resume
        room = rises[: (limit if testing else resume) - done]
        count = advance(room, tolerance * value if testing else -1.0)
        values = value + np.cumsum(room[:count])
        value, rise, done = float(values[-1]), room[count - 1], done + count
        if settings.history:
            history.append(values)
        if done >= resume and rise <= tolerance * value:
            converged = at_peak(slack * value)
            if rise == 0:
                break
            # The check costs as much as many iterations, so the pauses grow.
            resume = min(limit, done + 1 + done // 8)
    return Ascent(x, value, converged, done, np.concatenate(history) if settings.history else None)
