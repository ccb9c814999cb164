"""A pattern of 181 angles against one solve by a closed form, the cheapest that there is."""

import numpy as np

from ris_engine.methods import solve
from ris_engine.model import FixedDesign, decoupled_link, far_field_link, isotropic_array
from tests.benchmarks.measure import at_most, best_time

ANGLES = np.arange(181.0)


def line(n):
    """Made anew for each call, so that neither side finds a matrix or a decomposition ready."""
    return far_field_link(isotropic_array(n, 0.25), 0, 180, gamma=0.01)


def row(n, method):
    ports = decoupled_link if method == "decoupled" else lambda link: link
    one, found = best_time(lambda: solve(line(n), method), 5)
    many, gains = best_time(lambda: FixedDesign(ports(line(n)), found.reactance).pattern(ANGLES), 5)
    assert abs(gains[-1] / found.array_gain - 1) < 1e-8
    return at_most(f"pattern of 181 angles, N = {n}, against one `{method}`", many, one, 3)


def rows():
    for n in (8, 64, 256, 1024):
        yield row(n, "ignore_mc")
        yield row(n, "decoupled")
