"""The element-wise algorithm of Semmler et al., section III: O(N^3) for a sweep over all loads."""

from ris_engine.methods._ascent.loop import Ascent
from ris_engine.methods._ascent.objectives.table import by_elements
from ris_engine.methods._ascent.problem import build_problem, run_ascent
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._kernels.compilation import inlined
from ris_engine.methods._kernels.load_step import Admissible, gain_step
from ris_engine.methods._kernels.response import respond
from ris_engine.methods._kernels.sweep import sweeps_of
from ris_engine.methods._kernels.updates import scratch_for
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import ArrayGain, Link
from ris_engine.model._internal import Complex, Real


@method("Element-Wise", cost=(2e-7, 2e-9, 2.62), rate=True, restricted=True)
def element_wise(link: Link, settings: Settings) -> Solution:
    """Set each load in turn to its best admissible value, until the objective stops rising."""
    return ascend(link, settings, climb)


def climb(link: Link, x: Real, settings: Settings) -> Ascent:
    """One ascent from the loads ``x`` (N,), divided by R."""
    if link.objective_function != ArrayGain():
        return by_elements(link, x, settings)
    circuit, loads, _ = problem = build_problem(link, x)
    sweeps, scratch, stale = sweeps_of(_step, _no_powers), scratch_for(circuit), False

    def advance(rises: Real, enough: float) -> int:
        nonlocal stale
        if stale:
            respond(circuit)
        count, stale = sweeps(circuit, None, loads, scratch, rises, enough)
        return count

    return run_ascent(link, problem, advance, settings)


@inlined
def _step(
    _: None, w: Complex, size: int, port: int, x: float, t: complex, loads: Admissible
) -> tuple[float, complex, float]:
    return gain_step(w, size, port, x, t, loads)


@inlined
def _no_powers(_: None, w: Complex, rise: float) -> float:
    return rise
