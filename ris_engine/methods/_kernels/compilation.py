"""Compilation with numba, behind a cache that is never stale and needs no writable install.

numba's own cache looks only at the file of a function, not at its callees, lets every worker
compile the same thing at once, and raises where it finds no folder to write to.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math, not even fused multiply-add: what is fused depends on which kernel was loaded first,
# and a long ascent turns one other last bit into another result.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Seconds to wait for another process's compilation before doing the work ourselves.
_PATIENCE = 120.0


def kernel(function: Function) -> Function:
    """Compile on first use. The kernel releases the GIL, and real division by 0 gives inf.

    It can neither create nor return arrays, and so need not count references.
    """
    return _compiled(function)


def inlined(function: Function) -> Function:
    """A kernel that is copied into its callers: in the innermost loop a call costs too much."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if is_jitted(dispatcher):  # It is not under NUMBA_DISABLE_JIT.
        cache = _Cache(dispatcher)
        dispatcher._cache, dispatcher.compile = cache, cache.compile
    return cast(Function, dispatcher)


class _Cache(NullCache):
    """One file per kernel, signature and processor, stamped with all that the kernel reaches."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._compile = dispatcher.compile
        self._locks = ExitStack()

    def compile(self, signature: Any) -> Any:
        """numba's ``compile``; however it ends, the lock taken after a miss is released."""
        with global_compiler_lock, self._locks:
            return self._compile(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name, stamp = self._entry(signature)
        payload = _read(self._folders(), name, stamp)
        if payload is None and (folder := _first_writable(self._folders())):
            # Callers lock before their callees, so two processes never wait for each other.
            self._locks.enter_context(_locked(folder / f"{name}.lock"))
            payload = _read(self._folders(), name, stamp)
        return payload and CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        folder = _first_writable(self._folders())
        if folder is None or result.library.has_dynamic_globals:
            return
        name, stamp = self._entry(signature)
        payload = dumps(result._reduce())
        draft = folder / f"{name}.{os.urandom(8).hex()}"
        try:
            draft.write_bytes(_seal(stamp, payload) + payload)
            draft.replace(folder / name)
        except OSError:  # A full disk costs the next process a compilation, nothing more.
            draft.unlink(missing_ok=True)

    def _entry(self, signature: Any) -> tuple[str, str]:
        """The file's name, and the stamp that a fresh one carries."""
        function = self._dispatcher.py_func
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        variant = _digest(function.__qualname__, signature, processor, sys.version_info[:2])
        tools = (numba.__version__, np.__version__, numba.config.BOUNDSCHECK, numba.config.OPT)
        fields = [getattr(argument, "fields", ()) for argument in signature]
        stamp = _digest(*tools, fields, *_reach(self._dispatcher, set()))
        return f"{function.__module__}.{function.__name__}-{variant}.kernel", stamp

    def _folders(self) -> Iterator[Path]:
        """Where the cache may be, best first."""
        source = Path(self._dispatcher.py_func.__code__.co_filename).absolute().parent
        install = f"ris-engine-{_digest(source)}"
        root = numba.config.CACHE_DIR
        yield Path(root, install) if root else source / "__pycache__"
        with suppress(RuntimeError):  # The user has no home.
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba", install)
        # Cached files are code, so a folder among everybody's files must be ours alone.
        with suppress(OSError, AttributeError):
            private = Path(tempfile.gettempdir(), f"{install}-{os.getuid()}")
            if private.exists() or _first_writable(iter([private]), mode=0o700):
                status = private.lstat()
                if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                    yield private


def _reach(value: Any, seen: set[int]) -> Iterator[object]:
    """All that compiled code takes from ``value``: code, callees and constants, in any file."""
    if is_jitted(value):
        yield sorted(value.targetoptions.items())
        yield from _reach(value.py_func, seen)
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from _reach((value.__code__, value.__defaults__, cells), seen)
            yield from _reach(tuple(_used(value.__code__, value.__globals__)), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _reach(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value)
        for item in value:
            yield from _reach(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif callable(value) and hasattr(value, "__name__"):
        yield value.__name__, getattr(value, "_fields", ())
    else:
        yield value


def _used(code: CodeType, scope: dict[str, Any], depth: int = 3) -> Iterator[object]:
    """The values in ``scope`` that ``code`` names, also as attributes of modules."""
    for value in (scope[name] for name in code.co_names if name in scope):
        if not isinstance(value, ModuleType):
            yield value
        elif depth and value is not np:
            yield from _used(code, vars(value), depth - 1)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _used(constant, scope, depth)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _seal(stamp: str, payload: bytes) -> bytes:
    """32 bytes that fit neither a stale file nor a damaged one."""
    return hashlib.sha256(stamp.encode() + payload).digest()


def _read(folders: Iterator[Path], name: str, stamp: str) -> bytes | None:
    """The fresh entry, looked for up to the folder where it would be written."""
    for folder in folders:
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:32] == _seal(stamp, content[32:]):
                return content[32:]
        if _first_writable(iter([folder])):
            break
    return None


def _first_writable(folders: Iterator[Path], mode: int = 0o777) -> Path | None:
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(mode, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that dies with its process. Without one, work is only done twice."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            file = stack.enter_context(path.open("ab"))
            deadline = time.monotonic() + _PATIENCE
            while time.monotonic() < deadline:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.05)
        yield
