"""The best loads that a global search finds, with a proven bound on all loads."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.loop import array_share, remainder
from ris_engine.methods._ascent.problem import at_peak, build_problem
from ris_engine.methods._ascent.restarts import MISLED, SAME
from ris_engine.methods._evaluation import evaluated
from ris_engine.methods._global.certificate import safest_certificate
from ris_engine.methods._global.coordinates import damped, power_basis, precise_power_basis
from ris_engine.methods._global.newton import climb, reactances, reflections, scattering_system
from ris_engine.methods._global.relaxation import Relaxation, relax
from ris_engine.methods._kernels.response import unit_scaled
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.methods._solvers.element_wise import element_wise
from ris_engine.model import Link
from ris_engine.model._internal import EPSILON, ROUNDING_LIMIT, Complex, Real, loaded_channel

# Every random start gets this many iterations, and the best few then get all that they need.
_SCREENING = 50
_FINALISTS = 4


@method("Certified", cost=(1e-6, 3.5e-7, 1.62), outputs=("upper_bound", "multipliers"), random=True)
def certified(link: Link, settings: Settings) -> Solution:
    """Minimise the bound, then try starts, cheapest first, until some loads reach it.

    The result has converged if it is a local maximum or reaches the bound; a gap may remain.
    ``iterations`` and ``history`` are those of the one ascent that gave the loads.
    """
    return certify(link, settings, random_starts=True)


def certify(link: Link, settings: Settings, *, random_starts: bool) -> Solution:
    """``certified``, with or without the random starts that take most of its time."""
    search = _Search(link, settings)
    certificate = safest_certificate(link, search.multipliers)
    same = search.margin(SAME)
    found: list[tuple[float, Solution]] = []
    for candidate in search.candidates(random_starts):
        found.append((_assured_gain(link, candidate), candidate))
        if found[-1][0] >= certificate.bound * (1 - same):
            break
    merit, best = max(found, key=lambda pair: pair[0])
    peaks = [gain * (1 - same) for gain, solution in found if solution.converged]
    on_peak = any(peak <= merit <= peak * (1 + 2 * same) for peak in peaks)
    at_bound = merit >= certificate.bound * (1 - search.margin(ROUNDING_LIMIT))
    if best.status is Status.NOT_CONVERGED and (on_peak or at_bound):
        best = replace(best, status=Status.OK)
    multipliers, bound, doubt = certificate
    return with_bound(replace(best, multipliers=multipliers), bound, doubt)


class _Search:
    """The relaxation of one link, and ascents on it."""

    def __init__(self, link: Link, settings: Settings) -> None:
        self.link, self.settings, self.share = link, settings, array_share(link)
        self.tolerance = settings.tolerance * self.share
        self.blocks, self.loss = damped(link.normalised())
        unit, self.scale = unit_scaled(self.blocks)
        self.system = scattering_system(unit)
        precise = precise_power_basis(link)
        self.relaxation = relax(precise or power_basis(self.blocks))
        # The multipliers of a link with more loss than this one has would not be admissible.
        faithful = precise or not self.loss
        self.multipliers = self.relaxation.multipliers if faithful else np.ones(link.n_elements)
        self.damped_too = not (precise and self.loss)

    def margin(self, relative: float) -> float:
        """A relative margin on the gain, narrowed so that a strong direct path cannot fill it."""
        return max(relative * self.share, 16 * EPSILON)

    def candidates(self, random_starts: bool) -> Iterator[Solution]:
        """Evaluated loads, in the order of their cost."""
        maximiser = _loads(self.relaxation, np.eye(self.link.n_elements + 2, 1))[0]
        yield self.ascent(reflections(maximiser))
        yield self.proposal(maximiser)
        usual = element_wise.solve(self.link, self.settings)
        assert usual.reactance is not None
        yield usual
        yield self.ascent(reflections(usual.reactance / self.link.resistance))
        if not random_starts:
            return
        relaxation = self.relaxation if self.damped_too else relax(power_basis(self.blocks))
        for start in self.finalists(relaxation):
            yield self.ascent(start)

    def proposal(self, x: Real) -> Solution:
        """The loads ``x``, divided by R, as an ascent that has not moved."""
        solution = evaluated(self.link, x, converged=False)
        history = np.array([solution.array_gain]) if self.settings.history else None
        return replace(solution, history=history)

    def ascent(self, start: Complex) -> Solution:
        """Where Newton's method leads from the reflections ``start``."""
        settings = self.settings
        rho, history, converged = climb(self.system, start, settings.max_iterations, self.tolerance)
        x = reactances(rho)
        solution, history = self.proposal(x), self.scale * history
        gain = solution.array_gain
        if not abs(history[-1] - gain) <= MISLED * gain:
            # Rounding misled the ascent. Keep its loads, but not its history.
            return solution
        # Newton's method also stops where rounding has driven its damping up.
        problem = build_problem(self.link, x)
        slack = remainder(settings) * self.share
        converged = converged and at_peak(problem, slack * gain / problem.scale)
        return replace(
            solution,
            status=Status.OK if converged and not solution.reason else solution.status,
            iterations=len(history) - 1,
            history=np.append(np.minimum(history[:-1], gain), gain) if settings.history else None,
        )

    def finalists(self, relaxation: Relaxation) -> Complex:
        """The random starts whose short ascents rise highest, no two to the same gain."""
        n, settings = self.link.n_elements, self.settings
        # On a lossless line of 8, as few as one start in 250 leads to the highest peak.
        count = min(2 * n**3, 1 + 8192 // n, 1 + 3 * 10**7 // n**3) + settings.restarts
        generator = np.random.default_rng([settings.seed, n, 1])
        draws = generator.standard_normal((count, 2 * n + 4)).view(complex)
        # Draws from the relaxation find the resonances, which uniform phases almost never hit.
        starts = reflections(_loads(relaxation, draws.T))
        starts[3::4] = np.sign(draws[3::4, :n])
        limit = min(_SCREENING, settings.max_iterations)
        gains = np.array(
            [climb(self.system, start, limit, self.tolerance).history[-1] for start in starts]
        )
        order = np.argsort(-gains, kind="stable")
        distinct = np.append(True, gains[order[1:]] < gains[order[:-1]] * (1 - self.margin(MISLED)))
        return starts[order[distinct][:_FINALISTS]]


def _loads(relaxation: Relaxation, weights: Complex | Real) -> Real:
    """The reactances (P, N), divided by R, nearest to P combinations of the relaxed currents."""
    currents, voltages = relaxation.currents @ weights, relaxation.voltages @ weights
    power = abs(currents) ** 2
    reactive = (voltages * currents.conj()).imag
    return np.divide(reactive, power, out=np.full(power.shape, np.inf), where=power > 0).T


def _assured_gain(link: Link, solution: Solution) -> float:
    """The gain less its possible error, so that rounding cannot decide the ranking."""
    if solution.status is not Status.INACCURATE:
        return solution.array_gain
    assert solution.reactance is not None
    _, rounding, data_error = loaded_channel(link, solution.reactance)
    error = rounding + data_error
    return solution.array_gain * (1 - error) if error < 1 else -1.0


def with_bound(best: Solution, bound: float, doubt: str) -> Solution:
    """The solution with its ``upper_bound``; inaccurate if there is a cause to ``doubt`` that."""
    if best.array_gain > bound * (1 + ROUNDING_LIMIT):
        doubt = doubt or "rounding has put the gain above its bound"
    elif best.array_gain > bound:
        # The bound is rounded upwards and the gain is not, so the bound is nearer to the truth.
        history = None if best.history is None else np.minimum(best.history, bound)
        best = replace(best, array_gain=bound, history=history)
    if doubt:
        best = replace(best, status=Status.INACCURATE, reason=best.reason or doubt)
    return replace(best, upper_bound=bound)
