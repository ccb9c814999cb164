"""A large link without coupling, which forms its matrix only on demand."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ris_engine.model._base.blocks import Matrices, read_only
from ris_engine.model._base.types import Complex
from ris_engine.model._link import Link
from ris_engine.model._matrix_free.sizes import check_memory
from ris_engine.model._matrix_free.toeplitz import GridBlocks, Toeplitz


class UncoupledLink(Link):
    """Elements of the impedance ``own``, with the R, the loads and the objective of ``like``.

    ``own`` and the three channels are in ohms.
    """

    def __init__(
        self, like: Link, own: complex, z_dr: Complex, z_rs: Complex, z_ds: Complex
    ) -> None:
        self._own, self._z_dr, self._z_rs, self._z_ds = own, z_dr, z_rs, z_ds
        self._resistance, self._loads = like.resistance, like.loads
        self._objective = like.objective_function

    @property
    def z_dr(self) -> Complex:
        return self._z_dr

    @property
    def z_rs(self) -> Complex:
        return self._z_rs

    @property
    def z_ds(self) -> Complex:
        return self._z_ds

    @property
    def n_elements(self) -> int:
        return len(self._z_rs)

    @cached_property
    def _matrices(self) -> Matrices:  # type: ignore[override]
        check_memory(self.n_elements)
        z = np.diag(np.full(self.n_elements, self._own, complex))
        return read_only((z, self.z_dr, self.z_rs, self.z_ds))

    def _on_grid(self) -> GridBlocks:
        r, table = self.resistance, np.zeros((1, self.n_elements), complex)
        table[0, 0] = own = self._own / r + self.loads.resistance / r
        return GridBlocks(Toeplitz(table), self.z_dr / r, self.z_rs / r, self.z_ds / r, own.real)

    def without_coupling(self) -> Link:
        return self
