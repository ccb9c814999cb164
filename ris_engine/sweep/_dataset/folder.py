"""A dataset's place in the output folder: whose it is, whether it is current, and its renewal."""

from __future__ import annotations

import ctypes
import json
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ris_engine._atomic import sync, sync_tree
from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._base.records import digest, recall, signature, write_json
from ris_engine.sweep._cache.store import new_token
from ris_engine.sweep._code.corrections import CORRECTIONS
from ris_engine.sweep._code.engine import files_digest
from ris_engine.sweep._dataset.layout import FORMAT_VERSION, GENERATOR
from ris_engine.sweep._grid.expand.names import BUILT_IN
from ris_engine.sweep._grid.grid import Grid

STATE = ".ris-sweep"

_ARRAY_FILE = re.compile(r"([^/]+)(/zarr\.json|/c(\.\d+)*)?")
_TIMESTAMP = ".snakemake_timestamp"
_LITTER = re.compile(
    r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.nfs\w+|\.\w{16}\.partial|" + _TIMESTAMP
)
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class DatasetFolder:
    """``<output>/<sweep>.zarr``, and a record beside it of what it was made from."""

    def __init__(self, output: Path, name: str) -> None:
        self.path = output / f"{name}.zarr"
        self._record = output / STATE / "datasets" / f"{name}.json"
        self._previous = output / STATE / "previous" / self.path.name
        self._staging = output / STATE / "staging"

    @property
    def record(self) -> dict[str, Any]:
        """``content`` changes with the dataset's numbers; ``counts`` are by status."""
        return recall(self._record)

    def check(self) -> None:
        """Raise ``UsageError`` if what stands in the place is not ours to replace."""
        if os.path.lexists(self.path) and (objection := self._objection()):
            raise UsageError(
                f"{self.path}: {objection}, so it will not be replaced. "
                "Move it away, or give the sweep another name or output."
            )

    def _objection(self) -> str:
        if self.path.is_symlink() or not self.path.is_dir():
            return "this is a link" if self.path.is_symlink() else "this is a file"
        attributes = recall(self.path / "zarr.json").get("attributes")
        # Without readable metadata, the record tells a damaged dataset from a stranger.
        ours = attributes.get("generator") == GENERATOR if attributes else self.record
        if not ours or not (entries := self._entries()):
            return "ris-engine did not write this folder"
        if attributes and attributes.get("format_version", 0) > FORMAT_VERSION:
            return "a later ris-engine wrote this dataset"
        # The attribute names the user's options and metrics too, and so does the record.
        written = json.loads(attributes.get("chunks", "{}")) if attributes else {}
        names = {"zarr.json", *BUILT_IN, *written, *self.record.get("names", ())}
        foreign = [e for e in entries if not (m := _ARRAY_FILE.fullmatch(e)) or m[1] not in names]
        return f"it holds {foreign[0]}, which ris-engine did not write" if foreign else ""

    def _entries(self) -> list[str]:
        paths = (path for path in self.path.rglob("*") if not _LITTER.fullmatch(path.name))
        return sorted(path.relative_to(self.path).as_posix() for path in paths)

    def _inventory(self) -> str:
        files = (entry for entry in self._entries() if "/" in entry or entry == "zarr.json")
        return digest([[entry, signature(self.path / entry)] for entry in files])

    def holds(self, grid: Grid, cache: Path) -> bool:
        """Whether the dataset has these points, none failed, and it and its batches are intact."""
        record = self.record
        return (
            self.made_from(grid)
            and not record["counts"]["failed"]
            and record["files"] == self._inventory()
            and all(signature(cache / name) == seen for name, seen in record["batches"].items())
        )

    def made_from(self, grid: Grid) -> bool:
        """Whether the last dataset to be installed was this grid's."""
        return self.record.get("grid") == _stamp(grid)

    def describes_figures(self, grid: Grid) -> bool:
        """Whether the dataset carries the grid's figures."""
        return self.record.get("figures") == digest(grid.figures)

    def update_figures(self, grid: Grid) -> None:
        """Change only the attribute that describes the figures."""
        metadata = recall(self.path / "zarr.json")
        metadata["attributes"]["figures"] = json.dumps(grid.figures)
        changed = self.path.stat().st_mtime_ns
        write_json(self.path / "zarr.json", metadata, indent=2)
        self._date(changed)
        self._note(grid, self.record)

    def remove_timestamp(self) -> None:
        """Remove the file by which Snakemake dates a folder. Zarr would warn of it."""
        with suppress(OSError):
            changed = (self.path / _TIMESTAMP).stat().st_mtime_ns
            (self.path / _TIMESTAMP).unlink()
            self._date(changed)

    def _date(self, nanoseconds: int) -> None:
        """Users' rules go by the folder's time, so it must be that of the numbers."""
        with suppress(PermissionError):  # Only the owner may set it.
            os.utime(self.path, ns=(nanoseconds, nanoseconds))

    def staging(self) -> Path:
        """A fresh path on the same file system, at which to build the next dataset."""
        return self._staging / new_token()

    def install(
        self, staged: Path, grid: Grid, batches: list[Path], counts: dict[str, int]
    ) -> None:
        """Swap in a finished dataset. The old one is left at ``staged``."""
        self.check()
        sync_tree(staged)
        if not self.path.exists():
            staged.rename(self.path)
        elif not _exchanged(staged, self.path):
            self._previous.parent.mkdir(exist_ok=True)
            self.path.rename(self._previous)
            staged.rename(self.path)
            self._previous.rename(staged)
        sync(self.path.parent)
        used = {path.name: signature(path) for path in batches}
        record = {"grid": _stamp(grid), "batches": used, "counts": counts}
        record["names"] = [*grid.labels, *grid.further, *grid.variables]
        self._note(grid, record | {"content": digest([_stamp(grid), sorted(used)])})

    def _note(self, grid: Grid, record: dict[str, Any]) -> None:
        write_json(
            self._record, record | {"figures": digest(grid.figures), "files": self._inventory()}
        )

    def recover(self) -> None:
        """Clear up after a killed run, which may have stopped between two renames."""
        if self._previous.exists() and not os.path.lexists(self.path):
            self._previous.rename(self.path)
            sync(self.path.parent)
        for leftover in (self._previous, self._staging):
            shutil.rmtree(leftover, ignore_errors=True)


def _stamp(grid: Grid) -> str:
    return digest([grid.digest, files_digest("sweep/_dataset"), len(CORRECTIONS)])


def _exchanged(one: Path, other: Path) -> bool:
    """Swap two folders in one step, if the system and the file system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    if rename is None:
        return False
    return bool(rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE) == 0)
