"""The best gain if the elements did not couple: the conventional model of a RIS."""

import numpy as np

from ris_engine.methods._ascent.uncoupled import best_uncoupled
from ris_engine.methods._closed_form.alignment import aligned_loads
from ris_engine.methods._closed_form.solutions import flagged_solutions, norms, single_solution
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution, Solutions
from ris_engine.model import ArrayGain, Link, Loads
from ris_engine.model._internal import (
    NULL_DEPTH,
    Blocks,
    Links,
    Real,
    conventional_link,
    diagonal_blocks,
)


def _solve_many(links: Links) -> Solutions:
    """Many links at once, for the SISO gain with ideal loads."""
    return _aligned(links.diagonal(), links.resistance, links[0].data_uncertainty.entry)


@method(
    "NoCoupling",
    settings=(),
    many=_solve_many,
    coupled=False,
    rate=True,
    restricted=True,
    matrix_free=True,
)
def no_coupling(link: Link, settings: Settings) -> Solution:
    """The best loads of the link without its mutual impedances, and their gain on that link."""
    link = conventional_link(link)
    if link.objective_function != ArrayGain() or link.loads != Loads():
        return best_uncoupled(link, settings)
    z, u, v, direct = diagonal_blocks(link)
    blocks = Blocks(z[None], u[None], v[None], direct[None])
    return single_solution(_aligned(blocks, link.resistance, link.data_uncertainty.entry))


def _aligned(diagonals: Blocks, resistance: float, uncertainty: float) -> Solutions:
    """The best loads, if each self impedance may be off by ``uncertainty`` ohms."""
    z, u, v, direct = diagonals
    magnitude, x = aligned_loads(z, u[:, 0], v[:, :, 0], direct[:, 0, 0])
    rounding = data_error = np.zeros(len(x))
    if uncertainty:
        data_error = _sensitivity(diagonals, x, magnitude) * (uncertainty / resistance)
    return flagged_solutions(magnitude, resistance * x, rounding, data_error)


def _sensitivity(diagonals: Blocks, x: Real, magnitude: Real) -> Real:
    """The largest relative change (P,) of the gain per change of the self impedances over R."""
    z, u, v, _ = diagonals
    closed = np.isfinite(x)
    admittance = closed / (z + 1j * np.where(closed, x, 0.0))
    paths = u[:, 0] * v[:, :, 0] * admittance
    # R comes from the same data, and scales all paths by way of the array.
    change = abs(paths * admittance).sum(axis=1) + abs(paths.sum(axis=1))
    level = np.maximum(magnitude, NULL_DEPTH * norms(u) * norms(v))
    return np.divide(2 * change, level, out=np.zeros_like(level), where=level > 0)
