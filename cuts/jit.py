"""numba, as every kernel in this project uses it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


def step(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates no array.

    Without reference counting, passing a tuple of arrays to it costs nothing.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, error_model="numpy", forceinline=True, **options))
