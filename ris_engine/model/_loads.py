"""What the tunable loads of a RIS can be set to."""

import math
from dataclasses import dataclass

import numpy as np

from ris_engine.model._base.checks import checked_count, checked_resistance
from ris_engine.model._base.trigonometry import cos_turns, sin_turns
from ris_engine.model._base.types import ModelError


@dataclass(frozen=True)
class Loads:
    """The admissible loads ``resistance + j x``; by default lossless, with any ``x``.

    Parameters
    ----------
    minimum, maximum : ohm. The range of ``x``. An open port needs an unbounded side.
    states : ohm. The only values of ``x``, if given. ``inf`` is an open port.
    resistance : ohm. In series with every load.
    """

    minimum: float = -math.inf
    maximum: float = math.inf
    states: tuple[float, ...] | None = None
    resistance: float = 0.0

    def __post_init__(self) -> None:
        if not self.minimum < self.maximum:
            raise ModelError(f"the reactance range {self.minimum} to {self.maximum} is empty")
        if not 0 <= self.resistance < math.inf:
            raise ModelError(f"the series resistance must be 0 or more, not {self.resistance}")
        if self.states is None:
            return
        if not len(self.states) or any(math.isnan(x) for x in self.states):
            raise ModelError("the load states must be one or more numbers")
        if math.isfinite(self.minimum) or math.isfinite(self.maximum):
            raise ModelError("give either a reactance range or load states, not both")
        states = {math.inf if math.isinf(x) else float(x) for x in self.states}
        object.__setattr__(self, "states", tuple(sorted(states)))

    @classmethod
    def from_bits(
        cls, bits: int, *, reference_resistance: float = 50.0, resistance: float = 0.0
    ) -> "Loads":
        """``2**bits`` states whose reflection phases are evenly spaced, from the open port on.

        The phase ``phi`` belongs to ``x = R cot(phi / 2)``, so one bit is open or short.
        """
        if checked_count("bits", bits) > 16:
            raise ModelError(f"bits must be from 1 to 16, not {bits}")
        half = 2 ** (bits - 1)
        turns = np.arange(1 - half, half) / (4 * half)
        finite = checked_resistance(reference_resistance) * (sin_turns(turns) / cos_turns(turns))
        states = (*finite.tolist(), math.inf)
        return cls(states=states, resistance=resistance)

    @property
    def restricted(self) -> bool:
        """Whether some reactance is ruled out."""
        return self.states is not None or math.isfinite(self.minimum) or math.isfinite(self.maximum)
