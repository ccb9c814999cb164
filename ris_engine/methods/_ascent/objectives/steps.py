"""What the ascents need to know of an objective beyond its value and its gradient."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ris_engine.methods._kernels.load_step import admissible
from ris_engine.methods._kernels.response import Circuit
from ris_engine.methods._kernels.state_change import Value, state_change_of
from ris_engine.methods._kernels.sweep import Refill, Step
from ris_engine.model import Link, Objective
from ris_engine.model._internal import Blocks, Complex, Real


class Steps(ABC):
    """The compiled steps of one objective, for one ascent. It tunes the transmit powers too.

    Attributes
    ----------
    blocks : the link, scaled as the kernels need it.
    state : the named tuple that the kernels work on.
    value, step, refill : kernels, as their types describe them.
    gradient : the kernel ``(state, circuit, out)`` that writes the derivatives (N,) by the loads'
        phases, after ``value``.
    """

    value: ClassVar[Value]
    step: ClassVar[Step]
    refill: ClassVar[Refill]
    gradient: ClassVar[Callable[[Any, Circuit, Real], None]]

    def __init__(self, link: Link, blocks: Blocks, state: Any) -> None:
        self.link, self.blocks, self.state, self.loads = link, blocks, state, admissible(link)

    @staticmethod
    @abstractmethod
    def start(link: Link) -> Real:
        """The loads (N,), divided by R, from which to climb on a MIMO link without coupling."""

    @staticmethod
    def restarted(link: Link, turn: int) -> Link:
        """The link for the restart with this number, from 0."""
        return link

    def begin(self, w: Complex) -> float:
        """``value`` at the start of the ascent."""
        return type(self).value(self.state, w)

    @abstractmethod
    def escape(self, x: Real, columns: Complex, w: Complex) -> float:
        """Look further when the steps win nothing, and return the rise. It may change ``x``.

        Row n of ``columns`` (N, 1 + M + K) is port n's own response, then its ``q`` and ``p``. The
        channel is at the end of ``w``. ``value`` is called afterwards.
        """

    @property
    def may_escape(self) -> bool:
        """Whether ``escape`` can find anything."""
        return True

    @abstractmethod
    def at_peak(self, x: Real, t: Complex, m: Complex, rows: Complex, slack: float) -> bool:
        """Whether continuous loads near ``x`` can add at most ``slack``, after ``value``.

        ``m`` is the response (N, N), or its diagonal without coupling. ``rows`` holds q, then p.
        """

    @property
    def objective(self) -> Objective | None:
        """For ``Ascent.objective``."""
        return None

    def change_one_state(self, states: Real, x: Real, columns: Complex, w: Complex) -> float:
        """An ``escape``: give one load another of these states, with new powers."""
        receive, transmit = self.blocks.z_ds.shape
        trial = np.zeros((receive + transmit,) * 2, complex)
        change = state_change_of(type(self).value)
        return change(self.state, states, x, columns, w, trial, transmit)
