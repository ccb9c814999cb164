"""S-OPT: the best first-order Neumann step in scattering parameters. A reconstruction."""

import math
from functools import partial

from ris_engine.methods._ascent.line_search import (
    LARGEST,
    SMALLEST,
    Search,
    climb_in_steps,
    find_slopes,
    settle,
    try_loads,
    turned,
)
from ris_engine.methods._ascent.restarts import ascend
from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.response import power, scaled
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import Link
from ris_engine.model._internal import Real

_BISECTIONS = 44


@method("S-OPT", cost=(1.7e-6, 1.7e-8, 2.33))
def s_opt(link: Link, settings: Settings) -> Solution:
    """Maximise ``|z + c^T delta|`` subject to ``sum delta_n^2 |Q_:n|^2 <= size^2``, repeatedly."""
    return ascend(link, settings, partial(climb_in_steps, _steps))


@kernel
def _steps(search: Search, size: float, rises: Real, enough: float) -> tuple[int, float]:
    x, w, slope, n = search.circuit.x, search.circuit.response, search.slope, len(search.slope)
    reach = search.direction
    for step in range(len(rises)):
        magnitude = find_slopes(search)
        # With delta = reach y the constraint is a ball, whose image c^T delta is an ellipse.
        squares = 0j
        for i in range(n):
            column = 0.0
            for j in range(n):
                column += power(w[i, j])
            reach[i] = 2 / math.sqrt(column)  # Q = M / 2
            slope[i] = scaled(slope[i], reach[i])
            squares += slope[i] * slope[i]
        # Turn the plane so that the ellipse's major axis is the real one, on the side of z.
        angle = math.atan2(squares.imag, squares.real) / 2
        turn = complex(math.cos(angle), -math.sin(angle))
        z, major, minor = scaled(turn, magnitude), 0.0, 0.0
        for i in range(n):
            slope[i] *= turn
            major, minor = major + slope[i].real ** 2, minor + slope[i].imag ** 2

        size = min(2 * size, LARGEST)
        while True:
            along, across = _farthest(z, major, minor, size)
            for i in range(n):
                y = along * slope[i].real + across * slope[i].imag
                search.trial[i] = turned(x[i], reach[i] * y)
            rise = try_loads(search)
            if rise > 0 or size < SMALLEST:
                break
            size /= 2
        rises[step] = settle(search, rise)
        if rises[step] <= enough:
            return step + 1, size
    return len(rises), size


@kernel
def _farthest(z: complex, major: float, minor: float, size: float) -> tuple[float, float]:
    """Maximise ``|z + major a + j minor b|`` on ``major a^2 + minor b^2 = size^2``; Re z >= 0.

    The multiplier ``mu`` gives ``a = Re z / (mu - major)`` and ``b = Im z / (mu - minor)``. The
    bisection runs on the share of the step that ``b`` takes, which falls as ``mu`` rises, and
    unlike ``mu`` still fixes the step where Re z = 0.
    """
    if major == 0:
        return 0.0, 0.0
    pull, push, gap = major * z.real**2, math.sqrt(minor) * abs(z.imag), (major - minor) * size
    share, width = 0.0, 1.0
    for _ in range(_BISECTIONS):
        width /= 2
        middle = share + width
        excess = max(push - gap * middle, 0.0)
        share = middle if excess**2 * (1 - middle**2) > pull * middle**2 else share
    across = math.copysign(size * share / math.sqrt(minor), z.imag) if minor else 0.0
    return size * math.sqrt((1 - share**2) / major), across
