"""A lossless, reciprocal load matrix in blocks of ``settings.group_size``, on the coupled array.

The ascent runs on the currents. The load matrix that sets them follows at the end, and its gain
is computed afresh. Shen et al., arXiv 2011.11362, describe this architecture without coupling.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.loop import Ascent, array_share
from ris_engine.methods._global.coordinates import damped, power_basis, precise_power_basis
from ris_engine.methods._global.group_currents import GroupCurrents, climb
from ris_engine.methods._method import SEARCH, method
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.methods._solvers.certified import certified
from ris_engine.model import Link, NotApplicable
from ris_engine.model._internal import (
    Complex,
    Real,
    block_diagonal,
    doubt,
    group_loads,
    groups,
    loaded_channel,
    shortfall_note,
)

# An iteration decomposes a matrix of 2N rows.
_MAX_ELEMENTS = 2048
# Up to this N, the best plain loads are a start, so that groups never do worse than they.
_PLAIN_START = 128
# A peak may need an open or a short circuit. A move this far from it costs about its square.
_MOVES = (0.0, 1e-6, 1e-5, 1e-4)
# Gains that differ by less than this share are those of the same peak.
_SAME_PEAK = 1e-7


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
    if (n := link.n_elements) > _MAX_ELEMENTS:
        raise NotApplicable(f"group_connected takes at most {_MAX_ELEMENTS} elements, not {n}")
    settings = replace(settings, group_size=min(settings.group_size, n))
    if settings.group_size == 1 or not (link.z_dr.any() and link.z_rs.any()):
        return _plain(link, settings)
    return _Search(link, settings).best()


def _plain(link: Link, settings: Settings) -> Solution:
    """The best single loads, as groups whose members are not joined."""
    best, n, size = certified.solve(link, settings), link.n_elements, settings.group_size
    assert best.reactance is not None
    columns = np.where(np.arange(size)[:, None] == np.arange(n) % size, best.reactance, 0.0)
    columns[n % size or size :, (n - 1) // size * size :] = np.nan
    best = replace(best, group_reactance=columns, upper_bound=None, multipliers=None)
    if best.status is Status.INACCURATE:
        # The doubt may concern only the bound.
        reason = doubt(*loaded_channel(link, block_diagonal(columns))[1:])
        best = replace(best, status=best.status if reason else Status.NOT_CONVERGED, reason=reason)
    return best if size == 1 else replace(best, reactance=None)


class _Search:
    """Ascents on one link, and the solutions that they have given."""

    def __init__(self, link: Link, settings: Settings) -> None:
        self.link, self.settings = link, settings
        precise, (blocks, loss) = precise_power_basis(link), damped(link.normalised())
        # A peak of the link with added loss is none of the link itself.
        self.faithful = bool(precise) or not loss
        members = groups(link.n_elements, settings.group_size)
        self.space = GroupCurrents(precise or power_basis(blocks), members)
        self.margin = max(_SAME_PEAK * array_share(link), 1e-14)
        self.found: list[Solution] = []

    def best(self) -> Solution:
        """After an ascent from each start, or from as many as are needed."""
        space = self.space
        for start in self._starts():
            if (y := space.projected(start)) is None:
                continue
            ascent = climb(self.link, space, y, self.settings)
            if not self._reached(ascent.value):
                self._build(ascent)
            if self._reached(space.bound(space.model(ascent.x.view(complex)).multipliers)):
                break
        if not self.found:
            self._add_plain()
        return max(self.found, key=self._merit)

    def _starts(self) -> Iterator[Complex]:
        """The fully connected optimum, the plain one, and random currents."""
        link, n = self.link, self.link.n_elements
        yield self.space.on_sphere()
        if n <= _PLAIN_START:
            x = (self._add_plain() / link.resistance).clip(-1e15, 1e15)
            z, _, v, _ = link.normalised()
            yield self.space.point(np.linalg.solve(z + 1j * np.diag(x), v[:, 0]).astype(complex))
        generator = np.random.default_rng([self.settings.seed, n, 2])
        for _ in range(min(32, 1 + 2 * 10**7 // n**3) + self.settings.restarts):
            yield self.space.on_sphere(generator.standard_normal(2 * n).view(complex))

    def _add_plain(self) -> Real:
        """Keep the best single loads, and return them. Among groups they need be no maximum."""
        plain = _plain(self.link, self.settings)
        self.found.append(replace(plain, status=max(plain.status, Status.NOT_CONVERGED)))
        return _matrix(plain).diagonal()

    def _reached(self, gain: float) -> bool:
        """Whether one of the solutions is a maximum with this gain or more."""
        return any(s.converged and gain <= s.array_gain * (1 + self.margin) for s in self.found)

    def _build(self, ascent: Ascent) -> None:
        """Keep load matrices for the end of an ascent, until one has its gain."""
        peak, size = ascent.x.view(complex), self.settings.group_size
        # This direction shares no symmetry with an array.
        aside = np.exp(1j * np.arange(1, len(peak) + 1) ** 2) / np.sqrt(len(peak))
        for move in _MOVES:
            y = self.space.projected(peak + move * aside)
            if y is not None and (columns := group_loads(*self.space.ports(y), size)) is not None:
                self.found.append(self._evaluated(self.link.resistance * columns + 0.0, ascent))
                if self.found[-1].array_gain >= ascent.value * (1 - self.margin / 100):
                    return

    def _evaluated(self, columns: Real, ascent: Ascent) -> Solution:
        """The solution with these loads in ohms: a maximum only if it has the ascent's gain."""
        loaded = loaded_channel(self.link, block_diagonal(columns))
        gain, history, reason = loaded.gain, ascent.history, ""
        status = Status.OK if ascent.converged and self.faithful else Status.NOT_CONVERGED
        if not abs(gain - ascent.value) <= self.margin * ascent.value:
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

    def _merit(self, solution: Solution) -> float:
        """The gain less its possible error. On one peak, a confirmed maximum comes first."""
        if solution.status is not Status.INACCURATE:
            return solution.array_gain * (1 + self.margin * solution.converged)
        _, rounding, data_error = loaded_channel(self.link, _matrix(solution))
        error = rounding + data_error
        return solution.array_gain * (1 - error) if error < 1 else -1.0


def _matrix(solution: Solution) -> Real:
    assert solution.group_reactance is not None
    return block_diagonal(solution.group_reactance)
