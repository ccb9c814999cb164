"""Time to solution on large grids. The baseline of the first row takes some minutes."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from ris_engine.methods import Settings, solve
from ris_engine.methods._solvers import element_wise
from ris_engine.model import far_field_link, isotropic_array
from tests.benchmarks.measure import Row, at_most, faster

METHOD, WANTED_GAIN = "augmented_lagrangian", 31_300


def _link(side):
    array = isotropic_array(side**2, 0.25, rows=side)
    return far_field_link(array, (60, 10), (130, -20), gamma=0.01)


def _timed(call):
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def _point(side):
    """The seconds of a whole point, its solution's status, and the peak gigabytes."""
    solve(_link(2), METHOD)  # This loads the compiled code.
    seconds, found = _timed(lambda: solve(_link(side), METHOD))
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return seconds, found.status.name.lower().replace("_", " "), peak


def _in_a_new_process(side):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_point, side).result()


def _ours_to_the_gain():
    history = solve(_link(32), METHOD, Settings(history=True)).history
    needed = Settings(max_iterations=int(np.flatnonzero(history >= WANTED_GAIN)[0]))
    seconds, found = _timed(lambda: solve(_link(32), METHOD, needed))
    assert found.array_gain >= WANTED_GAIN
    return seconds


def _element_wise_to_the_gain():
    solve(_link(2), "element_wise")
    link = _link(32)
    x = solve(link, "ignore_mc").reactance / link.resistance
    start, gain = time.process_time(), 0
    while gain < WANTED_GAIN and time.process_time() < start + 1800:
        x, gain, *_ = element_wise.climb(link, x, Settings(max_iterations=50, tolerance=0))
    return time.process_time() - start


def rows():
    # A new process inherits the peak memory of this one, so these come before any matrix.
    small, medium, large, largest = map(_in_a_new_process, (32, 64, 128, 256))

    work = f"`{METHOD}` at N = 1,024 to a gain of {WANTED_GAIN:,}, against `element_wise`"
    yield faster(work, _ours_to_the_gain(), _element_wise_to_the_gain(), 300)

    matrix = _link(64).normalised().z
    inverse = _timed(lambda: np.linalg.inv(matrix))[0]
    work = f"its whole point at N = 4,096 ({medium[1]}), against one `numpy.linalg.inv`"
    yield at_most(work, medium[0], inverse, 0.25)

    seconds, status, peak = large
    ratio, work = seconds / small[0], f"at N = 16,384 ({status}), against N = 1,024"
    result, target = f"{ratio:.3g}x, {peak:.2f} GB", "at most 40x, under 1 GB"
    yield Row(work, seconds, small[0], result, target, ratio <= 40 and peak < 1)

    seconds, status, peak = largest
    yield Row(f"at N = 65,536 ({status})", seconds, None, f"{peak:.2f} GB", "under 2 GB", peak < 2)
