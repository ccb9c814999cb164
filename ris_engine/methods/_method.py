"""A method: the function that chooses loads, and what the engine must know about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ris_engine.methods._solution import Settings, Solution, Solutions
from ris_engine.model import ArrayGain, Hardware, Link, Loads, Objective
from ris_engine.model._internal import OBJECTIVES, Links, Real, build_hardware

SEARCH = ("max_iterations", "tolerance", "history", "restarts", "seed")

Solve = Callable[[Link, Settings], Solution]


@dataclass(frozen=True)
class Method:
    """A function ``solve(link, settings)`` with its declaration.

    Attributes
    ----------
    label : its name in a figure.
    cost : ``(a, b, p)``: one iteration, or a closed form, takes about ``a + b N^p`` seconds on one
        core. ``certified`` counts as 3000 iterations.
    iterations : how many it usually takes.
    settings : the fields of ``Settings`` that it reads for the SISO gain.
    outputs : the optional fields of ``Solution`` that it fills.
    many : solves many links at once, for the SISO gain with ideal loads.
    network : the kind of network that it builds, by its name in ``NETWORKS``; None for plain loads.
    coupled : it tunes loads on the coupled array, so it can also work behind a partial network.
    rate : it maximises any other objective too, and then reads all settings.
    restricted : it keeps to a reactance range or to load states.
    lossy : it allows for a series resistance in the loads.
    random : it draws random loads even without restarts.
    matrix_free : it needs no N x N matrix for a SISO link on a large line or grid with loss.
    """

    solve: Solve
    label: str
    cost: tuple[float, float, float] = (6e-7, 4e-8, 1.2)
    iterations: int = 3000
    settings: tuple[str, ...] = SEARCH
    outputs: tuple[str, ...] = ()
    many: Callable[[Links], Solutions] | None = None
    network: str | None = None
    coupled: bool = True
    rate: bool = False
    restricted: bool = False
    lossy: bool = True
    random: bool = False
    matrix_free: bool = False

    def hardware(self, link: Link, reactance: Real | None) -> Hardware:
        """The loads that the method chose for ``link``, with their network."""
        return build_hardware(link, self.network, reactance, coupled=self.coupled)

    def with_hardware(self, link: Link, solution: Solution) -> Solution:
        """The method's solution of ``link``, able to compute its ``hardware``."""
        return replace(solution, build_hardware=lambda loads: self.hardware(link, loads))

    def reads(self, objective: Objective, restarts: int) -> list[str]:
        """The settings on which the result depends."""
        names = self.settings if objective == ArrayGain() else {*self.settings, *SEARCH}
        return [name for name in names if name != "seed" or restarts or self.random]

    def objection(
        self, antennas: tuple[int, int], loads: Loads, objective: Objective
    ) -> str | None:
        """Why the method does not apply to such a link, or None if it does."""
        if objective == ArrayGain() and antennas != (1, 1):
            others = " or ".join(name for name in OBJECTIVES if name != objective.name)
            return f"needs the objective {others} on a MIMO link"
        words = objective.name.replace("_", " ")
        if objective != ArrayGain() and not self.rate:
            return f"maximises the gain of a SISO link, not the {words}"
        if antennas[0] > (most := objective.max_receivers):
            return f"takes up to {most} receive antennas for the {words}, not {antennas[0]}"
        if loads.restricted and not self.restricted:
            return "cannot keep to a reactance range or to load states"
        if loads.resistance and not self.lossy:
            return "assumes loads without resistance"
        return None


def method(label: str, **declaration: Any) -> Callable[[Solve], Method]:
    """Declare the function below as a method. The keywords are the attributes of ``Method``."""
    return lambda solve: Method(solve, label, **declaration)
