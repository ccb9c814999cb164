"""Arrays of isotropic radiators, the paper's model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.element import Element, ElementArray
from ris_engine.model._arrays.layout import Grid, Layout, in_space, layout_of
from ris_engine.model._base.checks import checked_resistance
from ris_engine.model._base.trigonometry import cos_turns, sin_turns
from ris_engine.model._base.types import Complex
from ris_engine.model._modes.prolate import ProlateModes

if TYPE_CHECKING:
    from flint import acb
    from numpy.typing import ArrayLike


def isotropic_array(
    n_elements: int,
    spacing: float,
    *,
    rows: int = 1,
    row_spacing: float | None = None,
    resistance: float = 50.0,
) -> Array:
    """A line or grid of isotropic radiators.

    The first element is at the origin. Its row runs along -x, and further rows follow along -z.

    Parameters
    ----------
    n_elements : int
        N, in all rows together.
    spacing : float
        Wavelengths between the elements of a row.
    rows : int
        The number of rows, which must divide N.
    row_spacing : float, optional
        Wavelengths between the rows; by default ``spacing``.
    resistance : float
        The radiation resistance R in ohms.

    Returns
    -------
    Array
        ``Z = R (sin s + j cos s) / s``, where ``s`` is ``2 pi`` times the distance of two
        elements. The diagonal is R.

    References
    ----------
    Semmler et al., arXiv 2402.15423.
    """
    return ElementArray(_Isotropic(resistance), Grid(n_elements, spacing, rows, row_spacing))


def isotropic_layout(positions: ArrayLike, *, resistance: float = 50.0) -> Array:
    """Isotropic radiators at any positions.

    Parameters
    ----------
    positions : (N, 3) array
        (x, y, z) in wavelengths, each within 1e4 of 0. x points to azimuth 0, y to azimuth 90,
        and z up. N may be up to 4096.
    resistance : float
        The radiation resistance R in ohms.

    Returns
    -------
    Array
        With the impedances of `isotropic_array`, in the order of ``positions``.

    Raises
    ------
    ModelError
        If a position is not finite, or two coincide.
    """
    return ElementArray(_Isotropic(resistance), layout_of(positions))


@dataclass(frozen=True)
class _Isotropic(Element):
    resistance: float

    def impedances(self, layout: Layout) -> Complex:
        distance = np.hypot(layout.across, layout.up)[1:]
        mutual = (sin_turns(distance) + 1j * cos_turns(distance)) / (2 * np.pi * distance)
        return checked_resistance(self.resistance) * np.concatenate([[1], mutual])

    def precise_impedances(self, layout: Layout) -> list[acb]:
        from flint import acb, arb

        k, offsets = 2 * arb.pi(), islice(layout.precise_offsets(), 1, None)
        phases = (k * (across * across + up * up).sqrt() for across, up in offsets)
        return [acb(1), *(acb(*s.sin_cos()) / s for s in phases)]

    def at_frequency(self, ratio: float) -> Element:
        return self

    def exact_modes(self, layout: Layout) -> ProlateModes | None:
        step = layout.line_step()
        if step is None or math.hypot(*step) >= 0.5:
            return None
        return ProlateModes(len(layout.positions), in_space(layout.positions[:1]), step)
