"""The exact decoupled gain against mpmath."""

import mpmath as mp

from ris_engine.methods import solve
from ris_engine.model import far_field_link, isotropic_array
from tests.benchmarks.measure import best_time, faster
from tests.reference import oracle

# C has the condition number 6e138 here. With 140 digits the gain is off by more than 1e-8.
DIGITS = 145


def rows():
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
    yield faster("exact `decoupled`, N = 64, d = 0.05, against mpmath", fast, slow, 500)
