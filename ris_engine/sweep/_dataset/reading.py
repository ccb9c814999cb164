"""Opening a sweep's dataset in any of its forms, and reading it block by block."""

import itertools
import json
import math
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ris_engine.sweep._base.errors import DatasetError
from ris_engine.sweep._dataset.layout import FORMAT_VERSION, GENERATOR

Region = dict[str, slice]

_BLOCK = 1_000_000  # values read at a time, unless one stored chunk holds more
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_REQUIRED = ("array_gain", "status", "spacing", "n_elements", "angle", "gamma", "method_name")
_FORMS = "Give a sweep's .zarr folder, or its export as .zip or .nc."


def open_dataset(path: Path | str) -> xr.Dataset:
    """A sweep's Zarr folder, zipped Zarr or NetCDF export. Values are read when they are used."""
    path = Path(path)
    if not path.exists():
        raise DatasetError(f"{path}: no such file or folder. {_FORMS}")
    try:
        dataset = _open(path)
    except DatasetError:
        raise
    except Exception as error:  # Each layer of each format has errors of its own.
        raise _damaged(path, error) from error
    if objection := _objection(dataset):
        dataset.close()
        raise DatasetError(f"{path}: {objection}")
    dataset.encoding["source"] = str(path)
    return dataset


def _open(path: Path) -> xr.Dataset:
    plain: dict[str, Any] = {"chunks": None, "decode_times": False, "decode_timedelta": False}
    if path.is_dir():
        if not (path / "zarr.json").is_file():
            inside = ", ".join(sorted(store.name for store in path.glob("*.zarr"))[:8])
            advice = f"It holds {inside}; name one." if inside else _FORMS
            raise DatasetError(f"{path}: this folder is not a dataset. {advice}")
        files = (file.relative_to(path).as_posix() for file in path.glob("*/c*"))
        _check_chunks((path / "zarr.json").read_bytes(), files)
        return _open_zarr(path.absolute(), plain)
    with path.open("rb") as file:
        signature = file.read(len(_HDF5_SIGNATURE))
    if signature == _HDF5_SIGNATURE:
        return xr.open_dataset(path, engine="h5netcdf", cache=False, **plain)
    if not signature.startswith(b"PK"):
        raise DatasetError(f"{path}: this file is not a dataset. {_FORMS}")

    from zarr.storage import ZipStore

    with zipfile.ZipFile(path) as archive:
        root = zip_root(archive)
        members = (name.removeprefix(root) for name in archive.namelist())
        _check_chunks(archive.read(f"{root}zarr.json"), members)
    store = ZipStore(path, mode="r")
    dataset = _open_zarr(store, plain | {"group": root.rstrip("/") or None})
    dataset.set_close(store.close)
    return dataset


def _check_chunks(metadata: bytes, files: Iterable[str]) -> None:
    """A lost chunk would read as padding, so the dataset says how many it has of each variable."""
    group = json.loads(metadata)
    arrays = (group.get("consolidated_metadata") or {}).get("metadata", {})
    found = Counter(file.partition("/")[0] for file in files if "/c" in file)
    for name, count in json.loads(group["attributes"].get("chunks", "{}")).items():
        # Whoever saves it anew keeps the attribute, but gets Zarr's default names for chunks.
        naming = arrays.get(name, {}).get("chunk_key_encoding", {}).get("configuration")
        if naming == {"separator": "."} and found[name] < count:
            raise ValueError(f"part of {name} is missing")


def _open_zarr(store: Any, options: dict[str, Any]) -> xr.Dataset:
    # A folder that was zipped whole has no metadata above it, which a consolidated read wants.
    consolidated = not options.get("group")
    return xr.open_dataset(store, engine="zarr", consolidated=consolidated, cache=False, **options)


def zip_root(archive: zipfile.ZipFile) -> str:
    """Where the dataset starts: at the top, or in the one folder that somebody zipped."""
    names = [name for name in archive.namelist() if name.rpartition("/")[2] == "zarr.json"]
    top = min((name.count("/") for name in names), default=0)
    roots = {name.removesuffix("zarr.json") for name in names if name.count("/") == top}
    if len(roots) != 1:
        holds = "several datasets. Unpack it." if roots else f"no dataset. {_FORMS}"
        raise DatasetError(f"{archive.filename}: this archive holds {holds}")
    return roots.pop()


