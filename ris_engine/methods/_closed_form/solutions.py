"""What the closed forms share: the error of a whitened gain, and batches of results."""

import numpy as np

from ris_engine.methods._solution import Solution, Solutions, Status
from ris_engine.model._internal import NULL_DEPTH, Complex, Real, Whitened, doubt, doubtful


def as_batch(whitened: Whitened) -> Whitened:
    """One link's whitened channels as a batch of one."""
    return Whitened._make(np.asarray(field)[None] for field in whitened)


def norms(channels: Complex) -> Real:
    """The norm (P,) of each of (P, ...)."""
    rows = channels.reshape(len(channels), -1)
    return np.sqrt(np.vecdot(rows, rows).real)


def whitened_solutions(whitened: Whitened, magnitude: Real, reactance: Real | None) -> Solutions:
    """The solutions whose ``|channel|`` (P,) came from ``whitened``, with its errors."""
    # The paths by way of the array add up to |u| |v| at most, and err in proportion to that.
    paths = norms(whitened.u) * norms(whitened.v)
    level = np.maximum(magnitude, NULL_DEPTH * paths)
    growth = 4 * np.divide(paths, level, out=np.zeros_like(paths), where=level > 0)
    rounding, data_error = growth * whitened.rounding, growth * whitened.data_error
    return flagged_solutions(magnitude, reactance, rounding, data_error)


def flagged_solutions(
    magnitude: Real, reactance: Real | None, rounding: Real, data_error: Real
) -> Solutions:
    """The solutions with ``|channel|`` (P,), flagged where the gain's relative errors are large."""
    unsure = doubtful(rounding, data_error)
    return Solutions(
        array_gain=magnitude**2,
        reactance=reactance,
        status=np.where(unsure, Status.INACCURATE, Status.OK).astype(np.int8),
        reasons={k: doubt(rounding[k], data_error[k]) for k in np.flatnonzero(unsure).tolist()},
    )


def single_solution(solutions: Solutions) -> Solution:
    """The solution in a batch of one."""
    return Solution(
        array_gain=float(solutions.array_gain[0]),
        reactance=None if solutions.reactance is None else solutions.reactance[0],
        status=Status(solutions.status[0]),
        reason=solutions.reasons.get(0, ""),
    )
