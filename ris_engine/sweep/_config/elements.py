"""The kinds of element that ``array.element`` can name."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ris_engine.model import (
    Array,
    dipole_array,
    dipole_layout,
    isotropic_array,
    isotropic_layout,
    measured_array,
)
from ris_engine.model._internal import Real


class Kind(NamedTuple):
    """How to build an array of one kind.

    Attributes
    ----------
    grid : takes ``n, spacing, *, rows, row_spacing``.
    layout : takes positions (N, 3) in wavelengths.
    keywords : what both take besides: parameters of a scenario, or the content of its files.
    """

    grid: Callable[..., Array]
    layout: Callable[..., Array]
    keywords: tuple[str, ...]


def _measured_grid(_: int, spacing: float, **keywords: Any) -> Array:
    return _measured(spacing=spacing, **keywords)


def _measured(
    positions: Real | None = None, *, file_resistance: float | None, **rest: Any
) -> Array:
    return measured_array(positions=positions, resistance=file_resistance, warn=False, **rest)


KINDS = {
    "isotropic": Kind(isotropic_array, isotropic_layout, ("resistance",)),
    "dipole": Kind(dipole_array, dipole_layout, ("length", "radius", "model", "segments")),
    "touchstone": Kind(
        _measured_grid,
        _measured,
        ("measurement", "file_resistance", "patterns", "other_ports", "drive", "polarization"),
    ),
}
