"""Arrays of isotropic radiators, the paper's model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ris_engine.model._array import Array, grid_positions
from ris_engine.model._trigonometry import cos_turns, sin_turns
from ris_engine.model._types import Complex, Real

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
    """A line or grid of isotropic radiators: ``Z = R (sin s + j cos s) / s``, and R on the diagonal.

    ``s`` is ``2 pi`` times the distance of two elements.

    Parameters
    ----------
    n_elements : N, in all rows together.
    spacing, row_spacing : wavelengths, along a row and between rows; by default equal.
    resistance : ohm. The radiation resistance R.
    """
    positions = grid_positions(n_elements, spacing, rows, row_spacing)
    from_first = resistance * _mutual_impedance(np.hypot(*positions.T))
    return _IsotropicGrid(_by_offset(from_first.reshape(rows, -1)), positions, resistance)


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


class _IsotropicGrid(Array):
    def _precise_impedance(self) -> acb_mat:
        from flint import acb, acb_mat, arb

        x, y = ([arb(value) for value in axis] for axis in self.positions.T.tolist())
        n = len(x)
        matrix = acb_mat(n, n)
        for i in range(n):
            matrix[i, i] = 1
            for k in range(i):
                dx, dy = x[i] - x[k], y[i] - y[k]
                s = 2 * arb.pi() * (dx * dx + dy * dy).sqrt()
                matrix[i, k] = matrix[k, i] = acb(*s.sin_cos()) / s
        return matrix
