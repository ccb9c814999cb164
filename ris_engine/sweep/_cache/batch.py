"""A batch: the results of one box as a labelled Zarr group, zipped into one immutable file.

Every array is one uncompressed chunk. So a worker writes a batch in a millisecond, a reader maps
just the part that it needs, and the archive's checksums reveal any damage.
"""

from __future__ import annotations

import io
import json
import struct
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ris_engine.sweep._grid.box import ANGLE_COORDINATES, Box
from ris_engine.sweep._grid.results import VARIABLES, Results, dtype_of

FORMAT_VERSION = 1

_LOCAL_HEADER = struct.Struct("<26xHH")  # ends in the lengths of the name and of the extra field


class DamagedBatch(Exception):
    """The file is not what was written."""


class NewerBatch(Exception):
    """A later release wrote the file."""


def encode(results: Results, scenario: dict[str, Any], versions: dict[str, str]) -> bytes:
    """The content of the file. ``scenario`` is what ``Scenario.to_json`` gives."""
    box, buffer = results.box, io.BytesIO()
    attributes = {
        "format_version": FORMAT_VERSION,
        "scenario": json.dumps(scenario),
        "reference_resistance": results.resistance,
        "versions": versions,
        "variables": [*results.arrays, *["history"] * bool(results.histories)],
        "further": {
            name: list(zip(results.dims[name], values.shape[1:], strict=True))
            for name, values in results.arrays.items()
            if values.ndim > 1
        },
        "coordinates": " ".join(ANGLE_COORDINATES),
    }
    with zipfile.ZipFile(buffer, "w") as archive:
        group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        _add(archive, "zarr.json", json.dumps(group))
        for name in ("spacing", "gamma", "realization"):
            _add_array(archive, name, [name], getattr(box, name))
        for name, degrees in zip(ANGLE_COORDINATES, box.angle.T, strict=True):
            _add_array(archive, name, ["angle"], degrees)
        for name, values in results.arrays.items():
            dims = [*Box._fields, *results.dims.get(name, ())]
            texts = {"texts": list(results.reasons)} if name == "reason" else {}
            _add_array(archive, name, dims, values.reshape(*box.shape, *values.shape[1:]), texts)
        if results.histories:
            joined = np.concatenate([results.histories[k] for k in sorted(results.histories)])
            _add_array(archive, "history", ["step"], joined)
    return buffer.getvalue()


def _add(archive: zipfile.ZipFile, name: str, content: str | bytes) -> None:
    archive.writestr(zipfile.ZipInfo(name), content)


def _add_array(
    archive: zipfile.ZipFile,
    name: str,
    dims: list[str],
    values: NDArray[Any],
    attributes: dict[str, Any] | None = None,
) -> None:
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": values.shape,
        "data_type": values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": values.shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN" if values.dtype.kind == "f" else -1,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
        "dimension_names": dims,
        "attributes": attributes or {},
    }
    _add(archive, f"{name}/zarr.json", json.dumps(metadata))
    little = values.astype(values.dtype.newbyteorder("<"), copy=False)
    _add(archive, f"{name}/c{'.0' * values.ndim}", little.tobytes())


class Batch:
    """A batch on disk. With ``verify``, every byte is checked; without, only labels and status."""

    def __init__(self, path: Path, *, verify: bool) -> None:
        self.path = path
        try:
            with zipfile.ZipFile(path) as archive:
                self._read_index(archive)
                if verify and (member := archive.testzip()):
                    raise ValueError(f"wrong checksum of {member}")
        except (zipfile.BadZipFile, EOFError, KeyError, ValueError, RuntimeError) as e:
            raise DamagedBatch(f"{path}: {e}") from e

    def _read_index(self, archive: zipfile.ZipFile) -> None:
        members = archive.infolist()
        # No checksum covers the archive's own directory.
        if any(m.compress_type or m.compress_size != m.file_size for m in members):
            raise ValueError("the directory is damaged")
        self.attributes: dict[str, Any] = json.loads(archive.read("zarr.json"))["attributes"]
        if self.attributes["format_version"] > FORMAT_VERSION:
            raise NewerBatch
        self._chunks = {m.filename.split("/")[0]: m for m in members if "/c." in m.filename}
        if not set(self.attributes["variables"]) <= self._chunks.keys():
            raise ValueError("an array is missing")

        def whole(name: str, dtype: str = "<f8") -> NDArray[Any]:
            return np.frombuffer(archive.read(self._chunks[name]), dtype)

        angle = np.stack([whole(name) for name in ANGLE_COORDINATES], axis=1)
        self.box = Box(whole("spacing"), angle, whole("gamma"), whole("realization", "<i8"))
        self.status = whole("status", "i1").reshape(self.box.shape)
        self.reasons: list[str] = [""]
        if "reason" in self._chunks:
            self.reasons = json.loads(archive.read("reason/zarr.json"))["attributes"]["texts"]

    @property
    def scenario(self) -> dict[str, Any]:
        """What the points have in common, as ``Scenario.to_json`` gave it."""
        return dict(json.loads(self.attributes["scenario"]))

    @property
    def of_metric(self) -> bool:
        """Whether it holds the values of a metric, and no solutions."""
        return "metric" in self.scenario

    def further(self, name: str) -> dict[str, int]:
        """A variable's dimensions beyond those of the box. The first batches do not list them."""
        first = dict.fromkeys(VARIABLES[name].dims if name in VARIABLES else (), -1)
        return dict(self.attributes.get("further", {}).get(name, first))

    def __contains__(self, name: str) -> bool:
        return name in self._chunks

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A variable in the shape of the box, or all histories end to end; mapped, not read."""
        member, dtype = self._chunks[name], dtype_of(name).newbyteorder("<")
        with self.path.open("rb") as file:
            file.seek(member.header_offset)
            skipped = sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size)))
            count = member.file_size // dtype.itemsize
            values = np.asarray(np.memmap(file, dtype, "r", file.tell() + skipped, (count,)))
        if name == "history":
            return values
        return values.reshape(*self.box.shape, *self.further(name).values())
