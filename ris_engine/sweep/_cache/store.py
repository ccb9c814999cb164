"""The cache: one folder of batches, whose names say which points they can hold.

A name is ``method.model.inputs.settings.code.run.serial.zarr.zip``. No two writers choose the
same name and no file is ever changed, so any number of runs can share the folder.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path

from ris_engine._atomic import replacing
from ris_engine.sweep._base.locks import locked
from ris_engine.sweep._cache.batch import Batch, DamagedBatch, NewerBatch
from ris_engine.sweep._code.revisions import revision_key, revision_of
from ris_engine.sweep._grid.scenario import Family

_NAME = re.compile(r"\w+(\.[0-9a-f]{16}){6}\.zarr\.zip")


def new_token() -> str:
    """A name that nobody else will choose: of a run, a batch or a draft."""
    return os.urandom(8).hex()


def family_of(path: Path) -> Family:
    """The points that a batch can hold. Released code is given by its revision."""
    family = named_family(path)
    number = revision_of(family.code)
    return family if number is None else family._replace(code=revision_key(number))


def named_family(path: Path) -> Family:
    """The family as the batch's name spells it, which is how its writer looks for it."""
    return Family(*path.name.split(".")[:5])


def run_of(path: Path) -> str:
    """The run that wrote a batch."""
    return path.name.split(".")[5]


class Cache:
    """The folder as it was when first looked at.

    Parameters
    ----------
    verify : check every byte of a batch before it counts.
    ignored : names of batches that are known to be of no use.
    """

    def __init__(self, folder: Path, *, verify: bool, ignored: Collection[str] = ()) -> None:
        self.folder, self._verify, self._ignored = folder, verify, set(ignored)
        self.damaged: list[Path] = []
        self.unreadable: list[Path] = []
        self._opened: dict[Family, list[Batch]] = {}

    @cached_property
    def paths(self) -> dict[Family, list[Path]]:
        """The files of each family."""
        found: dict[Family, list[Path]] = {}
        for path in sorted(self.folder.iterdir()) if self.folder.is_dir() else ():
            if _NAME.fullmatch(path.name) and path.name not in self._ignored:
                found.setdefault(family_of(path), []).append(path)
        return found

    def batches(self, family: Family) -> list[Batch]:
        """Those that can be used. The others are added to ``damaged`` or ``unreadable``."""
        if family not in self._opened:
            opened = map(self._open, self.paths.get(family, ()))
            self._opened[family] = [batch for batch in opened if batch is not None]
        return self._opened[family]

    def _open(self, path: Path) -> Batch | None:
        try:
            return Batch(path, verify=self._verify)
        except DamagedBatch:
            self.damaged.append(path)
        except (NewerBatch, OSError):
            self.unreadable.append(path)  # It may well be whole, such as someone's private file.
        return None

    def add(self, family: Family, run: str, content: bytes) -> None:
        """Store a batch."""
        name = ".".join([*family, run, new_token(), "zarr.zip"])
        with replacing(self.folder / name) as temporary:
            temporary.write_bytes(content)

    def lock(self, *, shared: bool) -> AbstractContextManager[None]:
        """Runs share this lock; pruning needs it alone."""
        other = "is being pruned" if shared else "is in use by a run"
        busy = f"{self.folder}: the cache {other}. Try again when that has ended."
        return locked(self.folder / ".lock", busy, shared=shared)
