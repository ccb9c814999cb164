"""What all ascents share: the start, seeded restarts, and a fresh evaluation of the best."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.loop import Ascent, Climb
from ris_engine.methods._ascent.start import usual_start
from ris_engine.methods._evaluation import evaluated, objective_in
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.model import Link
from ris_engine.model._internal import Real

# An ascent whose own objective is further than this from a fresh one was misled by rounding.
MISLED = 1e-6
# Two objectives that differ by less are the same, but for rounding.
SAME = 1e-9


def ascend(link: Link, settings: Settings, climb: Climb, start: Real | None = None) -> Solution:
    """The best ``climb(link, x, settings)`` from ``start``, or the usual one, and random loads."""
    # Imported here, because the closed forms of a SISO link need no kernels.
    from ris_engine.methods._ascent.objectives.table import restarted

    x = usual_start(link) if start is None else start
    best = _checked(link, climb(link, x, settings))
    for turn, x in enumerate(random_starts(link, settings)):
        ascent = climb(restarted(link, turn), x, settings)
        if ascent.value > objective_in(link, best) and _beats(
            link, rival := _checked(link, ascent), best
        ):
            best = rival
    return best


def random_starts(link: Link, settings: Settings) -> Iterator[Real]:
    """``settings.restarts`` admissible loads (N,), divided by R, uniform in reflection phase.

    The draws depend on the seed and N alone, and more restarts extend the same sequence.
    """
    if not settings.restarts:
        return
    generator = np.random.default_rng([settings.seed, link.n_elements])
    loads = link.loads
    lower, upper = loads.minimum / link.resistance, loads.maximum / link.resistance
    for _ in range(settings.restarts):
        draw = generator.random(link.n_elements)
        if loads.states is not None:
            yield np.array(loads.states)[(draw * len(loads.states)).astype(int)] / link.resistance
        else:
            angle = (1 - draw) * np.arctan(lower) + draw * np.arctan(upper)
            yield np.clip(np.tan(angle), lower, upper)


def _checked(link: Link, ascent: Ascent) -> Solution:
    """The solution at the end of an ascent, with a history that ends at the reported value."""
    x, value, converged, iterations, history, objective = ascent
    link = link.with_objective(objective) if objective else link
    solution = evaluated(link, x, converged=converged, iterations=iterations)
    fresh = objective_in(link, solution)
    agrees = abs(value - fresh) <= MISLED * fresh
    if not agrees and solution.converged:
        solution = replace(solution, status=Status.NOT_CONVERGED)
    if history is not None:
        history = np.minimum(history, fresh) if agrees else history
        solution = replace(solution, history=np.append(history[:-1], fresh))
    return solution


def _beats(link: Link, rival: Solution, best: Solution) -> bool:
    """Whether ``rival`` is higher, by more than rounding or an inaccurate number can explain."""
    if rival.status is Status.INACCURATE and best.status is not Status.INACCURATE:
        return False
    margin = 0.0 if rival.status < best.status else SAME
    return objective_in(link, rival) > objective_in(link, best) * (1 + margin)
