"""A dataset as a MATLAB file."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ris_engine.sweep._dataset.reading import (
    DatasetError,
    is_text,
    read_region,
    regions,
    status_names,
    variable_names,
)

# A .mat variable is written in one piece, padding included, through three copies in memory.
MAX_MAT_VALUES = 20_000_000


def identifier(name: str) -> str:
    """A name that MATLAB accepts."""
    name = re.sub(r"[^A-Za-z0-9]", "_", name)
    return (name if name[:1].isalpha() else f"x{name}")[:63]


def write_mat(dataset: xr.Dataset, path: Path) -> None:
    """A version 5 file: an array for each variable, and their dimensions and units in a struct.

    Numbers are doubles, as MATLAB's arithmetic expects. ``reason`` indexes ``reason_text``,
    with 0 for none.
    """
    from scipy.io import savemat

    for name in variable_names(dataset):
        if (size := math.prod(dataset[name].shape)) > MAX_MAT_VALUES:
            raise DatasetError(
                f"{dataset.encoding['source']}: {name} has {size:,} values with its padding, and "
                f"a .mat export holds {MAX_MAT_VALUES:,} in a variable. Export to .nc, which "
                "MATLAB reads with ncread."
            )
    about: dict[str, Any] = {}
    reasons = {"": 0}
    with path.open("wb") as file:
        save = partial(savemat, file, long_field_names=True, do_compression=True, oned_as="column")
        for name in variable_names(dataset):
            variable = dataset.variables[name]
            coded = name == "reason"
            kind = np.int32 if coded else np.int8 if name == "status" else float
            values = np.empty(variable.shape, object if is_text(variable) and not coded else kind)
            for region in regions(variable):
                block = read_region(dataset, name, region)
                if coded:  # A cell for every point would take gigabytes.
                    codes = [reasons.setdefault(text, len(reasons)) for text in block.flat]
                    block = np.reshape(codes, block.shape)
                values[tuple(region.values())] = block
            save({identifier(name): values})
            dims = np.array([identifier(str(dim)) for dim in variable.dims], dtype=object)
            about[identifier(name)] = {"dims": dims, **_fields(variable.attrs)}
        save({"reason_text": np.array(list(reasons)[1:], dtype=object)})
        save({"status_text": np.array(status_names(dataset), dtype=object)})
        save({"variables": about, "attributes": _fields(dataset.attrs)})


def _fields(attributes: dict[Any, Any]) -> dict[str, Any]:
    return {identifier(name): value for name, value in attributes.items()}
