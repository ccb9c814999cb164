"""Where every ascent starts: at the best loads of the link without coupling."""

from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.loop import Climb
from ris_engine.methods._closed_form.alignment import aligned
from ris_engine.methods._closed_form.restricted import best_in_range, best_states
from ris_engine.methods._solution import Settings
from ris_engine.model import Link, SpectralEfficiency
from ris_engine.model._internal import Blocks, Complex, Real


def usual_start(link: Link) -> Real:
    """The loads of ``no_coupling`` with default settings: (N,), admissible, divided by R.

    The start ignores the settings, so more iterations or restarts never give a lower result.
    """
    link = link.without_coupling()
    if link.z_ds.size == 1:
        return best_for_gain(link, link.normalised())
    return _uncoupled_peak(link)


def best_for_gain(link: Link, blocks: Blocks) -> Real:
    """The global optimum of the gain of diagonal SISO ``blocks``, among the loads of ``link``."""
    loads, scale = link.loads, link.resistance
    if loads.states is not None:
        return best_states(blocks, np.array(loads.states) / scale)
    if loads.restricted:
        return best_in_range(blocks, loads.minimum / scale, loads.maximum / scale)
    return aligned(blocks)


def uncoupled_climb(link: Link) -> Climb:
    """The ascent for an uncoupled MIMO link: compiled, if its objective has such steps."""
    # Imported here, because the closed forms of a SISO link need no kernels.
    from ris_engine.methods._ascent.any_objective import climb_by_elements
    from ris_engine.methods._ascent.rate_diagonal import climb_diagonal

    compiled: dict[type, Climb] = {SpectralEfficiency: climb_diagonal}
    return compiled.get(type(link.objective_function), climb_by_elements)


def _uncoupled_peak(link: Link) -> Real:
    """Where the ascent on an uncoupled MIMO link ends with default settings."""
    return uncoupled_climb(link)(link, mimo_start(link), Settings()).x


def mimo_start(link: Link) -> Real:
    """The loads with the largest gain between the strongest beams of the two ends.

    They are the global optimum for channels of rank one without a direct path. Water-filling goes
    on from the peak for equal power: from the beams, it would switch off the weak modes before
    any load could serve them.
    """
    objective = link.objective_function
    if isinstance(objective, SpectralEfficiency) and objective.water_filling:
        return _uncoupled_peak(link.with_objective(replace(objective, water_filling=False)))
    z, u, v, z_ds = link.normalised()
    receive, transmit = _strongest_beam(u), _strongest_beam(v.T).T
    return best_for_gain(link, Blocks(z, receive @ u, v @ transmit, receive @ z_ds @ transmit))


def _strongest_beam(channel: Complex) -> Complex:
    """The unit row ``b`` with the largest ``|b channel|``."""
    beam: Complex = np.linalg.svd(channel, full_matrices=False).U[:, :1].conj().T
    return beam
