"""The gain on the coupled array of loads that were tuned as if there were no coupling."""

from ris_engine.methods._ascent.uncoupled import best_uncoupled
from ris_engine.methods._evaluation import evaluated
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.model import Link


@method(
    "IgnoreMC", cost=(1e-4, 2e-10, 3), settings=(), rate=True, restricted=True, matrix_free=True
)
def ignore_mc(link: Link, settings: Settings) -> Solution:
    """The loads of ``no_coupling``, and their gain on the coupled array."""
    uncoupled = best_uncoupled(link.without_coupling(), settings)
    assert uncoupled.reactance is not None
    return evaluated(
        link,
        uncoupled.reactance / link.resistance,
        converged=uncoupled.status is not Status.NOT_CONVERGED,
        iterations=uncoupled.iterations,
    )
