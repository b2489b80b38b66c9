"""Why a solve has stopped."""

import errno
import signal
from enum import StrEnum
from typing import NamedTuple

from bac.errors import LicenceError, Signalled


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
