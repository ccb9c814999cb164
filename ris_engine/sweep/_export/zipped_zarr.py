"""A dataset as a zipped Zarr."""

import shutil
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from ris_engine.sweep._dataset.reading import (
    filled_regions,
    is_text,
    status_names,
    variable_names,
    zip_root,
)


def write_zip(dataset: xr.Dataset, path: Path) -> None:
    """An archive with the dataset at its top, as ``zarr.storage.ZipStore`` expects."""
    # Chunks are copied as they are, so see first that they decode.
    for name in variable_names(dataset):
        for _ in filled_regions(dataset, name):
            pass
    source = Path(dataset.encoding["source"])
    # The chunks are compressed already, and stored members can be read in place.
    with zipfile.ZipFile(path, "w", zipfile.ZIP_STORED, strict_timestamps=False) as archive:
        if source.is_dir():
            _add_folder(archive, source)
        elif zipfile.is_zipfile(source):
            _add_archive(archive, source)
        else:
            with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
                _write_zarr(dataset, Path(folder))
                _add_folder(archive, Path(folder))


def _add_folder(archive: zipfile.ZipFile, folder: Path) -> None:
    for file in sorted(folder.rglob("*")):
        if file.is_file() and not file.name.startswith("."):
            archive.write(file, file.relative_to(folder).as_posix())


def _add_archive(archive: zipfile.ZipFile, source: Path) -> None:
    with zipfile.ZipFile(source) as original:
        root = zip_root(original)
        for member in original.infolist():
            if member.filename.startswith(root) and not member.is_dir():
                name = member.filename.removeprefix(root)
                with original.open(member) as old, archive.open(name, "w") as new:
                    shutil.copyfileobj(old, new)


def _write_zarr(dataset: xr.Dataset, folder: Path) -> None:
    group = zarr.open_group(folder, mode="w", attributes=_plain(dataset.attrs))
    for name in variable_names(dataset):
        variable, text = dataset.variables[name], is_text(dataset.variables[name])
        chunks = variable.encoding.get("preferred_chunks", variable.sizes)
        beside = " ".join(str(c) for c in dataset[name].coords if c not in (*dataset.dims, name))
        failed = len(status_names(dataset)) - 1  # A missing chunk must never read as ok.
        fill = "" if text else np.nan if variable.dtype.kind == "f" else failed * (name == "status")
        array = group.create_array(
            name,
            shape=variable.shape,
            dtype=str if text else variable.dtype,
            chunks=tuple(chunks[dim] for dim in variable.dims),
            fill_value=fill,
            dimension_names=list(map(str, variable.dims)),
            attributes=_plain(variable.attrs) | ({"coordinates": beside} if beside else {}),
        )
        for region, values in filled_regions(dataset, name):
            array[tuple(region.values())] = values
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(folder)


def _plain(attributes: dict[Any, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in attributes.items()}
