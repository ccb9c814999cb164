"""The best gain of any lossless reciprocal load network (Nerini et al., arXiv 2411.04949).

With the whitened channels ``u`` and ``v``, ``|z| = |z_ds - u v / 2| + |u| |v| / 2``.
"""

import numpy as np

from ris_engine.methods._closed_form.solutions import as_batch, judged, norms, only
from ris_engine.methods._solution import Settings, Solution, Solutions
from ris_engine.model._link import Link, Links, Whitened


def solve(link: Link, settings: Settings) -> Solution:
    """The gain alone, as the load is a matrix."""
    return only(_bound(as_batch(link._whitened())))


def solve_many(links: Links) -> Solutions:
    """``solve`` for each link."""
    return _bound(links.whitened())


def _bound(whitened: Whitened) -> Solutions:
    u, v = whitened.u[:, 0], whitened.v[:, :, 0]
    fixed = whitened.z_ds[:, 0, 0] - (u * v).sum(axis=1) / 2
    return judged(whitened, np.abs(fixed) + norms(u) * norms(v) / 2, None)
