"""One solution of a set of wires: the impedances at their ports, and how far to trust them."""

from __future__ import annotations

import threading
from functools import cached_property

import numpy as np

from ris_engine.model._arrays.nec.programs import currents
from ris_engine.model._arrays.nec.radiation import Radiators
from ris_engine.model._arrays.nec.wires import Wires
from ris_engine.model._base.types import Complex, Real

# A process keeps its latest solutions, up to so many bytes.
_KEPT_BYTES = 2**27


class WireSolution:
    """The solver's answer.

    Attributes
    ----------
    impedance : (N, N), ohm, symmetric.
    radiators : the sources of the embedded patterns.
    """

    def __init__(self, wires: Wires, program: str) -> None:
        self._wires, self._program = wires, program
        amperes, rounding = currents(wires, program)
        admittance = amperes[:, :, wires.segments // 2].T
        z = np.linalg.inv(admittance)
        self.impedance: Complex = np.asarray((z + z.T) / 2, complex)
        self.impedance.flags.writeable = False
        self.radiators = Radiators.of(wires, np.tensordot(z.T, amperes, 1))
        self._asymmetry, self._rounding = z - self.impedance, rounding * abs(admittance)

    def error_between(self, left: Complex | Real, right: Complex | Real) -> float:
        """The norm of ``left^T E right``, for the error E of Z and currents (N, .) at the ports.

        An exact solution is reciprocal, and radiates the power that its ports take. What this one
        misses of both is taken for its error.
        """
        misses = (left.T @ miss @ right for miss in (self._imbalance, self._asymmetry))
        # The admittances are rounded independently, and dZ = -Z dY Z.
        one, other = (abs(self.impedance @ currents) ** 2 for currents in (left, right))
        rounding = np.sqrt((one.T @ self._rounding**2 @ other).sum())
        return float(sum(np.linalg.norm(miss, 2) for miss in misses) + rounding)

    @cached_property
    def _imbalance(self) -> Complex:
        # The power error of a single wire is common to all, and cancels in the array gain.
        alone = solved(self._wires.alone(), self._program)
        ohms = alone.impedance.real / alone.radiators.power().real
        return self.impedance.real - ohms * self.radiators.power()


_kept: dict[tuple[Wires, str], WireSolution] = {}
_lock = threading.Lock()


def solved(wires: Wires, program: str) -> WireSolution:
    """The solution, which is computed once for all angles, losses and methods."""
    with _lock:
        found = _kept.pop((wires, program), None) or WireSolution(wires, program)
        while _kept and sum(map(_size, _kept.values())) > _KEPT_BYTES:
            del _kept[next(iter(_kept))]
        _kept[wires, program] = found
    return found


def _size(solution: WireSolution) -> int:
    """In bytes. A small one counts for more, which keeps their number down."""
    return max(solution.radiators.moments.nbytes, _KEPT_BYTES // 1024)
