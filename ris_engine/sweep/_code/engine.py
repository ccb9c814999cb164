"""The engine's own code in a cache key: a revision, and a digest only where it was edited."""

from __future__ import annotations

import hashlib
from functools import cache, cached_property
from pathlib import Path

from ris_engine.methods import METHODS
from ris_engine.methods._internal import module_name
from ris_engine.sweep._base.records import digest, recall
from ris_engine.sweep._code.corrections import Stated
from ris_engine.sweep._code.own_function import OwnFunction
from ris_engine.sweep._code.random_streams import changed_streams, streams_key
from ris_engine.sweep._code.revisions import DESIGN, OWN, revision, revision_key
from ris_engine.sweep._code.source import (
    PACKAGE,
    Module,
    Sources,
    file_digest,
    local_folders,
    modules_in,
)

# Each method's revision beside the digest of its released source. `make revisions` writes it.
TABLE = Path(__file__).with_name("revisions.json")

# Where the computation of any point starts.
_ROOTS = [
    f"ris_engine.sweep._grid.{name}" for name in ("box", "links.inputs", "scenario", "solving")
]
_FURTHER_ROOTS = {DESIGN: ["ris_engine.sweep._grid.evaluate"]}
_REGISTRY = "ris_engine.methods._registry"
# These use results, and can shape them only where a root imports them by name.
_USERS = ("ris_engine.cli", "ris_engine.figures", "ris_engine.sweep")


class Engine:
    """The source of the package as it is at this moment."""

    def __init__(self, package: Path = PACKAGE) -> None:
        self._own = modules_in(package, "ris_engine")
        self._sources = Sources(self._own, local_folders())
        self._table = recall(TABLE)
        self.digest = cache(self._digest)

    def key(self, stated: Stated, own: OwnFunction | None = None) -> str:
        """The code behind a scenario's built-in method, or behind a user's function there."""
        if own is None:
            return self._key(stated["method"], stated) if stated["method"] in METHODS else ""
        called = {name: revision(name, stated) for name in METHODS if own.calls_methods}
        corrected = {name: number for name, number in called.items() if number > 1}
        return digest([own.digest, self._key(OWN, stated), corrected])

    def design_key(self, stated: Stated, *, random: bool) -> str:
        """The code behind a variable of ``evaluate``, which may draw random numbers."""
        return self._key(DESIGN, stated) + (changed_streams() if random else "")

    def _key(self, method: str, stated: Stated) -> str:
        number, source = revision(method, stated), self.digest(method) + streams_key(stated)
        released = source == self._table.get(method, {}).get("digest")
        return revision_key(number) if released else digest([number, source])

    def modules(self, method: str) -> dict[str, Module]:
        """All that a method's results come from. A user's function can reach every method."""
        if method in METHODS:
            common, known = self._common
            own, complete = self._sources.reached([(module_name(method), "*")])
            if known and complete:
                return common | own
        roots = _ROOTS + _FURTHER_ROOTS.get(method, [])
        roots += [name for name in self._own if "." in name and not name.startswith(_USERS)]
        return self._sources.reached((name, "*") for name in roots)[0]

    @cached_property
    def _common(self) -> tuple[dict[str, Module], bool]:
        # The pipeline asks the registry for one method alone. A method might ask for any.
        return self._sources.reached(((name, "*") for name in _ROOTS), _REGISTRY)

    def _digest(self, method: str) -> str:
        # Parsing the source takes half a second, which the released text can spare.
        if (entry := self._table.get(method, {})).get("text") == self.text:
            return str(entry["digest"])
        return self.parsed_digest(method)

    def parsed_digest(self, method: str) -> str:
        """Of the modules behind a method, without their comments, and of their data files."""
        return digest({name: module.digest for name, module in self.modules(method).items()})

    def is_self_contained(self, method: str) -> bool:
        """Whether the package's text alone decides a method's digest."""
        return all(
            m.name in self._own and not m.data_files() for m in self.modules(method).values()
        )

    @cached_property
    def text(self) -> str:
        """A digest of all the text, which is quick to make."""
        return digest({name: hashlib.sha256(m.text).hexdigest() for name, m in self._own.items()})

    @cached_property
    def verbatim(self) -> str:
        """The same with NumPy's random streams."""
        return digest([self.text, changed_streams()])

    def __reduce__(self) -> tuple[object, ...]:
        """Another process reads the source anew, but its workers must have the text seen here."""
        return Engine, (), {"verbatim": self.verbatim}


@cache
def files_digest(folder: str) -> str:
    """A digest of one folder of the package, comments included: for what is cheap to redo."""
    return digest([file_digest(path) for path in sorted((PACKAGE / folder).rglob("[!.]*.py"))])
