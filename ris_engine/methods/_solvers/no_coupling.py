"""The best gain if the elements did not couple: the conventional model of a RIS."""

import numpy as np

from ris_engine.methods._ascent.uncoupled import best_uncoupled
from ris_engine.methods._closed_form.alignment import aligned_loads
from ris_engine.methods._closed_form.solutions import only
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution, Solutions
from ris_engine.model import Link, Loads
from ris_engine.model._internal import Blocks, Links, conventional_link


def _solve_many(links: Links) -> Solutions:
    """Many links at once, for the SISO gain with ideal loads."""
    return _aligned(links.diagonal(), links.resistance)


@method("NoCoupling", settings=(), many=_solve_many, coupled=False, rate=True, restricted=True)
def no_coupling(link: Link, settings: Settings) -> Solution:
    """The best loads of the link without its mutual impedances, and their gain on that link."""
    link = conventional_link(link)
    if link.objective is not None or link.loads != Loads():
        return best_uncoupled(link, settings)
    z, u, v, direct = link.normalised()
    blocks = Blocks(z.diagonal()[None], u[None], v[None], direct[None])
    return only(_aligned(blocks, link.resistance))


def _aligned(diagonals: Blocks, resistance: float) -> Solutions:
    z, u, v, direct = diagonals
    magnitude, x = aligned_loads(z, u[:, 0], v[:, :, 0], direct[:, 0, 0])
    return Solutions(
        array_gain=magnitude**2,
        reactance=resistance * x,
        status=np.zeros(len(x), np.int8),
        reasons={},
    )
