"""numba, as every kernel in this project uses it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from cuts.kit.kernel_cache import KernelCache, note_source

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    keep_on_disk(compiled)
    return cast(Function, compiled)


def keep_on_disk(compiled: Any) -> None:
    """Give a function of numba's our cache, as its module is imported."""
    note_source(compiled.py_func)
    compiled._cache = KernelCache(compiled.py_func, kernel)


def step(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates no array.

    Without reference counting, passing a tuple of arrays to it costs nothing.
    """
    note_source(function)
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, error_model="numpy", forceinline=True, **options))


note_source(kernel)  # this file goes into every kernel
VECTOR = 32


@intrinsic
def lower(context: Any, target: Any, source: Any, extra: Any) -> Any:
    """`target = minimum(target, source + extra)`, on VECTOR single-precision numbers at once.

    LLVM unrolls a loop this short, and then does not vectorise it.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), VECTOR)
        into, offered = (
            builder.bitcast(
                context.make_array(kind)(context, builder, array).data, vector.as_pointer()
            )
            for kind, array in zip(signature.args[:2], values)
        )
        zeros = ir.VectorType(ir.IntType(32), VECTOR)(None)
        first = builder.insert_element(vector(None), values[2], ir.IntType(32)(0))
        offer = builder.fadd(
            builder.load(offered, align=4), builder.shuffle_vector(first, first, zeros)
        )
        held = builder.load(into, align=4)
        builder.store(
            builder.select(builder.fcmp_ordered("<", offer, held), offer, held), into, align=4
        )

    return numba.void(target, source, numba.float32), generate
