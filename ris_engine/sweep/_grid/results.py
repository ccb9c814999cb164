"""The results of a box of points, as arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods import Solution, Status
from ris_engine.methods._internal import Solutions

if TYPE_CHECKING:
    from ris_engine.model._internal import Real
    from ris_engine.sweep._grid.box import Box

# The status of a point that has no result.
ABSENT = 5


class Variable(NamedTuple):
    """How a result is stored, and what stands where there is none."""

    dtype: str
    fill: float
    per_element: bool = False


VARIABLES = {
    "status": Variable("int8", ABSENT),
    "reason": Variable("int32", 0),
    "array_gain": Variable("float64", np.nan),
    "spectral_efficiency": Variable("float64", np.nan),
    "upper_bound": Variable("float64", np.nan),
    "iterations": Variable("int32", 0),
    "seconds": Variable("float64", np.nan),
    "history_length": Variable("int32", 0),
    "reactance": Variable("float64", np.nan, per_element=True),
    "multipliers": Variable("float64", np.nan, per_element=True),
}


class Results:
    """Arrays (P,) or (P, N) in the order of the box. Each is made when it is first used.

    Attributes
    ----------
    reasons : the code that stands for each text in the array ``reason``.
    histories : by point.
    resistance : the reference R in ohms, once a link was built.
    """

    def __init__(self, box: Box, n_elements: int) -> None:
        self.box, self.n_elements = box, n_elements
        self.arrays: dict[str, NDArray[Any]] = {}
        self.reasons = {"": 0}
        self.histories: dict[int, Real] = {}
        self.resistance: float | None = None

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.arrays:
            dtype, fill, per_element = VARIABLES[name]
            shape = (self.box.size, self.n_elements) if per_element else (self.box.size,)
            self.arrays[name] = np.full(shape, fill, dtype)
        return self.arrays[name]

    def mark(self, points: int | slice, status: Status, reason: str) -> None:
        """Give points their status."""
        self["status"][points] = status
        if reason:
            self["reason"][points] = self.reasons.setdefault(reason, len(self.reasons))

    def put(self, point: int, solution: Solution) -> None:
        """Store one solution. A gain that is no number never passes for a result."""
        if solution.status < Status.INACCURATE and not np.isfinite(solution.array_gain):
            raise FloatingPointError(f"the gain came out as {solution.array_gain}")
        for name in VARIABLES.keys() - {"status", "reason"}:
            if (value := getattr(solution, name, None)) is not None:
                self[name][point] = value
        if solution.history is not None:
            self.histories[point] = solution.history
            self["history_length"][point] = len(solution.history)
        self.mark(point, solution.status, solution.reason)

    def put_many(self, points: slice, solutions: Solutions) -> None:
        """The same for consecutive points."""
        if not np.isfinite(solutions.array_gain[solutions.status < Status.INACCURATE]).all():
            raise FloatingPointError("a gain came out as no number")
        self["array_gain"][points] = solutions.array_gain
        if solutions.reactance is not None:
            self["reactance"][points] = solutions.reactance
        self["status"][points] = solutions.status
        for offset, reason in solutions.reasons.items():
            self.mark(points.start + offset, Status(solutions.status[offset]), reason)
