"""A link prepared for the compiled steps of the SISO gain."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ris_engine.methods._ascent.convergence import gain_at_peak
from ris_engine.methods._ascent.loop import Advance, Ascent, iterate
from ris_engine.methods._kernels.load_step import Admissible, admissible
from ris_engine.methods._kernels.response import Circuit, loaded_circuit, respond, unit_scaled
from ris_engine.methods._solution import Settings
from ris_engine.model import Link
from ris_engine.model._internal import Real


class Problem(NamedTuple):
    """The link's gain is ``scale`` times the kernels'."""

    circuit: Circuit
    loads: Admissible
    scale: float


def build_problem(link: Link, x: Real) -> Problem:
    """The problem at the loads ``x`` (N,), divided by R."""
    blocks, scale = unit_scaled(link.normalised())
    return Problem(loaded_circuit(blocks, x), admissible(link), scale)


def run_ascent(link: Link, problem: Problem, advance: Advance, settings: Settings) -> Ascent:
    """``iterate`` with an ``advance`` that finds the response filled in."""
    x, scale = problem.circuit.x, problem.scale
    ascent = iterate(link, x, _refreshed(problem), advance, partial(at_peak, problem), settings)
    history = None if ascent.history is None else scale * ascent.history
    return ascent._replace(value=scale * ascent.value, history=history)


def at_peak(problem: Problem, slack: float) -> bool:
    """Whether at most ``slack`` of the kernels' gain is left to gain near the loads."""
    circuit, loads, _ = problem
    if len(loads.states):
        return True  # Among states, a sweep that finds nothing better is the end.
    _refreshed(problem)
    return bool(np.isfinite(circuit.response).all()) and gain_at_peak(circuit, loads, slack)


def _refreshed(problem: Problem) -> float:
    """Fill in the response afresh; return the kernels' gain."""
    respond(problem.circuit)
    w = problem.circuit.response
    return float(abs(w[-1, -2]) ** 2)
