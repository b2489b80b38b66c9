"""numba, as every kernel in this project uses it, with a disk cache in place of its own.

numba's cache looks only at the file of the kernel itself, though steps and constants of other files
are compiled into it. It also numbers its files without a lock, so two kinds of CPU can mix their code.
Here a file is named by a hash of all that went into it. It is never stale, and needs no lock.
"""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast
from uuid import uuid4

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import intrinsic
from numba.misc.appdirs import AppDirs

CONSTANTS = (int, float, str, tuple, range, np.generic, np.dtype)
_sources: dict[Callable, str] = {}
failures: list[OSError] = []
"""For each kernel that this process could not save, why."""
_loading_only = ContextVar("loading only", default=False)
Function = TypeVar("Function", bound=Callable[..., Any])


class NotCachedError(Exception):
    """A kernel would have to be compiled."""


@contextmanager
def loading_only() -> Iterator[None]:
    """Have a call of a kernel that the cache lacks raise NotCachedError, within the block."""
    token = _loading_only.set(True)
    try:
        yield
    finally:
        _loading_only.reset(token)


def note_source(function: Callable) -> None:
    """Note the source at its import, since a later edit of the file must not pass for the code that runs."""
    with suppress(OSError):
        source = Path(function.__code__.co_filename).read_bytes()
        _sources[function] = hashlib.sha256(source).hexdigest()


class KernelCache(NullCache):
    """One kernel's cache. It reads from any of its folders, and writes to the first that it can."""

    def __init__(self, function: FunctionType, compiler: Callable) -> None:
        """Prepare the cache. `compiler` is the function that gave numba its options."""
        self._function, self._compiler = function, compiler

    def load_overload(self, signature: tuple, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            try:
                saved = pickle.loads(path.read_bytes())
            except MemoryError:
                raise
            except Exception:  # it is missing, or damaged in any of pickle's many ways
                continue
            return CompileResult._rebuild(context, *saved)
        if _loading_only.get():
            raise NotCachedError
        return None

    def save_overload(self, signature: tuple, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which only this process can use
            return
        data, errors = dumps(compiled._reduce()), []
        for path in self._paths(signature, compiled.codegen):
            try:
                return _write(path, data)
            except OSError as error:
                errors.append(error)
        failures.extend(errors[:1])

    def _paths(self, signature: tuple, codegen: Any) -> list[Path]:
        function = self._function
        if function not in _sources:  # typed at a prompt
            return []
        ingredients = (
            [sys.version, numba.__version__, llvmlite.__version__, np.__version__],
            [config.OPT, config.BOUNDSCHECK, _sources.get(self._compiler)],
            codegen.magic_tuple(),  # the CPU's name and features
            list(_fields(signature)),
            list(_reached(function, set())),
        )
        key = hashlib.sha256(repr(ingredients).encode()).hexdigest()[:32]
        folders = [
            *([Path(config.CACHE_DIR, "bac")] if config.CACHE_DIR else []),
            Path(inspect.getfile(function)).with_name("__pycache__"),
            Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, "bac"),
        ]
        name = f"{Path(inspect.getfile(function)).stem}.{function.__name__.strip('<>')}-{key}.nbc"
        return [folder / name for folder in folders]


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid4().hex}.draft")
    try:
        draft.write_bytes(data)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _fields(kinds: tuple) -> Iterator[object]:
    """List the fields of named tuples, whose order numba's name for their type leaves out."""
    for kind in kinds:
        yield str(kind), getattr(kind, "fields", None)
        yield from _fields(getattr(kind, "types", ()))


def _reached(function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    """The source of a function and of all that it calls, and the constants that numba freezes."""
    if function in seen:
        return
    seen.add(function)
    code, names = function.__code__, sorted(_names(function.__code__))
    yield function.__qualname__, code.co_firstlineno, code.co_code, _sources.get(function)
    values = [function.__globals__.get(name) for name in names]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    values += [module.get(name) for module in modules for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in [*values, *(function.__defaults__ or ())]:
        if isinstance(value, CONSTANTS):
            yield value
        elif isinstance(value, np.ndarray):
            yield value.dtype, value.shape, value.tobytes()
        elif isinstance(value, type):
            yield (
                value.__name__,
                *(getattr(value, key, None) for key in ("_fields", "_field_defaults")),
            )
        elif type(value).__module__.startswith("numba."):  # a compiled function, or an intrinsic
            called = getattr(value, "py_func", None) or getattr(value, "_defn", None)
            yield from _reached(called, seen) if called else [str(value)]


def _names(code: CodeType) -> set[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*map(_names, inner))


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
    """Set `target = minimum(target, source + extra)`, on VECTOR single-precision numbers at once.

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
