"""The metrics of a fixed design. Each is cached apart, so a change of one recomputes no other."""

from __future__ import annotations

import math
from abc import abstractmethod
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ris_engine.methods import Status
from ris_engine.model import Link, NotApplicable, decoupled_link
from ris_engine.model._internal import (
    DECOUPLING,
    Circuit,
    Design,
    Real,
    bandwidth,
    design_of,
    frequency_response,
    pattern,
    perturbed_gain,
    with_loss,
)
from ris_engine.sweep._grid.links.build import method_of
from ris_engine.sweep._grid.metrics import Measured, Metric, SolvedPoint
from ris_engine.sweep._grid.results import Variable

if TYPE_CHECKING:
    from ris_engine.sweep._code.engine import Engine
    from ris_engine.sweep._grid.scenario import Scenario

_DIMENSIONS = {
    "observed_rx": Variable("observed azimuth", "degree"),
    "observed_rx_elevation": Variable("observed elevation", "degree"),
    "frequency_ratio": Variable("frequency over the design frequency"),
    "tolerance": Variable("tolerance of the parts"),
    "trial": Variable("trial"),
    "quality_factor": Variable("quality factor of the network"),
}


@dataclass(frozen=True)
class DesignMetric(Metric):
    """One variable of a point's fixed design. Its fields are all that the values depend on.

    Attributes
    ----------
    key : the key of the section ``evaluate`` that asks for it.
    remedy : what the user can do if it has no meaning.
    """

    key: ClassVar[str]
    variable: ClassVar[str]
    long_name: ClassVar[str]
    remedy: ClassVar[str] = "Change or remove this key"

    @property
    def name(self) -> str:
        return self.variable

    @property
    def labels(self) -> dict[str, list[Any]]:
        """The labels of each dimension that the variable has beyond those of the grid."""
        return {}

    @property
    def variables(self) -> dict[str, Variable]:
        return {self.name: Variable(self.long_name, dims=tuple(self.labels))}

    @property
    def dimensions(self) -> dict[str, tuple[Variable, list[Any]]]:
        return {dim: (_DIMENSIONS[dim], labels) for dim, labels in self.labels.items()}

    def identity(self) -> Any:
        return astuple(self)

    def code(self, engine: Engine, scenario: Scenario) -> str:
        return engine.design_key(scenario.identity(), random="trial" in self.labels)

    def seconds(self, n_elements: int) -> float:
        return 1e-3 + self.size * (3e-4 + 2e-9 * n_elements**3)

    def check(self, link: Link, scenario: Scenario) -> None:
        """Raises ``NotApplicable`` if the variable has no meaning on such a link."""

    def measure(self, point: SolvedPoint) -> Measured:
        if not math.isfinite(point.solution.array_gain):
            raise NotApplicable("the point has no design")
        values, reason = self.evaluate(_design(point), point)
        status = Status.INACCURATE if reason else Status.OK
        # Do not repeat the point's own reason for each variable.
        reason = "" if reason == point.solution.reason else reason
        return Measured({self.name: values}, status, reason)

    @abstractmethod
    def evaluate(self, design: Design, point: SolvedPoint) -> tuple[Real | float, str]:
        """The values, and why they are inaccurate or ""."""


def _design(point: SolvedPoint) -> Design:
    if method_of(point.scenario).network == DECOUPLING.name:
        # The solution's hardware would hold the network's matrix, which a pattern does not need.
        return design_of(decoupled_link(point.link.without_network()), point.solution.reactance)
    return design_of(point.link, point.solution)


