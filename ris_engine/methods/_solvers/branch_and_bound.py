"""The best admissible loads, with a proof that no others beat them by more than ``gap``."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.loop import array_share
from ris_engine.methods._ascent.restarts import SAME
from ris_engine.methods._evaluation import evaluated
from ris_engine.methods._global.branching.boxes import LoadSpace
from ris_engine.methods._global.branching.search import Search
from ris_engine.methods._global.branching.uncertainty import doubt_of_entries
from ris_engine.methods._global.certificate import verify_certificate
from ris_engine.methods._global.coordinates import damped
from ris_engine.methods._global.newton import climb, reactances, reflections, scattering_system
from ris_engine.methods._kernels.response import unit_scaled
from ris_engine.methods._method import method
from ris_engine.methods._proof import Proof
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.methods._solvers import element_wise
from ris_engine.methods._solvers.certified import certify, with_bound
from ris_engine.model import Link, ModelError, NotApplicable
from ris_engine.model._internal import ROUNDING_LIMIT, Real, loaded_channel

_MAX_ELEMENTS = 64
# An ascent from a box gets this many iterations, and more only if it is then the best.
_SCREENING = 20


@method(
    "Branch and Bound",
    cost=(3e-6, 3e-8, 4.0),
    settings=("max_iterations", "tolerance", "history", "restarts", "seed", "gap", "max_nodes"),
    outputs=("upper_bound",),
    restricted=True,
    random=True,
)
def branch_and_bound(link: Link, settings: Settings) -> Solution:
    """Split the admissible loads into boxes, until each box's bound is near the best gain.

    Parameters
    ----------
    link : Link
        SISO, with at most 64 elements. Its loads may have a range or states.
    settings : Settings
        ``gap`` and ``max_nodes`` end the search. The others are those of its ascents.

    Returns
    -------
    Solution
        With ``upper_bound`` and ``proof``. It has converged if the gap is closed. ``iterations``
        counts the boxes, and ``history`` holds the best gain after each.
    """
    n = link.n_elements
    if n > _MAX_ELEMENTS:
        raise NotApplicable(
            f"branch_and_bound takes at most {_MAX_ELEMENTS} elements, not {n}, because its work "
            "grows exponentially. Use certified for a bound, or element_wise with restarts"
        )
    if link.loads.restricted:
        start = element_wise.element_wise.solve(link, settings)
    else:
        start = certify(link, settings, random_starts=False)
    certificate, bound = _first_bound(link, start)
    best = _BestLoads(link, settings, start)
    gains = [best.gain]
    if not link.loads.restricted and bound <= best.gain * (1 + settings.gap):
        if bound > best.gain * (1 + SAME):
            best.try_random_starts()
        reason, none = start.reason, np.empty(0, int)
        proof = Proof(
            boxes=none,
            ports=none,
            reactances=np.empty(0),
            multipliers=np.full((1, 2 * n + 2), np.nan),
            certificate=certificate,
        )
    else:
        search = Search(link, best, settings.gap)
        bound = search.run(bound, settings.max_nodes)
        gains, proof = gains + search.gains, search.proof(certificate)
        relaxed = bool(np.isfinite(proof.multipliers).any())
        reason = doubt_of_entries(link, bound, relaxed=relaxed)

    solution = evaluated(link, best.x, iterations=len(gains) - 1)
    gain = solution.array_gain
    if solution.converged and not bound <= gain * (1 + settings.gap):
        solution = replace(solution, status=Status.NOT_CONVERGED)
    history = np.append(np.minimum(gains[:-1], gain), gain) if settings.history else None
    return with_bound(replace(solution, history=history, proof=proof), bound, reason)


def _first_bound(link: Link, start: Solution) -> tuple[Real | None, float]:
    """Multipliers that bound all loads, and their bound."""
    multipliers = np.ones(link.n_elements) if start.multipliers is None else start.multipliers
    with suppress(ModelError):
        return multipliers, verify_certificate(link, multipliers)
    return None, math.inf


class _BestLoads:
    """The best admissible loads ``x`` so far, divided by R, and the gain that they surely have."""

    def __init__(self, link: Link, settings: Settings, start: Solution) -> None:
        assert start.reactance is not None
        self.link, self.settings = link, replace(settings, history=False)
        self.tolerance = settings.tolerance * array_share(link)
        self.whole = LoadSpace(link).whole / link.resistance
        self.system = scattering_system(unit_scaled(damped(link.normalised())[0])[0])
        self.x, self.gain = start.reactance / link.resistance, 0.0
        self._keep(self.x)

    def improve(self, start: Real) -> None:
        x, limit = start / self.link.resistance, self.settings.max_iterations
        short = self._climb(x, min(_SCREENING, limit))
        if self._keep(x) | self._keep(short):
            self._keep(self._climb(self.x, limit))

    def try_random_starts(self) -> None:
        if not self.link.loads.restricted:
            found = certify(self.link, self.settings, random_starts=True)
            assert found.reactance is not None
            self._keep(found.reactance / self.link.resistance)

    def _climb(self, x: Real, iterations: int) -> Real:
        loads = self.link.loads
        if loads.states is None:
            # Newton's method is far quicker near a resonance, but may leave the reactance range.
            rho = climb(self.system, reflections(x), iterations, self.tolerance).rho
            free = reactances(rho)
            if (free == free.clip(*self.whole)).all():
                return free
        return element_wise.climb(self.link, x, replace(self.settings, max_iterations=iterations)).x

    def _keep(self, x: Real) -> bool:
        """Take the loads if they are better, by more than rounding can explain."""
        if np.isnan(x).any():
            return False
        loaded = loaded_channel(self.link, x * self.link.resistance)
        gain = loaded.gain * (1 - loaded.rounding * (loaded.rounding > ROUNDING_LIMIT))
        if better := gain > self.gain * (1 + 1e-12):
            self.x, self.gain = x, gain
        return bool(better)
