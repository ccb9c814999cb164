"""The links of a port matrix, for several losses."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.accuracy import (
    DATA_LIMIT,
    EPSILON,
    PRECISE_ELEMENTS,
    ROUNDING_LIMIT,
    to_flint,
)
from ris_engine.model._base.blocks import Matrices, PreciseBlocks, Whitened, read_only
from ris_engine.model._base.checks import checked_losses
from ris_engine.model._base.types import Complex, NotApplicable, Real
from ris_engine.model._link import Link
from ris_engine.model._modes.plain import EIGH_LIMIT, Modes, RoundedModes
from ris_engine.model._modes.precise import precise_modes
from ris_engine.model._propagation.links import Links
from ris_engine.model._propagation.scenes.errors import ReductionErrors
from ris_engine.model._propagation.scenes.reduction import PortMatrix

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike

    from ris_engine.model._loads import Loads
    from ris_engine.model._objective import Objective


class Scene(ABC):
    """Where a port matrix comes from."""

    ports: PortMatrix

    @abstractmethod
    def at_frequency(self, ratio: float) -> Scene:
        """The same hardware at ``ratio`` times the frequency. It keeps the levels."""

    def check_loss(self, gamma: float) -> None:  # noqa: B027
        """Raises ``NotApplicable`` if the scene cannot exist with so little loss."""


class SceneLinks(Links):
    """One link for each loss ``gamma`` (G,). They share one reduction and one decomposition."""

    def __init__(self, scene: Scene, gamma: ArrayLike, loads: Loads, objective: Objective) -> None:
        self.scene, self.gamma = scene, checked_losses(gamma)
        self.resistance, self.loads, self.objective = scene.ports.resistance, loads, objective
        self.reference_gain = scene.ports.reference_gain
        self.errors = ReductionErrors(scene.ports)
        self._check_loss, self._precise = cache(scene.check_loss), cache(self._precise_amplitudes)
        self.solver_uncertainty = cache(self.errors.of_solver)

    def __len__(self) -> int:
        return len(self.gamma)

    def __getitem__(self, index: int) -> Link:
        self._check_loss(float(self.gamma[index]))
        return _SceneLink(self, float(self.gamma[index]))

    def whitened(self) -> Whitened:
        self._check_loss(float(self.gamma.min()))
        each = (self.whitened_at(gamma) for gamma in self.gamma.tolist())
        return Whitened(*map(np.concatenate, zip(*each, strict=True)))

    def whitened_at(self, loss: float) -> Whitened:
        """``whitened`` for one loss, with a leading axis of length 1."""
        ports, errors, gamma = self.scene.ports, self.errors, np.array([loss])
        modes, amplitudes = self._rounded
        direct, sensitivity = ports.blocks.z_ds, modes.sensitivity(gamma)
        u, v = self._combined(modes, amplitudes, gamma)
        rounding = modes.rounding(gamma) + errors.back_scatter_rounding * sensitivity
        rounding += errors.rounding.of_whitened(u, v, direct, sensitivity, ROUNDING_LIMIT)
        data_error = errors.of_array.of_whitened(ports.n_elements, self.resistance, sensitivity)
        data_error += errors.data.of_whitened(u, v, direct, sensitivity, DATA_LIMIT)
        solver = self.solver_uncertainty(loss)
        data_error += solver.of_whitened(ports.n_elements, self.resistance, sensitivity)
        if not rounding[0] <= EIGH_LIMIT and (precise := self._precise(0)):
            (u, v), rounding = self._combined(*precise, gamma), precise[0].rounding(gamma)
            # Very close elements can turn even the rounding of their positions into gain.
            if moved := self._precise(1):
                pairs = zip((u, v), self._combined(*moved, gamma), strict=True)
                rounding += max(np.linalg.norm(a - b) / np.linalg.norm(a) for a, b in pairs)
            rounding += errors.rounding.z_ds / (np.linalg.norm(direct) + abs(u @ v).max() + EPSILON)
        return Whitened(u, v, direct[None], rounding, data_error)

    def _combined(self, modes: Modes, amplitudes: Complex, gamma: Real) -> tuple[Complex, Complex]:
        rows, k = modes.combine(amplitudes, modes.weights(gamma)), len(self.scene.ports.blocks.u)
        return rows[None, :k], rows[None, k:].mT

    @cached_property
    def _rounded(self) -> tuple[Modes, Complex]:
        """The modes of ``Re z``, and the amplitudes (K + M, N) of ``u`` and ``v``."""
        z, u, v, _ = self.scene.ports.blocks
        modes = RoundedModes(z.real)
        return modes, modes.amplitudes_of(np.vstack([u, v.T]))

    def _precise_amplitudes(self, formula: int) -> tuple[Modes, Complex] | None:
        """The same by way of arbitrary precision, if the matrix has this formula."""
        ports = self.scene.ports
        k, m = ports.blocks.z_ds.shape

        def impedance() -> acb_mat | None:
            blocks = ports.precise(formula)
            return None if blocks is None else blocks.z

        def channel(weights: Real) -> acb_mat:
            blocks, column = ports.precise(formula), weights[:, None]
            assert blocks is not None
            return blocks.u.transpose() * to_flint(column[:k]) + blocks.v * to_flint(column[k:])

        modes = precise_modes(impedance, channel) if ports.n_elements <= PRECISE_ELEMENTS else None
        return None if modes is None else (modes, modes.amplitudes(np.eye(k + m)))


class _SceneLink(Link):
    """One of the links. It keeps the scene, which gives more digits and other frequencies."""

    def __init__(self, links: SceneLinks, gamma: float) -> None:
        self._links, self._gamma = links, gamma
        self._resistance, self.reference_gain = links.resistance, links.reference_gain
        self._loads, self._objective = links.loads, links.objective
        self.data_uncertainty = links.errors.as_one_uncertainty.plus(
            links.solver_uncertainty(gamma)
        )

    @property
    def n_elements(self) -> int:
        return self._links.scene.ports.n_elements

    @cached_property
    def _matrices(self) -> Matrices:  # type: ignore[override]
        blocks = self._links.scene.ports.blocks
        z, u, v, direct = (np.ascontiguousarray(self.resistance * block) for block in blocks)
        z.flat[:: len(z) + 1] += self._gamma * self.resistance
        return read_only((z, u, v, direct))

    def at_frequency(self, ratio: float) -> Link:
        scene = self._links.scene.at_frequency(ratio)
        return SceneLinks(scene, [self._gamma], self.loads, self.objective_function)[0]

    def towards(self, directions: ArrayLike) -> Link:
        raise NotApplicable(
            "the receiver is one of the link's antennas, and has no direction that could change "
            "alone. A pattern needs a far-field link"
        )

    def _inherited_errors(self, p: Complex, q: Complex) -> tuple[float, float]:
        rounding, data_error = self._links.errors.of_channel(p, q)
        if (solver := self._links.solver_uncertainty(self._gamma)).entry:
            data_error += solver.of_channel(self.z_r, self.resistance, p, q)
        return rounding, data_error

    def whitened(self) -> Whitened:
        return Whitened(*(field[0] for field in self._links.whitened_at(self._gamma)))

    def precise(self) -> PreciseBlocks | None:
        if (blocks := self._links.scene.ports.precise()) is None:
            return None
        return blocks._replace(z=blocks.z + to_flint(self._gamma * np.eye(self.n_elements)))

    def without_coupling(self) -> Link:
        link = super().without_coupling()
        link.reference_gain = self.reference_gain
        return link
