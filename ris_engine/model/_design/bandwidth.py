"""The half-power bandwidth of a design, by a search for the two edges of its band.

The search walks away from the design frequency. A step is shorter than the distance to the nearest
resonance of the circuit, and the channel may change little in it. So a narrow notch ends the band,
even if the gain recovers behind it.

Paths of different lengths add a ripple, and a step could jump from one crest to another. So a step
is also too short to reach half of the gain at the steepest slope that was seen lately.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import EPSILON, NULL_DEPTH
from ris_engine.model._base.types import Complex, NotApplicable
from ris_engine.model._design.circuit import Circuit, Solved, Variation
from ris_engine.model._design.gains import ACCURACY, why_inaccurate

# The frequency ratios that are searched. A band that reaches the highest is infinite.
LOWEST_RATIO, HIGHEST_RATIO = 1e-3, 10.0
# A double resolves a frequency ratio to 2e-16, and so this width to 2e-4.
NARROWEST = 1e-12
# A step is at least this share of the distance from 1, and at most this share of the ratio.
_SHORTEST_STEP, _LONGEST_STEP = 1e-3, 0.05
# The relative change of the channel that a step aims at. Twice as much is refused.
_CHANGE = 0.15
# The steepest slope counts for this share of itself after each step.
_MEMORY = 0.85
# A step may always change the logarithm of the gain by this much, or the edge is never passed.
_LEAST_FALL = 0.004
# The change of the ratio over which a slope is measured.
_PROBE = 1e-7
# The first step on a link with distances, whose paths may differ by millions of wavelengths.
_FIRST_STEP = 1e-8


class Bandwidth(NamedTuple):
    """The relative width, and why it is inaccurate or NaN; "" if it is neither."""

    value: float
    reason: str


def bandwidth(circuit: Circuit, quality: float = math.inf) -> Bandwidth:
    """The width of the band around the ratio 1 in which the gain keeps half of its value there.

    Raises ``NotApplicable`` if the link is known at its own frequency only.
    """
    circuit.design.link.at_frequency(1.0)
    search = _Search(circuit, quality)
    _, u, v, _ = circuit.design.link.normalised()
    if not (centre := search.at(1.0)).rounding[0] < 1:
        return Bandwidth(math.nan, why_inaccurate(circuit.design, centre))
    if not np.linalg.norm(centre.h) > NULL_DEPTH**2 * np.linalg.norm(u) * np.linalg.norm(v):
        return Bandwidth(math.nan, "the design has no gain, and so no band")
    try:
        upper = search.edge(+1)
        lower = search.edge(-1) if upper < math.inf else 0.0
    except NotApplicable as error:
        return Bandwidth(math.nan, f"the band reaches further than the link is known: {error}")
    if upper - lower < NARROWEST:
        reason = f"the band is narrower than {NARROWEST:g}, which doubles cannot resolve"
        return Bandwidth(math.nan, reason)
    decisive = (search.at(ratio) for ratio in (1.0, lower, upper) if 0 < ratio < math.inf)
    reasons = (why_inaccurate(circuit.design, solved) for solved in decisive)
    return Bandwidth(upper - lower, next(filter(None, reasons), ""))


class _Search:
    def __init__(self, circuit: Circuit, quality: float) -> None:
        self._circuit, self._quality = circuit, quality
        self._excess = cache(lambda ratio: float(self.at(ratio).gain[0]) - self._half)
        self._centre = self._solve(1.0)
        self._half = float(self._centre.gain[0]) / 2
        self._delayed = circuit.design.link.reference_gain is not None

    def at(self, ratio: float) -> Solved:
        return self._centre if ratio == 1 else self._solve(ratio)

    def _solve(self, ratio: float) -> Solved:
        link = self._circuit.design.link.at_frequency(ratio)
        return self._circuit.solve(link, Variation.uniform(ratio, self._quality), ACCURACY / 2)

    def edge(self, side: int) -> float:
        """The nearest ratio above (``side`` 1) or below (-1) the design's with half of its gain."""
        here, ratios, gains = self._centre, [1.0], [2 * self._half]
        slope = (self.at(1 + side * _PROBE).system[0] - here.system[0]) / _PROBE
        step = _LONGEST_STEP if self._circuit.doubles_suffice else NARROWEST
        step = min(step, _FIRST_STEP) if self._delayed else step
        steepest = 0.0
        while LOWEST_RATIO < (ratio := ratios[-1]) < HIGHEST_RATIO:
            shortest = max(_SHORTEST_STEP * min(abs(ratio - 1), ratio), NARROWEST / 4)
            if self._circuit.doubles_suffice:
                step = min(step, _resonance_distance(here.system[0], slope) / 2)
            if steepest:
                step = min(step, max(math.log(gains[-1] / self._half), _LEAST_FALL) / steepest)
            step = max(min(step, _LONGEST_STEP * ratio), shortest)
            there, step, change = self._advance(here, ratio, side * step, shortest)
            ratios.append(ratio + side * step)
            gains.append(float(there.gain[0]))
            if gains[-1] < self._half:
                return self._crossing(*ratios[-2:])
            if len(gains) > 2 and gains[-2] < min(gains[-3], gains[-1], 1.5 * self._half):
                lowest = self._minimum(ratios[-3], ratios[-1])
                if self._excess(lowest) < 0:
                    return self._crossing(ratios[-3], lowest)
            before = gains[-2]
            if step > _PROBE:
                slope = (there.system[0] - here.system[0]) / step
                before = float(self.at(ratios[-1] - side * _PROBE).gain[0])
            fall = abs(math.log(before / gains[-1])) / min(step, _PROBE) if before > 0 else 0.0
            steepest = max(_MEMORY * steepest, fall)
            here, step = there, step * _CHANGE / max(change, _CHANGE / 2)
        return math.inf if side > 0 else 0.0

    def _advance(
        self, here: Solved, ratio: float, step: float, shortest: float
    ) -> tuple[Solved, float, float]:
        """The longest part of a signed step that changes little: its end, length and change."""
        while True:
            try:
                there = self.at(ratio + step)
            except NotApplicable as error:
                # The edge may still lie before the end of the data.
                if abs(step) <= shortest:
                    where = f"beyond the frequency ratio {ratio:.4g}"
                    raise NotApplicable(f"{where}, {error}") from None
            else:
                # The delay that all paths share turns the phase, and leaves the gain alone.
                turn = np.exp(1j * np.angle(np.vdot(there.h, here.h))) if self._delayed else 1
                change = float(np.linalg.norm(turn * there.h - here.h) / np.linalg.norm(here.h))
                if change <= 2 * _CHANGE or abs(step) <= shortest:
                    if not there.rounding[0] < 1:
                        raise NotApplicable(why_inaccurate(self._circuit.design, there))
                    return there, abs(step), change
            step /= 4

    def _crossing(self, inside: float, outside: float) -> float:
        from scipy.optimize import brentq

        # The root finder's tolerance is relative, so it works on the distance from 1.
        def excess(offset: float) -> float:
            return self._excess(1 + offset)

        return 1 + float(brentq(excess, inside - 1, outside - 1, xtol=EPSILON, rtol=1e-8))

    def _minimum(self, start: float, end: float) -> float:
        from scipy.optimize import minimize_scalar

        found = minimize_scalar(
            lambda share: self._excess(start + share * (end - start)),
            bounds=(0, 1),
            options={"xatol": 1e-3},
        )
        return float(start + found.x * (end - start))


def _resonance_distance(system: Complex, slope: Complex) -> float:
    """A lower bound on the ``|t|`` that makes ``system + t slope`` singular.

    That is the inverse spectral radius of ``system^-1 slope``, which its 16th power bounds.
    """
    try:
        power = np.linalg.solve(system, slope)
    except np.linalg.LinAlgError:
        return 0.0
    logarithm = 0.0
    for root in (1, 2, 4, 8, 16):
        if not (norm := float(np.linalg.norm(power))):
            return math.inf
        logarithm += math.log(norm) / root
        if root < 16:
            power = (power / norm) @ (power / norm)
    return math.exp(-logarithm)
