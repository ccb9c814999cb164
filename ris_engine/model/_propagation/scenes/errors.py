"""How rounding and uncertain data in a port matrix reach the link that it is reduced to."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import DATA_LIMIT, EPSILON, NULL_DEPTH
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._base.uncertainty import Uncertainty, solver_uncertainty, unit_currents
from ris_engine.model._propagation.scenes.reduction import PortMatrix


class BlockErrors(NamedTuple):
    """The norms of the errors of a link's ``u``, ``v`` and ``z_ds``, divided by R."""

    u: float
    v: float
    z_ds: float

    def of_whitened(
        self, u: Complex, v: Complex, z_ds: Complex, sensitivity: Real, limit: float
    ) -> Real:
        """The same as relative errors (G,) of whitened ``u`` (G, K, N) and ``v`` (G, N, M).

        A result is flagged if its relative error exceeds ``limit``.
        """
        size_u, size_v = (np.linalg.norm(channel, axis=(1, 2)) for channel in (u, v))
        paths = np.sqrt(2 * sensitivity) * (self.u * size_v + self.v * size_u)
        # Closed forms align the paths, so their channel is about as large as both parts together.
        size, level = size_u * size_v, np.linalg.norm(z_ds) + size_u * size_v
        # They take no error for the direct path. So a large one is added to that of u and v.
        share = np.where(8 * self.z_ds > limit * level, 1, size / np.maximum(level, 1e-300))
        return np.divide(paths + share * self.z_ds, 2 * size, out=np.zeros(len(u)), where=size > 0)


class ReductionErrors:
    """An error E of the port matrix moves the channel by ``p E q``, for the currents at all ports.

    The errors of the blocks follow in the same way, with other currents.
    """

    def __init__(self, ports: PortMatrix) -> None:
        self._ports = ports
        self._induced, self._sent, self._received = map(abs, ports.currents)

    def of_channel(self, p: Complex, q: Complex) -> tuple[float, float]:
        """As ``Link._inherited_errors``."""
        ports, n = self._ports, self._ports.n_elements
        p, q = ports.all_currents(p, q)
        left, right = abs(p), abs(q)
        rounding, data = (
            float(np.linalg.norm(left[:, n:] @ e @ right + left[:, :n] @ e[:, :n].T @ right[n:]))
            for e in (self._rounding, self._data)
        )
        z_r, r = ports.impedance[:n, :n], ports.resistance
        return rounding, data + self._within_array.of_channel(z_r, r, p[:, :n], q[:n])

    @cached_property
    def _data(self) -> Real:
        """The uncertainty of the rows (T, N + T) of the eliminated ports."""
        ports, each = self._ports, self._ports.entry_errors
        rows = ports.uncertainty.entry if each is None else each[ports.n_elements :]
        return np.broadcast_to(rows, self._rounding.shape) / ports.resistance

    @cached_property
    def _within_array(self) -> Uncertainty:
        ports, n = self._ports, self._ports.n_elements
        if ports.entry_errors is None:
            return ports.uncertainty
        entry = min(ports.uncertainty.entry, float(ports.entry_errors[:n, :n].max()))
        return ports.uncertainty._replace(entry=entry)

    @cached_property
    def _rounding(self) -> Real:
        """Of the rows (T, N + T) of the eliminated ports. Methods know that of the other block."""
        ports, n = self._ports, self._ports.n_elements
        rows = np.hstack([ports.impedance[n:, :n] / ports.resistance, ports.terminated])
        return 2 * EPSILON * abs(rows)

    @cached_property
    def back_scatter_rounding(self) -> float:
        """The norm of the error that the elimination adds to ``z``."""
        n, size = self._ports.n_elements, np.linalg.norm(self._induced)
        mutual, own = (np.linalg.norm(part) for part in np.hsplit(self._rounding, [n]))
        return float(size * (2 * mutual + own * size))

    @cached_property
    def rounding(self) -> BlockErrors:
        """From computing in doubles."""
        return self._of_blocks(self._rounding)

    @cached_property
    def data(self) -> BlockErrors:
        """From the uncertainty of the data."""
        return self._of_blocks(self._data)

    def _of_blocks(self, rows: Real) -> BlockErrors:
        mutual, own = np.hsplit(rows, [self._ports.n_elements])
        to_elements = mutual + own @ self._induced
        errors = self._received.T @ to_elements, self._sent.T @ to_elements
        direct = self._received.T @ own @ self._sent
        return BlockErrors(*(float(np.linalg.norm(error)) for error in (*errors, direct)))

    @cached_property
    def of_array(self) -> Uncertainty:
        """That of ``z_r``. The terminations only add loss, so the relative limit still holds."""
        (entry, relative), induced = self._within_array, self._induced
        mutual, own = np.hsplit(self._data, [self._ports.n_elements])
        back_scatter = float((induced.T @ (2 * mutual + own @ induced)).max())
        return Uncertainty(entry + self._ports.resistance * back_scatter, relative)

    def of_solver(self, gamma: float) -> Uncertainty:
        """A solver's error, as that of ``z_r`` at this loss, widened until it covers the paths."""
        ports, n, r = self._ports, self._ports.n_elements, self._ports.resistance
        if (error := ports.solver_error) is None:
            return Uncertainty()
        (z, u, v, _), (induced, sent, received) = ports.blocks, ports.currents
        spread = np.vstack([np.eye(n), -induced])
        own = solver_uncertainty(lambda a, b: error(spread @ a, spread @ b), r * z, r * gamma)
        currents, shares = unit_currents(z + gamma * np.eye(n)), []
        for channel, drive in ((u, received), (v.T, sent)):
            wrong = error(np.pad(drive, ((n, 0), (0, 0))), spread @ currents) / r
            shares.append(wrong / max(float(np.linalg.norm(channel @ currents)), NULL_DEPTH))
        return own.widened(sum(shares) / 2, n, r)

    @cached_property
    def as_one_uncertainty(self) -> Uncertainty:
        """For methods that know only an uncertain ``z_r``: widened until it covers the paths."""
        _, u, v, direct = (float(np.linalg.norm(block)) for block in self._ports.blocks)
        error = self.data.u * v + self.data.v * u + self.data.z_ds
        if 2 * error <= DATA_LIMIT * (direct + u * v) or not u * v:
            return self.of_array
        entry = max(self.of_array.entry, self._ports.resistance * error / (u * v))
        return self.of_array._replace(entry=entry)
