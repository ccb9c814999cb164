"""Many links that a closed form solves at once."""

from abc import ABC, abstractmethod

import numpy as np

from ris_engine.model._base.blocks import Blocks, Whitened
from ris_engine.model._channel import diagonal_blocks
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads
from ris_engine.model._objective import Objective


class Links(ABC):
    """P links of one shape, resistance, loads and objective, for work on all of them at once."""

    resistance: float
    loads: Loads
    objective: Objective
    reference_gain: float | None = None

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, index: int) -> Link: ...

    @abstractmethod
    def whitened(self) -> Whitened:
        """Every link's whitened channels, along a leading axis of length P."""

    def diagonal(self) -> Blocks:
        """Each link's ``normalised`` along a leading axis; ``z`` (P, N) holds the diagonals."""
        parts = [diagonal_blocks(self[index]) for index in range(len(self))]
        return Blocks(*(np.stack(field) for field in zip(*parts, strict=True)))
