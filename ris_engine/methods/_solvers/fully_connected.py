"""The best gain of any lossless reciprocal load network (Nerini et al., arXiv 2411.04949).

With the whitened channels ``u`` and ``v``, ``|z| = |z_ds - u v / 2| + |u| |v| / 2``.
"""

import numpy as np

from ris_engine.methods._closed_form.solutions import (
    as_batch,
    norms,
    single_solution,
    whitened_solutions,
)
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution, Solutions
from ris_engine.model import Link
from ris_engine.model._internal import Links, Whitened


def _solve_many(links: Links) -> Solutions:
    """Many links at once, for the SISO gain with ideal loads."""
    return _bound(links.whitened())


@method(
    "Fully connected",
    settings=(),
    many=_solve_many,
    network="fully_connected",
    coupled=False,
    lossy=False,
    matrix_free=True,
)
def fully_connected(link: Link, settings: Settings) -> Solution:
    """The gain alone, as the load is a matrix."""
    return single_solution(_bound(as_batch(link.without_network().whitened())))


def _bound(whitened: Whitened) -> Solutions:
    u, v = whitened.u[:, 0], whitened.v[:, :, 0]
    fixed = whitened.z_ds[:, 0, 0] - (u * v).sum(axis=1) / 2
    return whitened_solutions(whitened, np.abs(fixed) + norms(u) * norms(v) / 2, None)
