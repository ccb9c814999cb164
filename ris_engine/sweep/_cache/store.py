"""The cache: one folder of batches, whose names say which points they can hold.

A name is ``method.model.inputs.settings.code.run.serial.zarr.zip``, or, for the batches of several
scenarios, ``method.several.code.run.serial.zarr.zip``. No two writers choose the same name and no
file is ever changed, so any number of runs can share the folder.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path

from ris_engine._atomic import replacing
from ris_engine.sweep._base.locks import locked
from ris_engine.sweep._cache.batch import (
    Batch,
    BatchFile,
    DamagedBatch,
    NewerBatch,
    listed_families,
)
from ris_engine.sweep._cache.encoding import SEVERAL, Encoded
from ris_engine.sweep._code.revisions import revision_key, revision_of
from ris_engine.sweep._grid.scenario import Family

_NAME = re.compile(rf"\w+(\.{SEVERAL}|(\.[0-9a-f]{{16}}){{3}})(\.[0-9a-f]{{16}}){{3}}\.zarr\.zip")


def new_token() -> str:
    """A name that nobody else will choose: of a run, a batch or a draft."""
    return os.urandom(8).hex()


def stem_of(path: Path) -> str:
    """What a file's name says of its batches."""
    return path.name.rsplit(".", 4)[0]


def run_of(path: Path) -> str:
    """The run that wrote a file."""
    return path.name.split(".")[-4]


def _families(path: Path) -> list[Family]:
    """Those of a file's batches. Released code is given by its revision."""
    fields = stem_of(path).split(".")
    named = listed_families(path) if fields[1] == SEVERAL else [Family(*fields)]
    number = revision_of(fields[-1])
    return named if number is None else [Family(*f[:4], revision_key(number)) for f in named]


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
        self._places: dict[str, dict[Family, list[tuple[Path, int]]]] = {}
        self._files: dict[Path, BatchFile | None] = {}
        self._batches: dict[Family, list[Batch]] = {}

    @cached_property
    def paths(self) -> dict[str, list[Path]]:
        """The files of each method."""
        found: dict[str, list[Path]] = {}
        for path in sorted(self.folder.iterdir()) if self.folder.is_dir() else ():
            if _NAME.fullmatch(path.name) and path.name not in self._ignored:
                found.setdefault(path.name.partition(".")[0], []).append(path)
        return found

    def families(self, method: str) -> dict[Family, list[tuple[Path, int]]]:
        """Each family of a method, with the file and the index of each of its batches."""
        if method not in self._places:
            places = self._places[method] = {}
            for path in self.paths.get(method, ()):
                with self._reading(path):
                    for index, family in enumerate(_families(path)):
                        places.setdefault(family, []).append((path, index))
        return self._places[method]

    def batches(self, family: Family) -> list[Batch]:
        """Those that can be used. Other files are added to ``damaged`` or ``unreadable``."""
        if family not in self._batches:
            places = self.families(family.method).get(family, ())
            self._batches[family] = [Batch(f, k) for path, k in places if (f := self._open(path))]
        return self._batches[family]

    def may_have_lost(self, family: Family) -> bool:
        """Whether a damaged file may have held points of this family."""
        own = {path for path, _ in self.families(family.method).get(family, ())}
        shared = f"{family.method}.{SEVERAL}.{family.code}"
        return any(path in own or stem_of(path) == shared for path in self.damaged)

    def _open(self, path: Path) -> BatchFile | None:
        if path not in self._files:
            self._files[path] = None
            with self._reading(path):
                self._files[path] = BatchFile(path, verify=self._verify)
        return self._files[path]

    @contextmanager
    def _reading(self, path: Path) -> Iterator[None]:
        try:
            yield
        except DamagedBatch:
            self.damaged.append(path)
        except (NewerBatch, OSError):
            self.unreadable.append(path)  # It may well be whole, such as someone's private file.

    def add(self, file: Encoded, run: str) -> None:
        """Store a file."""
        with replacing(self.folder / f"{file.stem}.{run}.{new_token()}.zarr.zip") as temporary:
            temporary.write_bytes(file.content)

    def lock(self, *, shared: bool) -> AbstractContextManager[None]:
        """Runs share this lock; pruning needs it alone."""
        other = "is being pruned" if shared else "is in use by a run"
        busy = f"{self.folder}: the cache {other}. Try again when that has ended."
        return locked(self.folder / ".lock", busy, shared=shared)
