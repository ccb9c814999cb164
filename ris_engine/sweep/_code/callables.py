"""A function that exists only in a Python session: pickled by value, and known by its content."""

from __future__ import annotations

import dis
import hashlib
import inspect
import io
import linecache
import marshal
import pickle
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path, PurePath
from tokenize import TokenError
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._base.records import digest
from ris_engine.sweep._code.file_names import files_named, is_file_name
from ris_engine.sweep._code.own_files import MAX_BYTES, OwnFiles
from ris_engine.sweep._code.own_function import (
    OwnFunction,
    data_digests,
    data_files,
    is_own,
    own_modules,
    reaches_methods,
    readable_code,
    signature_of,
)
from ris_engine.sweep._code.source import DESCRIPTIONS, Import, Parsed

_MEMOISED = type(lru_cache(print))


def function_in_memory(function: Callable[..., Any], name: str, folder: Path) -> OwnFunction:
    """The function as it is now, with the values that it refers to. Raises ``BadKey``."""
    try:
        content = _Content.of(function)
        pickled = _by_value(function, content.modules)
    except (pickle.PickleError, TypeError, ValueError, RuntimeError) as error:
        cause = f"{name} cannot be sent to a worker ({error})."
        raise BadKey("", f"{cause} Create such objects inside the function.") from None
    if len(pickled) > MAX_BYTES:
        cause = f"{name} refers to {len(pickled) >> 20:,} MiB of data"
        raise BadKey("", f"{cause}; the limit is {MAX_BYTES >> 20} MiB. Make it smaller.")
    with readable_code():
        modules = own_modules(sorted(content.imports), [folder], {})
        imports = content.imports | {pair for m in modules.values() for pair in m.parsed.imports}
        data = data_files(modules.values(), folder, imports)
        for place, patterns in [(folder, content.patterns), *content.beside.items()]:
            data += files_named(patterns, place, content.texts).items()
        files = OwnFiles.read(folder, list(modules.values()), (path for _, path in data))
    digests = {module.name: module.parsed.digest for module in modules.values()}
    values = hashlib.sha256(content.file.getvalue()).hexdigest()
    return OwnFunction(
        name,
        digest([values, digests, data_digests(files, data)]),
        signature_of(function),
        {key: str(getattr(function, key)) for key in DESCRIPTIONS if hasattr(function, key)},
        reaches_methods(imports),
        files,
        pickled,
        content.lines,
        frozenset(content.outputs),
    )


