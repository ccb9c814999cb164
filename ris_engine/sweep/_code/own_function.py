"""A user's function, in a form that can go to any worker. It runs only when it is called."""

from __future__ import annotations

import ast
import hashlib
import linecache
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from inspect import Parameter, Signature, signature
from itertools import product
from pathlib import Path
from typing import Any

from ris_engine.model import ModelError, NotApplicable
from ris_engine.sweep._base.errors import BadKey, OwnCodeError, suggest
from ris_engine.sweep._base.records import digest
from ris_engine.sweep._code.own_files import MAX_BYTES, OwnFiles
from ris_engine.sweep._code.source import (
    PACKAGE,
    Import,
    Module,
    Sources,
    description,
    file_digest,
    is_installation,
    local_folders,
)


@dataclass(frozen=True, eq=False)
class OwnFunction:
    """What is known of a function without running it.

    Attributes
    ----------
    digest : of all the user's code and data behind it.
    signature : None if only running the code would tell.
    described : its attributes ``label`` and ``units``, where it has them.
    calls_methods : whether it may call the built-in methods.
    source : the module that defines it, or the pickled function.
    lines : the text of code that has no file on a worker, such as a notebook's cell.
    outputs : its variables that only name a file to write, such as a log.
    """

    name: str
    digest: str
    signature: Signature | None
    described: dict[str, str]
    calls_methods: bool
    files: OwnFiles
    source: str | bytes
    lines: dict[str, list[str]] = field(default_factory=dict)
    outputs: frozenset[str] = frozenset()

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a sweep's options that it takes."""
        return _taken(self.signature, given)

    def with_files(self, texts: Mapping[str, str]) -> OwnFunction:
        """The same with the files that these options name, as if its code named them.

        A file that is too large to travel is only watched, so the workers must see it too.
        """
        folder, inputs = self.files.folder, texts.keys() - self.outputs
        paths = {key: folder / os.path.expanduser(texts[key]) for key in sorted(inputs)}  # noqa: PTH111
        paths = {k: Path(os.path.normpath(p)) for k, p in paths.items() if os.path.isfile(p)}  # noqa: PTH113
        if not paths:
            return self
        content = dict(self.files.content)
        with readable_code():
            digests = {key: file_digest(path) for key, path in paths.items()}
            for path in paths.values():
                if sum(map(len, content.values())) + path.stat().st_size <= MAX_BYTES:
                    content[path] = path.read_bytes()
        files = replace(self.files, content=content)
        return replace(self, digest=digest([self.digest, digests]), files=files)

    @contextmanager
    def loaded(self, options: Mapping[str, Any]) -> Iterator[Callable[..., Any]]:
        """The function with its options. Within this block, errors name the user's line."""
        with self.files.in_use(), self._located():
            if isinstance(self.source, bytes):
                function = self._unpickled
            else:
                function = getattr(import_module(self.source), self.name)
            yield partial(function, **_taken(self.signature or signature_of(function), options))

    @cached_property
    def _unpickled(self) -> Any:
        assert isinstance(self.source, bytes)
        return pickle.loads(self.source)

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except (NotApplicable, OwnCodeError):
            raise
        except (Exception, SystemExit) as error:
            raise OwnCodeError(self._explained(error)) from None

    def _explained(self, error: BaseException) -> str:
        cause = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
            path = frame.f_code.co_filename
            if path in self.lines or is_own(path):
                linecache.checkcache(path)
                lines = self.lines.get(path) or linecache.getlines(path)
                line = "".join(lines[number - 1 : number]).strip()[:200]
                where = f"{Path(path).name}, line {number}, in {frame.f_code.co_name}"
                return f"{cause[:600]} ({where}{': ' if line else ''}{line})"
        return f"{self.name}: {cause}"


def signature_of(function: Callable[..., Any]) -> Signature | None:
    """Without defaults and annotations, which need not be fit to pickle."""
    try:
        parameters = signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return Signature(
        [
            Parameter(p.name, p.kind, default=p.empty if p.default is p.empty else ...)
            for p in parameters
        ]
    )


def _taken(signature: Signature | None, options: Mapping[str, Any]) -> dict[str, Any]:
    if not signature or any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        return dict(options)
    return {
        name: value for name, value in options.items() if name in list(signature.parameters)[1:]
    }


def is_own(path: str) -> bool:
    """Whether a source file is neither the engine's nor that of an installed package."""
    if path.startswith("<frozen") or not (path.startswith("<") or Path(path).is_absolute()):
        return False  # Python's importer, or compiled code
    return not Path(path).is_relative_to(PACKAGE) and not any(
        is_installation(folder) for folder in Path(path).parents if folder.name
    )


def function_in_file(path: Path, name: str, folder: Path) -> OwnFunction:
    """The function ``name`` of a file. Raises ``BadKey``; ``folder`` is that of the config."""
    if not path.is_file():
        near = sorted(other.name for other in path.parent.glob("*.py"))
        advice = suggest(path.name, near) if near else "A relative path starts at the config."
        raise BadKey("", f"{path} does not exist. {advice}")
    root, module = _module_name(path, folder)
    given = {} if root else {module: Module(module, path)}
    folders = [*filter(None, [root]), path.parent, folder]
    with readable_code():
        modules = own_modules([(module, "*")], folders, given)
        own = modules[module]
        imports = {pair for each in modules.values() for pair in each.parsed.imports}
        signature, described = _declaration(own.parsed.tree, name, path)
        data = data_files(modules.values(), folder, imports)
        # The file's own name is left out, so that moving it computes nothing again.
        digests = {"" if m is own else m.name: m.parsed.digest for m in modules.values()}
        files = OwnFiles.read(folder, list(modules.values()), (path for _, path in data))
    key = digest([name, digests, data_digests(files, data)])
    calls_methods, outputs = reaches_methods(imports), frozenset(own.parsed.file_names.only_written)
    return OwnFunction(name, key, signature, described, calls_methods, files, module, {}, outputs)


