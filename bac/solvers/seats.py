"""The one seat of a licence that a solve takes. A Gurobi environment holds it, for a thread at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock, RLock
from typing import Any


class Seat:
    """A seat of a licence. It cannot hang: the solve never asks for a second while it holds this one."""

    def __init__(self) -> None:
        self.environment: Any = None
        self.in_use, self.counting, self.keepers = RLock(), Lock(), 0


_seat = ContextVar[Seat | None]("seat", default=None)


@contextmanager
def kept() -> Iterator[Seat]:
    """Share one seat within the block and the threads that it starts. The last to leave gives it back."""
    seat = _seat.get() or Seat()
    before = _seat.set(seat)
    with seat.counting:
        seat.keepers += 1
    try:
        yield seat
    finally:
        _seat.reset(before)
        with seat.counting:
            seat.keepers -= 1
            if not seat.keepers and seat.environment is not None:
                seat.environment.close()
                seat.environment = None


@contextmanager
def taken(start: Callable[[], Any]) -> Iterator[Any]:
    """Lend the environment, which `start` makes at the first use. Other threads wait their turn."""
    with kept() as seat, seat.in_use:
        if seat.environment is None:
            seat.environment = start()
        yield seat.environment
