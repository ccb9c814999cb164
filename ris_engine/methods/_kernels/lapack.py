"""SciPy's BLAS and LAPACK for kernels, in place and at next to no cost in compile time.

Fortran takes every argument by address, and reads a C-ordered matrix as its transpose.
"""

from collections.abc import Callable
from typing import Any

Routine = Callable[[tuple[Any, ...]], None]

_LIBRARY_OF: dict[Routine, str] = {}


def _routine(library: str, name: str) -> Routine:
    """A function for kernels that takes the routine's arguments as one tuple.

    An array stands for its first entry, an integer for an ``int`` or a character's code.
    """

    def routine(arguments: tuple[Any, ...]) -> None:
        raise TypeError(f"{name} can be called only from a compiled kernel")

    routine.__name__ = routine.__qualname__ = name
    _LIBRARY_OF[routine] = library
    return routine


def link_routines() -> None:
    """Teach numba the routines. Call it once, before any kernel is compiled or loaded."""
    for routine, library in _LIBRARY_OF.items():
        _link(routine, library)


def _link(routine: Routine, library: str) -> None:
    """The link is by a symbol, not an address, so that compiled code can be cached."""
    import llvmlite.binding
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import get_cython_function_address, lower_builtin, type_callable

    symbol = f"ris_engine_{routine.__name__}"
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", routine.__name__)
    llvmlite.binding.add_symbol(symbol, address)
    type_callable(routine)(lambda context: lambda arguments: types.void)

    @lower_builtin(routine, types.BaseTuple)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        arguments = cgutils.unpack_tuple(builder, values[0])
        for kind, value in zip(signature.args[0], arguments, strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                # Low byte first: the same address then serves as a character.
                pointer = cgutils.alloca_once_value(
                    builder, context.cast(builder, value, kind, types.intc)
                )
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return context.get_dummy_value()


zgetrf = _routine("lapack", "zgetrf")
zgetrs = _routine("lapack", "zgetrs")
zsyrk = _routine("blas", "zsyrk")
ztrsm = _routine("blas", "ztrsm")

NOT_TRANSPOSED, UPPER, RIGHT, UNIT = map(ord, "NURU")
