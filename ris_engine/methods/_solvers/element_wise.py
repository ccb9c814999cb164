"""The element-wise algorithm of Semmler et al., section III: O(N^3) for a sweep over all loads.

For the spectral efficiency (section III-D), a sweep keeps the transmit covariance. Water-filling
then renews it, so both halves can only raise the objective.
"""

import numpy as np

from ris_engine.methods._ascent.any_objective import climb_by_elements
from ris_engine.methods._ascent.loop import Ascent
from ris_engine.methods._ascent.problem import build_problem, run_ascent
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible, gain_step
from ris_engine.methods._kernels.rate import Modes, allocate, rate_step, refill
from ris_engine.methods._kernels.response import Circuit, respond, termination
from ris_engine.methods._kernels.state_change import change_one_state, may_be_stuck
from ris_engine.methods._kernels.updates import (
    BLOCK,
    BLOCKED_ABOVE,
    Scratch,
    drifted,
    pass_on_block,
    scratch_for,
    take_block,
    update,
)
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import ArrayGain, Link, SpectralEfficiency
from ris_engine.model._internal import Real


@method("Element-Wise", cost=(2e-7, 2e-9, 2.62), rate=True, restricted=True)
def element_wise(link: Link, settings: Settings) -> Solution:
    """Set each load in turn to its best admissible value, until the objective stops rising."""
    compiled = type(link.objective_function) in (ArrayGain, SpectralEfficiency)
    return ascend(link, settings, climb if compiled else climb_by_elements)


def climb(link: Link, x: Real, settings: Settings) -> Ascent:
    """One ascent from the loads ``x`` (N,), divided by R."""
    circuit, modes, loads, _ = problem = build_problem(link, x)
    scratch, stale = scratch_for(circuit), False

    def advance(rises: Real, enough: float) -> int:
        nonlocal stale
        if stale:
            respond(circuit)
        count, stale = _sweeps(circuit, modes, loads, scratch, rises, enough)
        if modes is not None and may_be_stuck(modes, loads, rises[count - 1], enough):
            rises[count - 1] += _change_one_state(circuit, modes, loads)
        return count

    return run_ascent(link, problem, advance, settings)


def _change_one_state(circuit: Circuit, modes: Modes, loads: Admissible) -> float:
    w, n = circuit.response, len(circuit.x)
    respond(circuit)
    columns = np.column_stack([w.diagonal()[:n], w[n:, :n].T]).copy()
    rise = change_one_state(modes, loads.states, circuit.x, columns, w)
    circuit.t[:] = [termination(load) for load in circuit.x]
    respond(circuit)
    allocate(modes, w)
    return rise


@kernel
def _sweeps(
    circuit: Circuit,
    modes: Modes | None,
    loads: Admissible,
    scratch: Scratch,
    rises: Real,
    enough: float,
) -> tuple[int, bool]:
    """Sweep as ``Advance`` says, or until the response has drifted: the count, and if it has.

    Each objective is compiled on its own, without the branches of the other.
    """
    x, t, n = circuit.x, circuit.t, len(circuit.x)
    blocked = n > BLOCKED_ABOVE
    w, width = (scratch.block, BLOCK) if blocked else (circuit.response, n)
    for sweep in range(len(rises)):
        total = 0.0
        for start in range(0, n, width):
            count = min(width, n - start)
            size = count + len(circuit.response) - n
            if blocked:
                take_block(circuit, start, count, scratch)
            for i in range(count):
                port = start + i
                if modes is None:
                    x[port], k, rise = gain_step(w, size, i, x[port], t[port], loads)
                else:
                    x[port], k, rise = rate_step(modes, w, size, i, x[port], t[port], loads)
                t[port], scratch.k[i] = termination(x[port]), k
                if k != 0:
                    update(w, size, i, k, i + 1 if blocked else 0, scratch.column)
                    total += rise
            if blocked:
                pass_on_block(circuit, start, count, scratch)
        if modes is not None:
            total = refill(modes, circuit.response, total)
        rises[sweep] = total
        last = total <= enough or sweep + 1 == len(rises)
        if last or sweep % 16 == 15 or sweep == 0:
            stale = drifted(circuit, scratch.column)
            if last or stale:
                return sweep + 1, stale
    return 0, False
