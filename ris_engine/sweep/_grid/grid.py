"""A sweep as plain data: its labels, and the blocks of points that fill them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ris_engine.sweep._base.records import digest
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.metrics import Metric
from ris_engine.sweep._grid.results import Variable
from ris_engine.sweep._grid.scenario import Family, Scenario


class Block(NamedTuple):
    """The points of one scenario within a sweep.

    Attributes
    ----------
    place : its position on each dimension that it does not span.
    constant : the axes of a box on which its points do not depend.
    objection : why its points are not applicable, or "".
    metrics : each with the family of its values.
    facts : the variables that are known without solving.
    """

    place: dict[str, int]
    scenario: Scenario
    family: Family
    constant: tuple[str, ...]
    objection: str
    metrics: tuple[tuple[Metric, Family], ...]
    facts: dict[str, float]


@dataclass(frozen=True)
class Grid:
    """All that the jobs of a run must know of one sweep.

    Attributes
    ----------
    labels : of each dimension, in the dataset's order.
    angles : the four degrees of each angle label.
    variables : the names of the dataset's data variables.
    further : the labels of the dimensions that only metrics and the objective's arrays have.
    about : the description of each name that the dataset can hold.
    method_labels, config, notes, figures : for the dataset's attributes.
    """

    name: str
    labels: dict[str, list[Any]]
    angles: list[tuple[float, ...]]
    variables: list[str]
    further: dict[str, list[Any]]
    about: dict[str, Variable]
    method_labels: dict[str, str]
    blocks: list[Block]
    config: dict[str, Any]
    notes: list[str]
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def objective(self) -> str:
        """The variable that the methods maximise."""
        return str(self.blocks[0].scenario.objective)

    @cached_property
    def _axes(self) -> Box:
        labels = self.labels
        return Box.of(
            labels["spacing"], self.angles, labels["gamma"], labels.get("realization", [0])
        )

    def box(self, block: Block) -> Box:
        """The distinct points of a block."""
        row, spacing = block.place.get("spacing"), block.facts.get("element_spacing")
        if (key := (row, spacing, block.constant)) not in self._boxes:
            axes = self._axes._asdict()
            if row is not None:
                axes["spacing"] = axes["spacing"][[row]]
            axes |= {name: np.zeros_like(axes[name][:1]) for name in block.constant}
            if spacing:
                axes["spacing"] = np.array([spacing])
            self._boxes[key] = Box(**axes)
        return self._boxes[key]

    @cached_property
    def _boxes(self) -> dict[object, Box]:
        """Most blocks have the same points, and share one box."""
        return {}

    @cached_property
    def digest(self) -> str:
        """Changes with anything in the dataset but its figures."""
        families = [
            (b.family, b.objection, b.facts, [f for _, f in b.metrics]) for b in self.blocks
        ]
        described = [self.variables, self.about, self.method_labels, self.config, self.notes]
        return digest([self.name, self.labels, described, families])