@dataclass(frozen=True)
class Pattern(DesignMetric):
    """``elevation`` is several labels, one value, or None for that of the point's receiver."""

    key = "rx"
    variable = "pattern"
    long_name = "array gain of the fixed design"

    azimuth: tuple[float, ...]
    elevation: tuple[float, ...] | float | None

    @property
    def labels(self) -> dict[str, list[Any]]:
        up = self.elevation
        further = {"observed_rx_elevation": list(up)} if isinstance(up, tuple) else {}
        return {"observed_rx": list(self.azimuth), **further}

    def seconds(self, n_elements: int) -> float:
        return super(DesignMetric, self).seconds(n_elements) + 2e-7 * self.size * n_elements

    def check(self, link: Link, scenario: Scenario) -> None:
        link.towards([(self.azimuth[0], 0.0)])

    def evaluate(self, design: Design, point: SolvedPoint) -> tuple[Real, str]:
        up = point.box.angle[0, 3] if self.elevation is None else self.elevation
        directions = np.stack(np.meshgrid(self.azimuth, up, indexing="ij"), axis=-1)
        values, reason = pattern(design, directions.reshape(-1, 2))
        return values.reshape(len(self.azimuth), *np.shape(up)), reason


@dataclass(frozen=True)
class FrequencyResponse(DesignMetric):
    """The gain at each frequency ratio."""

    key = "frequency_ratio"
    variable = "frequency_response"
    long_name = "array gain of the fixed design"

    ratios: tuple[float, ...]

    @property
    def labels(self) -> dict[str, list[Any]]:
        return {"frequency_ratio": list(self.ratios)}

    def check(self, link: Link, scenario: Scenario) -> None:
        # A table of patterns holds single frequencies. Any other link is known over a band.
        for ratio in self.ratios if scenario.patterns else (min(self.ratios), max(self.ratios)):
            link.at_frequency(ratio)

    def evaluate(self, design: Design, point: SolvedPoint) -> tuple[Real, str]:
        return frequency_response(Circuit(design), np.array(self.ratios))


@dataclass(frozen=True)
class Bandwidth(DesignMetric):
    """The half-power bandwidth, which needs no grid of frequencies."""

    key = "bandwidth"
    variable = "bandwidth"
    long_name = "relative half-power bandwidth"
    # The key frequency_ratio asks for it too, so there may be no key to remove.
    remedy = "Set bandwidth: false"

    def seconds(self, n_elements: int) -> float:
        return 100 * super().seconds(n_elements)

    def check(self, link: Link, scenario: Scenario) -> None:
        # One side is enough here, so that a sweep over frequency may include the ends of a file.
        with suppress(NotApplicable):
            link.at_frequency(1 - 1e-4)
            return
        try:
            link.at_frequency(1 + 1e-4)
        except NotApplicable as error:
            raise NotApplicable(f"it needs all nearby frequencies, but {error}") from None

    def evaluate(self, design: Design, point: SolvedPoint) -> tuple[float, str]:
        return bandwidth(Circuit(design))


@dataclass(frozen=True)
class PerturbedGain(DesignMetric):
    """The gain of each trial at each tolerance."""

    key = "tolerance"
    variable = "perturbed_gain"
    long_name = "array gain with imperfect parts"

    tolerances: tuple[float, ...]
    trials: int
    seed: int

    @property
    def labels(self) -> dict[str, list[Any]]:
        return {"tolerance": list(self.tolerances), "trial": list(range(self.trials))}

    def seconds(self, n_elements: int) -> float:
        return 1e-3 + self.size * (1e-5 + 2e-9 * n_elements**3)

    def evaluate(self, design: Design, point: SolvedPoint) -> tuple[Real, str]:
        return perturbed_gain(Circuit(design), np.array(self.tolerances), self.trials, self.seed)


@dataclass(frozen=True)
class LossyGain(DesignMetric):
    """The gain for each quality factor of the network's parts."""

    key = "quality_factor"
    variable = "lossy_gain"
    long_name = "array gain with a lossy network"

    qualities: tuple[float, ...]

    @property
    def labels(self) -> dict[str, list[Any]]:
        return {"quality_factor": list(self.qualities)}

    def evaluate(self, design: Design, point: SolvedPoint) -> tuple[Real, str]:
        return with_loss(Circuit(design), np.array(self.qualities))
