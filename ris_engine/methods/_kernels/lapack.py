"""SciPy's BLAS and LAPACK for kernels, in place and at next to no cost in compile time.

Fortran takes every argument by address, and reads a C-ordered matrix as its transpose.
"""

from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic


def _routine(library: str, name: str) -> Any:
    """A function for kernels that takes the routine's arguments as one tuple.

    An array stands for its first entry, an integer for an ``int`` or a character's code.
    The link is by a symbol, not an address, so that compiled code can be cached.
    """
    symbol = f"ris_engine_{name}"
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    llvmlite.binding.add_symbol(symbol, address)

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

    def routine(typing_context: Any, arguments: Any) -> Any:
        return types.void(arguments), generate

    routine.__name__ = name
    return intrinsic(routine)


zgetrf = _routine("lapack", "zgetrf")
zgetrs = _routine("lapack", "zgetrs")
zsyrk = _routine("blas", "zsyrk")
ztrsm = _routine("blas", "ztrsm")

NOT_TRANSPOSED, UPPER, RIGHT, UNIT = map(ord, "NURU")
