"""A link prepared for the compiled steps of the gain or the spectral efficiency."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ris_engine.methods._ascent.convergence import gain_at_peak
from ris_engine.methods._ascent.loop import Advance, Ascent, iterate
from ris_engine.methods._ascent.rate_convergence import rate_at_peak
from ris_engine.methods._kernels.load_step import Admissible, admissible
from ris_engine.methods._kernels.rate import Modes, allocate, rate_problem
from ris_engine.methods._kernels.response import Circuit, loaded_circuit, respond, unit_scaled
from ris_engine.methods._solution import Settings
from ris_engine.model import ArrayGain, Link
from ris_engine.model._internal import Real


class Problem(NamedTuple):
    """``modes`` is None for the SISO gain. The link's objective is ``scale`` times the kernels'."""

    circuit: Circuit
    modes: Modes | None
    loads: Admissible
    scale: float


def build_problem(link: Link, x: Real) -> Problem:
    """The problem at the loads ``x`` (N,), divided by R."""
    if link.objective_function == ArrayGain():
        (blocks, scale), modes = unit_scaled(link.normalised()), None
    else:
        (blocks, modes), scale = rate_problem(link), 1.0
    return Problem(loaded_circuit(blocks, x), modes, admissible(link), scale)


def run_ascent(link: Link, problem: Problem, advance: Advance, settings: Settings) -> Ascent:
    """``iterate`` with an ``advance`` that finds the response and the modes filled in."""
    x, scale = problem.circuit.x, problem.scale
    ascent = iterate(link, x, _refreshed(problem), advance, partial(at_peak, problem), settings)
    history = None if ascent.history is None else scale * ascent.history
    return ascent._replace(value=scale * ascent.value, history=history)


def at_peak(problem: Problem, slack: float) -> bool:
    """Whether at most ``slack`` of the kernels' objective is left to gain near the loads."""
    circuit, modes, loads, _ = problem
    if len(loads.states):
        return True  # Among states, a sweep that finds nothing better is the end.
    _refreshed(problem)
    if not np.isfinite(circuit.response).all():
        return False
    if modes is None:
        return gain_at_peak(circuit, loads, slack)
    w, n = circuit.response, len(circuit.x)
    return rate_at_peak(modes, circuit.x, circuit.t, w[:n, :n], w[n:, :n], loads, slack)


def _refreshed(problem: Problem) -> float:
    """Fill in the response and the modes afresh; return the kernels' objective."""
    respond(problem.circuit)
    w = problem.circuit.response
    return abs(w[-1, -2]) ** 2 if problem.modes is None else allocate(problem.modes, w)
