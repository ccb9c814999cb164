"""From chosen loads to a solution whose numbers can be trusted, or say why not."""

import numpy as np

from ris_engine.methods._solution import Solution, Status
from ris_engine.model import Link
from ris_engine.model._internal import EPSILON, Real, doubt, loaded_channel, mean_gain, rate


def evaluated(
    link: Link,
    x: Real,
    *,
    converged: bool = True,
    iterations: int = 0,
    history: Real | None = None,
) -> Solution:
    """The solution with the loads ``x`` (N,), divided by R, from a fresh solve."""
    reactance = _in_ohms(link, x)
    h, rounding, data_error = loaded_channel(link, reactance, link.objective)
    reason = doubt(rounding, data_error, of_rate=link.objective is not None)
    finished = Status.OK if converged else Status.NOT_CONVERGED
    return Solution(
        array_gain=mean_gain(h),
        reactance=reactance,
        status=Status.INACCURATE if reason else finished,
        reason=reason,
        iterations=iterations,
        history=history,
        spectral_efficiency=None if link.objective is None else rate(h, link.objective),
    )


def _in_ohms(link: Link, x: Real) -> Real:
    if np.isnan(x).any():
        raise FloatingPointError("the method arrived at loads that are not numbers")
    reactance = np.where(np.isinf(x), np.inf, x * link.resistance + 0.0)
    if link.loads.restricted:
        # Dividing by R and multiplying again can miss a state or a limit by its last bit.
        marks = np.array(link.loads.states or (link.loads.minimum, link.loads.maximum))
        above = np.searchsorted(marks, reactance).clip(max=len(marks) - 1)
        for mark in (marks[above], marks[above - 1]):
            reactance = np.where(np.isclose(reactance, mark, 4 * EPSILON, 0), mark, reactance)
    return reactance
