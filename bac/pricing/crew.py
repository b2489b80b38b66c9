"""Idle threads that help with one kernel, so that a single node can use all the cores.

Some kernels split into parts that share nothing. The others work in rounds: the threads take the parts
of a round in any order, and one of them takes its last part alone. No part reads what another of its
round writes, so the result is the same however many threads have come.
"""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, Queue
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic

from cuts.kit.jit import step

Result = TypeVar("Result")
NODES_IN_PART = 4
TAKEN, FINISHED, OVER = 0, 16, 32
"""The entries of a kernel's `turns`, each in a cache line of its own."""


class Crew:
    def __init__(self) -> None:
        self.helpers = set[object]()  # those that now wait for jobs, or do one
        # SimpleQueue.get may wait for ever if its time runs out just as it is woken.
        self._jobs = Queue[tuple[Future, Callable[[], Any]]]()

    def run(self, job: Callable[[int, int], Result]) -> list[Result]:
        """Call `job(part, parts)` for each part. This thread takes those for which no helper has come."""
        parts = 1 + len(self.helpers)
        futures = [Future[Result]() for _ in range(1, parts)]
        for part, future in enumerate(futures, 1):
            self._jobs.put((future, partial(job, part, parts)))
        results = [job(0, parts)]
        for part, future in enumerate(futures, 1):
            results.append(job(part, parts) if future.cancel() else future.result())
        return results

    def run_rounds(self, kernel: Callable[..., object], *arguments: Any) -> int:
        """Call a kernel that works in rounds, with `turns` as its last argument. Returns how it ended."""
        turns = np.zeros(OVER + 1, np.int64)
        self.run(lambda *_: turns[OVER] or kernel(*arguments, turns))
        return int(turns[OVER])

    def help(self, seconds: float) -> None:
        """Wait so long for a job, and do it."""
        with suppress(Empty):
            future, job = self._jobs.get(timeout=seconds)
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)


@step
def take_part(turns: np.ndarray, parts: int) -> tuple[int, int]:
    """Wait for a round and a part of it, from 0 to `parts`. The caller must then call `finish_part`."""
    ticket = add_atomically(turns[TAKEN:], 1)
    round_, part = divmod(ticket, parts + 1)
    while read_atomically(turns[FINISHED:]) < (ticket if part == parts else ticket - part):
        pass
    return round_, part


@step
def finish_part(turns: np.ndarray) -> None:
    add_atomically(turns[FINISHED:], 1)


@intrinsic
def add_atomically(context: Any, array: Any, amount: Any) -> Any:
    """Add to the first entry, and return what it was. All earlier writes become visible with it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = context.make_array(array)(context, builder, values[0]).data
        return builder.atomic_rmw("add", entry, values[1], "acq_rel")

    return numba.int64(array, numba.int64), generate


@intrinsic
def read_atomically(context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = context.make_array(array)(context, builder, values[0]).data
        return builder.load_atomic(entry, "acquire", 8)

    return numba.int64(array), generate
