"""Python source, read without running it: what a module imports, and a digest of its code."""

from __future__ import annotations

import ast
import hashlib
import sys
import threading
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ris_engine.sweep._base.records import digest
from ris_engine.sweep._code.file_names import FileNames, files_named

PACKAGE = Path(__file__).parents[2]
# Attributes of a user's function that describe it in a figure, and change no number.
DESCRIPTIONS = ("label", "units")

# A module, and the name that is taken from it. "*" takes all, "" only runs it.
Import = tuple[str, str]

# These run code that the source does not name.
_DYNAMIC_CALLS = {"__import__", "eval", "exec"}
_DYNAMIC_NAMES = {"import_module", "run_module", "run_path", "spec_from_file_location"}
# Another version of these recomputes nothing, wherever they are installed.
_LIBRARIES = {"flint", "h5py", "llvmlite", "numba", "numpy", "scipy", "skrf"}
# In some versions of Python 3.11, two threads that parse at once get a SystemError.
_PARSER = threading.Lock()


class Module:
    """One source file. Raises ``SyntaxError``, on first use, if it is not valid Python."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self.path, self.text = name, path, path.read_bytes()

    @cached_property
    def parsed(self) -> Parsed:
        """What the text says."""
        package = self.name if self.path.stem == "__init__" else self.name.rpartition(".")[0]
        try:
            return _parse(self.text, package)
        except SyntaxError as error:
            error.filename = str(self.path)
            raise

    def data_files(self, *folders: Path) -> dict[str, Path]:
        """The files that it names, beside it or in these folders, by place and name."""
        patterns = self.parsed.file_names.patterns
        texts = () if self.path.is_relative_to(PACKAGE) else self.parsed.texts
        places = enumerate(dict.fromkeys([self.path.parent, *folders]))
        named = ((k, files_named(patterns, folder, texts)) for k, folder in places)
        return {f"{k}:{name}": path for k, files in named for name, path in files.items()}

    @cached_property
    def digest(self) -> str:
        """Of the code without comments, docstrings and layout, and of its data files."""
        data = {name: file_digest(path) for name, path in self.data_files().items()}
        return digest([self.parsed.digest, data])


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Parsed:
    """The digest of a text, and what it refers to.

    Attributes
    ----------
    tree : its syntax tree, without the code under a main guard.
    dynamic : it may run code that it does not name.
    extends_path : it uses ``sys.path``.
    texts : its short strings.
    exports : for a module that only imports, where each of its names comes from.
    """

    def __init__(self, text: bytes, package: str) -> None:
        self._package = package
        self.imports: set[Import] = set()
        self.texts: set[str] = set()
        self.dynamic = self.extends_path = False
        with _PARSER:
            tree = ast.parse(text)
        tree.body = list(_imported(tree.body))
        functions = {node.name for node in tree.body if isinstance(node, ast.FunctionDef)}
        body = [node for node in _executed(tree.body) if not description(node, functions)]
        self.tree = tree
        self.digest = digest(self._plain(body))
        self.exports: dict[str, Import] | None = None
        statements = [node for node in body if not _assigns_all(node)]
        imports = [node for node in statements if isinstance(node, ast.ImportFrom)]
        if imports == statements:
            self.exports = {
                alias.asname or alias.name: (self._origin(node), alias.name)
                for node in imports
                for alias in node.names
            }

    @cached_property
    def file_names(self) -> FileNames:
        """What it says about files."""
        return FileNames(self.tree)

    def _plain(self, node: Any) -> Any:
        """The tree as lists. Empty fields are left out, since each Python version adds some."""
        if isinstance(node, list):
            return [self._plain(item) for item in _executed(node)]
        if not isinstance(node, ast.AST):
            return repr(node)
        self._note(node)
        if isinstance(node, ast.JoinedStr):
            node.values = [part for part in node.values if getattr(part, "value", None) != ""]
        fields = [(k, v) for k, v in ast.iter_fields(node) if k != "ctx" and v not in (None, [])]
        return [type(node).__name__, *([key, self._plain(value)] for key, value in fields)]

    def _note(self, node: ast.AST) -> None:
        if isinstance(node, ast.Name):
            self.dynamic |= node.id in _DYNAMIC_CALLS
        elif isinstance(node, ast.Attribute):
            of_sys = getattr(node.value, "id", "") == "sys"
            self.dynamic |= node.attr in _DYNAMIC_NAMES or (of_sys and node.attr == "modules")
            self.extends_path |= of_sys and node.attr == "path"
        elif isinstance(node, ast.Constant):
            if isinstance(node.value, str) and len(node.value) < 256:
                self.texts.add(node.value)
        elif isinstance(node, ast.ImportFrom):
            self.imports |= {(self._origin(node), alias.name) for alias in node.names}
            self.dynamic |= any(alias.name in _DYNAMIC_NAMES for alias in node.names)
        elif isinstance(node, ast.Import):
            for alias in node.names:
                # `import a.b` binds `a`, and so gives access to all of it.
                bound = alias.name if alias.asname else alias.name.partition(".")[0]
                self.imports |= {(alias.name, "*"), (bound, "*")}

    def _origin(self, node: ast.ImportFrom) -> str:
        parents = self._package.split(".")
        base = parents[: len(parents) + 1 - node.level] if node.level else []
        return ".".join(filter(None, [*base, node.module]))


_parse = lru_cache(maxsize=1024)(Parsed)


def _imported(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Without the part under a main guard, where people try out their functions."""
    for node in body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
            yield from node.orelse
        else:
            yield node


