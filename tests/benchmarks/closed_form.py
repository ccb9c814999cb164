"""The exact decoupled gain, against mpmath and against the plain loop."""

import itertools

import mpmath as mp
import numpy as np

from ris_engine.methods import _decoupled, solve
from ris_engine.model import Loads, Propagation, far_field_link, isotropic_array
from ris_engine.model._far_field import far_field_links
from tests.benchmarks.measure import best_time, faster
from tests.model import oracle
from tests.reference import plain

# C has the condition number 6e138 here. With 140 digits the gain is off by more than 1e-8.
DIGITS = 145


def rows():
    yield against_mpmath()
    yield a_million_points()


def against_mpmath():
    def ours():
        return solve(far_field_link(isotropic_array(64, 0.05), 20, 110), "decoupled").array_gain

    def theirs():
        with mp.workdps(DIGITS):
            z_r, a_tx, a_rx = oracle.isotropic(64, 0.05, 20, 110)
            values, vectors = mp.eigsy(z_r.apply(mp.re))
            scale = mp.diag([1 / mp.sqrt(value) for value in values])
            u, v = (vectors * (scale * (vectors.T * a)) for a in (a_rx, a_tx))
            paths = [p * q for p, q in zip(u, v, strict=True)]
            return float((abs(sum(paths)) + sum(map(abs, paths))) ** 2 / 4)

    (fast, gain), (slow, expected) = best_time(ours, 10), best_time(theirs, 1)
    assert abs(gain / expected - 1) < 1e-8
    return faster("exact `decoupled`, N = 64, d = 0.05, against mpmath", fast, slow, 500)


def a_million_points():
    sizes, spacings = (4, 8, 16, 32), np.linspace(0.004, 1, 250)
    angles, losses = np.linspace(0, 180, 100), np.geomspace(1e-4, 0.1, 10)
    tx, rx = np.zeros((100, 2)), np.column_stack([angles, np.zeros(100)])

    def gains(n, spacing):
        array = isotropic_array(n, spacing)
        links = far_field_links(array, tx, rx, losses, [0], Propagation(), Loads(), None)
        return _decoupled.solve_many(links).array_gain

    def ours():
        return [gains(n, spacing) for n in sizes for spacing in spacings]

    def every_25th_spacing():
        points = itertools.product(sizes, spacings[::25], [0], angles, losses)
        return [plain.decoupled(*plain.link(*point)) for point in points]

    (fast, found), (slow, expected) = best_time(ours), best_time(every_25th_spacing, 1)
    np.testing.assert_allclose(np.ravel(found[::25]), expected, rtol=1e-8)
    work = "a million `decoupled` points, library only, against plain (timed on one in 25)"
    return faster(work, fast, 25 * slow)
