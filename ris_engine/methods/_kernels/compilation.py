"""Kernels: functions that numba compiles at their first call.

Importing a kernel does not import numba, so planning a sweep stays quick.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math, not even fused multiply-add: what is fused depends on which kernel was loaded first,
# and in a long ascent a difference in the last bit can lead to another result.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class Kernel:
    """A function that Python and other kernels can call, and numba's options for it."""

    declared = False  # whether this process has imported any kernel

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, _OPTIONS | options
        Kernel.declared = True

    @cached_property
    def dispatcher(self) -> Any:
        """numba's compiled form of the function."""
        from numba import extending, typeof

        from ris_engine.methods._kernels.disk_cache import cached_dispatcher

        # A kernel that calls another sees its dispatcher.
        extending.typeof_impl.register(Kernel, lambda callee, _: typeof(callee.dispatcher))
        return cached_dispatcher(self)

    def __reduce__(self) -> str:
        # numba pickles the callees in a closure for its cache key, so only their names may count.
        return self.function.__qualname__

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)


def kernel(function: Function) -> Function:
    """Compile on first use. The kernel releases the GIL, and real division by 0 gives inf.

    It can neither create nor return arrays, and so need not count references.
    """
    return cast(Function, Kernel(function))


def inlined(function: Function) -> Function:
    """A kernel that is copied into its callers: in the innermost loop a call costs too much."""
    return cast(Function, Kernel(function, forceinline=True))


def load_compiler() -> None:
    """Start numba now if any kernel may need it, so that forked processes find it ready."""
    if Kernel.declared:
        kernel(_nothing)()


def _nothing() -> None:
    """The smallest kernel. Loading it sets up all of numba."""
