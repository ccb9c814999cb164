"""When a result counts as accurate, and the way to and from arbitrary precision."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.types import Complex, Real

if TYPE_CHECKING:
    from flint import acb_mat, arb_mat
    from numpy.typing import NDArray

EPSILON = 2.0**-52

# The relative change of a result that rounding, or the digits of measured data, may cause.
ROUNDING_LIMIT = 1e-8
DATA_LIMIT = 1e-2

# A null has no relative accuracy. A channel below this share of |u| |v| is judged against it.
NULL_DEPTH = 1e-5

# Arbitrary precision is not tried on more elements: it would take minutes and gigabytes.
PRECISE_ELEMENTS = 400

# python-flint has one precision for all threads.
_PRECISION_LOCK = threading.RLock()


def doubt(rounding: float, data_error: float, *, of_rate: bool = False) -> str:
    """Why a result with these relative errors is inaccurate, or "" if it is not."""
    if not data_error <= DATA_LIMIT:
        return f"the uncertainty of the impedance data may change the result {_by(data_error)}"
    if not rounding <= ROUNDING_LIMIT:
        cause = "the array is ill-conditioned" + (", or the SNR extreme" if of_rate else "")
        return f"{cause}: rounding may change the result {_by(rounding)}"
    return ""


def doubtful(rounding: Real, data_error: Real) -> NDArray[np.bool_]:
    """Where ``doubt`` has a reason."""
    return ~((rounding <= ROUNDING_LIMIT) & (data_error <= DATA_LIMIT))


def _by(error: float) -> str:
    return f"by {error:.0e} of its value" if error < 1 else "entirely"


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """A context in which python-flint computes with so many bits; other threads wait for it."""
    from flint import ctx

    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def to_flint(matrix: NDArray[np.inexact]) -> acb_mat:
    """A matrix of doubles, exactly."""
    from flint import acb_mat

    rows, columns = matrix.shape
    return acb_mat(rows, columns, matrix.ravel().tolist())


def from_flint(matrix: acb_mat | arb_mat) -> Complex:
    """The midpoints of a python-flint matrix, rounded to doubles."""
    entries = [complex(entry) for entry in matrix.entries()]
    return np.array(entries).reshape(matrix.nrows(), matrix.ncols())
