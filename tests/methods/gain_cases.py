"""SISO links for the ascents, and their gain straight from the definition."""

import numpy as np

from ris_engine.methods import Settings
from tests.methods.rate_cases import channel, mimo_link

BASELINES = ("gradient", "z_opt", "s_uni", "s_opt")
SWEEPERS = ("element_wise", "element_wise_naive")
ASCENTS = SWEEPERS + BASELINES


def siso_link(n, **options):
    """Unequal self reactances, random channels and a direct path; R is not 50 ohm."""
    return mimo_link(n, 1, 1, **options).with_objective(None)


def gain(link, x):
    """At the loads ``x`` in ohms."""
    return abs(channel(link, np.asarray(x, float))[0, 0]) ** 2


def exactly(iterations, **others):
    return Settings(max_iterations=iterations, tolerance=0, **others)


def turned(link, x, angles):
    """The loads ``x`` in ohms after a change of their reflection phases."""
    return link.resistance * np.tan(np.arctan(x / link.resistance) - angles / 2)
