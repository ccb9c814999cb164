"""The ascents of a link's objective: compiled where it has ``Steps``, and else in NumPy."""

from collections.abc import Callable
from typing import Any

from ris_engine.methods._ascent.beams import strongest_beam_loads
from ris_engine.methods._ascent.loop import Ascent, Climb
from ris_engine.methods._ascent.objectives.any_objective import climb_by_elements, climb_by_gradient
from ris_engine.methods._ascent.objectives.coupled import follow_gradient, sweep_coupled
from ris_engine.methods._ascent.objectives.diagonal import sweep_diagonal
from ris_engine.methods._ascent.objectives.spectral_efficiency import SpectralEfficiencySteps
from ris_engine.methods._ascent.objectives.steps import Steps
from ris_engine.methods._ascent.objectives.sum_rate import SumRateSteps
from ris_engine.methods._solution import Settings
from ris_engine.model import Link, SpectralEfficiency, SumRate
from ris_engine.model._internal import Real

# The subclass of Steps for each objective. It is made from the link alone.
_STEPS: dict[type, Any] = {
    SpectralEfficiency: SpectralEfficiencySteps,
    SumRate: SumRateSteps,
}


def _either(compiled: Callable[[Steps, Real, Settings], Ascent], plain: Climb) -> Climb:
    def climb(link: Link, x: Real, settings: Settings) -> Ascent:
        steps = _STEPS.get(type(link.objective_function))
        return compiled(steps(link), x, settings) if steps else plain(link, x, settings)

    return climb


by_elements = _either(sweep_coupled, climb_by_elements)
by_gradient = _either(follow_gradient, climb_by_gradient)
without_coupling = _either(sweep_diagonal, climb_by_elements)


def mimo_start(link: Link) -> Real:
    """The loads (N,), divided by R, from which ``without_coupling`` climbs."""
    steps: type[Steps] | None = _STEPS.get(type(link.objective_function))
    return steps.start(link) if steps else strongest_beam_loads(link)


def restarted(link: Link, turn: int) -> Link:
    """The link for the restart with this number, from 0."""
    steps: type[Steps] | None = _STEPS.get(type(link.objective_function))
    return steps.restarted(link, turn) if steps else link
