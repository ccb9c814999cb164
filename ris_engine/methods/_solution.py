"""What every method takes and returns."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from numbers import Integral
from numbers import Real as Number

import numpy as np
from numpy.typing import NDArray

from ris_engine.methods._proof import Proof
from ris_engine.model import Hardware, ModelError
from ris_engine.model._internal import Real

# A smaller gap is lost in rounding, and a proof with more nodes takes gigabytes.
MIN_GAP, MAX_NODES = 1e-8, 1_000_000


class Status(IntEnum):
    """How far a result can be trusted. If two apply, the larger value is used."""

    OK = 0
    NOT_CONVERGED = 1
    INACCURATE = 2
    NOT_APPLICABLE = 3
    FAILED = 4


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Controls of the iterative methods.

    Parameters
    ----------
    max_iterations : the limit of one ascent. An element-wise iteration is one sweep.
    tolerance : stop at this relative rise per iteration; 0 runs to ``max_iterations``.
    history : record the objective at the start and after each iteration.
    restarts : further ascents from random loads; the best of all is returned.
    seed : of the random loads.
    gap : ``branch_and_bound`` ends when its bound is at most ``1 + gap`` times its gain.
    max_nodes : the most boxes of loads that ``branch_and_bound`` examines.
    group_size : the neighbours whose loads ``group_connected`` joins. In a config, this is
        ``network.group_size``.
    """

    max_iterations: int = 20_000
    tolerance: float = 1e-10
    history: bool = False
    restarts: int = 0
    seed: int = 0
    gap: float = 1e-4
    max_nodes: int = 20_000
    group_size: int = 1

    def __post_init__(self) -> None:
        for name in ("max_iterations", "restarts", "seed"):
            if not isinstance(count := getattr(self, name), Integral) or count < 0:
                raise ModelError(f"{name} must be a whole number from 0 up, not {count!r}")
        if not isinstance(self.tolerance, Number) or not 0 <= self.tolerance < math.inf:
            raise ModelError(f"tolerance must be 0 or more, and finite, not {self.tolerance!r}")
        if not isinstance(self.gap, Number) or not MIN_GAP <= self.gap <= 1:
            raise ModelError(f"gap must be from {MIN_GAP:g} to 1, not {self.gap!r}")
        if not isinstance(nodes := self.max_nodes, Integral) or not 1 <= nodes <= MAX_NODES:
            raise ModelError(f"max_nodes must be a whole number, 1 to {MAX_NODES}, not {nodes!r}")
        if not isinstance(size := self.group_size, Integral) or size < 1:
            raise ModelError(f"group_size must be a whole number from 1 up, not {size!r}")


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """A method's answer for one link.

    Attributes
    ----------
    array_gain : linear, evaluated afresh at ``reactance``; for MIMO the mean over antenna pairs.
    reactance : (N,), ohm. The physical loads; ``inf`` is an open port. None where the load
        is a matrix, which is then ``hardware.reactance``.
    group_reactance : (g, N), ohm. Of ``group_connected``: entry (k, n) is that of the load matrix
        between element n and member k of its group.
    status, reason : how far to trust it, and why if it is inaccurate.
    iterations : of the ascent that gave the result.
    history : (iterations + 1,). The objective at the start and after each iteration.
    spectral_efficiency : bit/s/Hz, where that is the link's objective.
    upper_bound : a proven bound on the gain of all admissible loads.
    multipliers, proof : what proves it, for ``verify_certificate`` and ``verify_proof``.
    variables : what the link's objective records of the channel, by name.
    build_hardware : makes ``hardware`` from ``reactance``. ``solve`` sets it.
    """

    array_gain: float
    reactance: Real | None
    group_reactance: Real | None = None
    status: Status = Status.OK
    reason: str = ""
    iterations: int = 0
    history: Real | None = None
    spectral_efficiency: float | None = None
    upper_bound: float | None = None
    multipliers: Real | None = None
    proof: Proof | None = None
    variables: Mapping[str, float | Real] = field(default_factory=dict, repr=False)
    build_hardware: Callable[[Real | None], Hardware] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.spectral_efficiency is None and "spectral_efficiency" in self.variables:
            object.__setattr__(self, "spectral_efficiency", self.variables["spectral_efficiency"])

    @cached_property
    def hardware(self) -> Hardware:
        """The loads with their network, if any, computed on first use."""
        if self.build_hardware is None:
            raise ModelError("this solution has no hardware: use hardware_of(link, method, loads)")
        grouped = self.group_reactance
        return self.build_hardware(self.reactance if grouped is None else grouped)

    def __getstate__(self) -> dict[str, object]:
        # A link may hold numbers of python-flint, which cannot be pickled. Its hardware can.
        with suppress(ModelError):
            return vars(self) | {"build_hardware": None, "hardware": self.hardware}
        return vars(self) | {"build_hardware": None}

    @property
    def converged(self) -> bool:
        """Whether the method finished and its numbers are accurate."""
        return self.status is Status.OK


@dataclass(frozen=True, kw_only=True, eq=False)
class Solutions:
    """A closed form's answers for P links: gain and status (P,), reactance (P, N) in ohms."""

    array_gain: Real
    reactance: Real | None
    status: NDArray[np.int8]
    reasons: dict[int, str]
