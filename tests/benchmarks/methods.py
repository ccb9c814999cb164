"""The optimisers as a library, each beside plain NumPy or CVXPY."""

import warnings
from functools import partial

import numpy as np

from ris_engine.methods import Settings, solve
from ris_engine.methods._solvers import element_wise
from ris_engine.model import Link, SpectralEfficiency, far_field_link, isotropic_array
from tests.benchmarks.measure import Row, at_most, best_time, faster, growth
from tests.benchmarks.relaxation import relaxation
from tests.reference import baselines, plain, plain_rate


def rows():
    yield from _baselines()
    yield from _certified()
    yield from _spectral_efficiency()


def _solve(case, method, settings=None):
    """A whole point: the making of its link, the method and the fresh evaluation."""
    n, spacing, tx, rx, gamma = case
    link = far_field_link(isotropic_array(n, spacing), tx, rx, gamma=gamma)
    return solve(link, method, settings)


def _exactly(iterations):
    return Settings(max_iterations=iterations, tolerance=0)


def _baselines():
    # At this spacing all four are still climbing at the end, as in the dear part of a real run.
    case, steps = (4, 0.13, 0, 180, 0), 3000
    for method in ("gradient", "z_opt", "s_uni", "s_opt"):
        ours, found = best_time(partial(_solve, case, method, _exactly(steps)), 9)
        theirs, gain = best_time(partial(getattr(baselines, method), *plain.link(*case), steps))
        assert found.iterations == steps
        np.testing.assert_allclose(found.array_gain, gain, rtol=1e-9)
        work = f"`{method}` at N = 4, per iteration, against NumPy"
        yield faster(work, ours / steps, theirs / steps, 10)


def _certified():
    for name, case in (
        ("no gap", (4, 0.25, 0, 180, 0)),
        ("with a gap", (4, 0.25, 90, 0, 0)),
    ):
        ours, found = best_time(partial(_solve, case, "certified"), 9)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            theirs, bound = best_time(partial(relaxation, *plain.link(*case)), 9)
        np.testing.assert_allclose(found.upper_bound, bound, rtol=1e-5)
        work = f"`certified` at N = 4, {name}, against CVXPY with Clarabel for the bound alone"
        yield at_most(work, ours, theirs, 1)

    case, limit = (64, 0.25, 0, 180, 0.01), 10.0
    ours, found = best_time(partial(_solve, case, "certified"), 1)
    bound = plain.bound(*plain.link(*case), found.multipliers)
    np.testing.assert_allclose(found.upper_bound, bound, rtol=1e-8)
    assert found.converged
    work = f"`certified` at N = 64, gamma = 0.01, against {limit:g} s"
    yield Row(work, ours, limit, f"{ours:.2g} s", "seconds", ours <= limit)


def _spectral_efficiency():
    """Sweeps on a 4 x 4 link with Rayleigh fading, both sides from short circuits."""
    seconds, snr = {}, 1.0
    for n, sweeps in ((4, 200), (16, 200), (128, 10), (256, 10), (512, 10), (1024, 10)):
        z = plain.link(n, 0.3, 0, 0, 0.05)[0]
        u, v = np.random.default_rng(n).normal(size=(2, 4, 2 * n)).view(complex)
        link = Link(z, u, v.T, resistance=1.0, objective=SpectralEfficiency(snr))
        climb = partial(element_wise.climb, link, np.zeros(n))
        # The plain sweeps of a large array take seconds each, and all take the same.
        few = sweeps if n < 128 else 1
        theirs, rate = best_time(partial(plain_rate.element_wise, z, u, v.T, few, snr), 2)
        np.testing.assert_allclose(climb(_exactly(few)).value, rate, rtol=1e-6)
        seconds[n] = best_time(partial(climb, _exactly(sweeps)))[0] / sweeps
        if n not in (128, 512):
            work = f"`element_wise` for 4 x 4 MIMO at N = {n}, per sweep, against NumPy"
            yield faster(work, seconds[n], theirs / few)
    yield growth(
        "its growth from N = 128 to 1024", {n: seconds[n] for n in seconds if n >= 128}, 3.1
    )
