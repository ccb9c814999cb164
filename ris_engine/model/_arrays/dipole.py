"""Lines and planar grids of thin vertical dipoles."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._arrays.array import Array, grid_positions
from ris_engine.model._base.types import ModelError, NotApplicable, Real

if TYPE_CHECKING:
    from flint import acb, acb_mat


def dipole_array(
    n_elements: int,
    spacing: float,
    *,
    length: float = 0.5,
    radius: float = 1e-3,
    rows: int = 1,
    row_spacing: float | None = None,
) -> Array:
    """Centre-fed vertical dipoles with sinusoidal currents, by the induced-EMF method.

    The reference R is the radiation resistance at the feed. The pattern is 1 at elevation 0, so
    one lossless tuned dipole has gain 1 there.

    Parameters
    ----------
    spacing : wavelengths, between the dipoles of a row, which stand side by side.
    length : wavelengths, from tip to tip.
    radius : wavelengths. The wire's; it enters the self reactance only.
    rows, row_spacing : the rows are stacked along the dipoles, by default ``spacing`` apart.
    """
    return _DipoleArray(n_elements, spacing, length, radius, rows, row_spacing)


class _DipoleArray(Array):
    def __init__(
        self,
        n_elements: int,
        spacing: float,
        length: float,
        radius: float,
        rows: int,
        row_spacing: float | None,
    ) -> None:
        positions = grid_positions(n_elements, spacing, rows, row_spacing)
        self._shape = int(rows), len(positions) // int(rows)
        self._steps = float(spacing), float(spacing if row_spacing is None else row_spacing)
        self._length, self._radius = float(length), float(radius)
        self._check_wires()
        # Beyond the 53 bits of a double, so that each entry is rounded only once.
        table = np.array([complex(z) for z in self._impedances(bits=64)])
        self._assign(self._spread(table), positions, table[0].real)

    def _check_wires(self) -> None:
        length, radius = self._length, self._radius
        (rows, columns), (spacing, row_spacing) = self._shape, self._steps
        for name, value in (("length", length), ("radius", radius)):
            if not 0 < value < math.inf:
                raise ModelError(f"the dipoles' {name} must be positive and finite, not {value}")
        if abs(length - max(1, round(length))) < 1e-9:
            raise NotApplicable(
                f"a dipole of length {length:g} has no current at its feed, and so no finite "
                "impedance; the length must not be a whole number of wavelengths"
            )
        if radius > (thickest := min(length, 0.5) / 10) * (1 + 1e-12):
            raise NotApplicable(
                f"a dipole of length {length:g} and radius {radius:g} is not thin; "
                f"the radius may be {thickest:g} at most"
            )
        if columns > 1 and spacing <= 2 * radius:
            raise NotApplicable(
                f"wires of radius {radius:g} touch at spacing {spacing:g}; use a smaller radius"
            )
        if rows > 1 and row_spacing < length:
            raise NotApplicable(
                f"dipoles of length {length:g} overlap in rows that are {row_spacing:g} apart; "
                "row_spacing must be at least the length"
            )

    def _impedances(self, bits: int) -> list[acb]:
        """(N,), ohm: between the first dipole and each one. A grid has no other offsets."""
        from ris_engine.model._arrays.induced_emf import grid_impedances

        return grid_impedances(
            *self._shape, *self._steps, length=self._length, radius=self._radius, bits=bits
        )

    def _spread(self, table: NDArray[Any]) -> NDArray[Any]:
        """(N, N) from the first dipole's row (N,): a pair's entry depends on its offset alone."""
        up, across = (abs(np.arange(n)[:, None] - np.arange(n)) for n in self._shape)
        blocks = table.reshape(self._shape)[up[:, None, :, None], across[:, None, :]]
        return blocks.reshape(len(table), -1)

    def _precise_impedance(self) -> acb_mat:
        from flint import acb_mat, ctx

        table = self._impedances(bits=ctx.prec)
        ratios = np.array([z / table[0].real for z in table], dtype=object)
        return acb_mat(self._spread(ratios).tolist())

    def _pattern(self, directions: Real) -> Real:
        """``(cos(kh sin el) - cos kh) / ((1 - cos kh) cos el)``, as a product that has no 0/0."""
        elevation = abs(directions[..., 1])
        sine, cosine = np.sin(np.radians(elevation)), np.sin(np.radians(90 - elevation))
        h = self._length / 2
        return abs(cosine) * np.sinc(h * (1 + sine)) * np.sinc(h * (1 - sine)) / np.sinc(h) ** 2
