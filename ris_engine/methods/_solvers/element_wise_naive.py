"""The element-wise step with a fresh inverse for every element: O(N^4) for a sweep."""

from ris_engine.methods._ascent.loop import Ascent
from ris_engine.methods._ascent.problem import build_problem, run_ascent
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible, gain_step
from ris_engine.methods._kernels.response import Circuit, respond
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import Link
from ris_engine.model._internal import Real


@method("Element-Wise (naive)", cost=(1e-6, 1.4e-8, 3.3), restricted=True)
def element_wise_naive(link: Link, settings: Settings) -> Solution:
    """The path of ``element_wise``, at the cost that the paper improves on."""
    return ascend(link, settings, _climb)


def _climb(link: Link, x: Real, settings: Settings) -> Ascent:
    circuit, loads, _ = problem = build_problem(link, x)

    def advance(rises: Real, enough: float) -> int:
        # A sweep costs N times more than the caller assumes.
        return _sweeps(circuit, loads, rises[: 1 + 10**8 // len(x) ** 4], enough)

    return run_ascent(link, problem, advance, settings)


@kernel
def _sweeps(circuit: Circuit, loads: Admissible, rises: Real, enough: float) -> int:
    w, x, n = circuit.response, circuit.x, len(circuit.x)
    for sweep in range(len(rises)):
        rises[sweep] = 0.0
        for port in range(n):
            x[port], _, rise = gain_step(w, len(w), port, x[port], circuit.t[port], loads)
            rises[sweep] += rise
            respond(circuit)
        if rises[sweep] <= enough:
            return sweep + 1
    return len(rises)
