"""What a method maximises: a function of the channel. ``table.py`` lists those of a config."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, Real


class Quantity(NamedTuple):
    """How a dataset describes a variable. ``dims`` are its dimensions at one point."""

    long_name: str
    unit: str = "1"
    dims: tuple[str, ...] = ()


class Objective(ABC):
    """A function of the channel ``H = Z / R`` that is 0 or more.

    A subclass gives ``value`` and ``gradient``. With one antenna at each end, the value must rise
    with ``|H|``, because the closed forms rely on that.

    Attributes
    ----------
    name : str
        Of its variable in a dataset.
    unit : str
    arrays : mapping
        The long name, the unit and the dimensions of each array among its ``variables``.
    antennas : mapping
        The name and the long name of these dimensions: the channel's rows, then its columns.
    max_receivers : float
        The most rows that the channel may have.
    """

    name: ClassVar[str]
    unit: ClassVar[str]
    arrays: ClassVar[Mapping[str, Quantity]] = {}
    antennas: ClassVar[Mapping[str, str]] = {}
    max_receivers: ClassVar[float] = math.inf

    @abstractmethod
    def value(self, h: Complex) -> float:
        """The objective of a channel.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.

        Returns
        -------
        float
            In ``unit``.
        """

    @abstractmethod
    def gradient(self, h: Complex) -> Complex:
        """The derivative of ``value`` by the channel.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.

        Returns
        -------
        (K, M) array
            ``G``, such that a small change ``dh`` adds ``Re sum(conj(G) dh)`` to the value.
        """

    def variables(self, h: Complex) -> dict[str, float | Real]:
        """What a solution records of a channel: by default the value alone.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.

        Returns
        -------
        dict
            Numbers or arrays by name. ``name`` holds the value.
        """
        return {self.name: self.value(h)}

    def relative_error(self, h: Complex, level: float, error: float) -> float:
        """How far the value may be off, when the channel is.

        Parameters
        ----------
        h : (K, M) array
            The channel divided by R.
        level : float
            The norm of ``h``. Near a null it is the larger norm that errors are compared with.
        error : float
            The relative error of ``level**2``.

        Returns
        -------
        float
            The relative error of the value; by default to first order.
        """
        value = self.value(h)
        change = float(np.linalg.norm(self.gradient(h))) * level * error / 2
        return change / value if value else error


@dataclass(frozen=True)
class ArrayGain(Objective):
    """``|Z / R|^2``, linear; for MIMO the mean over the antenna pairs. The default objective."""

    name = "array_gain"
    unit = "1"

    def value(self, h: Complex) -> float:
        """The mean of ``|h|^2``; see ``Objective.value``."""
        return float(np.vdot(h, h).real) / h.size

    def gradient(self, h: Complex) -> Complex:
        """``2 h / (K M)``; see ``Objective.gradient``."""
        return h * (2 / h.size)

    def relative_error(self, h: Complex, level: float, error: float) -> float:
        """``error`` itself; see ``Objective.relative_error``."""
        return error


def check_snr(snr: float) -> None:
    """Raises ``ModelError`` unless a linear SNR is positive and finite."""
    if not 0 < snr < math.inf:
        raise ModelError(f"the SNR must be positive and finite, not {snr}")
