"""Groups of g neighbours, and load matrices that join only the ports within a group.

Such a matrix X is kept as its columns without the zeros, in an array (g, N). Entry (k, n) is the
reactance between port n and member k of its group. NaN pads a last group that is smaller.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.checks import checked_count
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._networks.connected import LARGEST_ENTRY, load_matrix

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def groups(n_elements: int, group_size: int) -> list[slice]:
    """Runs of consecutive elements; the last one takes what is left."""
    checked_count("the group size", group_size)
    starts = range(0, n_elements, group_size)
    return [slice(start, min(start + group_size, n_elements)) for start in starts]


def group_loads(currents: Complex, voltages: Complex, group_size: int) -> Real | None:
    """The columns of an X with ``voltages = j X currents``; None if no finite one is found."""
    columns = np.full((group_size, len(currents)), np.nan)
    for group in groups(len(currents), group_size):
        block = load_matrix(currents[group], voltages[group])
        if block is None or not abs(block).max() < LARGEST_ENTRY:
            return None
        columns[: len(block), group] = block
    return columns


def block_diagonal(columns: ArrayLike) -> Real:
    """The matrix (N, N) with these columns, which may have a dataset's further padding."""
    given = np.asarray(columns, dtype=float)
    if given.ndim != 2 or np.isnan(given).all():
        raise ModelError("group-connected loads need a group_reactance of the shape (g, N)")
    size, n = (int(np.count_nonzero(~np.isnan(edge))) for edge in (given[:, 0], given[0]))
    x = np.zeros((n, n))
    for group in groups(n, size):
        x[group, group] = given[: group.stop - group.start, group]
    return x