def _executed(nodes: Iterable[Any]) -> Iterator[Any]:
    """Without docstrings, ``pass`` and what only a type checker reads."""
    for node in nodes:
        if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            yield from _executed(node.orelse)
        elif not isinstance(node, ast.Pass | ast.Expr) or _computes(node):
            yield node


def _computes(node: ast.Pass | ast.Expr) -> bool:
    return isinstance(node, ast.Expr) and not isinstance(node.value, ast.Constant)


def description(node: ast.stmt, functions: Container[str]) -> dict[str, str]:
    """``{"label": "Mine"}`` for the statement ``f.label = "Mine"`` about one of the functions."""
    match node:
        case ast.Assign([ast.Attribute(ast.Name(owner), key)], ast.Constant(str(text))):
            return {key: text} if owner in functions and key in DESCRIPTIONS else {}
    return {}


def _assigns_all(node: ast.stmt) -> bool:
    target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", None)
    return getattr(target, "id", "") == "__all__"


def local_folders() -> list[Path]:
    """The folders on ``sys.path`` that hold someone's own code, not installed packages."""
    folders = dict.fromkeys(Path(entry).absolute() for entry in sys.path if isinstance(entry, str))
    return [folder for folder in folders if not is_installation(folder)]


@lru_cache
def is_installation(folder: Path) -> bool:
    """Whether a folder on ``sys.path`` is filled by Python itself or by a package manager."""
    if {"site-packages", "dist-packages", "lib-dynload"} & set(folder.parts):
        return True
    return (folder / "os.py").exists() or any(folder.glob("*.dist-info"))


def modules_in(folder: Path, package: str) -> dict[str, Module]:
    """All modules of the package that lies in ``folder``, with those of its sub-folders."""
    found = {}
    for path in sorted(folder.rglob("*.py")):
        parts = path.relative_to(folder).with_suffix("").parts
        if all(part.isidentifier() for part in parts):
            name = ".".join([package, *parts]).removesuffix(".__init__")
            found[name] = Module(name, path)
    return found


class Sources:
    """Modules by name: those given, and those that imports lead to in the ``folders``.

    With ``whole``, an import reaches all that Python would run for it. Without, it passes
    through a module that only imports, and reaches just the name that it takes.
    """

    def __init__(
        self, modules: dict[str, Module], folders: Sequence[Path], *, whole: bool = False
    ) -> None:
        self.modules, self._folders, self._whole = dict(modules), folders, whole
        self._searched = {"ris_engine", *(name.partition(".")[0] for name in modules)}

    def module(self, name: str) -> Module | None:
        """The module of this name, if it is local."""
        return self.modules.get(name) if self._is_local(name.partition(".")[0]) else None

    def reached(
        self, imports: Iterable[Import], loader: str = ""
    ) -> tuple[dict[str, Module], bool]:
        """The modules behind these imports, and whether that is surely all of them.

        The caller knows what the module ``loader`` imports at run time.
        """
        pending, seen, complete = set(imports), set[Import](), True
        found: dict[str, Module] = {}
        while pending:
            seen.add(wanted := pending.pop())
            if self._is_local(wanted[0].partition(".")[0]):
                module, further = self._follow(*wanted)
                if module:
                    found[module.name] = module
                    complete &= module.name == loader or not module.parsed.dynamic
                complete &= further is not None
                pending |= set(further or ()) - seen
        return dict(sorted(found.items())), complete

    def _follow(self, name: str, taken: str) -> tuple[Module | None, list[Import] | None]:
        """The module if its code counts, and the imports that follow; None if it is unknown."""
        module, below = self.modules.get(name), self._below(name)
        if module is None and not below:
            return None, None
        further = [(name.rpartition(".")[0], "")] if "." in name else []
        if taken == "*":
            further += [(inner, "*") for inner in below]
        elif (inner := f"{name}.{taken}") in below or self._below(inner):
            further.append((inner, "*"))
        if module is None:
            return None, further
        exports = module.parsed.exports
        if self._whole or exports is None or "*" in (taken, *exports):
            return module, [*further, *module.parsed.imports]
        return (module, [*further, exports[taken]]) if taken in exports else (None, further)

    def _below(self, package: str) -> list[str]:
        prefix = f"{package}."
        return [name for name in self.modules if name.startswith(prefix)]

    def _is_local(self, top: str) -> bool:
        """Read the module or package of this name, if one of the folders has it."""
        if top not in self._searched and top not in _LIBRARIES | sys.stdlib_module_names:
            self._searched.add(top)
            self.modules |= _find(top, self._folders) if top else {}
        return top in self.modules or bool(self._below(top))


def _find(top: str, folders: Sequence[Path]) -> dict[str, Module]:
    """In Python's order: a package, a module, and only then a folder without ``__init__.py``."""
    for folder in folders:
        if (folder / top / "__init__.py").is_file():
            return modules_in(folder / top, top)
        if (path := folder / f"{top}.py").is_file():
            return {top: Module(top, path)}
    if any(Path(entry, top, "__init__.py").is_file() for entry in map(str, sys.path)):
        return {}
    bare = (folder / top for folder in folders if (folder / top).is_dir())
    return next((modules_in(folder, top) for folder in bare), None) or _editable(top)


def _editable(top: str) -> dict[str, Module]:
    """A package that ``pip install -e`` serves from its source folder, which is not on the path."""
    spec = None if top in sys.modules and not sys.modules[top].__spec__ else find_spec(top)
    if spec is None or not str(spec.origin).endswith(".py"):
        return {}
    path = Path(str(spec.origin))
    if any(map(is_installation, path.parents[:2])):
        return {}
    return modules_in(path.parent, top) if path.stem == "__init__" else {top: Module(top, path)}
