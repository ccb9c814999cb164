"""The best loads of a link without coupling."""

from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.beams import best_for_gain
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._evaluation import evaluated, objective_in
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import ArrayGain, Link
from ris_engine.model._internal import diagonal_blocks


def best_uncoupled(link: Link, settings: Settings) -> Solution:
    """The best admissible loads of a link whose ``z_r`` is diagonal.

    With one antenna at each end that is the global optimum, and else a local one.
    """
    if link.z_ds.size == 1:
        # Every objective of such a link rises with its gain.
        solution = evaluated(link, best_for_gain(link, diagonal_blocks(link)))
        if link.objective_function != ArrayGain() and settings.history:
            return replace(solution, history=np.array([objective_in(link, solution)]))
        return solution
    # Imported here, because the closed forms of a SISO link need no kernels.
    from ris_engine.methods._ascent.objectives.table import mimo_start, without_coupling

    return ascend(link, settings, without_coupling, mimo_start(link))
