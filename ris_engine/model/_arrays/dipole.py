"""Arrays of thin vertical dipoles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.element import Element, ElementArray
from ris_engine.model._arrays.layout import Grid, Layout, layout_of
from ris_engine.model._arrays.nec.array import NecArray
from ris_engine.model._arrays.nec.wires import DEFAULT_SEGMENTS
from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real

if TYPE_CHECKING:
    from flint import acb
    from numpy.typing import ArrayLike


def dipole_array(
    n_elements: int,
    spacing: float,
    *,
    length: float = 0.5,
    radius: float = 1e-3,
    rows: int = 1,
    row_spacing: float | None = None,
    model: str = "induced_emf",
    segments: int | None = None,
) -> Array:
    """A line or grid of centre-fed vertical dipoles.

    The first dipole is at the origin. Its row runs along -x, and further rows follow along -z.

    Parameters
    ----------
    n_elements : int
        N, in all rows together.
    spacing : float
        Wavelengths between the dipoles of a row, which stand side by side.
    length : float
        Wavelengths from tip to tip.
    radius : float
        The wire's, in wavelengths. With sinusoidal currents it enters only the self reactance.
    rows : int
        The number of rows, which must divide N.
    row_spacing : float, optional
        Wavelengths between the rows, at least ``length``; by default ``spacing``.
    model : "induced_emf" or "nec"
        Sinusoidal currents, or the full-wave solution of NEC-2 with its embedded patterns. The
        latter needs the package PyNEC or the program nec2c.
    segments : int, optional
        Of each wire, for "nec": an odd number, by default 21.

    Returns
    -------
    Array
        The reference R is the radiation resistance of one dipole alone, at its feed. Its pattern
        is 1 at elevation 0, so one lossless tuned dipole has gain 1 there.

    Raises
    ------
    NotApplicable
        If the wires are not thin, touch or overlap, or the length is a whole number.
        For "nec", if they are outside the limits of the solver.
    """
    grid = Grid(n_elements, spacing, rows, row_spacing)
    return _dipoles(grid, float(length), float(radius), model, segments)


def dipole_layout(
    positions: ArrayLike,
    *,
    length: float = 0.5,
    radius: float = 1e-3,
    model: str = "induced_emf",
    segments: int | None = None,
) -> Array:
    """Vertical dipoles at any positions: side by side, staggered or collinear.

    Parameters
    ----------
    positions : (N, 3) array
        The feeds' (x, y, z) in wavelengths, each within 1e4 of 0. x points to azimuth 0, y to
        azimuth 90, and z up along the wires. N may be up to 4096.
    length : float
        Wavelengths from tip to tip.
    radius : float
        The wire's, in wavelengths.
    model, segments
        As for `dipole_array`.

    Returns
    -------
    Array
        With the impedances and the pattern of `dipole_array`, in the order of ``positions``.

    Raises
    ------
    ModelError
        If a position is not finite, or two coincide.
    NotApplicable
        As for `dipole_array`. With sinusoidal currents, tips may meet.
    """
    return _dipoles(layout_of(positions), float(length), float(radius), model, segments)


def _dipoles(
    layout: Layout, length: float, radius: float, model: str, segments: int | None
) -> Array:
    if model == "nec":
        count = DEFAULT_SEGMENTS if segments is None else segments
        return NecArray(layout.positions, length, radius, count)
    if model != "induced_emf":
        raise ModelError(f'the model must be "induced_emf" or "nec", not {model!r}')
    if segments is not None:
        raise ModelError('segments have no effect without model="nec"')
    return ElementArray(_Dipole(length, radius), layout)


@dataclass(frozen=True)
class _Dipole(Element):
    length: float
    radius: float

    def impedances(self, layout: Layout) -> Complex:
        self._check_wire()
        self._check_clearance(layout)
        # Beyond the 53 bits of a double, so that each entry is rounded only once.
        return np.array([complex(z) for z in self._in_ohms(layout, bits=64)])

    def precise_impedances(self, layout: Layout) -> list[acb]:
        from flint import ctx

        by_offset = self._in_ohms(layout, bits=ctx.prec)
        return [z / by_offset[0].real for z in by_offset]

    def pattern(self, directions: Real) -> Real:
        """``(cos(kh sin el) - cos kh) / ((1 - cos kh) cos el)``, as a product that has no 0/0."""
        elevation = abs(directions[..., 1])
        sine, cosine = np.sin(np.radians(elevation)), np.sin(np.radians(90 - elevation))
        h = self.length / 2
        return abs(cosine) * np.sinc(h * (1 + sine)) * np.sinc(h * (1 - sine)) / np.sinc(h) ** 2

    @property
    def wire(self) -> tuple[float, float]:
        return self.length, self.radius

    def at_frequency(self, ratio: float) -> Element:
        return _Dipole(self.length * ratio, self.radius * ratio)

    def _in_ohms(self, layout: Layout, bits: int) -> list[acb]:
        from ris_engine.model._arrays.induced_emf import impedances

        return impedances(layout.precise_offsets, self.length, self.radius, bits)

    def _check_wire(self) -> None:
        length, radius = self.length, self.radius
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

    def _check_clearance(self, layout: Layout) -> None:
        # Tips may meet, also where rounding has moved them into each other.
        rounding = 4 * EPSILON * abs(layout.positions[:, -1]).max()
        clash = (layout.across <= 2 * self.radius) & (layout.up < self.length - rounding)
        if not clash[1:].any():
            return
        offset = int(clash[1:].argmax()) + 1
        pair, across, up = layout.pair(offset), layout.across[offset], layout.up[offset]
        if across >= up:
            raise NotApplicable(
                f"wires of radius {self.radius:g} touch: {pair} are {across:g} apart; "
                "use a smaller radius"
            )
        raise NotApplicable(
            f"dipoles of length {self.length:g} overlap: {pair} are {up:g} apart in height; "
            "that distance (row_spacing in a grid) must be at least the length"
        )
