"""A run that is started from a script or a notebook."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ris_engine.sweep._base.errors import SweepError, UsageError, exit_status, explain
from ris_engine.sweep._base.surroundings import check_current_folder

if TYPE_CHECKING:
    import xarray as xr


class FailedPointsError(SweepError):
    """The run ended, but some points have no result. The message gives the first reason.

    Attributes
    ----------
    datasets : dict of str to xarray.Dataset
        What ``run`` would have returned. ``status`` and ``reason`` mark the failed points.
    """

    datasets: dict[str, xr.Dataset]


def run(
    config: str | os.PathLike[str] | Mapping[str, Any] = "config.yaml", cores: int | None = None
) -> dict[str, xr.Dataset]:
    """Compute what the cache lacks, write the datasets and figures, and return the datasets.

    This is ``ris-sweep run``, with the same cache and output folder. It needs no main guard, and
    works in a notebook. Progress goes to stderr.

    Parameters
    ----------
    config : path or dict
        A YAML file, or a dict with the same keys. A dict may hold NumPy arrays and functions,
        and its paths are relative to the current folder.
    cores : int, optional
        The number of cores to use. By default all that this process may use.

    Returns
    -------
    dict of str to xarray.Dataset
        By sweep name. They are read whole into memory, so a later run does not change them.

    Raises
    ------
    UsageError
        If the config or a path is bad, or another run uses the output folder.
    FailedPointsError
        If some points failed. It carries the datasets.
    SweepError
        If the run could not finish. Finished points are kept.
    """
    from ris_engine.sweep._study import load_study
    from ris_engine.sweep._workflow.child import run_in_child

    if not isinstance(config, str | os.PathLike | Mapping):
        raise UsageError(f"config: must be a path or a dict, but is a {type(config).__name__}.")
    if cores is not None and (not isinstance(cores, numbers.Integral) or cores < 1):
        raise UsageError(f"cores: must be a whole number from 1 up, but is {cores!r}.")
    check_current_folder()
    source = config if isinstance(config, Mapping) else Path(config).expanduser()
    try:
        datasets = run_in_child(load_study(source), cores and int(cores))
    except OSError as error:
        raise (UsageError if exit_status(error) == 2 else SweepError)(explain(error)) from error
    _check_points(datasets)
    return datasets


def _check_points(datasets: dict[str, xr.Dataset]) -> None:
    from ris_engine._words import points
    from ris_engine.methods import Status

    for name, dataset in datasets.items():
        if (failed := dataset["status"].values == Status.FAILED).any():
            error = FailedPointsError(
                f"{name}: {points(int(failed.sum()))} failed: {dataset['reason'].values[failed][0]}"
                "\nThe other results are in this error's attribute `datasets`."
            )
            error.datasets = datasets
            raise error
