"""The element-wise algorithm for the spectral efficiency, from Semmler et al., section III-D.

A sweep keeps the transmit covariance and sets each load to its best value. Water-filling then
renews the covariance, so both halves can only raise the objective.
"""

from ris_engine.methods._ascent import Ascent, ascend
from ris_engine.methods._iteration import iterate
from ris_engine.methods._jit import bare_kernel
from ris_engine.methods._load_step import Admissible, admissible
from ris_engine.methods._rate_curvature import circuit_at_peak
from ris_engine.methods._rate_objective import Modes, allocate, rate_problem, rate_step
from ris_engine.methods._response import Circuit, loaded_circuit, respond, termination
from ris_engine.methods._solution import Settings, Solution
from ris_engine.methods._updates import (
    BLOCK,
    BLOCKED_ABOVE,
    Scratch,
    drifted,
    pass_on_block,
    scratch_for,
    take_block,
    update,
)
from ris_engine.model._link import Link
from ris_engine.model._types import Real


def solve_rate(link: Link, settings: Settings) -> Solution:
    """Set each load in turn to its best admissible value, until the objective stops rising."""
    return ascend(link, settings, climb)


def climb(link: Link, x: Real, settings: Settings) -> Ascent:
    """One ascent of the spectral efficiency from the loads ``x`` (N,), divided by R."""
    blocks, modes = rate_problem(link)
    circuit, loads = loaded_circuit(blocks, x), admissible(link)
    scratch = scratch_for(circuit)
    respond(circuit)
    value, stale = allocate(modes, circuit.response), False

    def advance(rises: Real, enough: float) -> int:
        nonlocal value, stale
        if stale:
            respond(circuit)
        count, value, stale = _sweeps(circuit, modes, loads, scratch, value, rises, enough)
        return count

    def at_peak(slack: float) -> bool:
        return circuit_at_peak(circuit, modes, loads, slack)

    return iterate(circuit.x, value, advance, at_peak, settings)


@bare_kernel
def _sweeps(
    circuit: Circuit,
    modes: Modes,
    loads: Admissible,
    scratch: Scratch,
    value: float,
    rises: Real,
    enough: float,
) -> tuple[int, float, bool]:
    """Sweep on from ``value`` as ``Advance`` says, or until the response has drifted.

    Returns the count, the objective, and whether it has drifted.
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
                x[port], k, rise = rate_step(modes, w, size, i, x[port], t[port], loads)
                t[port], scratch.k[i] = termination(x[port]), k
                if k != 0:
                    update(w, size, i, k, i + 1 if blocked else 0, scratch.column)
                    total += rise
            if blocked:
                pass_on_block(circuit, start, count, scratch)
        if modes.water_filling:
            total = max(total, allocate(modes, circuit.response) - value)
        rises[sweep], value = total, value + total
        last = total <= enough or sweep + 1 == len(rises)
        if last or sweep % 16 == 15 or sweep == 0:
            stale = drifted(circuit, scratch.column)
            if last or stale:
                return sweep + 1, value, stale
    return 0, value, False
