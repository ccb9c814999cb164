"""S-UNI: Neumann steps in scattering parameters, of one magnitude for all. A reconstruction."""

from functools import partial

from ris_engine.methods._ascent.line_search import (
    Search,
    backtrack,
    climb_in_steps,
    find_slopes,
    settle,
)
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.spectral_norm import spectral_norm
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import Link
from ris_engine.model._internal import Real


@method("S-UNI", cost=(1e-6, 4e-8, 2.27))
def s_uni(link: Link, settings: Settings) -> Solution:
    """Turn each phase uphill by ``size / norm2(Q)``, with ``Q = (diag exp(-j phi) - S)^-1``."""
    return ascend(link, settings, partial(climb_in_steps, _steps))


@kernel
def _steps(search: Search, size: float, rises: Real, enough: float) -> tuple[int, float]:
    slope, direction = search.slope, search.direction
    for step in range(len(rises)):
        find_slopes(search)
        turn = 2 / spectral_norm(search.circuit.response, search.vectors)  # Q = M / 2
        for i in range(len(slope)):
            direction[i] = turn * ((slope[i].real > 0) - (slope[i].real < 0))
        rise, size = backtrack(search, size, 0.0)
        rises[step] = settle(search, rise)
        if rises[step] <= enough:
            return step + 1, size
    return len(rises), size
