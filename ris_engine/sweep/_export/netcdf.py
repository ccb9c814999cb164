"""A dataset as a NetCDF-4 file."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ris_engine.sweep._dataset.reading import (
    filled_regions,
    is_text,
    variable_names,
)


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """The same variables and attributes, compressed."""
    import h5netcdf
    import h5py

    with h5netcdf.File(path, "w") as file:
        file.attrs.update(dataset.attrs)
        file.dimensions = dict(dataset.sizes)
        for name in variable_names(dataset):
            variable, text = dataset.variables[name], is_text(dataset.variables[name])
            options: dict[str, Any] = {"dtype": h5py.string_dtype() if text else variable.dtype}
            if name in dataset.data_vars and variable.dtype.kind == "f":
                options["fillvalue"] = np.nan
            if name in dataset.data_vars and variable.ndim:
                # Chunks that are never written take no room, so padding stays free.
                chunks = variable.encoding.get("preferred_chunks", variable.sizes)
                options["chunks"] = tuple(min(chunks[d], n) for d, n in variable.sizes.items())
                options |= {} if text else {"compression": "gzip", "compression_opts": 1}
            stored = file.create_variable(name, variable.dims, **options)
            stored.attrs.update(variable.attrs)
            if "flag_values" in variable.attrs:
                stored.attrs["flag_values"] = np.array(
                    variable.attrs["flag_values"], variable.dtype
                )
            beside = [str(c) for c in dataset[name].coords if c not in dataset.dims]
            if beside and name in dataset.data_vars:
                stored.attrs["coordinates"] = " ".join(beside)
            for region, values in filled_regions(dataset, name):
                if not text or (values != "").any():
                    stored[tuple(region.values())] = values.astype(object) if text else values