def _by_value(function: Any, names: set[str]) -> bytes:
    """Pickle it with the code of the user's modules, which a worker may not have."""
    added = [sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        _ByValue(file := io.BytesIO()).dump(function)
        return file.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _ByValue(cloudpickle.Pickler):
    """Also for a memoised function, which would otherwise be looked up by name on the worker."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _MEMOISED):
            return _memoised, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which errors show.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, cached_property):  # In Python 3.11 it holds a lock.
            return cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _memoised(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


class _Content(pickle.Pickler):
    """Writes what decides a function's results, and nothing that differs between two sessions.

    Attributes
    ----------
    modules : the names of the user's modules that it draws on.
    imports : what it takes from the engine, and what it imports only when it is called.
    patterns, beside : of the files that it names; the same by the folder of their module.
    texts : its short strings, some of which may name folders.
    outputs : its variables that only name a file to write.
    """

    def __init__(self) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file, protocol=4)
        self.modules: set[str] = set()
        self.imports: set[Import] = set()
        self.patterns: set[str] = set()
        self.texts: set[str] = set()
        self.outputs: set[str] = set()
        self.beside: dict[Path, set[str]] = {}
        self.lines: dict[str, list[str]] = {}
        self._seen: dict[int, tuple[int, Any]] = {}

    @classmethod
    def of(cls, function: Any) -> _Content:
        try:
            content = cls()
            content.fast = True  # Equal values then give equal bytes, be they one object or two.
            content.dump(function)
        except (ValueError, RecursionError):  # The data has a cycle.
            content = cls()
            content.dump(function)
        return content

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str | PurePath) and len(text := str(value)) < 256:
            self.texts.add(text)
            self.patterns |= {text.replace("[", "[[]")} if is_file_name(text) else set()
        if isinstance(value, set | frozenset):
            return "set", sorted(value, key=repr)
        if isinstance(value, staticmethod | classmethod | property | cached_property):
            return [getattr(value, part, None) for part in ("__func__", "func", "fget", "fset")]
        if not isinstance(value, FunctionType | type | ModuleType):
            # A compiled or memoised function is known by what it wraps.
            wraps = isinstance(value, _MEMOISED) or type(value).__module__.startswith("numba")
            return (
                (value.__wrapped__, "wrapped") if wraps and hasattr(value, "__wrapped__") else None
            )
        home = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
        if not self._is_own(value, home):
            name = getattr(value, "__qualname__", "*")
            self.imports |= {(home, name)} if home.partition(".")[0] == "ris_engine" else set()
            return f"{home}:{name}" if "<locals>" not in name else self._once(value)
        return self._once(value)

    def _is_own(self, value: Any, home: str) -> bool:
        if home == "__main__" or home not in sys.modules:
            return True
        module = sys.modules[home]
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
        if own := any(is_own(str(place)) for place in places if place):
            self.modules.add(home)
        return own

    def _once(self, value: Any) -> Any:
        if id(value) in self._seen:
            return "again", self._seen[id(value)][0]
        self._seen[id(value)] = len(self._seen), value
        if isinstance(value, FunctionType):
            return self._function(value)
        members = {k: v for k, v in vars(value).items() if not _is_bookkeeping(k, v)}
        return getattr(value, "__bases__", ()), members

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        steps = [step for each in _nested(code) for step in dis.get_instructions(each)]
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        for name, cell in cells.items():
            with suppress(ValueError):  # It has no value yet.
                used[name] = cell.cell_contents
        self.lines[code.co_filename] = linecache.getlines(code.co_filename, function.__globals__)
        parsed = _parsed(function)
        if parsed:
            self.imports |= parsed.imports
            self.texts |= parsed.texts
            patterns = parsed.file_names.patterns
            self.outputs |= parsed.file_names.only_written
            used = {k: v for k, v in used.items() if k not in parsed.file_names.only_written}
        else:
            imported = (step.argval for step in steps if step.opname == "IMPORT_NAME")
            self.imports |= {(name.partition(".")[0], "*") for name in imported}
            constants = (c for each in _nested(code) for c in each.co_consts if isinstance(c, str))
            self.texts |= (texts := set(constants))
            patterns = set(filter(is_file_name, texts))
        self.patterns |= patterns
        if "__file__" in used:
            self.beside.setdefault(Path(used.pop("__file__")).parent, set()).update(patterns)
        attributes = {k: v for k, v in vars(function).items() if k not in DESCRIPTIONS}
        defaults = function.__defaults__, function.__kwdefaults__
        # Bytes hide the texts of the code from persistent_id, which would take them for files.
        return (
            _instructions(code, function.__doc__).encode(),
            defaults,
            sorted(used.items()),
            attributes,
        )


def _is_bookkeeping(name: str, value: Any) -> bool:
    special = name.startswith("__") and not isinstance(value, FunctionType)
    return special or name == "_abc_impl" or inspect.ismemberdescriptor(value)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType, docstring: str | None = None) -> str:
    """Compiled code without its file, its line numbers and its docstring."""

    def plain(constant: Any) -> Any:
        if isinstance(constant, CodeType):
            return _instructions(constant)
        return sorted(map(repr, constant)) if isinstance(constant, frozenset) else repr(constant)

    constants = [None if constant is docstring else constant for constant in code.co_consts]
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    shape = code.co_argcount, code.co_kwonlyargcount, code.co_flags
    bytecode = (code.co_code + code.co_exceptiontable).hex()
    return digest([bytecode, list(map(plain, constants)), names, shape])


def _parsed(function: FunctionType) -> Parsed | None:
    """What the function's text says, if Python still has it."""
    with suppress(OSError, SyntaxError, TokenError):
        text = textwrap.dedent(inspect.getsource(function.__code__))
        return Parsed(text.encode(), function.__globals__.get("__package__") or "")
    return None
