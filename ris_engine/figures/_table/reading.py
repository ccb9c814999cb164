"""Reading the points that a figure selects, and their mean or median over random draws."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ris_engine.figures._layout.labels import FigureError
from ris_engine.figures._layout.options import RATE
from ris_engine.figures._table.settings import objective_of

Real = NDArray[np.float64]

STATUSES = ("ok", "not_converged", "inaccurate", "not_applicable", "failed")
OK, NOT_CONVERGED, INACCURATE, NOT_APPLICABLE, FAILED = range(5)

PERCENTILES = (5, 95)

_NOT_NEGATIVE = (
    *("array_gain", "path_gain", "history", "iterations", "seconds", "upper_bound"),
    *("pattern", "frequency_response", "bandwidth", "perturbed_gain", "lossy_gain"),
)
_SLAB = 2_000_000  # values read at a time


@dataclass
class Block:
    """The selected points, with one axis for each dimension that is not averaged.

    Attributes
    ----------
    numbers : ``value``, and where they apply ``low``, ``high`` and ``upper_bound``.
    status : of a mean, the worst of its realisations.
    counts : of a mean, its realisations that have a value, and those with each flag.
    exists : false on the padding of a history.
    """

    numbers: dict[str, Real]
    status: NDArray[np.int8]
    exists: NDArray[np.bool_]
    counts: dict[str, NDArray[np.int64]] = field(default_factory=dict)


def read(dataset: xr.Dataset, name: str, picks: Mapping[str, Sequence[int]]) -> NDArray[Any]:
    """Part of a variable, with an axis for each dimension of ``picks``, in that order."""
    variable = dataset.variables[name]
    part = variable.isel({dim: _indexer(picks[str(dim)]) for dim in variable.dims})
    try:
        part = part.compute()
    except Exception as error:  # Each codec has errors of its own.
        message = f"{name} cannot be read ({error}). The dataset is damaged; compute it again."
        raise FigureError("sweep", message) from error
    return part.set_dims({dim: len(pick) for dim, pick in picks.items()}).values


def _indexer(pick: Sequence[int]) -> slice | list[int]:
    return slice(pick.start, pick.stop) if isinstance(pick, range) else list(pick)


def read_block(
    dataset: xr.Dataset, name: str, picks: Mapping[str, Sequence[int]], bound: bool
) -> Block:
    """The points at ``picks``. Along a history, ``iteration`` must be their last dimension."""
    status = read(dataset, "status", picks).astype(np.int8)
    sources = {"value": name}
    sources |= {"upper_bound": "upper_bound"} if bound else {}
    numbers = {
        key: np.where(status < NOT_APPLICABLE, read(dataset, source, picks), np.nan)
        for key, source in sources.items()
    }
    # A user's metric may be NaN, but an objective never is.
    if (
        name in ("array_gain", objective_of(dataset))
        and np.isnan(numbers["value"][status == OK]).any()
    ):
        message = f"part of {name} is missing. The dataset is damaged; compute it again."
        raise FigureError("sweep", message)
    numbers["value"][np.isinf(numbers["value"])] = np.nan
    exists = np.ones(status.shape, dtype=bool)
    if name == "history":
        exists[..., 1:] = ~np.isnan(numbers["value"][..., 1:])
    return Block(numbers, status, exists)


def read_mean(
    dataset: xr.Dataset,
    name: str,
    picks: Mapping[str, Sequence[int]],
    bound: bool,
    realizations: Sequence[int],
) -> Block:
    """The mean over the realisations that have a value, with its 95 % interval (Student's t)."""
    from scipy.special import stdtrit

    shape = tuple(len(pick) for pick in picks.values())
    count, mean, squares, bounds = np.zeros((4, *shape))
    flags = np.zeros((len(STATUSES), *shape), dtype=np.int64)
    worst, exists = np.zeros(shape, dtype=np.int8), np.zeros(shape, dtype=bool)
    step = max(1, _SLAB // math.prod(shape))
    for start in range(0, len(realizations), step):
        slab = {"realization": realizations[start : start + step], **picks}
        block = read_block(dataset, name, slab, bound)
        values = block.numbers["value"]
        if name == "history":
            values = _held(values, block.exists)
        valid = np.isfinite(values)
        # Chan's update of the mean and the squared deviations, which does not cancel.
        added = valid.sum(axis=0)
        centre = values.sum(axis=0, where=valid) / np.maximum(added, 1)
        share = added / np.maximum(count + added, 1)
        squares += ((values - centre) ** 2).sum(axis=0, where=valid)
        squares += (centre - mean) ** 2 * count * share
        mean += (centre - mean) * share
        count += added
        if bound:
            bounds += block.numbers["upper_bound"].sum(axis=0, where=valid)
        flags += [(block.status == flag).sum(axis=0) for flag in range(len(STATUSES))]
        worst = np.maximum(worst, block.status.max(axis=0))
        exists |= block.exists.any(axis=0)

    mean[count == 0] = np.nan
    freedom = np.where(count > 1, count - 1, np.nan)
    half = stdtrit(freedom, 0.975) * np.sqrt(squares / (freedom * count))
    # The interval of a quantity that cannot be negative ends at zero.
    least = 0 if name in _NOT_NEGATIVE or dataset[name].attrs.get("units") == RATE else -np.inf
    numbers = {"value": mean, "low": np.maximum(mean - half, least), "high": mean + half}
    if bound:
        numbers["upper_bound"] = np.where(count > 0, bounds / np.maximum(count, 1), np.nan)
    return Block(numbers, worst, exists, _counts(count.astype(np.int64), flags))


def read_median(
    dataset: xr.Dataset,
    name: str,
    picks: Mapping[str, Sequence[int]],
    samples: Mapping[str, Sequence[int]],
) -> Block:
    """The median over all ``samples`` that have a value, with the band between ``PERCENTILES``."""
    shape = tuple(len(pick) for pick in picks.values())
    block = read_block(dataset, name, {**samples, **picks}, bound=False)
    values, status = block.numbers["value"].reshape(-1, *shape), block.status.reshape(-1, *shape)
    count = (~np.isnan(values)).sum(axis=0)
    # np.nanpercentile would loop over the points in Python. Sorting puts NaN last.
    values.sort(axis=0)

    def percentile(level: float) -> Real:
        place = np.maximum(count - 1, 0)[None] * level / 100
        ends = np.floor(place), np.ceil(place)
        low, high = (np.take_along_axis(values, end.astype(np.intp), axis=0) for end in ends)
        return np.asarray(low + (high - low) * (place % 1))[0]

    levels = zip(("value", "low", "high"), (50, *PERCENTILES), strict=True)
    flags = np.array([(status == flag).sum(axis=0) for flag in range(len(STATUSES))])
    numbers = {key: percentile(level) for key, level in levels}
    return Block(numbers, status.max(axis=0), np.ones(shape, dtype=bool), _counts(count, flags))


def _counts(count: NDArray[np.int64], flags: NDArray[np.int64]) -> dict[str, NDArray[np.int64]]:
    flagged = {f"n_{name}": flags[flag] for flag, name in enumerate(STATUSES) if flag != OK}
    return {"n_averaged": count, **flagged}


def _held(history: Real, exists: NDArray[np.bool_]) -> Real:
    """Each history continued at its final value, so that all count at every iteration."""
    last = np.maximum.accumulate(np.where(exists, np.arange(history.shape[-1]), 0), axis=-1)
    return np.take_along_axis(history, last, axis=-1)
