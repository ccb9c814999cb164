"""The RIS behind a power-matching network, whose loads see no coupling.

With the whitened channels ``u`` and ``v``, the load ports form an uncoupled link of impedance R
with the channels ``j u``, ``j v`` and ``z_ds - u v``. Phase alignment gives

    |z| = |z_ds - u v / 2| + sum |u_n v_n| / 2.
"""

from dataclasses import replace

from ris_engine.methods._ascent.uncoupled import best_uncoupled
from ris_engine.methods._closed_form.alignment import alignment, row_sums
from ris_engine.methods._closed_form.solutions import as_batch, single_solution, whitened_solutions
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution, Solutions, Status
from ris_engine.model import ArrayGain, Link, Loads
from ris_engine.model._internal import Links, Whitened, decoupled_ports, doubt


def _solve_many(links: Links) -> Solutions:
    """Many links at once, for the SISO gain with ideal loads."""
    return _aligned(links.whitened(), links.resistance)


@method(
    "Decoupled",
    settings=(),
    many=_solve_many,
    network="decoupling",
    coupled=False,
    rate=True,
    restricted=True,
    matrix_free=True,
)
def decoupled(link: Link, settings: Settings) -> Solution:
    """The best physical loads behind the network."""
    link = link.without_network()
    whitened = link.whitened()
    if link.objective_function == ArrayGain() and link.loads == Loads():
        return single_solution(_aligned(as_batch(whitened), link.resistance))
    solution = best_uncoupled(decoupled_ports(link, whitened), settings)
    reason = doubt(4 * float(whitened.rounding), 4 * float(whitened.data_error))
    return replace(solution, status=Status.INACCURATE, reason=reason) if reason else solution


def _aligned(whitened: Whitened, resistance: float) -> Solutions:
    paths = whitened.u[:, 0] * whitened.v[:, :, 0]
    paths *= -0.5
    magnitude, x = alignment(paths, whitened.z_ds[:, 0, 0] + row_sums(paths))
    return whitened_solutions(whitened, magnitude, resistance * x)
