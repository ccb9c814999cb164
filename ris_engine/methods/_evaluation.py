"""Evaluate a method's loads afresh, and flag the result if it is inaccurate."""

import numpy as np

from ris_engine.methods._solution import Solution, Status
from ris_engine.model import ArrayGain, Link
from ris_engine.model._internal import EPSILON, Loaded, Real, doubt, loaded_channel


def evaluated(
    link: Link,
    x: Real,
    *,
    converged: bool = True,
    iterations: int = 0,
    history: Real | None = None,
    loaded: Loaded | None = None,
) -> Solution:
    """The solution with given loads, from a fresh solve in the precision that it needs.

    Parameters
    ----------
    link : Link
    x : (N,) array
        The loads divided by R. They are not checked for being admissible.
    converged, iterations, history
        Of the search that found the loads.
    loaded : Loaded, optional
        That solve, if the method has already made it.

    Returns
    -------
    Solution
        Inaccurate if rounding or the uncertainty of the data may change it too much.
    """
    reactance = _in_ohms(link, x)
    objective = link.objective_function
    loaded = loaded or loaded_channel(link, reactance, objective)
    reason = doubt(loaded.rounding, loaded.data_error, of_rate=objective != ArrayGain())
    finished = Status.OK if converged else Status.NOT_CONVERGED
    return Solution(
        array_gain=loaded.gain,
        reactance=reactance,
        status=Status.INACCURATE if reason else finished,
        reason=reason,
        iterations=iterations,
        history=history,
        variables=objective.variables(loaded.h),
    )


def objective_in(link: Link, solution: Solution) -> float:
    """The value of the link's objective in a solution from ``evaluated``."""
    return float(solution.variables[link.objective_function.name])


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
