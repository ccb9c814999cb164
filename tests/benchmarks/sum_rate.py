"""The sweeps of the sum rate, beside the same steps in plain NumPy."""

from functools import partial

import numpy as np

from ris_engine.methods import Settings
from ris_engine.methods._solvers import element_wise
from ris_engine.model import Link, SumRate
from tests.benchmarks.measure import best_time, faster, growth
from tests.reference import plain, plain_sum_rate


def rows():
    """Four users and four antennas with Rayleigh fading, both sides from short circuits."""
    seconds, snr = {}, 100.0
    for n, sweeps in ((16, 200), (128, 10), (256, 10), (512, 10), (1024, 10)):
        z = plain.link(n, 0.3, 0, 0, 0.05)[0]
        u, v = np.random.default_rng(n).normal(size=(2, 4, 2 * n)).view(complex)
        link = Link(z, u, v.T, resistance=1.0, objective=SumRate(snr))
        settings = Settings(max_iterations=sweeps, tolerance=0)
        ours, ascent = best_time(partial(element_wise.climb, link, np.zeros(n), settings), 5)
        seconds[n] = ours / sweeps
        if n == 16:
            theirs, rate = best_time(partial(plain_sum_rate.element_wise, z, u, v.T, sweeps, snr))
            np.testing.assert_allclose(ascent.value, rate, rtol=1e-9)
            work = "`element_wise` for the sum rate of 4 users at N = 16, per sweep, against NumPy"
            yield faster(work, seconds.pop(n), theirs / sweeps, 10)
    yield growth("its growth from N = 128 to 1024", seconds, 3.1)
