"""Tasks, and the scheduler that shares the threads among them. No other code starts a thread.

A task works on a snapshot of the ledger. Between two slices of its work comes a *turn*, in which the
scheduler merges what it has found, and chooses the thread's next task. Turns never overlap.

In a repeatable solve, each thread has a clock that runs on counted work, and turns come in the order
of those clocks. So no turn depends on how fast a thread was.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from threading import Condition, Thread

from bac.errors import GaveUpError
from bac.search.search import Search
from cuts.kit.work import TICKS, charged_to

SLICE = 0.02
"""The work after which a task lets the others have a turn."""
LEAST_STEP = 100_000
"""The ticks by which each step moves its thread's clock beyond its counted work, so that a slice ends."""
POLL = 0.0005
"""Seconds between two looks at the other threads' clocks."""


class Task(ABC):
    """Work in steps. Only `step` runs beside other tasks, and the other methods are called in turns."""

    def __init__(self, search: Search) -> None:
        self.search = search.for_task()
        self.is_done = False
        self.pause: Callable[[], None] = lambda: None
        """A step that cannot return soon calls this for a turn, and its thread may run other tasks."""

    def share(self) -> float:
        """Give its weight where tasks compete for a thread, or 0 while it has nothing to do."""
        return 1.0

    def is_urgent(self) -> bool:
        return False

    def begin(self) -> None:  # noqa: B027
        """Take its part of what tasks share, now that it has a fresh snapshot."""

    @abstractmethod
    def step(self) -> bool:
        """Do some work. Returns whether it could do more without a turn."""

    def end(self) -> None:  # noqa: B027
        """Change what tasks share, now that its snapshot has been merged."""

    def close(self) -> None:  # noqa: B027
        """Clean up, since this run will not call it again."""


@dataclass(eq=False)
class _Core:
    number: int
    clock: int = 0  # in ticks, at the start of its slice
    steps: int = 0  # of its slice
    steered: int = 0  # its task's `steering`, at the start of that
    task: Task | None = None
    paused: Task | None = None  # it is in the middle of a step, so no other thread can take it
    contested: bool = False  # its task has kept another waiting
    dropped: bool = False  # its task was cut short at a moment that would not repeat

    def spent(self) -> int:
        """The ticks of its slice so far."""
        return self.steps * LEAST_STEP + (self.task.search.budget.work.ticks if self.task else 0)

    def effort(self) -> int:
        """The ticks of its slice so far, without the work that must not steer."""
        steering = self.task.search.budget.work.steering if self.task else self.steered
        return self.steps * LEAST_STEP + steering - self.steered

    def now(self) -> tuple[int, int]:
        return self.clock + self.spent(), self.number


