"""Ascents in plain NumPy, which need only an objective's ``value`` and ``gradient``.

They serve every objective that has no compiled steps. The notation is that of
``_kernels/response.py``, and all loads are divided by R.
"""

import math
from collections.abc import Callable

import numpy as np

from ris_engine.methods._ascent.convergence import both_phases, free_loads, promises_at_most
from ris_engine.methods._ascent.line_search import ARMIJO, LARGEST, SMALLEST
from ris_engine.methods._ascent.loop import Ascent, iterate
from ris_engine.methods._kernels.load_step import admissible
from ris_engine.methods._kernels.response import OPEN
from ris_engine.methods._solution import Settings
from ris_engine.model import Link
from ris_engine.model._internal import Complex, Real

# The phases at which a load is tried, before the best one is refined.
_GRID = 13
# The relative change of the channel over which the gradient is differentiated.
_STEP = 1e-5


def climb_by_gradient(link: Link, x: Real, settings: Settings) -> Ascent:
    """One gradient ascent on the reflection phases, from the unrestricted loads ``x`` (N,)."""
    state, size = _State(link, x), LARGEST

    def step() -> None:
        nonlocal size
        gradient = (1j * (state.t + 0.5) * state.weighted_paths().diagonal()).real
        origin, value, steepest = state.x.copy(), state.value, abs(gradient).max()
        size = min(2 * size, LARGEST)
        while steepest > 0 and size >= SMALLEST:
            turn = size * gradient / steepest
            state.set(np.tan(np.arctan(origin) - turn / 2))
            if state.value - value > ARMIJO * (gradient @ turn):
                return
            size /= 2
        state.set(origin)

    return state.climb(step, settings)


def climb_by_elements(link: Link, x: Real, settings: Settings) -> Ascent:
    """One element-wise ascent from the admissible loads ``x`` (N,): O(N^3) for a sweep."""
    state = _State(link, x)

    def sweep() -> None:
        origin, value = state.x.copy(), state.value
        for port in range(len(x)):
            state.change(port, _best_load(state, port))
        state.set(state.x)
        if not state.value > value:
            state.set(origin)

    return state.climb(sweep, settings)


class _State:
    """A link at its present loads: ``m`` (N, N), ``q`` (N, M), ``p`` (N, K) and the channel."""

    def __init__(self, link: Link, x: Real) -> None:
        self.link, self.blocks, self.loads = link, link.normalised(), admissible(link)
        self.objective = link.objective_function
        self.x = np.empty(len(x))
        self.set(x)

    def set(self, x: Real) -> None:
        """Take these loads, and solve afresh."""
        z, u, v, direct = self.blocks
        n, one = len(z), np.eye(len(z))
        self.x[:] = np.where(abs(x) > OPEN, math.inf, x)
        self.t = np.array([_termination(load) for load in self.x])
        rows = np.linalg.solve(one + (z + one) * self.t, np.hstack([z + one, v, u.T]))
        self.m, self.q, self.p = np.split(rows.astype(complex), [n, n + v.shape[1]], axis=1)
        self.h = direct - u * self.t @ self.q
        self.value = self.objective.value(self.h)

    def factor(self, port: int, x: float) -> complex:
        """The ``k`` of the rank-one update that gives a port the load ``x``."""
        delta = _termination(x) - self.t[port]
        return complex(delta / (1 + delta * self.m[port, port]))

    def change(self, port: int, x: float) -> None:
        """Change one load, in O(N^2)."""
        k = self.factor(port, x)
        column = k * self.m[:, port]
        self.h = self.h - k * np.outer(self.p[port], self.q[port])
        self.m, self.q, self.p = (a - np.outer(column, a[port]) for a in (self.m, self.q, self.p))
        self.x[port], self.t[port] = x, _termination(x)

    def weighted_paths(self) -> Complex:
        """``p_m^T conj(G) q_n``, (N, N), for the objective's gradient G."""
        return self.p @ self.objective.gradient(self.h).conj() @ self.q.T

    def climb(self, step: Callable[[], None], settings: Settings) -> Ascent:
        """Repeat ``step``, which never lowers ``value``, until the ascent has converged."""

        def advance(rises: Real, enough: float) -> int:
            before = self.value
            step()
            rises[0] = self.value - before
            return 1

        return iterate(self.link, self.x, self.value, advance, self.at_peak, settings)

    def at_peak(self, slack: float) -> bool:
        """Whether admissible loads nearby can add at most ``slack``."""
        if len(self.loads.states):
            return True
        paths, bend = self.weighted_paths(), self._channel_hessian()
        for radius, m, sign, margin in both_phases(self.t, self.m):
            own = radius * paths.diagonal()
            slopes = (1j * radius[:, None] * self.p)[:, :, None] * self.q[:, None]
            moves = slopes.reshape(len(radius), -1).view(float)
            mixed = (m * np.outer(radius, radius) * paths).real
            curvature = mixed + mixed.T - np.diag(own.real) - moves @ bend @ moves.T
            free = free_loads(self.x, -sign * own.imag, self.loads)
            if not promises_at_most(-own.imag[free], curvature[free][:, free], margin * slack):
                return False
        return True

    def _channel_hessian(self) -> Real:
        """Of the objective in the real and imaginary parts of the channel, by differences."""
        h, gradient = self.h, self.objective.gradient
        size = _STEP * (float(np.linalg.norm(h)) or 1.0)
        steps = (size * np.eye(2 * h.size)).view(complex).reshape(-1, *h.shape)
        changes = [(gradient(h + step) - gradient(h - step)).ravel() for step in steps]
        rows = np.array(changes, complex).view(float) / (2 * size)
        return (rows + rows.T) / 2


def _best_load(state: _State, port: int) -> float:
    """The best admissible load of one port, or the present one if no other is better."""
    path, loads = np.outer(state.p[port], state.q[port]), state.loads

    def value(x: float) -> float:
        return state.objective.value(state.h - state.factor(port, x) * path)

    rivals = loads.states.tolist() or _search_range(state, port, value)
    return max([float(state.x[port]), *rivals], key=value)


def _search_range(state: _State, port: int, value: Callable[[float], float]) -> list[float]:
    """The two ends of the range, and the best load between them."""
    from scipy.optimize import minimize_scalar

    lower, upper, _ = state.loads
    # In the angle of the load plus the impedance that it sees, the channel moves at an even pace.
    own = state.m[port, port]
    seen = own / (1 - state.t[port] * own) - 1

    def load(angle: float) -> float:
        x = min(max(seen.real * math.tan(angle) - seen.imag, lower), upper)
        return math.inf if abs(x) > OPEN else x

    first, last = (math.atan2(x + seen.imag, abs(seen.real)) for x in (lower, upper))
    best = max(np.linspace(first, last, _GRID), key=lambda angle: value(load(angle)))
    width = (last - first) / (_GRID - 1)
    bounds = best - width, best + width
    if state.link.loads.restricted:
        bounds = max(bounds[0], first), min(bounds[1], last)
    options = {"xatol": 1e-10}
    peak = minimize_scalar(lambda angle: -value(load(angle)), bounds=bounds, options=options)
    ends = [math.inf if math.isinf(x) else x for x in (lower, upper)]
    return [*ends, load(best), load(peak.x)]


def _termination(x: float) -> complex:
    return 0j if math.isinf(x) else 1 / complex(-1.0, x)
