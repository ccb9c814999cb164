"""The element-wise algorithm of Semmler et al., section III: O(N^3) for a sweep over all loads."""

from ris_engine.methods._ascent import Ascent, ascend
from ris_engine.methods._iteration import iterate_gain
from ris_engine.methods._jit import bare_kernel
from ris_engine.methods._load_step import Admissible, admissible, best_step
from ris_engine.methods._response import (
    Circuit,
    loaded_circuit,
    normalised,
    power,
    respond,
    termination,
)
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


def solve(link: Link, settings: Settings) -> Solution:
    """Set each load in turn to its best admissible value, until the objective stops rising."""
    if link.objective is not None:
        from ris_engine.methods._rate_element_wise import solve_rate

        return solve_rate(link, settings)
    return ascend(link, settings, climb)


def climb(link: Link, x: Real, settings: Settings) -> Ascent:
    """One ascent of the SISO gain from the loads ``x`` (N,), divided by R."""
    blocks, scale = normalised(link._blocks())
    circuit, loads = loaded_circuit(blocks, x), admissible(link)
    scratch = scratch_for(circuit)
    respond(circuit)
    stale = False

    def advance(rises: Real, enough: float) -> int:
        nonlocal stale
        if stale:
            respond(circuit)
        count, stale = _sweeps(circuit, loads, scratch, rises, enough)
        return count

    return iterate_gain(circuit, scale, loads, advance, settings)


@bare_kernel
def _sweeps(
    circuit: Circuit, loads: Admissible, scratch: Scratch, rises: Real, enough: float
) -> tuple[int, bool]:
    """Sweep as ``Advance`` says, or until the response has drifted: the count, and if it has."""
    x, t, n = circuit.x, circuit.t, len(circuit.x)
    blocked = n > BLOCKED_ABOVE
    w, width = (scratch.block, BLOCK) if blocked else (circuit.response, n)
    for sweep in range(len(rises)):
        total = 0.0
        for start in range(0, n, width):
            count = min(width, n - start)
            if blocked:
                take_block(circuit, start, count, scratch)
            for i in range(count):
                # The channel becomes z - k p q.
                z, path, port = w[count + 1, count], w[count + 1, i] * w[count, i], start + i
                x[port], k, rise = best_step(
                    -z.conjugate() * path, power(path), w[i, i], x[port], t[port], loads
                )
                t[port], scratch.k[i] = termination(x[port]), k
                if rise:
                    update(w, count + 2, i, k, i + 1 if blocked else 0, scratch.column)
                    total += rise
            if blocked:
                pass_on_block(circuit, start, count, scratch)
        rises[sweep] = total
        last = total <= enough or sweep + 1 == len(rises)
        if last or sweep % 16 == 15 or sweep == 0:
            stale = drifted(circuit, scratch.column)
            if last or stale:
                return sweep + 1, stale
    return 0, False
