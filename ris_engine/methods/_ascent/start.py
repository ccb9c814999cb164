"""Where every ascent starts: at the best loads of the link without coupling."""

from ris_engine.methods._ascent.beams import best_for_gain
from ris_engine.methods._solution import Settings
from ris_engine.model import Link
from ris_engine.model._internal import Real


def usual_start(link: Link) -> Real:
    """The loads of ``no_coupling`` with default settings: (N,), admissible, divided by R.

    The start ignores the settings, so more iterations or restarts never give a lower result.
    """
    link = link.without_coupling()
    if link.z_ds.size == 1:
        return best_for_gain(link, link.normalised())
    # Imported here, because the closed forms of a SISO link need no kernels.
    from ris_engine.methods._ascent.objectives.table import mimo_start, without_coupling

    return without_coupling(link, mimo_start(link), Settings()).x
