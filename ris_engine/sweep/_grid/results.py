"""The variables that a point can have, and their values over a box of points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods import Solution, Status
from ris_engine.methods._internal import Solutions
from ris_engine.model._internal import OBJECTIVES

if TYPE_CHECKING:
    from ris_engine.model import Objective
    from ris_engine.model._internal import Real
    from ris_engine.sweep._grid.box import Box

# The status of a point that has no result.
ABSENT = 5


class Variable(NamedTuple):
    """A result. ``dims`` are its dimensions beyond those of the points."""

    long_name: str
    units: str = "1"
    dims: tuple[str, ...] = ()
    dtype: str = "float64"


def variables_of(objective: type[Objective]) -> dict[str, Variable]:
    """What an objective records: its value, then its arrays."""
    value = Variable(objective.name.replace("_", " "), objective.unit)
    return {objective.name: value} | {k: Variable(*v) for k, v in objective.arrays.items()}


# Each is stored where a solution has an attribute, or one of its ``variables``, of that name.
VARIABLES = {
    **{name: v for kind in OBJECTIVES.values() for name, v in variables_of(kind).items()},
    "array_gain": Variable("array gain over one lossless element, linear"),
    "path_gain": Variable("power in the receiver's load over the available power, linear"),
    "status": Variable("how far the point can be trusted", dtype="int8"),
    "reason": Variable("why the point is flagged", dtype="int32"),
    "iterations": Variable("iterations of the ascent", dtype="int32"),
    "seconds": Variable("computing time on one core", "s"),
    "reactance": Variable(
        "load reactance; inf is an open port, NaN pads beyond N", "ohm", ("element",)
    ),
    "group_reactance": Variable(
        "load matrix between an element and each member of its group; NaN pads",
        "ohm",
        ("group_member", "element"),
    ),
    "upper_bound": Variable("proven bound on the array gain of all admissible loads"),
    "multipliers": Variable("certificate of the upper bound; NaN pads beyond N", dims=("element",)),
    "history_length": Variable("steps in the history", dtype="int32"),
}
_OF_SOLUTION = [
    f.name for f in fields(Solution) if f.name in VARIABLES.keys() - {"status", "reason"}
]


def dtype_of(name: str) -> np.dtype[Any]:
    """How a variable is stored. All that metrics add are floats."""
    return np.dtype(VARIABLES[name].dtype if name in VARIABLES else float)


def filled(name: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """An array of a variable in which no point has a value yet."""
    dtype = dtype_of(name)
    return np.full(shape, ABSENT if name == "status" else np.nan if dtype.kind == "f" else 0, dtype)


class Results:
    """Arrays (P, ...) in the order of the box. Each is made when it is first used.

    Attributes
    ----------
    dims : of each variable, beyond those of the box.
    reasons : the code that stands for each text in the array ``reason``.
    histories : by point.
    resistance : the reference R in ohms, once a link was built.
    """

    def __init__(self, box: Box, variables: Mapping[str, Variable] = VARIABLES) -> None:
        self.box = box
        self.dims = {name: variable.dims for name, variable in variables.items()}
        self.arrays: dict[str, NDArray[Any]] = {}
        self.reasons = {"": 0}
        self.histories: dict[int, Real] = {}
        self.resistance: float | None = None

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._array(name, ())

    def _array(self, name: str, shape: tuple[int, ...]) -> NDArray[Any]:
        if name not in self.arrays:
            self.arrays[name] = filled(name, (self.box.size, *shape))
        return self.arrays[name]

    def mark(self, points: int | slice, status: Status, reason: str) -> None:
        """Give points their status."""
        self["status"][points] = status
        if reason:
            self["reason"][points] = self.reasons.setdefault(reason, len(self.reasons))

    def put_values(self, point: int, values: Mapping[str, Any]) -> None:
        """Store numbers or arrays of one point. None stands for no value."""
        for name, value in values.items():
            if value is not None:
                self._array(name, np.shape(value))[point] = value

    def put(self, point: int, solution: Solution, reference_gain: float | None = None) -> None:
        """Store one solution. A gain that is no number never passes for a result.

        ``reference_gain`` is that of its link.
        """
        if solution.status < Status.INACCURATE and not np.isfinite(solution.array_gain):
            raise FloatingPointError(f"the gain came out as {solution.array_gain}")
        self.put_values(
            point, {**solution.variables, **{n: getattr(solution, n) for n in _OF_SOLUTION}}
        )
        if reference_gain is not None:
            self["path_gain"][point] = reference_gain * solution.array_gain
        if solution.history is not None:
            self.histories[point] = solution.history
            self["history_length"][point] = len(solution.history)
        self.mark(point, solution.status, solution.reason)

    def put_many(self, points: slice, solutions: Solutions, reference_gain: float | None) -> None:
        """The same for consecutive points."""
        if not np.isfinite(solutions.array_gain[solutions.status < Status.INACCURATE]).all():
            raise FloatingPointError("a gain came out as no number")
        self["array_gain"][points] = solutions.array_gain
        if reference_gain is not None:
            self["path_gain"][points] = reference_gain * solutions.array_gain
        if solutions.reactance is not None:
            self._array("reactance", solutions.reactance.shape[1:])[points] = solutions.reactance
        self["status"][points] = solutions.status
        for offset, reason in solutions.reasons.items():
            self.mark(points.start + offset, Status(solutions.status[offset]), reason)

    def solution(self, point: int) -> Solution:
        """A point's solution as far as it is stored. Its arrays are copies."""
        stored = {name: np.array(values[point]) for name, values in self.arrays.items()}
        values: dict[str, Any] = {
            n: v if v.ndim else v.item() for n, v in stored.items() if not np.isnan(v).all()
        }
        history = self.histories.get(point)
        given: dict[str, Any] = {"array_gain": np.nan, "reactance": None} | values
        return Solution(
            **{name: given[name] for name in _OF_SOLUTION if name in given},
            status=Status(values["status"]),
            reason=list(self.reasons)[values.get("reason", 0)],
            history=None if history is None else np.array(history),
            variables={name: v for name, v in values.items() if VARIABLES[name].dtype == "float64"},
        )

    def cut(self, points: int) -> None:
        """Drop all after so many points, and the spacings that then have none."""
        if points == self.box.size:
            return
        count = self.box.size // len(self.box.spacing)
        self.box = self.box.along(0, slice(-(-points // count)))
        self["status"][points:] = ABSENT
        self.arrays = {name: values[: self.box.size] for name, values in self.arrays.items()}
