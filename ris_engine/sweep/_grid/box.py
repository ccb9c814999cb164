"""Sets of points as Cartesian products, so that no point needs an object of its own."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._internal import Real

Indices = tuple[NDArray[np.intp], ...]
Mask = NDArray[np.bool_]

ANGLE_COORDINATES = ("alpha_tx", "elevation_tx", "alpha_rx", "elevation_rx")


class Box(NamedTuple):
    """Every combination of four axes. ``angle`` is (A, 4), in the order of ``ANGLE_COORDINATES``.

    An axis on which the points do not depend holds a single zero.
    """

    spacing: Real
    angle: Real
    gamma: Real
    realization: NDArray[np.int64]

    @classmethod
    def of(cls, spacing: Any, angle: Any, gamma: Any, realization: Any) -> Box:
        """From lists or arrays."""
        spacing, angle, gamma = (np.array(axis, dtype=float) for axis in (spacing, angle, gamma))
        return cls(spacing, angle, gamma, np.array(realization, dtype=np.int64))

    @classmethod
    def from_key(cls, key: tuple[bytes, ...]) -> Box:
        """The inverse of ``key``."""
        spacing, angle, gamma = (np.frombuffer(axis) for axis in key[:3])
        return cls(spacing, angle.reshape(-1, 4), gamma, np.frombuffer(key[3], np.int64))

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return len(self.spacing), len(self.angle), len(self.gamma), len(self.realization)

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.spacing) * len(self.angle) * len(self.gamma) * len(self.realization)

    @property
    def key(self) -> tuple[bytes, ...]:
        """Equal for equal boxes."""
        return tuple(map(np.ndarray.tobytes, self))

    def take(self, indices: Sequence[Any]) -> Box:
        """The box at these positions or slices, one for each axis."""
        return Box._make(map(operator.getitem, self, indices))

    def along(self, axis: int, index: slice) -> Box:
        """A slice of one axis."""
        return self.take([index if a == axis else slice(None) for a in range(len(self))])

    def overlap(self, other: Box) -> tuple[Indices, Indices] | None:
        """Where the common points lie in this box, ascending, and where in the other."""
        if self.spacing.max() < other.spacing.min() or other.spacing.max() < self.spacing.min():
            return None
        here, there = [], []
        for mine, theirs in zip(self, other, strict=True):
            _, i, k = np.intersect1d(_keys(mine), _keys(theirs), True, return_indices=True)
            if not i.size:
                return None
            order = np.argsort(i)
            here.append(i[order])
            there.append(k[order])
        return tuple(here), tuple(there)

    def where(self, mask: Mask) -> list[Box]:
        """Disjoint boxes that hold exactly the points of ``mask``."""
        if np.count_nonzero(mask) in (0, mask.size):
            return [self] * bool(mask.flat[0])
        return [self.take(indices) for indices in _products(mask)]

    def cut(self, points: int) -> list[Box]:
        """A box of at most so many points, then the rest. A spacing stays whole if it fits."""
        head, rest = self, []
        for axis in range(len(self)):
            count = max(1, points // math.prod(head.shape[axis + 1 :]))
            if count < head.shape[axis]:
                rest.append(head.along(axis, slice(count, None)))
                head = head.along(axis, slice(count))
        return [head, *reversed(rest)]

    def deal(self, parts: int, axis: int = 0) -> list[Box]:
        """About so many boxes. Neighbours cost alike, so they are dealt out like cards."""
        if parts <= 1 or axis == len(self):
            return [self]
        hands = min(parts, self.shape[axis])
        dealt = (self.along(axis, slice(first, None, hands)) for first in range(hands))
        return [box for hand in dealt for box in hand.deal(-(-parts // hands), axis + 1)]


def angle_coordinates(angles: Sequence[Sequence[float]]) -> dict[str, list[Any]]:
    """The coordinates along ``angle``. Elevations appear only where there is one."""
    columns = dict(zip(ANGLE_COORDINATES, map(list, zip(*angles, strict=True)), strict=True))
    planar = any(abs(up) > 0 for up in (*columns["elevation_tx"], *columns["elevation_rx"]))
    return {name: values for name, values in columns.items() if planar or "alpha" in name}


def mesh(indices: Indices) -> tuple[Any, ...]:
    """An index for the product of ``indices``; slices where possible, which copy nothing."""
    if all((np.diff(index) == 1).all() for index in indices):
        return tuple(slice(index[0], index[-1] + 1) for index in indices)
    return np.ix_(*indices)


def _keys(axis: NDArray[Any]) -> NDArray[Any]:
    """One sortable value for each label."""
    if axis.ndim == 1:
        return axis
    return np.ascontiguousarray(axis).view(f"S{axis[0].nbytes}")[:, 0]


def _products(mask: Mask) -> Iterator[Indices]:
    """Group the slices along the first axis that look alike, then do the same within each."""
    if mask.ndim == 1:
        if mask.any():
            yield (np.flatnonzero(mask),)
        return
    rows = np.packbits(mask.reshape(len(mask), -1), axis=1)
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(rows.any(axis=1)).tolist():
        alike.setdefault(rows[row].tobytes(), []).append(row)
    for members in alike.values():
        for inner in _products(mask[members[0]]):
            yield (np.array(members), *inner)
