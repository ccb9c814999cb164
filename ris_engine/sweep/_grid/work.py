"""A work item, and what it is likely to cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ris_engine.model import ArrayGain, Loads
from ris_engine.model._internal import LEAST_LOSS, PRECISE_ELEMENTS
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.links.build import loads_of, method_of, objective_of
from ris_engine.sweep._grid.links.memory import by_products, bytes_needed
from ris_engine.sweep._grid.links.scenes import is_placed
from ris_engine.sweep._grid.metrics import Metric
from ris_engine.sweep._grid.scenario import Family, Scenario

# Numbers in one batch. It bounds the memory of every process, whatever the size of the sweep.
BATCH_VALUES = 1_000_000
_SECONDS_PER_SOLVE = 4e-4


@dataclass(frozen=True)
class WorkItem:
    """Points of one scenario.

    Attributes
    ----------
    metrics : those to compute, each with the family of its values.
    solved : the cache holds the solutions, so only the metrics are left.
    pace : how many times as long as estimated like points have taken.
    """

    scenario: Scenario
    family: Family
    box: Box
    metrics: tuple[tuple[Metric, Family], ...] = ()
    solved: bool = False
    pace: float = 1.0

    @cached_property
    def vectorised(self) -> bool:
        """Whether all points of one spacing are solved in one go."""
        scenario = self.scenario
        plain = objective_of(scenario) == ArrayGain() and not scenario.bits and not self.metrics
        return plain and method_of(scenario).many is not None and loads_of(scenario, 1) == Loads()

    @cached_property
    def seconds(self) -> float:
        """A rough estimate for one core. A running job corrects it by what it measures."""
        scenario, n = self.scenario, self.scenario.n_elements
        method, settings = method_of(scenario), scenario.settings
        fixed, factor, power = method.cost
        point, gamma = fixed + factor * n**power, float(self.box.gamma.min())
        matrix_free = by_products(scenario, gamma)
        if "max_iterations" in method.reads(objective_of(scenario), settings.restarts):
            most = settings.max_iterations
            iterations = min(most, method.iterations) if settings.tolerance else most
            point *= (1 + iterations) * (1 + settings.restarts)
        elif matrix_free:
            point = fixed
        if matrix_free:
            # The products grow as the root of the condition number. no_coupling needs none.
            products = (
                150 / math.sqrt(max(gamma, LEAST_LOSS)) * bool(method.coupled or method.network)
            )
            products += 4000 * (scenario.k_factor < math.inf and scenario.correlated)
            point += _SECONDS_PER_SOLVE + (10 + products) * 6e-8 * n
        elif not self.vectorised:
            point += _SECONDS_PER_SOLVE + 1e-10 * n**3
        point = point * (not self.solved) + sum(metric.seconds(n) for metric, _ in self.metrics)
        decomposition = 5e-4 + 1e-6 * (n if matrix_free else n**2)
        if scenario.segments:
            size, scenes = n * scenario.segments, len(self.box.angle) ** is_placed(scenario)
            decomposition += scenes * (5e-7 * size**2 + 2e-10 * size**3)
        elif (
            scenario.rows > 1 or scenario.positions or scenario.element == "dipole"
        ) and gamma < 1e-6:
            decomposition += 2e-7 * min(n, PRECISE_ELEMENTS) ** 3  # It may need high precision.
        if is_placed(scenario):
            # Each angle has its own matrix, whose new entries are computed in high precision.
            others = scenario.tx_antennas + scenario.rx_antennas + len(scenario.scatterers or ())
            decomposition = len(self.box.angle) * (decomposition + 2e-4 * others * (n + others))
        return self.pace * (len(self.box.spacing) * decomposition + self.box.size * point)

    @property
    def memory(self) -> int:
        """About how many bytes the work on one point takes."""
        return bytes_needed(self.scenario, float(self.box.gamma.min()))

    @property
    def values_per_point(self) -> int:
        """How many numbers a point needs, in its channels or in its results."""
        scenario = self.scenario
        channels = scenario.n_elements * max(scenario.tx_antennas, scenario.rx_antennas)
        pairs = scenario.tx_antennas * scenario.rx_antennas
        arrays = pairs * len(objective_of(scenario).arrays)
        return 4 + channels + arrays + sum(metric.size for metric, _ in self.metrics)

    def with_boxes(self, boxes: list[Box]) -> list[WorkItem]:
        """Other points of the same scenario."""
        return [self if box is self.box else replace(self, box=box) for box in boxes]
