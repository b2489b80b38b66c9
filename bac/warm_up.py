"""Load compiled kernels, and compile those that the disk cache lacks, on all cores.

numba compiles one function at a time in a process. So other processes each compile a share of the
kernels into the cache. This one compiles its own share, and then whatever they have not left there.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Lock

from bac.cores import usable_cores
from bac.kernel_groups import GROUPS
from cuts.kit import jit

_lock = Lock()
_ready: set[str] = set()


def warm_up(log: Callable[[str], None] | None = None, groups: Sequence[str] = (*GROUPS,)) -> float:
    """Load or compile the kernels. Returns the seconds of any compiling, which no time limit counts."""
    start = time.perf_counter()
    with _lock:
        if missing := [name for name in groups if name not in _ready and not _load(name)]:
            _compile_all(missing, log or (lambda _: None))
        _ready.update(groups)
    return time.perf_counter() - start if missing else 0.0


def _load(name: str) -> bool:
    """Load the group, and say whether the cache had all of it."""
    with suppress(jit.NotCachedError), jit.loading_only():
        GROUPS[name].call()
        return True
    return False


def _compile_all(names: list[str], log: Callable[[str], None]) -> None:
    own, *others = shares(names, usable_cores())
    log(f"Compiling kernels on {1 + len(others)} of the cores.")
    with ExitStack() as stack:
        helpers = [stack.enter_context(_helper(share)) for share in others]
        done = 0
        for share, wait in zip((own, *others), (lambda: None, *helpers)):
            wait()
            for name in share:
                _compile(name)
                log(f"Compiled {(done := done + 1)} of {len(names)}: {name}")
    log(_fate_of_kernels())


def shares(names: Sequence[str], most: int) -> list[list[str]]:
    """Share the groups out in up to `most` parts of about equal time. The slowest is placed first."""
    parts: list[list[str]] = [[] for _ in range(most)]
    for name in sorted(names, key=lambda name: -GROUPS[name].seconds):
        min(parts, key=lambda part: sum(GROUPS[other].seconds for other in part)).append(name)
    return [part[::-1] for part in parts if part]


@contextmanager
def _helper(names: list[str]) -> Iterator[Callable[[], object]]:
    """A process that compiles these groups. Gives the function that waits for it."""
    root, quiet = str(Path(__file__).parents[1]), subprocess.DEVNULL
    path = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    command = [sys.executable or "", "-P", "-m", __name__, *names]
    try:
        process = subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | {"PYTHONPATH": path}
        )
    except OSError:
        yield lambda: None
        return
    with process:
        try:
            yield process.wait
        finally:
            process.kill()


def _compile(name: str) -> None:
    """Compile a group, with the collector off: the compiler makes millions of objects."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        GROUPS[name].call()
    finally:
        if was_on:
            gc.enable()


def _fate_of_kernels() -> str:
    if not jit.failures:
        return "The kernels are cached, so later runs need not compile them."
    return (
        f"The kernels could not be cached ({jit.failures[0].strerror}), so the next run "
        "compiles them again. Set NUMBA_CACHE_DIR to a folder that can be written."
    )


if __name__ == "__main__":
    for group in sys.argv[1:]:
        _compile(group)
    os._exit(0)  # the parent is waiting, and freeing all those objects would take seconds
