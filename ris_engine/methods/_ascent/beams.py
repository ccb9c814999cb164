"""Closed forms for the loads of a link without coupling: one beam at each end."""

import numpy as np

from ris_engine.methods._closed_form.alignment import aligned
from ris_engine.methods._closed_form.restricted import best_in_range, best_states
from ris_engine.model import Link
from ris_engine.model._internal import Blocks, Complex, Real, diagonal_blocks


def best_for_gain(link: Link, blocks: Blocks) -> Real:
    """The global optimum of the gain of diagonal SISO ``blocks``, among the loads of ``link``."""
    loads, scale = link.loads, link.resistance
    if loads.states is not None:
        return best_states(blocks, np.array(loads.states) / scale)
    if loads.restricted:
        return best_in_range(blocks, loads.minimum / scale, loads.maximum / scale)
    return aligned(blocks)


def strongest_beam_loads(link: Link, rows: slice = slice(None)) -> Real:
    """The loads with the largest gain between the strongest beams of the two ends.

    They are the global optimum for channels of rank one without a direct path. Only these ``rows``
    of the channel count.
    """
    z, u, v, z_ds = diagonal_blocks(link)
    u, z_ds = u[rows], z_ds[rows]
    receive, transmit = _strongest_beam(u), _strongest_beam(v.T).T
    return best_for_gain(link, Blocks(z, receive @ u, v @ transmit, receive @ z_ds @ transmit))


def _strongest_beam(channel: Complex) -> Complex:
    """The unit row ``b`` with the largest ``|b channel|``."""
    beam: Complex = np.linalg.svd(channel, full_matrices=False).U[:, :1].conj().T
    return beam