@contextmanager
def readable_code() -> Iterator[None]:
    """Report code that cannot be read as a fault of the config."""
    try:
        yield
    except SyntaxError as error:
        line = f": {error.text.strip()}" if error.text else ""
        raise BadKey("", f"{error.filename}, line {error.lineno}: {error.msg}{line}") from None
    except (OSError, ValueError) as error:
        raise error if isinstance(error, BadKey) else BadKey("", f"{error}.") from None


def own_modules(
    imports: list[Import], folders: list[Path], given: dict[str, Module]
) -> dict[str, Module]:
    """The local modules that these imports can run. Code that names none depends on all."""
    folders = list(dict.fromkeys([*folders, *local_folders()]))
    modules, complete = Sources(given, folders, whole=True).reached(imports)
    # Such code extends sys.path, most likely by a folder that it names.
    for module in [module for module in modules.values() if module.parsed.extends_path]:
        named = (module.path.parent / text for text in (*module.parsed.texts, ".."))
        folders += [place.resolve() for place in named if _is_folder(place)]
    sources = Sources(given, folders, whole=True)
    if not complete:
        places = {module.path.parent for module in modules.values()}
        names = {path.stem for place in places for path in place.glob("*.py") if _is_valid(path)}
        names |= {path.parent.name for place in places for path in place.glob("*/__init__.py")}
        names |= {name.partition(".")[0] for name in modules}
        imports = [*imports, *((name, "*") for name in names)]
    return sources.reached(imports)[0]


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except (OSError, ValueError):
        return False


def _is_valid(path: Path) -> bool:
    try:
        return path.stem.isidentifier() and bool(Module(path.stem, path).parsed)
    except (SyntaxError, OSError, ValueError):
        return False


def data_files(
    modules: Collection[Module], folder: Path, imports: set[Import]
) -> list[tuple[str, Path]]:
    """The files that the modules name, and the compiled ones that they import, each by name."""
    files = [named for module in modules for named in module.data_files(folder).items()]
    roots = {m.path.parents[m.name.count(".") + (m.path.stem == "__init__")] for m in modules}
    names = {name for module, taken in imports for name in (module, f"{module}.{taken}")}
    for root, name, suffix in product({*roots, *local_folders()}, names, EXTENSION_SUFFIXES):
        if (path := root / (name.replace(".", "/") + suffix)).is_file():
            files.append((name, path))
    return files


def data_digests(files: OwnFiles, data: list[tuple[str, Path]]) -> list[tuple[str, str]]:
    """The same with each file's digest in place of its path."""
    return sorted((name, hashlib.sha256(files.content[path]).hexdigest()) for name, path in data)


def reaches_methods(imports: set[Import]) -> bool:
    """Whether these imports give access to ``ris_engine.methods.solve``."""
    return any(
        module.partition(".")[0] == "ris_engine"
        and not module.startswith("ris_engine.model")
        and name not in ("model", "Settings", "Solution", "Status")
        for module, name in imports
    )


def _module_name(path: Path, folder: Path) -> tuple[Path | None, str]:
    """The folder from which the file can be imported, if there is one, and its name there."""
    root = path.parent
    while (root / "__init__.py").is_file():
        root = root.parent
    if root == path.parent and path.is_relative_to(folder):
        root = folder
    parts = path.relative_to(root).with_suffix("").parts
    name = ".".join(parts).removesuffix(".__init__")
    taken = parts[0] in sys.stdlib_module_names or not all(map(str.isidentifier, parts))
    if not taken:
        found = Sources({}, [root], whole=True).module(name)
        if found and found.path == path:
            return root, name
    return None, "_own_file"


def _declaration(
    tree: ast.Module, name: str, path: Path
) -> tuple[Signature | None, dict[str, str]]:
    """The signature of a function, and the texts that are assigned to its attributes."""
    signature, described = None, dict[str, str]()
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    bound = [node for node in ast.walk(tree) if _binds(node, name)]
    if not bound:
        advice = suggest(name, [f.name for f in functions]) if functions else "Define it with def."
        raise BadKey("", f"{path.name} has no function {name}. {advice}")
    if len(bound) == 1 and bound[0] in functions and not bound[0].decorator_list:
        signature = _signature(bound[0].args)
    for node in tree.body:
        described |= description(node, [name])
    return signature, described


def _binds(node: ast.AST, name: str) -> bool:
    if isinstance(node, ast.alias):
        return (node.asname or node.name) in (name, "*")
    if isinstance(node, ast.Name):
        return node.id == name and isinstance(node.ctx, ast.Store)
    return isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name


def _signature(arguments: ast.arguments) -> Signature:
    """Each default is ``...``: its value would take running the code."""
    positional = [*arguments.posonlyargs, *arguments.args]
    required = len(positional) - len(arguments.defaults)
    listed: list[tuple[ast.arg, Any, bool]] = [
        (a, Parameter.POSITIONAL_OR_KEYWORD, k >= required) for k, a in enumerate(positional)
    ]
    listed += [(arguments.vararg, Parameter.VAR_POSITIONAL, False)] if arguments.vararg else []
    for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        listed.append((argument, Parameter.KEYWORD_ONLY, default is not None))
    listed += [(arguments.kwarg, Parameter.VAR_KEYWORD, False)] if arguments.kwarg else []
    return Signature(
        [
            Parameter(argument.arg, kind, default=... if optional else Parameter.empty)
            for argument, kind, optional in listed
        ]
    )
