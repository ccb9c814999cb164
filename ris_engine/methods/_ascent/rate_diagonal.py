"""The element-wise algorithm for the spectral efficiency without coupling: O(N) for a sweep."""

import numpy as np

from ris_engine.methods._ascent.loop import Ascent, iterate
from ris_engine.methods._ascent.rate_convergence import rate_at_peak
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.load_step import Admissible, admissible
from ris_engine.methods._kernels.rate import Modes, allocate, rate_problem, rate_step, refill
from ris_engine.methods._kernels.response import reciprocal, termination
from ris_engine.methods._kernels.state_change import change_one_state, may_be_stuck
from ris_engine.methods._solution import Settings
from ris_engine.model import Link
from ris_engine.model._internal import Complex, Real


def climb_diagonal(link: Link, x: Real, settings: Settings) -> Ascent:
    """One ascent from the loads ``x`` (N,), divided by R, on a link with a diagonal ``z_r``."""
    blocks, modes = rate_problem(link)
    loads, x = admissible(link), np.array(x, float)
    # Row n is the column of port n in the response, without its zeros, while that port is open.
    ports = np.ascontiguousarray(np.vstack([np.diag(blocks.z) + 1, blocks.v.T, blocks.u]).T)
    direct = np.ascontiguousarray(blocks.z_ds)
    w = np.zeros((ports.shape[1],) * 2, complex)
    _superpose(ports, direct, x, w)

    def loaded() -> tuple[Complex, Complex]:
        """``t``, and ``ports`` at the present loads."""
        closed = np.isfinite(x)
        t = closed / (1j * np.where(closed, x, 0.0) - 1)
        return t, ports / (1 + t * ports[:, 0])[:, None]

    def advance(rises: Real, enough: float) -> int:
        count = _sweeps(ports, direct, x, w, modes, loads, rises, enough)
        if may_be_stuck(modes, loads, rises[count - 1], enough):
            rises[count - 1] += change_one_state(modes, loads.states, x, loaded()[1], w)
            _superpose(ports, direct, x, w)
            allocate(modes, w)
        return count

    def at_peak(slack: float) -> bool:
        if len(loads.states):
            return True
        allocate(modes, w)
        t, columns = loaded()
        return rate_at_peak(modes, x, t, columns[:, 0], columns.T[1:], loads, slack)

    return iterate(link, x, allocate(modes, w), advance, at_peak, settings)


@kernel
def _sweeps(
    ports: Complex,
    direct: Complex,
    x: Real,
    w: Complex,
    modes: Modes,
    loads: Admissible,
    rises: Real,
    enough: float,
) -> int:
    """Sweep as ``Advance`` says.

    ``w`` is the response of the one port whose turn it is, with the channel of them all.
    """
    size, first = len(w), 1 + direct.shape[1]
    port = np.intp(0).item()  # For a literal 0, numba would compile the step once more.
    for sweep in range(len(rises)):
        total = 0.0
        for n in range(len(x)):
            t = termination(x[n])
            loading = reciprocal(1 + t * ports[n, 0])
            for i in range(size):
                w[i, 0] = loading * ports[n, i]
            x[n], k, rise = rate_step(modes, w, size, port, x[n], t, loads)
            total += rise
            for i in range(first, size):
                for j in range(1, first):
                    w[i, j] -= k * w[i, 0] * w[j, 0]
        _superpose(ports, direct, x, w)
        rises[sweep] = refill(modes, w, total)
        if rises[sweep] <= enough:
            return sweep + 1
    return len(rises)


@kernel
def _superpose(ports: Complex, direct: Complex, x: Real, w: Complex) -> None:
    """Write the channel into its corner of ``w``, afresh."""
    size, first = len(w), 1 + direct.shape[1]
    for i in range(first, size):
        for j in range(1, first):
            w[i, j] = direct[i - first, j - 1]
    for n in range(len(x)):
        t = termination(x[n])
        admittance = t * reciprocal(1 + t * ports[n, 0])
        for i in range(first, size):
            for j in range(1, first):
                w[i, j] -= admittance * ports[n, i] * ports[n, j]
