"""A digest of the code behind a scenario's numbers, read from the source without running it.

It covers the definitions that can be reached from the method and from the steps that build its
link. Comments, docstrings, annotations, layout and error messages are no part of it.
"""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ris_engine.methods._registry import module_name
from ris_engine.sweep._grid import build, inputs, solving
from ris_engine.sweep._grid.scenario import Scenario, digest

Name = tuple[str, str]  # module, and a name within it

_PACKAGE = Path(__file__).parents[2]
_FOLDERS = ("model", "methods", "sweep/_grid")
_UNREAD = {"annotation", "returns", "type_comment", "type_params", "kind", "ctx", "simple"}
# Stands for the statements of a module that define nothing, and so may affect anything in it.
_LOOSE = "<module>"


def roots(scenario: Scenario) -> tuple[Name, ...]:
    """Where the computation of a scenario's points enters the code."""
    method = module_name(scenario.method)
    readers = {"read_array_file": scenario.array_file}
    readers |= dict.fromkeys(("read_link_file", "realizations_of"), scenario.link_file)
    return (
        (method, "solve"),
        (method, "solve_many"),
        (Scenario.__module__, "Scenario"),
        (solving.__name__, "solve_box"),
        *((build.__name__, name) for name in build.steps(scenario)),
        *((inputs.__name__, name) for name, file in readers.items() if file),
    )


def read_sources() -> dict[str, bytes]:
    """The files that results can depend on, by module name."""
    return {
        ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts): path.read_bytes()
        for folder in _FOLDERS
        for path in sorted((_PACKAGE / folder).glob("[!.]*.py"))
    }


@cache
def files_digest(folder: str) -> str:
    """A digest of one folder of the package, comments included: for what is cheap to redo."""
    paths = sorted((_PACKAGE / folder).glob("[!.]*.py"))
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in paths])


@dataclass
class _Definition:
    """A statement: its digest, what it mentions, and for a class its methods by name."""

    digest: str
    names: set[Name]
    attributes: set[str]
    methods: list[tuple[str, _Definition]] = field(default_factory=list)


class Code:
    """One state of the source."""

    def __init__(self, sources: dict[str, bytes]) -> None:
        self.sources = sources
        self._module = cache(lambda name: _definitions(name, sources.get(name, b"")))
        self.fingerprint = cache(self._fingerprint)

    @cached_property
    def verbatim(self) -> str:
        """A digest of the text, which is quick to make."""
        return digest(
            {name: hashlib.sha256(text).hexdigest() for name, text in self.sources.items()}
        )

    @cached_property
    def whole(self) -> str:
        """The fingerprint of everything."""
        return self._fingerprint(tuple((module, "*") for module in self.sources))

    def _fingerprint(self, entries: tuple[Name, ...]) -> str:
        return digest(sorted(self.reach(entries)))

    def reach(self, entries: tuple[Name, ...]) -> set[str]:
        """The digests of what these names use. A method counts once its name is an attribute."""
        pending, seen = set(entries), set[Name]()
        found, attributes, waiting = list[str](), set[str](), list[tuple[str, _Definition]]()
        while pending or any(_called(name, attributes) for name, _ in waiting):
            seen |= pending
            reached = [d for name in pending for d in self._resolve(*name)]
            reached += [d for name, d in waiting if _called(name, attributes)]
            waiting = [(name, d) for name, d in waiting if not _called(name, attributes)]
            for definition in reached:
                found.append(definition.digest)
                attributes |= definition.attributes
                waiting += definition.methods
            pending = {name for definition in reached for name in definition.names} - seen
        return set(found)

    def _resolve(self, module: str, name: str) -> list[_Definition]:
        whole = module if name == "*" else f"{module}.{name}"
        if whole in self.sources:
            return [d for definitions in self._module(whole).values() for d in definitions]
        definitions = self._module(module)
        return definitions.get(name, []) + definitions.get(_LOOSE, [])


def _called(method: str, attributes: set[str]) -> bool:
    return method in attributes or method.startswith("__")


def _definitions(module: str, source: bytes) -> dict[str, list[_Definition]]:
    table: dict[str, list[_Definition]] = {}
    for statement in _meaningful(ast.parse(source, module).body):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            for local, origin in _imported(module, statement):
                label = digest([module, local, origin])
                table.setdefault(local, []).append(_Definition(label, {origin}, set()))
            continue
        definition = _definition(module, statement)
        for name in _bound(statement):
            table.setdefault(name, []).append(definition)
    return table


def _definition(module: str, statement: ast.stmt, owner: str = "") -> _Definition:
    result = _Definition("", set(), set())
    if isinstance(statement, ast.ClassDef):
        functions = [s for s in statement.body if isinstance(s, ast.FunctionDef)]
        result.methods = [(f.name, _definition(module, f, statement.name)) for f in functions]
        statement.body = [s for s in statement.body if s not in functions]

    def plain(node: Any) -> Any:
        if isinstance(node, list):
            return [plain(item) for item in _meaningful(node)]
        if not isinstance(node, ast.AST):
            return repr(node)
        if isinstance(node, ast.Name):
            result.names.add((module, node.id))
        elif isinstance(node, ast.Attribute):
            result.attributes.add(node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            result.attributes.add(node.value)  # It may go to getattr.
        elif isinstance(node, ast.Import | ast.ImportFrom):
            result.names.update(origin for _, origin in _imported(module, node))
        elif isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
            return ["Raise", plain(node.exc.func)]
        # Empty fields are left out, since each Python version adds some.
        parts = [(k, v) for k, v in ast.iter_fields(node) if k not in _UNREAD]
        return [type(node).__name__, *([k, plain(v)] for k, v in parts if v not in (None, []))]

    result.digest = digest([module, owner, plain(statement)])
    return result


def _meaningful(nodes: Iterable[Any]) -> Iterator[Any]:
    """Without docstrings, ``pass`` and what only a type checker reads."""
    for node in nodes:
        text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        typing = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
        if not (text or typing or isinstance(node, ast.Pass)):
            yield node


def _imported(module: str, statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, Name]]:
    """Each local name, and where it comes from."""
    for alias in statement.names:
        if isinstance(statement, ast.Import):
            yield alias.asname or alias.name.partition(".")[0], (alias.name, "*")
            continue
        package = module.split(".")[: -statement.level] if statement.level else []
        source = ".".join([*package, *filter(None, [statement.module])])
        yield _LOOSE if alias.name == "*" else alias.asname or alias.name, (source, alias.name)


def _bound(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        parts = [part for target in targets for part in getattr(target, "elts", [target])]
        if all(isinstance(part, ast.Name) for part in parts):
            return [part.id for part in parts if isinstance(part, ast.Name)]
    return [_LOOSE]
