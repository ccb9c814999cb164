"""Which axis of users' channel matrices counts antennas, elements and realisations."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.types import Complex, ModelError


class Reading(NamedTuple):
    """One way to take a variable: as a ``stack`` (Z, rows, columns), or as one matrix (Z = 1)."""

    stack: Complex
    varies: bool


def arrange(
    z_dr: Complex, z_rs: Complex, z_ds: Complex | None, n: int | None, *, matlab: bool
) -> tuple[Reading, Reading, Reading]:
    """The one reading in which the shapes fit: (Z, K, N), (Z, N, M) and (Z, K, M).

    ``n`` is the size of Z_R, if known. Realisations come last for ``matlab``, otherwise first.
    """
    fits = []
    for u, v in product(_readings(z_dr, matlab, row=True), _readings(z_rs, matlab, row=False)):
        (k, elements), m = u.stack.shape[1:], v.stack.shape[2]
        if elements != v.stack.shape[1] or n not in (None, elements):
            continue
        # If the other channel has no realisations, read two axes as antennas and elements.
        if u.varies != v.varies and (z_dr if u.varies else z_rs).ndim < 3:
            continue
        w = _direct_reading(np.zeros(1, complex) if z_ds is None else z_ds, k, m, matlab)
        if w is not None and len({len(r.stack) for r in (u, v, w) if r.varies}) <= 1:
            fits.append((u, v, w))
    # A vector means one antenna and N elements, unless Z_R shows that N is 1.
    fits = [fit for fit in fits if fit[0].stack.shape[2] > 1] or fits
    if len(fits) == 1:
        return fits[0]

    shapes = f"Z_DR {z_dr.shape}, Z_RS {z_rs.shape}"
    shapes += "" if z_ds is None else f", Z_DS {z_ds.shape}"
    shapes += "" if n is None else f", Z_R {n, n}"
    stacks = "(K, N, Z), (N, M, Z), (K, M, Z)" if matlab else "(Z, K, N), (Z, N, M), (Z, K, M)"
    if not fits:
        raise ModelError(
            f"the shapes {shapes} do not fit together. For N elements, K receive and M transmit "
            f"antennas, Z_DR, Z_RS and Z_DS are (K, N), (N, M), (K, M), or with Z realisations "
            f"{stacks}"
        )
    raise ModelError(
        f"the shapes {shapes} are ambiguous: an axis may count antennas or realisations. For Z "
        f"realisations, save Z_DR, Z_RS and Z_DS as {stacks}, also where K or M is 1. For K x M "
        "antennas, add a Z_DS of shape (K, M), which may be zero"
    )


def _readings(values: Complex, matlab: bool, *, row: bool) -> list[Reading]:
    """Z_DR, which for one antenna is a ``row``, or Z_RS, which then is a column."""

    def vectors(stack: Complex) -> Complex:
        return stack.reshape((len(stack), 1, -1) if row else (len(stack), -1, 1))

    if values.ndim > 3:
        return []
    if values.ndim < 2:
        return [Reading(vectors(values[None]), varies=False)]
    varies = values.ndim == 3
    stack = (values.transpose(2, 0, 1) if matlab else values) if varies else values[None]
    readings = [Reading(stack, varies)]
    if 1 in stack.shape[1:] and vectors(stack).shape != stack.shape:
        readings.append(Reading(vectors(stack), varies))
    if not varies and 1 not in values.shape:
        readings.append(Reading(vectors(values.T if matlab else values), varies=True))
    return readings


def _direct_reading(values: Complex, k: int, m: int, matlab: bool) -> Reading | None:
    """Z_DS for K x M antennas. A single number holds for every pair of them."""
    if values.size == 1:
        return Reading(np.broadcast_to(values.item(), (1, k, m)), varies=False)
    if values.ndim == 3:
        stack = values.transpose(2, 0, 1) if matlab else values
        return Reading(stack, varies=True) if stack.shape[1:] == (k, m) else None
    is_vector = values.size in values.shape
    if values.shape == (k, m) or (1 in (k, m) and is_vector and values.size == k * m):
        return Reading(values.reshape(1, k, m), varies=False)
    if k == m == 1 and is_vector:
        return Reading(values.reshape(-1, 1, 1), varies=True)
    return None
