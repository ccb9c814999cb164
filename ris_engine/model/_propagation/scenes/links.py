"""The links of a port matrix, for several losses and draws of the fading."""

from __future__ import annotations

import math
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
from ris_engine.model._modes.plain import EIGH_LIMIT, LARGEST_INVERSE_ROOT, Modes, RoundedModes
from ris_engine.model._modes.precise import precise_modes
from ris_engine.model._propagation.links import Links
from ris_engine.model._propagation.scenes.errors import ReductionErrors
from ris_engine.model._propagation.scenes.reduction import PortMatrix

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike

    from ris_engine.model._loads import Loads
    from ris_engine.model._objective import Objective
    from ris_engine.model._propagation.scenes.fading import Fading


class Scene(ABC):
    """Where a port matrix comes from."""

    ports: PortMatrix

    @abstractmethod
    def at_frequency(self, ratio: float) -> Scene:
        """The same hardware at ``ratio`` times the frequency. It keeps the levels."""

    def check_loss(self, gamma: float) -> None:  # noqa: B027
        """Raises ``NotApplicable`` if the scene cannot exist with so little loss."""


class SceneLinks(Links):
    """One link for each loss and each draw. They share one reduction and one decomposition."""

    def __init__(
        self,
        scene: Scene,
        gamma: ArrayLike,
        loads: Loads,
        objective: Objective,
        fading: Fading | None = None,
    ) -> None:
        self.scene, self.gamma, self._fading = scene, checked_losses(gamma), fading
        self._draws = len(fading.draws) if fading else 1
        self.resistance, self.loads, self.objective = scene.ports.resistance, loads, objective
        self.reference_gain = scene.ports.reference_gain
        self.errors = ReductionErrors(scene.ports)
        self._check_loss, self._precise = cache(scene.check_loss), cache(self._precise_amplitudes)
        self.solver_uncertainty = cache(self.errors.of_solver)

    def __len__(self) -> int:
        return len(self.gamma) * self._draws

    def __getitem__(self, index: int) -> Link:
        loss, draw = divmod(range(len(self))[index], self._draws)
        self._check_loss(gamma := float(self.gamma[loss]))
        return _SceneLink(self, gamma, self._fading.only(draw) if self._fading else None)

    def whitened(self) -> Whitened:
        self._check_loss(float(self.gamma.min()))
        each = (self.whitened_at(gamma, self._fading) for gamma in self.gamma.tolist())
        return Whitened(*map(np.concatenate, zip(*each, strict=True)))

    def whitened_at(self, loss: float, fading: Fading | None) -> Whitened:
        """``whitened`` for one loss, with a leading axis for the draws."""
        ports, errors, gamma = self.scene.ports, self.errors, np.array([loss])
        modes, amplitudes = self._rounded
        direct, sensitivity = ports.blocks.z_ds, modes.sensitivity(gamma)
        u, v = self._combined(modes, amplitudes, gamma, fading)
        rounding = errors.rounding.of_whitened(u, v, direct, sensitivity, ROUNDING_LIMIT)
        rounding += self._rounding_of_modes(loss)
        data_error = errors.data.of_whitened(u, v, direct, sensitivity, DATA_LIMIT)
        data_error += errors.of_array.of_whitened(ports.n_elements, self.resistance, sensitivity)
        solver = self.solver_uncertainty(loss)
        data_error += solver.of_whitened(ports.n_elements, self.resistance, sensitivity)
        if not rounding.max() <= EIGH_LIMIT and (precise := self._precise(0)):
            modes, (u, v) = precise[0], self._combined(*precise, gamma, fading)
            size = np.linalg.norm(direct) + abs(u @ v).max(axis=(1, 2)) + EPSILON
            rounding = modes.rounding(gamma) + errors.rounding.z_ds / size
            # Very close elements can turn even the rounding of their positions into gain.
            if moved := self._precise(1):
                pairs = zip((u, v), self._combined(*moved, gamma, fading), strict=True)
                rounding += np.maximum(*(_norms(a - b) / _norms(a) for a, b in pairs))
        independent = fading and not fading.correlated
        if independent and modes.inverse_roots(gamma).max() >= LARGEST_INVERSE_ROOT:
            rounding[:] = math.inf
        return Whitened(u, v, np.tile(direct, (len(u), 1, 1)), rounding, data_error)

    def modes_at(self, loss: float) -> tuple[Modes, bool]:
        """The cheapest modes of ``Re z`` that are exact at this loss, and whether any are."""
        if self._rounding_of_modes(loss) <= EIGH_LIMIT:
            return self._rounded[0], True
        return (precise[0], True) if (precise := self._precise(0)) else (self._rounded[0], False)

    def _rounding_of_modes(self, loss: float) -> float:
        modes, gamma = self._rounded[0], np.array([loss])
        of_elimination = self.errors.back_scatter_rounding * modes.sensitivity(gamma)
        return float((modes.rounding(gamma) + of_elimination)[0])

    def _combined(
        self, modes: Modes, amplitudes: Complex, gamma: Real, fading: Fading | None
    ) -> tuple[Complex, Complex]:
        rows, k = modes.combine(amplitudes, modes.weights(gamma)), len(self.scene.ports.blocks.u)
        rows = fading.whitened(rows, modes, gamma) if fading else rows[None]
        return rows[:, :k], rows[:, k:].mT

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


def _norms(matrices: Complex) -> Real:
    return np.linalg.norm(matrices, axis=(1, 2))


class _SceneLink(Link):
    """One of the links. It keeps the scene, which gives more digits and other frequencies."""

    def __init__(self, links: SceneLinks, gamma: float, fading: Fading | None) -> None:
        self._links, self._gamma, self._fading = links, gamma, fading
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
        if fading := self._fading:
            modes = self._links.modes_at(self._gamma)[0] if fading.correlated else None
            rows, k = fading.channels(np.vstack([blocks.u, blocks.v.T]), modes), len(blocks.u)
            blocks = blocks._replace(u=rows[:k], v=rows[k:].T)
        z, u, v, direct = (np.ascontiguousarray(self.resistance * block) for block in blocks)
        z.flat[:: len(z) + 1] += self._gamma * self.resistance
        return read_only((z, u, v, direct))

    def at_frequency(self, ratio: float) -> Link:
        if self._fading:
            raise NotApplicable("the fading is drawn for one frequency, and has no delays")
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
        return Whitened(*(field[0] for field in self._links.whitened_at(self._gamma, self._fading)))

    def precise(self) -> PreciseBlocks | None:
        from flint import acb_mat

        if (blocks := self._links.scene.ports.precise()) is None:
            return None
        if fading := self._fading:
            modes, exact = self._links.modes_at(self._gamma) if fading.correlated else (None, True)
            if not exact:
                return None
            steady, k = acb_mat(blocks.u.tolist() + blocks.v.transpose().tolist()), blocks.u.nrows()
            rows = fading.precise(steady, modes).tolist()
            blocks = blocks._replace(u=acb_mat(rows[:k]), v=acb_mat(rows[k:]).transpose())
        return blocks._replace(z=blocks.z + to_flint(self._gamma * np.eye(self.n_elements)))

    def without_coupling(self) -> Link:
        link = super().without_coupling()
        link.reference_gain = self.reference_gain
        return link
