"""Z-OPT: the first term of the Neumann series in the reactances, aligned in phase."""

import math
from functools import partial

from ris_engine.methods._ascent.line_search import (
    LARGEST,
    SMALLEST,
    Search,
    climb_in_steps,
    find_slopes,
    settle,
    try_loads,
)
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.response import OPEN, Circuit, power
from ris_engine.methods._kernels.spectral_norm import spectral_norm
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import Link
from ris_engine.model._internal import Complex, Real


@method("Z-OPT", cost=(7e-7, 3.5e-8, 2.3))
def z_opt(link: Link, settings: Settings) -> Solution:
    """Add ``(size / norm2(G)) sin(arg z - arg(p_n q_n))`` to each reactance."""
    return ascend(link, settings, partial(climb_in_steps, _steps))


@kernel
def _steps(search: Search, size: float, rises: Real, enough: float) -> tuple[int, float]:
    circuit, slope, direction, n = search.circuit, search.slope, search.direction, len(search.slope)
    # Beyond its knee a port is nearly open: its load exceeds the impedances in its row.
    knee = search.vectors[4].real
    for i in range(n):
        knee[i] = 0.0
        for j in range(n):
            knee[i] += 2 * math.sqrt(power(circuit.unloaded[i, j]))
    for step in range(len(rises)):
        find_slopes(search)
        norm = _admittance_norm(circuit, search.vectors)
        for i in range(n):
            # The phase falls as x rises. With open ports G is small, so the knee limits the step.
            sine = -slope[i].real / math.sqrt(power(slope[i])) if power(slope[i]) else 0.0
            direction[i] = sine / max(norm, 1 / (2 * knee[i]))
        size = min(2 * size, LARGEST)
        while True:
            for i in range(n):
                search.trial[i] = _moved(circuit.x[i], size * direction[i], knee[i])
            rise = try_loads(search)
            if rise > 0 or size < SMALLEST:
                break
            size /= 2
        rises[step] = settle(search, rise)
        if rises[step] <= enough:
            return step + 1, size
    return len(rises), size


@kernel
def _admittance_norm(circuit: Circuit, vectors: Complex) -> float:
    """``norm2(G)``, for ``G = T - T M T``, which takes the place of the LU factors."""
    g, t = circuit.factors, circuit.t
    for i in range(len(t)):
        for j in range(i + 1):
            g[i, j] = g[j, i] = -t[i] * circuit.response[i, j] * t[j]
        g[i, i] += t[i]
    return spectral_norm(g, vectors)


@kernel
def _moved(x: float, step: float, knee: float) -> float:
    """``x + step``. No sum reaches or leaves infinity, so beyond the knee ``-1 / x`` moves."""
    if abs(x) <= knee:
        return x + step
    x = 1 / (1 / x - step / (knee * knee))
    return math.inf if abs(x) > OPEN else x
