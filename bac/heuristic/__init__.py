"""The heuristic: as a method of its own, and as a task beside the exact ones."""

import math
from collections import deque

from bac.heuristic.designs import DesignSearch
from bac.heuristic.regions import improve_region
from bac.heuristic.routes import best_routes
from bac.problem.tariff import Scale
from bac.search.designs import Design
from bac.search.host import Host
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search

PATIENCE_BESIDE = 300.0
"""Beside an exact method, it has stalled after this many iterations for each pair of stations."""
LEAST_GAIN = 0.02
"""There a better plan renews its patience only if it closes this share of the gap."""
FADING, LEAST_SHARE = 9, 0.06
"""Its share is divided by 1 + FADING as its patience is used up, but never falls below the least."""
ON_ONE_THREAD = 0.3
"""On one thread it gets this much of its share, since it holds the proof up while it runs."""
FIRST_MOST, FIRST_MOST_FOR = 150_000.0, 10
"""The first run ends after so many iterations. On one thread, that is for each so many stations."""
REGION_SHARE = 0.9
"""Where there are regions, they get this share of the iterations."""
SHOWN_ROUTES, SHOWN_AFTER = 3000, 5000
"""So many of its best routes go on the board, each time that it has made so many iterations."""


def solve(search: Search) -> None:
    """A search on each thread, until it stalls. They share their best plan."""
    patience, streams = search.options.tuning.heuristic_patience_alone, search.options.thread_count
    Scheduler(search).run([HeuristicTask(search, patience, stream=k) for k in range(streams)])


def first_plan(search: Search) -> list[Task]:
    """Seek a first plan, with up to half of the work. Returns the tasks that go on beside an exact method.

    It may take longer on one thread, where those tasks get less of the work.
    """
    settings = search.options.tuning
    if not settings.heuristic_enabled:
        return []
    patience, most = settings.heuristic_first_patience, FIRST_MOST
    if search.options.thread_count == 1:
        most = most * len(search.instance.stations) / FIRST_MOST_FOR
    task, work = HeuristicTask(search, patience, most), search.budget.work
    reserve = work.left / 2 if work.left < math.inf else 0
    Scheduler(search, threads=1).run([task], until=lambda: work.left < reserve)
    if search.options.heuristics:
        Host(search, Scale.of(search.instance, search.ledger.target)).try_heuristics()
    task.support()
    return [task]


class HeuristicTask(Task):
    """The heuristic as a task. Its effort is counted and not timed, so that one seed gives one plan."""

    def __init__(
        self, search: Search, patience: float, most: float = math.inf, stream: int = 0
    ) -> None:
        """Prepare to run until it stalls, or has a plan after `most` iterations."""
        super().__init__(search)
        self._designs = DesignSearch(self.search, stream)
        self._settings = search.options.tuning
        self._patience, self._most, self._supports = patience, most, False
        self._suggested: set[Design] = set()
        self._waiting: deque[Design] = deque()
        self._in_regions = self._shown_at = 0  # iterations
        self.search.budget.on_halt.append(self._designs.router.stop)

    def support(self) -> None:
        """Serve an exact method from now on, and never end unasked."""
        self._patience, self._supports = PATIENCE_BESIDE, True
        self._designs.least_gain = LEAST_GAIN
        self._show_routes()

    def share(self) -> float:
        if not self._supports:
            return float(not self._has_done_enough())
        self._read_suggestions()
        if self._designs.may_save_vehicle():
            return self._settings.heuristic_share / (1 + self._idleness())
        share = max(LEAST_SHARE, self._settings.heuristic_share / (1 + FADING * self._idleness()))
        return share * (ON_ONE_THREAD if self.search.options.thread_count == 1 else 1)

    def is_urgent(self) -> bool:
        return bool(self._waiting)

    def step(self) -> bool:
        with self.search.journal.timing("heuristic"):
            designs, before = self._designs, self._designs.work
            if self._waiting:
                designs.try_suggestion(self._waiting.popleft())
                return bool(self._waiting)
            if self._is_large() and self._in_regions < REGION_SHARE * before:
                cost = self.search.ledger.cost
                spent = improve_region(self.search, designs.random)
                self._in_regions, designs.work = self._in_regions + spent, before + spent
                if self.search.ledger.cost < cost:
                    designs.last_gain = designs.work
            else:
                designs.round()
        return self._supports or not self._has_done_enough()

    def end(self) -> None:
        if self._supports and self._designs.work > self._shown_at + SHOWN_AFTER:
            self._show_routes()

    def _read_suggestions(self) -> None:
        """Favour the designs of LPs, and try each new one at once."""
        designs, suggestions = self._designs, self.search.whole.board.suggestions
        while suggestions:
            outline, mixture = suggestions.popleft()
            designs.favoured.append(design := designs.design(*outline))
            if mixture:
                designs.mixtures.append((design, mixture))
            if design not in self._suggested:
                self._suggested.add(design)
                self._waiting.append(design)

    def _show_routes(self) -> None:
        self.search.whole.board.routes = best_routes(self._designs.router.harvest, SHOWN_ROUTES)
        self._shown_at = self._designs.work

    def _has_done_enough(self) -> bool:
        has_plan = bool(self.search.ledger.plan)
        return self._idleness() > 1 or (has_plan and self._designs.work > self._most)

    def _idleness(self) -> float:
        """Give its work since its last gain, as a share of its patience."""
        designs = self._designs
        patience = self._patience * designs.stations * min(designs.stations, 60)
        return (designs.work - designs.last_gain) / max(patience, 0.5)

    def _is_large(self) -> bool:
        is_wide = 0 < 2 * self._settings.heuristic_region < self._designs.stations
        return is_wide and len(self.search.ledger.plan) > 7
