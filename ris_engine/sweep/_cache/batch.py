"""Reading a batch: the stored results of one box of one scenario. See ``encoding`` for the file."""

from __future__ import annotations

import json
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ris_engine.sweep._cache.encoding import FORMAT_VERSION
from ris_engine.sweep._code.corrections import CORRECTIONS
from ris_engine.sweep._code.revisions import corrected_points
from ris_engine.sweep._grid.box import ANGLE_COORDINATES, Box, Mask
from ris_engine.sweep._grid.results import ABSENT, VARIABLES, dtype_of
from ris_engine.sweep._grid.scenario import Family

_LOCAL_HEADER = struct.Struct("<26xHH")  # ends in the lengths of the name and of the extra field


class DamagedBatch(Exception):
    """The file is not what was written."""


class NewerBatch(Exception):
    """A later release wrote the file."""


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """The archive and its attributes."""
    try:
        with zipfile.ZipFile(path) as archive:
            # No checksum covers the archive's own directory.
            if any(m.compress_type or m.compress_size != m.file_size for m in archive.infolist()):
                raise ValueError("the directory is damaged")
            attributes = json.loads(archive.read("zarr.json"))["attributes"]
            if attributes["format_version"] > FORMAT_VERSION:
                raise NewerBatch
            yield archive, attributes
    except (zipfile.BadZipFile, EOFError, KeyError, ValueError, RuntimeError) as error:
        raise DamagedBatch(f"{path}: {error}") from error


def listed_families(path: Path) -> list[Family]:
    """Those of the batches in a file of format 2."""
    with _opened(path) as (_, attributes):
        return [Family(*name.split(".")) for name in attributes["family"]]


class BatchFile:
    """A file of the cache. With ``verify``, every byte is checked; without, labels and status.

    Attributes
    ----------
    count : of its batches.
    status : of all of them, (count, ...).
    """

    def __init__(self, path: Path, *, verify: bool) -> None:
        self.path = path
        with _opened(path) as (archive, self.attributes):
            self._read_labels(archive)
            if verify and (member := archive.testzip()):
                raise ValueError(f"wrong checksum of {member}")

    def _read_labels(self, archive: zipfile.ZipFile) -> None:
        members = archive.infolist()
        self._chunks = {m.filename.split("/")[0]: m for m in members if "/c." in m.filename}
        if not set(self.attributes["variables"]) <= self._chunks.keys():
            raise ValueError("an array is missing")

        def whole(name: str, dtype: str = "<f8") -> NDArray[Any]:
            return np.frombuffer(archive.read(self._chunks[name]), dtype)

        angle = np.stack([whole(name) for name in ANGLE_COORDINATES], axis=1)
        self.box = Box(whole("spacing"), angle, whole("gamma"), whole("realization", "<i8"))
        self.count = len(self.each("scenario"))
        self.status = whole("status", "i1").reshape(self.count, *self.box.shape)
        self.reasons: list[str] = [""]
        if "reason" in self._chunks:
            self.reasons = json.loads(archive.read("reason/zarr.json"))["attributes"]["texts"]

    def each(self, attribute: str) -> list[Any]:
        """An attribute that has one value for each batch."""
        value = self.attributes[attribute]
        return [value] if self.attributes["format_version"] == 1 else value

    def further(self, name: str) -> dict[str, int]:
        """A variable's dimensions beyond those of the box. The first batches do not list them."""
        first = dict.fromkeys(VARIABLES[name].dims if name in VARIABLES else (), -1)
        return dict(self.attributes.get("further", {}).get(name, first))

    def __contains__(self, name: str) -> bool:
        return name in self._chunks

    def mapped(self, name: str) -> NDArray[Any]:
        """A variable of all its batches, or all histories end to end; mapped, not read."""
        member, dtype = self._chunks[name], dtype_of(name).newbyteorder("<")
        with self.path.open("rb") as file:
            file.seek(member.header_offset)
            skipped = sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size)))
            count = member.file_size // dtype.itemsize
            values = np.asarray(np.memmap(file, dtype, "r", file.tell() + skipped, (count,)))
        if name == "history":
            return values
        return values.reshape(self.count, *self.box.shape, *self.further(name).values())


# The batches of one file are mostly read in turn.
_recently_mapped = lru_cache(maxsize=16)(BatchFile.mapped)


class Batch:
    """One batch of a file.

    Attributes
    ----------
    corrected : by cause, the points that a later release has corrected.
    status : in the shape of the box; ``ABSENT`` at those points.
    """

    def __init__(self, file: BatchFile, index: int = 0) -> None:
        self.file, self._index = file, index
        self.path, self.box, self.status = file.path, file.box, file.status[index]
        self.corrected: dict[str, Mask] = {}
        if (known := file.attributes.get("corrections", 0)) < len(CORRECTIONS):
            for text, points in corrected_points(self.scenario, self.box._asdict(), known):
                if (mask := np.broadcast_to(points, self.box.shape)).any():
                    self.corrected[text] = mask | self.corrected.get(text, False)
                    self.status = np.where(mask, np.int8(ABSENT), self.status)

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """What the points have in common, as ``Scenario.to_json`` gave it."""
        return dict(json.loads(self.file.each("scenario")[self._index]))

    @property
    def resistance(self) -> float | None:
        """The reference R in ohms, if a link was built."""
        return self.file.each("reference_resistance")[self._index]

    @property
    def of_metric(self) -> bool:
        """Whether it holds the values of a metric, and no solutions."""
        return "metric" in self.scenario

    def __contains__(self, name: str) -> bool:
        return name in self.file

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A variable in the shape of the box, or its histories end to end."""
        mapped = _recently_mapped if self.file.count > 1 else BatchFile.mapped
        values = mapped(self.file, name)
        if name != "history":
            return np.asarray(values[self._index])
        lengths = mapped(self.file, "history_length")
        return values[lengths[: self._index].sum() :][: lengths[self._index].sum()]
