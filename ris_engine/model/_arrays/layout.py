"""Where the elements stand: on a regular grid, or at free positions.

Lengths are in wavelengths. The axes are those of docs/background/model.md.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.checks import checked_count
from ris_engine.model._base.types import ModelError, NotApplicable, Real

if TYPE_CHECKING:
    from flint import acb_mat, arb
    from numpy.typing import ArrayLike, NDArray

# Beyond the larger length, doubles no longer resolve the phases across a long array.
SHORTEST, LONGEST = 1e-12, 1e4
# Free positions have an impedance for each pair of elements.
MAX_FREE_ELEMENTS = 4096


def grid_positions(
    n_elements: int, spacing: float, rows: int = 1, row_spacing: float | None = None
) -> Real:
    """The (x, z) of a grid, (N, 2): from the origin along -x, and row by row along -z."""
    return Grid(n_elements, spacing, rows, row_spacing).positions


def in_space(positions: Real) -> Real:
    """(x, y, z), (N, 3), for positions that may be given as (x, z)."""
    return positions if positions.shape[1] == 3 else np.insert(positions, 1, 0.0, axis=1)


def checked_positions(positions: ArrayLike, columns: tuple[int, ...]) -> Real:
    """A copy of finite, real positions that have one of these numbers of columns."""
    expected = " or ".join(f"(N, {count})" for count in columns)
    try:
        given = np.array(positions, dtype=complex)
    except (TypeError, ValueError):
        raise ModelError(f"positions must be numbers of shape {expected}") from None
    if given.ndim != 2 or given.shape[1] not in columns or not given.size:
        raise ModelError(f"positions must have shape {expected}, not {given.shape}")
    if (bad := ~np.isfinite(given) | (given.imag != 0)).any():
        element = bad.any(axis=1).argmax()
        raise ModelError(f"positions must be finite and real, but element {element + 1}'s is not")
    return given.real.copy()


class Layout(ABC):
    """The positions of N equal elements, and the P offsets that occur between them.

    Attributes
    ----------
    positions : (N, 2) or (N, 3), as in ``Array``.
    across, up : (P,). The horizontal and vertical distance of each offset. The first offset is
        0, that of an element from itself.
    """

    positions: Real
    across: Real
    up: Real

    @abstractmethod
    def matrix(self, by_offset: NDArray[Any]) -> NDArray[Any]:
        """The (N, N) matrix that holds, for each pair of elements, the value of its offset."""

    @abstractmethod
    def pair(self, offset: int) -> str:
        """The words for two elements that have this offset."""

    @abstractmethod
    def precise_offsets(self) -> Iterator[tuple[arb, arb]]:
        """``across`` and ``up`` at the working precision."""

    @abstractmethod
    def precise_positions(self) -> list[list[arb]]:
        """Each element's (x, y, z) at the working precision."""

    @abstractmethod
    def line_step(self) -> Real | None:
        """The step (3,) from each element to the next, if they form an evenly spaced line."""

    @abstractmethod
    def scaled(self, factor: float) -> Layout:
        """The layout with all positions multiplied by ``factor``."""

    def rounded_differently(self) -> Layout | None:
        """The layout with other last digits in its positions, or None if those are exact."""
        return None

    def precise_wave(self, direction: Real) -> acb_mat:
        """``plane_waves`` (N, 1) for one unit vector (3,), at the working precision."""
        from flint import acb, acb_mat

        a, b, c = direction.tolist()
        paths = (x * a + y * b + z * c for x, y, z in self.precise_positions())
        return acb_mat([[acb(2 * path).exp_pi_i()] for path in paths])


class Grid(Layout):
    """Equal rows in the plane y = 0. Offsets are exact multiples of the two spacings."""

    def __init__(
        self, n_elements: int, spacing: float, rows: int = 1, row_spacing: float | None = None
    ) -> None:
        row_spacing = spacing if row_spacing is None else row_spacing
        n_elements, rows = checked_count("n_elements", n_elements), checked_count("rows", rows)
        for name, length in (("spacing", spacing), ("row_spacing", row_spacing)):
            if not SHORTEST <= length <= LONGEST:
                raise ModelError(
                    f"{name} must be from {SHORTEST:g} to {LONGEST:g} wavelengths, not {length}"
                )
        if n_elements % rows:
            raise NotApplicable(f"{n_elements} elements do not fill {rows} equal rows")
        self.shape = rows, n_elements // rows
        self.spacing, self.row_spacing = float(spacing), float(row_spacing)
        row, column = np.divmod(np.arange(n_elements), self.shape[1])
        self.across, self.up = column * self.spacing, row * self.row_spacing
        # The paper's steering vector exp(-j k d n cos alpha) puts element n at x = -n d.
        self.positions = 0.0 - np.stack([self.across, self.up], axis=-1)

    def matrix(self, by_offset: NDArray[Any]) -> NDArray[Any]:
        # For a line this is a view, which takes no memory.
        table, n = by_offset.reshape(self.shape), len(by_offset)
        mirrored = np.concatenate([table[:0:-1], table])
        mirrored = np.concatenate([mirrored[:, :0:-1], mirrored], axis=1)
        return sliding_window_view(mirrored, self.shape)[::-1, ::-1].reshape(n, n)

    def pair(self, offset: int) -> str:
        return f"elements 1 and {offset + 1}"

    def precise_offsets(self) -> Iterator[tuple[arb, arb]]:
        from flint import arb

        for row, column in np.ndindex(self.shape):
            yield column * arb(self.spacing), row * arb(self.row_spacing)

    def precise_positions(self) -> list[list[arb]]:
        from flint import arb

        return [[-across, arb(0), -up] for across, up in self.precise_offsets()]

    def line_step(self) -> Real | None:
        is_line = min(self.shape) == 1 < max(self.shape)
        return in_space(self.positions[1:2])[0] if is_line else None

    def scaled(self, factor: float) -> Layout:
        rows, columns = self.shape
        return Grid(rows * columns, self.spacing * factor, rows, self.row_spacing * factor)