def _objection(dataset: xr.Dataset) -> str | None:
    version = dataset.attrs.get("format_version")
    if dataset.attrs.get("generator") != GENERATOR or not isinstance(version, int | np.integer):
        return f"this is not a sweep's dataset from ris-engine. {_FORMS}"
    if version > FORMAT_VERSION:
        return (
            f"the dataset has format version {version}, and this ris-engine reads up to "
            f"{FORMAT_VERSION}. Upgrade ris-engine."
        )
    if missing := [name for name in _REQUIRED if name not in dataset.variables]:
        return f"the dataset is incomplete: it has no {', '.join(missing)}."
    # A lost chunk of labels reads as one repeated value.
    for name, index in dataset.indexes.items():
        if not index.is_unique:
            return f"the dataset is damaged: its labels of {name} repeat. Copy or compute it again."
    return None


def _damaged(path: Path | str, cause: object) -> DatasetError:
    return DatasetError(
        f"{path}: the dataset is damaged or unreadable ({cause}). Copy or compute it again."
    )


def variable_names(dataset: xr.Dataset) -> list[str]:
    """Coordinates first, then data."""
    return [*map(str, dataset.coords), *map(str, dataset.data_vars)]


def is_text(variable: xr.Variable) -> bool:
    """Whether a variable holds strings, in whichever type its format gives them."""
    return variable.dtype.kind not in "biuf"


def regions(variable: xr.Variable) -> Iterator[Region]:
    """Blocks of whole stored chunks that cover a variable, each small enough to hold."""
    chunks = variable.encoding.get("preferred_chunks", {})
    steps = [max(1, min(chunks.get(dim, 1), size)) for dim, size in variable.sizes.items()]
    for axis in reversed(range(variable.ndim)):
        grown = steps[axis] * max(1, _BLOCK // math.prod(steps))
        steps[axis] = max(1, min(grown, variable.shape[axis]))
    cuts = [
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(variable.shape, steps, strict=True)
    ]
    for region in itertools.product(*cuts):
        yield dict(zip(map(str, variable.dims), region, strict=True))


def read_region(dataset: xr.Dataset, name: str, region: Mapping[str, slice]) -> NDArray[Any]:
    """A variable's values in a region, repeated along the dimensions that it does not have."""
    variable = dataset.variables[name]
    try:
        part = variable.isel({dim: region[str(dim)] for dim in variable.dims}).compute()
    except Exception as error:
        raise _damaged(dataset.encoding.get("source", "dataset"), f"{name}: {error}") from error
    return part.set_dims({dim: cut.stop - cut.start for dim, cut in region.items()}).values


def filled_regions(dataset: xr.Dataset, name: str) -> Iterator[tuple[Region, NDArray[Any]]]:
    """A variable block by block, without the blocks that are all padding."""
    for region in regions(dataset.variables[name]):
        if {"element", "n_elements"} <= region.keys():
            end = min(
                region["element"].stop, int(dataset["n_elements"][region["n_elements"]].max())
            )
            if end <= region["element"].start:
                continue
            region["element"] = slice(region["element"].start, end)
        values = read_region(dataset, name, region)
        if values.dtype.kind != "f" or not np.isnan(values).all():
            yield region, values


def status_names(dataset: xr.Dataset) -> list[str]:
    """The meaning of each value of ``status``, from 0 up."""
    return str(dataset["status"].attrs["flag_meanings"]).split()


def outcomes(dataset: xr.Dataset) -> Iterator[tuple[Region, NDArray[np.int8], NDArray[np.float64]]]:
    """Status and gain block by block. A gain that is lost, though its point is ok, is an error."""
    for region in regions(dataset.variables["status"]):
        status, gain = (read_region(dataset, name, region) for name in ("status", "array_gain"))
        if np.isnan(gain[status == 0]).any():
            raise _damaged(dataset.encoding["source"], "part of array_gain is missing")
        yield region, status, gain
