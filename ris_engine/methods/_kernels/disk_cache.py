"""numba's cache on disk, with a folder of its own for each compiled form of a kernel.

Left alone, numba notices no change in a callee's file, and fails on a read-only install. Two
processes that save different signatures at once can also mix up its index. So the folder's name
holds the signature, the processor and a digest of all the code that the kernel reaches.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Protocol, runtime_checkable

import llvmlite.binding
import numba
import numpy as np
from numba.extending import is_jitted

from ris_engine.methods._kernels.lapack import link_routines

# Seconds to wait for another process's compilation before doing the work ourselves.
_PATIENCE = 120.0
_PROCESSOR = (
    llvmlite.binding.get_host_cpu_name(),
    llvmlite.binding.get_host_cpu_features().flatten(),
)
_ONE_THREAD = threading.RLock()

link_routines()


@runtime_checkable
class Kernel(Protocol):
    """What the cache needs of a kernel."""

    function: Callable[..., Any]
    options: dict[str, Any]


def cached_dispatcher(kernel: Kernel) -> Any:
    """numba's dispatcher of ``kernel``, which loads each signature from disk if it can."""
    dispatcher = numba.njit(**kernel.options)(kernel.function)
    if is_jitted(dispatcher):  # It is not under NUMBA_DISABLE_JIT.
        dispatcher.compile = partial(_load_or_compile, kernel, dispatcher, dispatcher.compile)
    return dispatcher


def _load_or_compile(
    kernel: Kernel, dispatcher: Any, compile: Callable[[Any], Any], signature: Any
) -> Any:
    with _ONE_THREAD:
        folder = None if signature in dispatcher.signatures else _folder(kernel, signature)
        if folder is None or not _cache_in(folder, kernel, dispatcher):
            return compile(signature)
        # Callers lock before their callees, so two processes never wait for each other.
        with _locked(folder / "lock"):
            try:
                return compile(signature)
            except (OSError, EOFError, pickle.UnpicklingError):  # a full disk, or a damaged file
                shutil.rmtree(folder, ignore_errors=True)
                return compile(signature)


def _cache_in(folder: Path, kernel: Kernel, dispatcher: Any) -> bool:
    """Point the dispatcher's cache at ``folder``. False if numba would keep it elsewhere."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        trial = numba.njit(cache=True)(kernel.function)
        if accepted := Path(trial.stats.cache_path).is_relative_to(folder):
            dispatcher.enable_caching()
        return accepted
    except RuntimeError:  # The source file is gone.
        return False
    finally:
        numba.config.CACHE_DIR = usual


def _folder(kernel: Kernel, signature: Any) -> Path | None:
    """The folder of this compiled form. Making it removes those of the kernel's earlier code."""
    function, config = kernel.function, numba.config
    tools = sys.version_info[:2], numba.__version__, np.__version__, config.BOUNDSCHECK, config.OPT
    processor = _PROCESSOR, config.CPU_NAME, config.CPU_FEATURES
    variant = _digest(function.__module__, function.__qualname__, signature, processor, tools)
    fields = [getattr(argument, "fields", ()) for argument in signature]
    name = f"{function.__name__}-{variant}"
    code = _digest(fields, *_reach(kernel, set()))
    for root in _roots(Path(function.__code__.co_filename).absolute().parent):
        folder = root / f"{name}-{code}.kernel"
        with suppress(OSError):
            if not folder.exists():
                for outdated in set(root.glob(f"{name}-*.kernel")) - {folder}:
                    shutil.rmtree(outdated, ignore_errors=True)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _roots(source: Path) -> Iterator[Path]:
    """Where the cache of a folder of source files may be, best first."""
    install = f"ris-engine-{_digest(source)}"
    chosen = numba.config.CACHE_DIR
    yield Path(chosen, install).absolute() if chosen else source / "__pycache__"
    with suppress(RuntimeError):  # The user has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba", install)
    # Cached files are code, so a folder in a shared place must belong to this user alone.
    with suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir(), f"{install}-{os.getuid()}")
        private.mkdir(0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def _reach(value: Any, seen: set[int]) -> Iterator[object]:
    """All that compiled code takes from ``value``: code, callees and constants, in any file."""
    if callable(value) and isinstance(value, Kernel):
        yield sorted(value.options.items())
        yield from _reach(value.function, seen)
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


def _digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:20]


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