class FreeLayout(Layout):
    """Elements at ``positions`` (N, 3). Each pair of them has an offset of its own."""

    def __init__(self, positions: Real) -> None:
        self.positions = positions
        self._set_pairs(*np.triu_indices(len(positions), 1))

    def _set_pairs(self, first: NDArray[np.intp], second: NDArray[np.intp]) -> None:
        self._pairs = np.append(0, first), np.append(0, second)
        x, y, z = (axis[self._pairs[0]] - axis[self._pairs[1]] for axis in self.positions.T)
        self.across, self.up = np.hypot(x, y), abs(z)

    def matrix(self, by_offset: NDArray[Any]) -> NDArray[Any]:
        matrix = np.full((len(self.positions),) * 2, by_offset[:1])
        matrix[self._pairs] = matrix[self._pairs[::-1]] = by_offset
        return matrix

    def pair(self, offset: int) -> str:
        return "elements {} and {}".format(*(index[offset] + 1 for index in self._pairs))

    def precise_offsets(self) -> Iterator[tuple[arb, arb]]:
        places = self.precise_positions()
        for first, second in zip(*self._pairs, strict=True):
            x, y, z = (p - q for p, q in zip(places[first], places[second], strict=True))
            yield (x * x + y * y).sqrt(), abs(z)

    def precise_positions(self) -> list[list[arb]]:
        from flint import arb

        return [[arb(value) for value in place] for place in self.positions.tolist()]

    def line_step(self) -> Real | None:
        places, n = self.positions, len(self.positions)
        if n == 1:
            return None
        step = (places[-1] - places[0]) / (n - 1)
        deviation = abs(places[0] + np.arange(n)[:, None] * step - places).max()
        # Allow only for rounding errors, and only if they are far below the spacing.
        allowed = min(4 * EPSILON * abs(places).max(), 1e-11 * abs(step).max())
        return step if deviation <= allowed else None

    def scaled(self, factor: float) -> Layout:
        return FreeLayout(self.positions * factor)

    def rounded_differently(self) -> Layout:
        # Equal coordinates stay equal: elements that share a row or a plane do so exactly.
        sizes, index = np.unique(abs(self.positions), return_inverse=True)
        last_digits = np.random.default_rng(0).integers(-3, 4, len(sizes))
        moved = (sizes + last_digits * np.spacing(sizes) * (sizes > 0))[index]
        return FreeLayout(np.copysign(moved.reshape(-1, 3), self.positions))


def layout_of(positions: ArrayLike) -> Layout:
    """The layout with a user's positions (N, 3), after checking them."""
    places = checked_positions(positions, columns=(3,))
    if len(places) > MAX_FREE_ELEMENTS:
        raise ModelError(f"a layout may have {MAX_FREE_ELEMENTS} elements, not {len(places)}")
    if (reach := abs(places).max(axis=1)).max() > LONGEST:
        raise ModelError(
            f"element {reach.argmax() + 1} has a coordinate of {reach.max():g} wavelengths; "
            f"the limit is {LONGEST:g}"
        )
    layout = FreeLayout(places)
    if (close := np.hypot(layout.across, layout.up)[1:] < SHORTEST).any():
        raise ModelError(
            f"{layout.pair(int(close.argmax()) + 1)} coincide; "
            f"they must be at least {SHORTEST:g} wavelengths apart"
        )
    return _equal_grid(places) or layout


def _equal_grid(places: Real) -> Grid | None:
    """The built-in grid that has exactly these positions, if there is one."""
    n, columns = len(places), int((places[:, 2] == 0).sum())
    if not columns or n % columns:
        return None
    spacing = -places[1, 0] if columns > 1 else 1.0
    row_spacing = -places[columns, 2] if columns < n else 1.0
    if min(spacing, row_spacing) < SHORTEST:
        return None
    grid = Grid(n, spacing, n // columns, row_spacing)
    if not np.array_equal(in_space(grid.positions), places):
        return None
    grid.positions = places
    return grid
