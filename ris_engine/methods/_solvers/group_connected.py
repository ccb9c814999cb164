"""A lossless, reciprocal load matrix in blocks of ``settings.group_size``, on the coupled array.

The ascent runs on the currents. The load matrix that sets them follows at the end, and its gain
is computed afresh. Shen et al., arXiv 2011.11362, describe this architecture without coupling.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.loop import Ascent
from ris_engine.methods._ascent.restarts import MISLED
from ris_engine.methods._global.coordinates import damped, power_basis, precise_power_basis
from ris_engine.methods._global.group_currents import GroupCurrents, climb
from ris_engine.methods._method import SEARCH, method
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.methods._solvers.certified import certified
from ris_engine.model import Link
from ris_engine.model._internal import (
    ROUNDING_LIMIT,
    Complex,
    Real,
    block_diagonal,
    doubt,
    group_loads,
    groups,
    loaded_channel,
    shortfall_note,
)

# Up to this N, the best plain loads are a start, so that groups never do worse than they.
_PLAIN_START = 128
# A peak may need an open or a short circuit. A move this far from it costs about its square.
_MOVES = (0.0, 1e-6, 1e-5, 1e-4)


@method(
    "Group-connected",
    cost=(1e-5, 5e-7, 1.8),
    settings=(*SEARCH, "group_size"),
    outputs=("group_reactance",),
    network="group_connected",
    coupled=False,
    lossy=False,
    random=True,
)
def group_connected(link: Link, settings: Settings) -> Solution:
    """The best of several ascents. They end early if one is shown to be the global optimum."""
    size = min(settings.group_size, link.n_elements)
    if size == 1 or not (link.z_dr.any() and link.z_rs.any()):
        return _plain(link, settings, size)
    blocks = groups(link.n_elements, size)
    space = GroupCurrents(
        precise_power_basis(link) or power_basis(damped(link.normalised())[0]), blocks
    )
    found: list[Solution] = []
    for start in _starts(link, space, settings):
        if isinstance(start, Solution):
            found.append(start)
        elif (y := space.projected(start)) is not None:
            ascent = climb(link, space, y, settings)
            if not _reached(found, ascent.value):
                found += _built(link, space, ascent, size)
            if _reached(found, space.bound(space.model(ascent.x.view(complex)).multipliers)):
                break
    return max(found or [_as_start(_plain(link, settings, size))], key=_merit)


def _reached(found: list[Solution], gain: float) -> bool:
    """Whether one of the solutions is a maximum with this gain or more."""
    return any(each.converged and gain <= each.array_gain * (1 + MISLED) for each in found)


def _plain(link: Link, settings: Settings, size: int) -> Solution:
    """The best single loads, as groups whose members are not joined."""
    best, n = certified.solve(link, settings), link.n_elements
    assert best.reactance is not None
    columns = np.where(np.arange(size)[:, None] == np.arange(n) % size, best.reactance, 0.0)
    columns[n % size or size :, (n - 1) // size * size :] = np.nan
    best = replace(best, group_reactance=columns, upper_bound=None, multipliers=None)
    if best.status is Status.INACCURATE:
        # The doubt may concern only the bound.
        reason = doubt(*loaded_channel(link, block_diagonal(columns))[1:])
        best = replace(best, status=best.status if reason else Status.NOT_CONVERGED, reason=reason)
    return best if size == 1 else replace(best, reactance=None)


def _as_start(plain: Solution) -> Solution:
    """A maximum among single loads need not be one among groups."""
    return replace(plain, status=max(plain.status, Status.NOT_CONVERGED))


def _starts(link: Link, space: GroupCurrents, settings: Settings) -> Iterator[Complex | Solution]:
    """The fully connected optimum, the plain one with its solution, and random currents."""
    n = link.n_elements
    yield space.on_sphere()
    if n <= _PLAIN_START:
        yield (plain := _as_start(_plain(link, settings, min(settings.group_size, n))))
        assert plain.group_reactance is not None
        x = block_diagonal(plain.group_reactance).diagonal() / link.resistance
        z, _, v, _ = link.normalised()
        currents = np.linalg.solve(z + 1j * np.diag(x.clip(-1e15, 1e15)), v[:, 0])
        yield space.point(currents.astype(complex))
    generator = np.random.default_rng([settings.seed, n, 2])
    for _ in range(min(32, 2 * 10**7 // n**3) + settings.restarts):
        yield space.on_sphere(generator.standard_normal(2 * n).view(complex))


def _built(link: Link, space: GroupCurrents, ascent: Ascent, size: int) -> list[Solution]:
    """Load matrices for the end of an ascent, until one has its gain."""
    peak, found = ascent.x.view(complex), []
    # This direction shares no symmetry with an array.
    aside = np.exp(1j * np.arange(1, len(peak) + 1) ** 2) / np.sqrt(len(peak))
    for move in _MOVES:
        y = space.projected(peak + move * aside)
        if y is not None and (columns := group_loads(*space.ports(y), size)) is not None:
            found.append(_evaluated(link, link.resistance * columns + 0.0, ascent))
            if found[-1].array_gain >= ascent.value * (1 - ROUNDING_LIMIT):
                break
    return found


def _evaluated(link: Link, columns: Real, ascent: Ascent) -> Solution:
    """The solution with these loads in ohms. It is a maximum only if it has the ascent's gain."""
    loaded = loaded_channel(link, block_diagonal(columns))
    gain, history = loaded.gain, ascent.history
    status, reason = Status.OK if ascent.converged else Status.NOT_CONVERGED, ""
    if not abs(gain - ascent.value) <= MISLED * ascent.value:
        status, reason = Status.NOT_CONVERGED, shortfall_note(1 - gain / ascent.value)
    if unsure := doubt(loaded.rounding, loaded.data_error):
        status, reason = Status.INACCURATE, unsure
    return Solution(
        array_gain=gain,
        reactance=None,
        group_reactance=columns,
        status=status,
        reason=reason,
        iterations=ascent.iterations,
        history=None if history is None else np.append(np.minimum(history[:-1], gain), gain),
    )


def _merit(solution: Solution) -> tuple[bool, float]:
    """Accurate results first. Of two gains that are the same but for rounding, the maximum."""
    margin = MISLED if solution.converged else 0.0
    return solution.status < Status.INACCURATE, solution.array_gain * (1 + margin)
