"""A solve's log: remarks, a table of the search's progress, and where the time went."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock

COLUMNS = {"seconds": 8, "where": 12, "open": 6, "rows": 6, "columns": 8}
COLUMNS |= {"LP value": 17, "bound": 17, "incumbent": 17, "gap": 8}
LONGEST_SILENCE = 5  # seconds


class Detail(str):
    """A line that only a full log wants. The others are few, and a terminal shows them too."""


class Log:
    def __init__(self, write: Callable[[str], None] | None) -> None:
        self._write, self._lock = write, Lock()
        self._rows, self._next_node, self._next_time = 0, 0.0, 0.0
        self.seconds: dict[str, float] = {}  # by activity, summed over threads

    @property
    def wanted(self) -> bool:
        return self._write is not None

    def line(self, text: str) -> None:
        with self._lock:
            if self._write:
                self._write(text)

    def is_due(self, nodes: int, seconds: float) -> bool:
        """Whether a node gets a row. The first ones all do, and later ever fewer."""
        if not self.wanted or (nodes < self._next_node and seconds < self._next_time):
            return False
        self._next_node, self._next_time = 1.25 * nodes + 0.1, seconds + LONGEST_SILENCE
        return True

    def row(self, *cells: object) -> None:
        """One for each of the COLUMNS."""
        self._rows += 1
        for line in (COLUMNS, cells) if self._rows % 40 == 1 else (cells,):
            shown = [_shown(cell).rjust(width) for cell, width in zip(line, COLUMNS.values())]
            self.line(Detail(" ".join(shown)))

    @contextmanager
    def timing(self, activity: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[activity] = self.seconds.get(activity, 0) + time.perf_counter() - start

    def close(self, status: str, seconds: float, parts: dict[str, float]) -> None:
        """Say where the time went. A method that is still winding down has no caller left to tell."""
        self.line(Detail(f"Status: {status}, after {seconds:.2f} s. Time, summed over threads:"))
        for activity, spent in sorted(parts.items(), key=lambda item: -item[1]):
            self.line(Detail(f"{spent:10.2f} s  {activity}"))
        self.silence()

    def silence(self) -> None:
        with self._lock:
            self._write = None


def _shown(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
        return "-"
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
