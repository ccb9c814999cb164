"""What every benchmark reports, and how it times a call."""

import time
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """One line of the table. Times are in seconds; ``met`` is None where there is no target."""

    work: str
    ours: float
    baseline: float
    result: str
    target: str = ""
    met: bool | None = None


def faster(work, ours, baseline, target=None):
    """A row whose result is the speed-up."""
    ratio = baseline / ours
    result = f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.3g}x"
    if target is None:
        return Row(work, ours, baseline, result)
    return Row(work, ours, baseline, result, f"at least {target:g}x", ratio >= target)


def at_most(work, ours, baseline, target):
    """A row whose result is our time as a multiple of the baseline's."""
    ratio = ours / baseline
    return Row(work, ours, baseline, f"{ratio:.3g}x", f"at most {target:g}x", ratio <= target)


def growth(work, seconds, most=None):
    """A row whose result is the exponent of a fit to the seconds at each N."""
    exponent = float(np.polyfit(np.log(list(seconds)), np.log(list(seconds.values())), 1)[0])
    verdict = (f"at most N^{most:g}", exponent <= most) if most else ()
    return Row(work, seconds[max(seconds)], seconds[min(seconds)], f"N^{exponent:.2f}", *verdict)


def best_time(call, repeats=3):
    """The shortest of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result
