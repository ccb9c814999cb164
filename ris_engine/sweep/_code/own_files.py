"""The user's files behind a function: read once, and importable from then on, on any machine."""

from __future__ import annotations

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from ris_engine._atomic import replacing
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._base.records import digest, signature
from ris_engine.sweep._code.source import Module, is_installation

# All of them travel with every task.
MAX_BYTES = 64 * 2**20
_NUMBA_CACHE = re.compile(rb"\bcache\s*=\s*True")


@dataclass(frozen=True, eq=False)
class OwnFiles:
    """Modules and data files, with their content.

    Attributes
    ----------
    folder : where the code runs, and where its relative paths start.
    modules : the file of each module name.
    """

    folder: Path
    modules: dict[str, Path]
    content: dict[Path, bytes]

    @classmethod
    def read(cls, folder: Path, modules: Sequence[Module], data: Iterable[Path]) -> OwnFiles:
        """Raises ``BadKey`` if they are too large."""
        sizes = {path: path.stat().st_size for path in data}
        if sum(sizes.values()) > MAX_BYTES:
            raise BadKey(
                "",
                f"the code names data files of {sum(sizes.values()) / 2**20:,.0f} MiB, such as "
                f"{max(sizes, key=sizes.__getitem__).name}; the limit is {MAX_BYTES >> 20} MiB. "
                "Make them smaller, or pass a large file's path as an option.",
            )
        content = {path: path.read_bytes() for path in sizes} | {m.path: m.text for m in modules}
        return cls(folder, {module.name: module.path for module in modules}, content)

    @cached_property
    def verbatim(self) -> str:
        """A digest of all that there is in them."""
        files = {str(path): hashlib.sha256(text).hexdigest() for path, text in self.content.items()}
        return digest([str(self.folder), {k: str(v) for k, v in self.modules.items()}, files])

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make the modules importable, and work in the folder.

        A worker can outlive many versions of a file. So threads share one version at a time,
        and nothing of it stays in ``sys.modules`` afterwards.
        """
        with _TURN:
            if self.verbatim not in _IMPORTERS:
                _IMPORTERS[self.verbatim] = _Importer(self)
            importer = _IMPORTERS[self.verbatim]
            _TURN.wait_for(lambda: all(i is importer or not i.users for i in _IMPORTERS.values()))
            importer.enter()
        try:
            yield
        finally:
            with _TURN:
                importer.leave()
                _TURN.notify_all()


class _Importer(MetaPathFinder):
    """Imports from the content that was read, whatever has been saved to the files since."""

    def __init__(self, files: OwnFiles) -> None:
        self._files, self.users = files, 0
        dotted = [name.split(".") for name in files.modules]
        self._names = {".".join(parts[: k + 1]) for parts in dotted for k in range(len(parts))}
        self._checked: list[list[int] | None] | None = None
        self._imported: dict[str, ModuleType] = {}
        self._search_path: list[str] = []
        self._root: Path | None = None

    def enter(self) -> None:
        if not self.users:
            self._prepare()
            self._before = Path.cwd(), list(sys.path)
            os.chdir(self._placed(self._files.folder))
            sys.path.extend(self._search_path)
            self._hidden = self._swap(self._imported)
            sys.meta_path.insert(0, self)
        self.users += 1

    def leave(self) -> None:
        self.users -= 1
        if not self.users:
            sys.meta_path.remove(self)
            self._imported = self._swap(self._hidden)
            self._search_path = [entry for entry in sys.path if entry not in self._before[1]]
            sys.path[:] = self._before[1]
            with suppress(OSError):
                os.chdir(self._before[0])

    def _swap(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        taken = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(modules)
        return taken

    def _prepare(self) -> None:
        """Work on a copy, unless this machine has the same files in the same place."""
        files = self._files
        present = [signature(self._placed(path)) for path in files.content]
        with suppress(OSError):
            same = (self._placed(path).read_bytes() == text for path, text in files.content.items())
            if self._placed(files.folder).is_dir() and (present == self._checked or all(same)):
                self._checked = present
                return
        self._root, self._imported = _temporary_folder(), {}
        self._placed(files.folder).mkdir(parents=True, exist_ok=True)
        for path, text in files.content.items():
            self._placed(path).parent.mkdir(parents=True, exist_ok=True)
            self._placed(path).write_bytes(text)

    def _placed(self, path: Path) -> Path:
        return self._root / path.relative_to(path.anchor) if self._root else path

    def _for_numba(self, path: Path, text: bytes) -> Path:
        """A copy of a module for this version of all files, beside which numba keeps its cache.

        numba watches only the file of a function, and would miss an edit to one that it calls.
        """
        copy = path.parent / "__pycache__" / self._files.verbatim / path.name
        try:
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                with replacing(copy) as temporary:
                    temporary.write_bytes(text)
        except OSError:
            (copy := _temporary_folder() / path.name).write_bytes(text)
        return copy

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if file := self._files.modules.get(name):
            placed, text = self._placed(file), self._files.content[file]
            source = self._for_numba(placed, text) if _NUMBA_CACHE.search(text) else placed
            return spec_from_file_location(name, placed, loader=_Loader(name, placed, text, source))
        if name in self._names:
            return ModuleSpec(name, None, is_package=True)
        added = [e for e in sys.path if e not in self._before[1] and not is_installation(Path(e))]
        if path is None and (found := PathFinder.find_spec(name, added)) and found.origin:
            raise ImportError(
                f"an edit to {found.origin} would go unnoticed, since the code finds it through "
                "sys.path. Put it beside the config, or its folder on PYTHONPATH"
            )
        return None


class _Loader(SourceFileLoader):
    """Reads no file, and so no outdated bytecode. The code names ``source`` as its file."""

    def __init__(self, name: str, path: Path, text: bytes, source: Path) -> None:
        super().__init__(name, str(path))
        self._text, self._source = text, source

    def get_code(self, name: str) -> CodeType:
        return self.source_to_code(self._text, str(self._source))


def _temporary_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="ris-own-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


_IMPORTERS: dict[str, _Importer] = {}
_TURN = threading.Condition()
