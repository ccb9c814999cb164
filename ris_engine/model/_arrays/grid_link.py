"""Links that form the matrix of their array only on demand, and on a grid can do without it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.blocks import Matrices, Whitened, read_only
from ris_engine.model._base.matrix_free.roots import inverse_root
from ris_engine.model._base.matrix_free.sizes import (
    MATRIX_PREFERRED,
    check_memory,
    products_suffice,
)
from ris_engine.model._base.matrix_free.toeplitz import GridBlocks, Toeplitz, least_eigenvalue
from ris_engine.model._base.types import Complex
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads

if TYPE_CHECKING:
    from ris_engine.model._arrays.array import Array


class ArrayLink(Link):
    """``z_r`` is ``_diagonal I``, plus the matrix of ``_array`` if there is one.

    ``_channels`` are ``z_dr``, ``z_rs`` and ``z_ds``. All values are in ohms.
    """

    _array: Array | None
    _diagonal: complex
    _channels: tuple[Complex, Complex, Complex]

    @property
    def z_dr(self) -> Complex:
        return self._channels[0]

    @property
    def z_rs(self) -> Complex:
        return self._channels[1]

    @property
    def z_ds(self) -> Complex:
        return self._channels[2]

    @property
    def n_elements(self) -> int:
        return len(self.z_rs)

    @cached_property
    def _matrices(self) -> Matrices:  # type: ignore[override]
        check_memory(n := self.n_elements)
        z = np.array(self._array.impedance, order="C") if self._array else np.zeros((n, n), complex)
        z.ravel()[:: n + 1] += self._diagonal
        return read_only((z, *self._channels))

    @cached_property
    def _coupling(self) -> Toeplitz | None:
        """The array's part of ``z_r``, divided by R; None unless the array is a line or grid."""
        if self._array is None:
            return Toeplitz(np.zeros((1, self.n_elements), complex))
        grid, scale = self._array._toeplitz, self._array.resistance / self.resistance
        return grid if grid is None or scale == 1 else Toeplitz(grid.table * scale)

    def _on_grid(self) -> GridBlocks | None:
        if self._coupling is None:
            return None
        r = self.resistance
        added = (self._diagonal + self.loads.resistance) / r
        floor = added.real + least_eigenvalue(self._coupling)
        return GridBlocks(
            self._coupling.plus(added), self.z_dr / r, self.z_rs / r, self.z_ds / r, floor
        )

    def without_coupling(self) -> Link:
        if self.n_elements <= MATRIX_PREFERRED or self._coupling is None:
            return super().without_coupling()
        own = self._coupling.own * self.resistance + self._diagonal
        link = uncoupled_link(self, own, self._channels)
        link.data_uncertainty = Uncertainty(self.data_uncertainty.entry)
        return link


class GridLink(ArrayLink):
    """Given channels on a line or grid, or on uncoupled elements if ``array`` is None."""

    _coupling: Toeplitz

    def __init__(
        self,
        array: Array | None,
        diagonal: complex,
        channels: tuple[Complex, Complex, Complex],
        resistance: float,
    ) -> None:
        self._array, self._diagonal, self._channels = array, diagonal, channels
        self._resistance, self._loads, self._objective = resistance, Loads(), None
        for channel in channels:
            channel.flags.writeable = False

    @property
    def whitens_by_products(self) -> bool:
        """Whether ``whitened`` does without a decomposition."""
        if self._array is None or self.n_elements <= MATRIX_PREFERRED:
            return False
        loss = self._diagonal.real / self.resistance + least_eigenvalue(self._coupling)
        return products_suffice(self.n_elements, loss)

    def whitened(self) -> Whitened:
        if not self.whitens_by_products:
            return super().whitened()
        r, k = self.resistance, len(self.z_dr)
        rows = np.concatenate([self.z_dr, self.z_rs.T]) / r
        rows, error = inverse_root(self._coupling.real, self._diagonal.real / r, rows)
        return Whitened(rows[:k], rows[k:].T, self.z_ds / r, np.array(error), np.array(0.0))


def uncoupled_link(like: Link, own: complex, channels: tuple[Complex, Complex, Complex]) -> Link:
    """Elements of the impedance ``own``, with the R, the loads and the objective of ``like``."""
    link = GridLink(None, own, channels, like.resistance)
    return link.with_loads(like.loads).with_objective(like.objective_function)
