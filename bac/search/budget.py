"""What a solve may spend, in seconds, work and nodes, the order to halt, and why it has stopped."""

from __future__ import annotations

import errno
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import NamedTuple

from bac.errors import LicenceError, Signalled
from bac.options import Options
from cuts.kit.work import Account

CLOCK_SLACK = 0.05
"""Seconds by which a solver's own clock may be ahead of ours."""


class Budget:
    def __init__(
        self, options: Options, started: float | None = None, outer: Account | None = None
    ) -> None:
        """Start the clock. Its work also counts for the `outer` account."""
        self.started = time.perf_counter() if started is None else started
        self.cpu_started = time.process_time()
        self.time_limit = math.inf if options.time_limit is None else options.time_limit
        self.work = Account(options.work_limit, outer)
        self.nodes, self.node_limit = 0, options.node_limit or math.inf
        self.halted = False
        self.on_halt: list[Callable[[], None]] = []  # for work that cannot poll

    def lend(self, other: Budget) -> None:
        """Let the other start afresh, with what is left of this one."""
        other.work.restart(self.work.left)
        other.nodes, other.node_limit = 0, self.nodes_left()

    def merge(self, other: Budget) -> None:
        """Count what the other has spent of its loan."""
        self.work.merge(other.work)
        self.nodes += other.nodes

    def halt(self) -> None:
        """End the work early, from another thread."""
        self.halted = True
        for abort in self.on_halt[:]:
            abort()

    @contextmanager
    def aborting(self, abort: Callable[[], None]) -> Iterator[None]:
        """Have a halt call `abort`, for as long as the block runs."""
        self.on_halt.append(abort)
        try:
            yield
        finally:
            self.on_halt.remove(abort)

    def is_spent(self) -> bool:
        limited = self.nodes_left() <= 0 or self.work.left == 0 or self.seconds_left() == 0
        return self.halted or limited

    def nodes_left(self) -> float:
        return self.node_limit - self.nodes

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self.seconds())

    def solver_seconds(self) -> float:
        """Give a solver's time limit. If it stops for that, our deadline has passed too."""
        return self.seconds_left() + CLOCK_SLACK

    def cpu_seconds(self) -> float:
        return time.process_time() - self.cpu_started


class StopReason(StrEnum):
    """A result's `stats.stop_reason`."""

    PROOF = "proof"
    GAP = "gap"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    WORK_LIMIT = "work_limit"
    SOLVER_LIMIT = "solver_limit"
    STALLED = "stalled"
    PRECISION = "precision"
    LICENCE = "licence"
    MEMORY = "memory"
    SIGNAL = "signal"
    ERROR = "error"
    RUNNING = "running"


class Stop(NamedTuple):
    reason: StopReason
    words: str = ""


OUT_OF_TIME = Stop(StopReason.TIME_LIMIT, "it reached the time limit")
STALLED = Stop(StopReason.STALLED, "the heuristic has stalled, and it proves nothing")
OUT_OF_MEMORY = ("can't start new thread", "failed to map segment", "can't allocate lock")
"""What Python says where there is no room for a thread's stack, a library or a lock."""


def stop_for(error: BaseException) -> Stop:
    """An error that ends a solve. Memory can run out inside anything, a plug-in included."""
    if isinstance(error, Signalled) and error.number != signal.SIGINT:
        return Stop(StopReason.SIGNAL, f"it got the signal {signal.Signals(error.number).name}")
    if isinstance(error, KeyboardInterrupt):
        return Stop(StopReason.SIGNAL, "Ctrl-C was pressed")
    if isinstance(error, LicenceError):
        return Stop(StopReason.LICENCE, str(error))
    if _is_out_of_memory(error):
        return Stop(StopReason.MEMORY, "it ran out of memory")
    return Stop(StopReason.ERROR, f"{type(error).__name__}: {error}")


def _is_out_of_memory(error: BaseException) -> bool:
    return (
        isinstance(error, MemoryError)
        or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
        or any(words in str(error) for words in OUT_OF_MEMORY)
        or (error.__cause__ is not None and _is_out_of_memory(error.__cause__))
    )
