"""The one list of methods.

Method ``name`` is the file ``_solvers/name.py``, imported on first use, with

- ``solve(link, settings) -> Solution``;
- if ``vectorised``, ``solve_many(links) -> Solutions``, for the SISO gain with ideal loads.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from ris_engine.methods._solution import Settings, Solution
from ris_engine.model._base.types import ModelError, NotApplicable
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads
from ris_engine.model._objective import SpectralEfficiency

_SEARCH = ("max_iterations", "tolerance", "history", "restarts", "seed")


@dataclass(frozen=True)
class Method:
    """What a caller must know of a method without importing it.

    Attributes
    ----------
    cost : ``(a, b, p)``: one iteration, or a closed form, takes about ``a + b N^p`` seconds on one
        core. ``certified`` counts as 3000 iterations.
    settings : the fields of ``Settings`` that it reads for the SISO gain.
    vectorised : it has ``solve_many``.
    coupled : it tunes loads on the coupled array, so it can also work behind a partial network.
    rate : it maximises the spectral efficiency too, and then reads all settings.
    restricted : it keeps to a reactance range or to load states.
    lossy : it allows for a series resistance in the loads.
    random : it draws random loads even without restarts.
    """

    cost: tuple[float, float, float]
    settings: tuple[str, ...] = _SEARCH
    vectorised: bool = False
    coupled: bool = True
    rate: bool = False
    restricted: bool = False
    lossy: bool = True
    random: bool = False

    def reads(self, objective: SpectralEfficiency | None, restarts: int) -> list[str]:
        """The settings on which the result depends."""
        names = self.settings if objective is None else _SEARCH
        return [name for name in names if name != "seed" or restarts or self.random]

    def objection(
        self, antennas: tuple[int, int], loads: Loads, objective: SpectralEfficiency | None
    ) -> str | None:
        """Why the method does not apply to such a link, or None if it does."""
        if objective is None and antennas != (1, 1):
            return "needs the objective spectral_efficiency on a MIMO link"
        if objective is not None and not self.rate:
            return "maximises the gain of a SISO link, not the spectral efficiency"
        if loads.restricted and not self.restricted:
            return "cannot keep to a reactance range or to load states"
        if loads.resistance and not self.lossy:
            return "assumes loads without resistance"
        return None


_CLOSED = (6e-7, 4e-8, 1.2)

REGISTRY = {
    "decoupled": Method(_CLOSED, (), vectorised=True, coupled=False, rate=True, restricted=True),
    "element_wise": Method((2e-7, 2e-9, 2.62), rate=True, restricted=True),
    "element_wise_naive": Method((1e-6, 1.4e-8, 3.3), restricted=True),
    "gradient": Method((9e-7, 1.7e-8, 2.25), rate=True),
    "z_opt": Method((7e-7, 3.5e-8, 2.3)),
    "s_uni": Method((1e-6, 4e-8, 2.27)),
    "s_opt": Method((1.7e-6, 1.7e-8, 2.33)),
    "no_coupling": Method(_CLOSED, (), vectorised=True, coupled=False, rate=True, restricted=True),
    "ignore_mc": Method((1e-4, 2e-10, 3), (), rate=True, restricted=True),
    "fully_connected": Method(_CLOSED, (), vectorised=True, coupled=False, lossy=False),
    "certified": Method((1e-6, 3.5e-7, 1.62), random=True),
}

METHODS = tuple(REGISTRY)


def module_name(method: str) -> str:
    """The module that implements a method."""
    return f"ris_engine.methods._solvers.{method}"


def implementation(method: str) -> ModuleType:
    """That module, imported."""
    return import_module(module_name(method))


def solve(link: Link, method: str, settings: Settings | None = None) -> Solution:
    """Choose the loads of ``link`` by one of ``METHODS``.

    Raises ``NotApplicable`` where the method has no meaning for the link.
    """
    if method not in REGISTRY:
        raise ModelError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    receive, transmit = link.z_ds.shape
    if objection := REGISTRY[method].objection((receive, transmit), link.loads, link.objective):
        raise NotApplicable(f"{method} {objection}")
    solution: Solution = implementation(method).solve(link, settings or Settings())
    return solution
