"""A metric: variables that follow from a solved point. The cache keeps them apart from it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ris_engine.methods import Solution, Status
from ris_engine.methods._internal import lent
from ris_engine.model import Link, ModelError, NotApplicable
from ris_engine.sweep._base.errors import OwnCodeError
from ris_engine.sweep._base.records import digest
from ris_engine.sweep._grid.results import Variable

if TYPE_CHECKING:
    from ris_engine.sweep._code.engine import Engine
    from ris_engine.sweep._code.own_function import OwnFunction
    from ris_engine.sweep._grid.box import Box
    from ris_engine.sweep._grid.links.build import Inputs
    from ris_engine.sweep._grid.scenario import Family, Scenario


class SolvedPoint(NamedTuple):
    """What a metric is given.

    Attributes
    ----------
    box : of this point alone.
    link : as the method saw it, so behind the scenario's partial network.
    """

    scenario: Scenario
    inputs: Inputs
    box: Box
    link: Link
    solution: Solution


class Measured(NamedTuple):
    """A metric's values for one point. A status other than ok flags the point."""

    values: Mapping[str, Any]
    status: Status = Status.OK
    reason: str = ""


class Metric(ABC):
    """It is pickled, and runs on the workers."""

    @property
    @abstractmethod
    def name(self) -> str:
        """How messages call it."""

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """What it adds to the dataset."""

    @property
    def dimensions(self) -> dict[str, tuple[Variable, list[Any]]]:
        """The further dimensions of its variables: the description and the labels of each."""
        return {}

    @property
    def size(self) -> int:
        """How many numbers it gives for one point."""
        shapes = ([len(self.dimensions[dim][1]) for dim in v.dims] for v in self.variables.values())
        return sum(map(math.prod, shapes))

    @abstractmethod
    def identity(self) -> Any:
        """JSON data with all that its values depend on, beyond the point and the code."""

    @abstractmethod
    def code(self, engine: Engine, scenario: Scenario) -> str:
        """The cache's key of the code behind it."""

    @abstractmethod
    def measure(self, point: SolvedPoint) -> Measured:
        """Raises ``NotApplicable`` where it has no meaning; the values then stay NaN."""

    def seconds(self, n_elements: int) -> float:
        """A rough estimate for one point."""
        return 2e-4 + 1e-10 * n_elements**3

    def family(self, solved: Family, code: str) -> Family:
        """The cache's name for its values at the points of a family."""
        settings = digest([solved.settings, self.name, self.identity()])
        return solved._replace(settings=settings, code=digest([solved.code, code]))


@dataclass(frozen=True)
class OwnMetric(Metric):
    """A user's ``function(link, solution)``, which returns a number."""

    function: OwnFunction
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return self.function.name

    @property
    def variables(self) -> dict[str, Variable]:
        described = self.function.described
        return {self.name: Variable(described.get("label", self.name), described.get("units", "1"))}

    def identity(self) -> Any:
        return self.options

    def code(self, engine: Engine, scenario: Scenario) -> str:
        return engine.key(scenario.identity(), self.function)

    def measure(self, point: SolvedPoint) -> Measured:
        try:
            return Measured({self.name: self._value(point)})
        except OwnCodeError as error:
            # A metric of the reactances has no meaning for a method that gives a load matrix.
            if point.solution.reactance is None and "None" in str(error):
                raise NotApplicable("this method gives no reactances") from None
            raise

    def _value(self, point: SolvedPoint) -> float:
        with self.function.loaded(self.options) as function, lent(point.link) as link:
            answer = function(link, point.solution)
            value = np.asarray(answer)
            if value.dtype.kind not in "biufc" or value.size != 1 or value.imag.any():
                raise ModelError(f"a metric must give one real number, not {str(answer)[:60]}")
        return float(value.real.item())
