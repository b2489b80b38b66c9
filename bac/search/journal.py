"""What a solve says and records: its log, its statistics, and where the time went.

All tasks write to the one journal. Nothing in it steers the search.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Lock, local
from typing import Any

from bac import solvers
from bac.errors import SolverUnavailableError
from bac.problem.result import Progress
from bac.search.budget import Stop
from bac.solvers.interface import Solver
from cuts.kit.separator import Tally

COLUMNS = {"seconds": 8, "step": 9, "design": 26, "open": 6, "rows": 6, "columns": 8}
COLUMNS |= {"LP value": 17, "bound": 17, "incumbent": 17, "gap": 8}
ROW_GROWTH = 1.05
LONGEST_SILENCE = 5  # seconds
PAPER_GAP = 0.008


class VerboseLine(str):
    """A line that only a full log wants. The others are few, and a terminal shows them too."""


@dataclass
class PlanTally:
    """The counts of a plug-in's heuristic."""

    calls: int = 0
    taken: int = 0  # plans that were feasible
    improved: int = 0  # those of them that were the best so far
    refused: int = 0
    seconds: float = 0.0


class Journal:
    def __init__(self, write: Callable[[str], None] | None, solver: str) -> None:
        self._write, self._lock, self._said, self._silent = write, Lock(), set[str](), False
        self._thread = local()  # its `inner`: the seconds of the activities within its current one
        self._rows, self._next_step, self._next_time = 0, 0.0, 0.0
        self.seconds: dict[str, float] = {}  # by activity, summed over threads
        self.stats: dict[str, Any] = {"root_bound": None, "root_seconds": None}
        self.tally: dict[str, Tally] = {}  # by cut family
        self.plan_tally: dict[str, PlanTally] = {}  # by heuristic
        self.history: list[Progress] = []
        self.inherited_plugins: list[str] = []  # those that a resumed result's bounds rest on
        self.method: str | None = None
        self.wanted_solver = solver  # the user's, until its licence fails
        self.solver: Solver | None = None
        self.solver_parameters: Sequence[str] = ()  # those that may have stopped it early
        self.stop: Stop | None = None  # why its method could not go on, if that was no limit
        self.faults: list[BaseException] = []  # of any thread

    def choose_solver(self, variables: int, rows: int) -> Solver:
        self.solver, line = solvers.choose(self.wanted_solver, variables, rows)
        self.say_once(line)
        return self.solver

    def use_lp_solver(self) -> None:
        """Note that HiGHS solves the masters. The result still names the MIP solver that stands by."""
        with suppress(SolverUnavailableError):
            name = "gurobi" if self.wanted_solver == "gurobi" else "scip"
            self.solver = self.solver or solvers.load(name)
        self.stats["lp_solver"] = "highs"
        self.say_once("LP solver: highs")

    def say(self, line: str) -> None:
        with self._lock:
            if self._write and not self._silent:
                self._write(line)

    def say_once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            self.say(line)

    def record(self, now: Progress) -> None:
        """A better plan or bound. A run of rising bounds is thinned to a point for each 2% of the time."""
        if now.gap is not None and now.gap <= PAPER_GAP:
            self.stats.setdefault("seconds_to_paper_gap", now.seconds)
        recent = self.history[-2:]
        crowded = len(recent) == 2 and now.seconds < 1.02 * recent[0].seconds
        if crowded and recent[0].objective == now.objective:
            self.history.pop()
        self.history.append(now)

    def count_step(self, step: str, work: float, has_gained: bool) -> None:
        tally = self.stats.setdefault("steps", {}).get(step, {"calls": 0, "gains": 0, "work": 0.0})
        added = {"calls": 1, "gains": int(has_gained), "work": work}
        self.stats["steps"] = self.stats["steps"] | {step: {k: tally[k] + added[k] for k in tally}}

    def is_due(self, steps: int, seconds: float, is_long: bool = False) -> bool:
        """Whether a step gets a row. The first ones and the long ones all do, and others ever fewer."""
        if not self._write or not (
            is_long or steps >= self._next_step or seconds >= self._next_time
        ):
            return False
        self._next_step, self._next_time = ROW_GROWTH * steps, seconds + LONGEST_SILENCE
        return True

    def row(
        self,
        now: Progress,
        step: str,
        design: str,
        value: float | None = None,
        size: tuple[int | None, int | None] = (None, None),
        waiting: int | None = None,
    ) -> None:
        """A row of the full log, with an LP's value and its numbers of rows and columns."""
        if self._write and not self._silent:
            for line in self._table(now, step, design, waiting, *size, value):
                self.say(line)

    @contextmanager
    def timing(self, activity: str | None) -> Iterator[None]:
        """Add the block's seconds to the activity, less those of any activity within it."""
        start, outer = time.perf_counter(), getattr(self._thread, "inner", 0.0)
        self._thread.inner = 0.0
        try:
            yield
        finally:
            spent = time.perf_counter() - start
            if activity:
                self.seconds[activity] = self.seconds.get(activity, 0) + spent - self._thread.inner
            self._thread.inner = outer + spent

    def fall_silent(self) -> None:
        """A method that is still winding down has no caller left to tell."""
        self._silent = True

    def summarise(self, now: Progress, status: str, parts: dict[str, float]) -> None:
        """The last row, and where the time went."""
        lines = self._table(now, "end", None, None, None, None, None)
        lines += [
            VerboseLine(f"Status: {status}, after {now.seconds:.2f} s. Time, summed over threads:")
        ]
        for activity, spent in sorted(parts.items(), key=lambda item: -item[1]):
            lines += [VerboseLine(f"{spent:10.2f} s  {activity}")]
        with self._lock:
            for line in lines if self._write else ():
                self._write(line)  # type: ignore[misc]

    def close(self) -> None:
        with self._lock:
            self._write = None

    def _table(self, now: Progress, *middle: object) -> list[VerboseLine]:
        """A row, under the headings if they are due."""
        gap = None if now.gap is None else f"{now.gap:.3%}"
        cells = f"{now.seconds:.2f}", *middle, now.lower_bound, now.objective, gap
        self._rows += 1
        return [
            VerboseLine(
                " ".join(_shown(c).rjust(width) for c, width in zip(line, COLUMNS.values()))
            )
            for line in ((COLUMNS, cells) if self._rows % 40 == 1 else (cells,))
        ]


def _shown(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
        return "-"
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
