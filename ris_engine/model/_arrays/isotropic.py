"""Arrays of isotropic radiators, the paper's model."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ris_engine.model._arrays.array import Array, grid_positions
from ris_engine.model._base.trigonometry import cos_turns, sin_turns
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._modes.plain import Modes
from ris_engine.model._modes.prolate import ProlateModes

if TYPE_CHECKING:
    from flint import acb_mat


def isotropic_array(
    n_elements: int,
    spacing: float,
    *,
    rows: int = 1,
    row_spacing: float | None = None,
    resistance: float = 50.0,
) -> Array:
    """A line or grid of isotropic radiators: ``Z = R (sin s + j cos s) / s``, R on the diagonal.

    ``s`` is ``2 pi`` times the distance of two elements.

    Parameters
    ----------
    n_elements : N, in all rows together.
    spacing, row_spacing : wavelengths, along a row and between rows; by default equal.
    resistance : ohm. The radiation resistance R.
    """
    return _IsotropicGrid(n_elements, spacing, rows, row_spacing, resistance)


class _IsotropicGrid(Array):
    def __init__(
        self, n: int, spacing: float, rows: int, row_spacing: float | None, resistance: float
    ) -> None:
        positions = grid_positions(n, spacing, rows, row_spacing)
        self._shape = int(rows), int(n // rows)
        self._steps = float(spacing), float(spacing if row_spacing is None else row_spacing)
        from_first = resistance * _mutual_impedance(np.hypot(*positions.T))
        self._assign(_by_offset(from_first.reshape(self._shape)), positions, resistance)

    def _modes(self, gamma: float) -> Modes:
        return self._prolate_modes or super()._modes(gamma)

    @cached_property
    def _prolate_modes(self) -> ProlateModes | None:
        """The modes of a single row or column whose elements are closer than half a wavelength."""
        n, axis = len(self.positions), int(self._shape[0] > 1)
        if n > 1 and min(self._shape) == 1 and self._steps[axis] < 0.5:
            return ProlateModes(n, self._steps[axis], axis)
        return None

    def _precise_impedance(self) -> acb_mat:
        from flint import acb, acb_mat, arb

        across, up = (2 * arb.pi() * step for step in self._steps)
        table = np.full(self._shape, acb(1), dtype=object)
        for row, column in list(np.ndindex(self._shape))[1:]:
            s = ((across * column) ** 2 + (up * row) ** 2).sqrt()
            table[row, column] = acb(*s.sin_cos()) / s
        return acb_mat(_by_offset(table).tolist())


def _mutual_impedance(distance: Real) -> Complex:
    """``Z / R`` between the first element and each, itself included."""
    apart = distance[1:]
    mutual = (sin_turns(apart) + 1j * cos_turns(apart)) / (2 * np.pi * apart)
    return np.concatenate([[1], mutual])


def _by_offset(table: Complex) -> Complex:
    """The (N, N) matrix with ``table[rows apart, columns apart]``; for a line, a mere view."""
    mirrored = np.concatenate([table[:0:-1], table])
    mirrored = np.concatenate([mirrored[:, :0:-1], mirrored], axis=1)
    return sliding_window_view(mirrored, table.shape)[::-1, ::-1].reshape(table.size, table.size)
