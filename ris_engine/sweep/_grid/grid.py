"""A sweep as plain data: its labels, and the blocks of points that fill them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ris_engine.sweep._base.records import digest
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.scenario import Family, Scenario


class Block(NamedTuple):
    """The points of one scenario within a sweep.

    Attributes
    ----------
    place : its position on each dimension that it does not span.
    constant : the axes of a box on which its points do not depend.
    objection : why its points are not applicable, or "".
    """

    place: dict[str, int]
    scenario: Scenario
    family: Family
    constant: tuple[str, ...]
    objection: str


@dataclass(frozen=True)
class Grid:
    """All that the jobs of a run must know of one sweep.

    Attributes
    ----------
    labels : of each dimension, in the dataset's order.
    angles : the four degrees of each angle label.
    variables : the names of the dataset's data variables.
    config, figures, notes : for the dataset's attributes.
    """

    name: str
    labels: dict[str, list[Any]]
    angles: list[tuple[float, ...]]
    variables: list[str]
    blocks: list[Block]
    config: dict[str, Any]
    figures: dict[str, Any]
    notes: list[str]

    @cached_property
    def _axes(self) -> Box:
        labels = self.labels
        return Box.of(
            labels["spacing"], self.angles, labels["gamma"], labels.get("realization", [0])
        )

    def box(self, block: Block) -> Box:
        """The distinct points of a block."""
        axes = self._axes._asdict()
        if "spacing" in block.place:
            axes["spacing"] = axes["spacing"][[block.place["spacing"]]]
        axes |= {name: np.zeros_like(axes[name][:1]) for name in block.constant}
        return Box(**axes)

    @cached_property
    def digest(self) -> str:
        """Changes with anything in the dataset but its figures."""
        families = [(block.family, block.objection) for block in self.blocks]
        return digest([self.name, self.labels, self.config, self.notes, families])
