"""The steps of the spectral efficiency: Semmler et al., section III-D.

A sweep keeps the transmit covariance. Water-filling then renews it, so both halves can only raise
the objective.
"""

from dataclasses import replace

from ris_engine.methods._ascent.beams import strongest_beam_loads
from ris_engine.methods._ascent.objectives.diagonal import sweep_diagonal
from ris_engine.methods._ascent.objectives.rate_convergence import rate_at_peak
from ris_engine.methods._ascent.objectives.steps import Steps
from ris_engine.methods._kernels import rate
from ris_engine.methods._solution import Settings
from ris_engine.model import Link, SpectralEfficiency
from ris_engine.model._internal import Complex, Real


class SpectralEfficiencySteps(Steps):
    """Its state is the channel's ``Modes``."""

    value, step, refill, gradient = rate.allocate, rate.rate_step, rate.refill, rate.find_gradient

    def __init__(self, link: Link) -> None:
        super().__init__(link, *rate.rate_problem(link))

    @staticmethod
    def start(link: Link) -> Real:
        """Water-filling goes on from the peak for equal power.

        From the beams, it would switch off the weak modes before any load could serve them.
        """
        objective, x = link.objective_function, strongest_beam_loads(link)
        assert isinstance(objective, SpectralEfficiency)
        if not objective.water_filling:
            return x
        equal = link.with_objective(replace(objective, water_filling=False))
        return sweep_diagonal(SpectralEfficiencySteps(equal), x, Settings()).x

    @property
    def may_escape(self) -> bool:
        return bool(self.state.water_filling and len(self.loads.states))

    def escape(self, x: Real, columns: Complex, w: Complex) -> float:
        return self.change_one_state(self.loads.states, x, columns, w)

    def at_peak(self, x: Real, t: Complex, m: Complex, rows: Complex, slack: float) -> bool:
        return rate_at_peak(self.state, x, t, m, rows, self.loads, slack)
