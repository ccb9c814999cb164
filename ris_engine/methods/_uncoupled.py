"""The best loads of a link without coupling, which are also where every ascent starts."""

import numpy as np

from ris_engine.methods._alignment import aligned
from ris_engine.methods._evaluation import evaluated
from ris_engine.methods._restricted_alignment import best_in_range, best_states
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model._link import Blocks, Link
from ris_engine.model._types import Real


def best_uncoupled(link: Link, settings: Settings) -> Solution:
    """The best admissible loads of a link whose ``z_r`` is diagonal."""
    return evaluated(link, best_for_gain(link, link._blocks()))


def usual_start(link: Link, settings: Settings) -> Real:
    """The loads of ``no_coupling``: (N,), admissible, divided by R."""
    uncoupled = link._uncoupled()
    return best_for_gain(uncoupled, uncoupled._blocks())


def best_for_gain(link: Link, blocks: Blocks) -> Real:
    """The global optimum of the gain of diagonal SISO ``blocks``, among the loads of ``link``."""
    loads, scale = link.loads, link.resistance
    if loads.states is not None:
        return best_states(blocks, np.array(loads.states) / scale)
    if loads.restricted:
        return best_in_range(blocks, loads.minimum / scale, loads.maximum / scale)
    return aligned(blocks)