class Scheduler:
    def __init__(self, search: Search, threads: int | None = None) -> None:
        self._search, self._changed = search, Condition()
        self._cores = [_Core(number) for number in range(threads or search.options.thread_count)]
        self._served: dict[Task, float] = {}  # the work that each has had in contests, by its share
        self._errors: list[BaseException] = []
        self._ending = False

    def run(
        self,
        tasks: Iterable[Task],
        until: Callable[[], bool] = lambda: False,
        more: Callable[[int], Iterable[Task]] = lambda idle: (),
    ) -> None:
        """Run the tasks until the search stops, `until` holds, or none has work. This thread takes part.

        `more` is asked for further tasks in each turn, with the number of idle threads.
        A fault halts the search at once. It is raised in preference to a task's giving up.
        """
        self._served, self._until, self._more = dict.fromkeys(tasks, 0.0), until, more
        threads = []
        self._search.budget.on_halt.append(self._halt)
        with self._changed:
            with self._watched():
                for core in self._cores[1:]:
                    threads.append(start_thread(partial(self._serve, core)))
            self._dispatch(self._cores[0], 0)
        self._serve(self._cores[0])
        for thread in threads:
            thread.join()
        self._search.budget.on_halt.remove(self._halt)
        if self._errors:
            raise min(self._errors, key=lambda error: isinstance(error, GaveUpError))

    def choose(self, ready: Sequence[Task]) -> Task:
        """The one that has had least for its share. Any choice would be sound."""
        return min(ready, key=lambda task: (not task.is_urgent(), self._served[task]))

    def _serve(self, core: _Core) -> None:
        """Run the tasks that this thread is given, until the end or until its paused one is due."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: core.task or self._is_over())
            if (task := core.task) is None or task is core.paused:
                return
            failed = True
            with self._watched(), charged_to(task.search.budget.work):
                while task.step() and core.effort() < SLICE * TICKS and not task.search.stopped():
                    core.steps += 1
                failed = False
            self._take_turn(core, failed)

    def _pause(self, core: _Core) -> None:
        core.paused = core.task
        self._take_turn(core)
        self._serve(core)
        core.paused = None

    def _take_turn(self, core: _Core, failed: bool = False) -> None:
        with self._changed, charged_to(self._search.budget.work):
            core.steps += 1
            while not self._is_first(core):
                self._changed.wait(POLL)
            task, spent, effort, core.task = core.task, core.spent(), core.effort(), None
            assert task is not None
            with self._watched():
                if not core.dropped:
                    self._search.merge(task.search)
                if not (core.dropped or failed):
                    task.end()
                    self._served[task] += core.contested * effort / (task.share() or 1.0)
            if task.is_done:
                del self._served[task]
            self._dispatch(core, core.clock + spent)

    def _is_first(self, core: _Core) -> bool:
        """Whether no other thread's turn can come before its own. Their clocks only go forward."""
        search = self._search
        if not search.options.repeatable or core.dropped or search.budget.halted:
            return True
        running = [other for other in self._cores if other.task and not other.dropped]
        return min(running, key=_Core.now) is core

    def _dispatch(self, core: _Core, now: int) -> None:
        """Give each idle thread a task. A thread with a paused task chooses last, so as to keep it."""
        idle = [other for other in self._cores if not other.task]
        idle.sort(key=lambda other: (bool(other.paused), other is not core))
        with self._watched():
            if not (self._ending or self._search.stopped()):
                for task in self._more(len(idle)):
                    self._served[task] = 0.0
            if not self._ending and self._search.stopped():
                self._stop(now)
            self._ending |= self._until()
            for other in () if self._ending else idle:
                if ready := self._ready(other):
                    self._start(other, self.choose(ready), now)
            for other in idle:
                other.contested = bool(self._ready(other))
        if core.paused and not core.task:  # it must return from its step
            core.paused.search.budget.halt()
            self._start(core, core.paused, now)
        self._ending |= not any(other.task for other in self._cores)
        for task in self._unheld() if self._ending else ():
            del self._served[task]
            with self._watched():
                task.close()
        self._changed.notify_all()

    def _unheld(self) -> list[Task]:
        held = [task for core in self._cores for task in (core.task, core.paused)]
        return [task for task in self._served if task not in held]

    def _ready(self, core: _Core) -> list[Task]:
        paused = [core.paused] if core.paused and core.paused is not core.task else []
        return [*paused, *(task for task in self._unheld() if task.share())]

    def _start(self, core: _Core, task: Task, now: int) -> None:
        self._search.update(task.search)
        task.pause = partial(self._pause, core)
        if task is not core.paused:
            task.begin()
        core.task, core.clock, core.steps = task, now, 0
        core.steered = task.search.budget.work.steering

    def _stop(self, now: int) -> None:
        """What is still running would end at a moment that does not repeat, so it must not count."""
        search, self._ending = self._search, True
        by_clock = search.budget.halted or search.budget.seconds_left() == 0
        for core in self._cores:
            if core.task and search.options.repeatable and not by_clock:
                core.dropped = True
                search.budget.work.add("unfinished steps", max(0, now - core.clock))
        self._halt()

    def _halt(self) -> None:
        for task in list(self._served):
            task.search.budget.halt()

    def _is_over(self) -> bool:
        return self._ending and not any(core.task for core in self._cores)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._errors.append(error)
            self._ending = True
            if not isinstance(error, GaveUpError):
                # It is reported even if other tasks are slow to stop.
                self._search.journal.faults.append(error)
                self._search.budget.halt()


def start_thread(work: Callable[[], None], name: str = "bac-task") -> Thread:
    thread = Thread(target=copy_context().run, args=[work], name=name, daemon=True)
    thread.start()
    return thread
