"""What the tunable loads of a RIS can be set to."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.checks import checked_count, checked_resistance
from ris_engine.model._base.trigonometry import cos_turns, sin_turns
from ris_engine.model._base.types import ModelError, Real

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Loads:
    """The admissible loads ``resistance + j x``; by default lossless, with any ``x``.

    Parameters
    ----------
    minimum, maximum : float
        The range of ``x`` in ohms. An open port needs an unbounded side.
    states : tuple of float, optional
        The only values of ``x``, in ohms. ``inf`` is an open port. They are kept in rising order.
    resistance : float
        In ohms, in series with every load.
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
    ) -> Loads:
        """``2**bits`` states whose reflection phases are evenly spaced, from the open port on.

        The phase ``phi`` belongs to ``x = R cot(phi / 2)``, so one bit is open or short.

        Parameters
        ----------
        bits : int
            From 1 to 16.
        reference_resistance : float
            R in ohms.
        resistance : float
            In ohms, in series with every load.

        Returns
        -------
        Loads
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

    def admits(self, reactance: ArrayLike) -> NDArray[np.bool_]:
        """Which reactances are admissible.

        Parameters
        ----------
        reactance : array
            In ohms. ``inf`` and ``-inf`` are the same open port.

        Returns
        -------
        array of bool
            Of the same shape. A state or a limit must be met exactly; ``nearest`` does that.
        """
        x = np.asarray(reactance, dtype=float)
        if self.states is not None:
            return np.isin(np.where(np.isinf(x), math.inf, x), self.states)
        can_open = math.isinf(self.minimum) or math.isinf(self.maximum)
        return np.where(np.isinf(x), can_open, (self.minimum <= x) & (x <= self.maximum))

    def nearest(self, reactance: ArrayLike, reference_resistance: float = 50.0) -> Real:
        """The admissible reactances that are nearest in reflection phase.

        Parameters
        ----------
        reactance : array
            In ohms. ``inf`` is an open port.
        reference_resistance : float
            The R of the phase ``2 arccot(x / R)``, in ohms.

        Returns
        -------
        array
            Of the same shape, in ohms. Admissible reactances stay as they are, and so does NaN.
        """
        x, r = np.asarray(reactance, dtype=float), checked_resistance(reference_resistance)
        marks = np.array(self.states or (self.minimum, self.maximum))
        # The phases lie on a circle, which closes at the open port.
        index = np.searchsorted(marks, x)
        below, above = marks[index - 1], marks[index % len(marks)]
        down, up = (abs(np.sin(np.arctan(y / r) - np.arctan(x / r))) for y in (below, above))
        x = np.where(self.admits(x) | np.isnan(x), x, np.where(down < up, below, above))
        return np.where(np.isinf(x), math.inf, x)


def checked_reactance(reactance: object, n: int) -> Real:
    """Loads (N,) or a symmetric load matrix (N, N), or ``ModelError``."""
    x = _real_numbers(reactance)
    if x.shape not in ((n,), (n, n)):
        raise ModelError(f"the reactance must have shape ({n},) or ({n}, {n}), not {x.shape}")
    if x.ndim == 2:
        if np.isinf(x[~np.eye(n, dtype=bool)]).any():
            raise ModelError("a reactance matrix can be infinite only on its diagonal")
        finite = np.where(np.isinf(x), 0, x)
        if np.abs(finite - finite.T).max() > 1e-6 * np.abs(finite).max():
            raise ModelError("a reactance matrix must be symmetric")
    return x


def checked_trials(reactance: object, n: int) -> Real:
    """One set of loads (N,) or several (T, N), or ``ModelError``."""
    x = _real_numbers(reactance)
    if x.ndim not in (1, 2) or x.shape[-1] != n:
        raise ModelError(f"the trial loads must have shape ({n},) or (T, {n}), not {x.shape}")
    return x


def _real_numbers(reactance: object) -> Real:
    if reactance is None:
        raise ModelError("the reactance is None: for fully_connected, give the solution itself")
    if np.iscomplexobj(np.asarray(reactance)):
        raise ModelError("the reactance must be real: give x, not the impedance j x")
    x = np.asarray(reactance, dtype=float)
    if np.isnan(x).any():
        raise ModelError("the reactance holds NaN")
    return x
