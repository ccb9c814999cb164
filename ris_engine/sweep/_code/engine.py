"""The engine's own code in a cache key: a revision, and a digest only where it was edited."""

from __future__ import annotations

import hashlib
from functools import cache, cached_property
from pathlib import Path

from ris_engine.methods import METHODS
from ris_engine.methods._internal import module_name
from ris_engine.sweep._base.records import digest, recall
from ris_engine.sweep._code.random_streams import changed_streams, streams_key
from ris_engine.sweep._code.revisions import Stated, revision, revision_key
from ris_engine.sweep._code.source import Module, Sources, file_digest, local_folders, modules_in

PACKAGE = Path(__file__).parents[2]
# Each method's revision beside the digest of its released source. `make revisions` writes it.
TABLE = Path(__file__).with_name("revisions.json")

# Where the computation of any point starts.
_ROOTS = [f"ris_engine.sweep._grid.{name}" for name in ("box", "inputs", "scenario", "solving")]
# These use results, and can shape them only where a root imports them by name.
_USERS = ("ris_engine.cli", "ris_engine.figures", "ris_engine.sweep")


class Engine:
    """The source of the package as it is at this moment."""

    def __init__(self, package: Path = PACKAGE) -> None:
        self._own = modules_in(package, "ris_engine")
        self._sources = Sources(self._own, local_folders())
        self._table = recall(TABLE)
        self.digest = cache(self._digest)

    def key(self, stated: Stated) -> str:
        """The code of a scenario's points, as the cache knows it."""
        method = stated["method"]
        if method not in METHODS:
            return ""
        number, source = revision(method, stated), self.digest(method) + streams_key(stated)
        released = source == self._table.get(method, {}).get("digest")
        return revision_key(number) if released else digest([number, source])

    def modules(self, method: str | None) -> dict[str, Module]:
        """All that a method's results come from. None stands for every method."""
        roots = _ROOTS + ([module_name(method)] if method else [])
        found, complete = self._sources.reached((name, "*") for name in roots)
        if method and complete:
            return found
        roots += [name for name in self._own if "." in name and not name.startswith(_USERS)]
        return self._sources.reached((name, "*") for name in roots)[0]

    def _digest(self, method: str | None) -> str:
        return digest({name: module.digest for name, module in self.modules(method).items()})

    @cached_property
    def verbatim(self) -> str:
        """A digest of the text and of NumPy's random streams, which is quick to make."""
        texts = {name: hashlib.sha256(m.text).hexdigest() for name, m in self._own.items()}
        return digest([texts, changed_streams()])

    def __reduce__(self) -> tuple[object, ...]:
        """Another process reads the source anew, but its workers must have the text seen here."""
        return Engine, (), {"verbatim": self.verbatim}


@cache
def files_digest(folder: str) -> str:
    """A digest of one folder of the package, comments included: for what is cheap to redo."""
    return digest([file_digest(path) for path in sorted((PACKAGE / folder).rglob("[!.]*.py"))])
