"""The heuristic: as a method of its own, and in support of the exact ones."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event, Lock

from bac.methods.heuristic.designs import DesignSearch
from bac.methods.heuristic.router import Design
from bac.methods.search import Search
from cuts import Point

# How long to go on without a better plan, in iterations for each pair of stations (60 partners at most).
FIRST_PLAN, BESIDE, ALONE = 40, 1000, 1500
CROWDED_SHARE = 0.3
"""Of a core, while the exact method has work for all of them."""


def solve(search: Search) -> None:
    Heuristic(search).run(ALONE)


class Heuristic:
    """Effort is counted in iterations, not seconds, so that one thread and one seed give one plan."""

    def __init__(self, search: Search) -> None:
        self._search, self._designs = search, DesignSearch(search)
        self._suggested: set[Design] = set()
        self._waiting: deque[Design] = deque()
        self._beside = search.options.thread_count > 1
        self._done, self._turn = Event(), Lock()
        self.busy_threads = 1  # those of the exact method

    def run(self, patience: float, share: float = 1.0) -> None:
        """Until it stalls, or has used this share of the time that is left."""
        reserve = (1 - share) * self._search.seconds_left() if share < 1 else 0
        while self._search.seconds_left() >= reserve and self._step(patience):
            pass

    @contextmanager
    def supporting(self) -> Iterator["Heuristic"]:
        """Find a first plan. With a thread to spare, keep improving it until the block ends."""
        self.run(FIRST_PLAN / 4 if self._beside else FIRST_PLAN, share=0.5)
        with ThreadPoolExecutor(1) as pool:
            helper = pool.submit(self._keep_going) if self._beside else None
            try:
                yield self
            finally:
                self._done.set()
        if helper:
            helper.result()

    def suggest(self, point: Point) -> None:
        """Try the design nearest to an LP's point. On one thread, this is the heuristic's turn."""
        depots = tuple((point.y > 0.5).nonzero()[0].tolist())
        design = Design(depots, max(1, round(point.value(point.network.routes()))))
        if depots and design not in self._suggested:
            self._suggested.add(design)
            self._waiting.append(design)
        if not self._beside:
            self._step(BESIDE)

    def finish_alone(self) -> None:
        """No exact method can go on. Work until the search stalls."""
        self._done.set()
        self.run(ALONE)

    def _keep_going(self) -> None:
        while not self._done.is_set():
            started = time.perf_counter()
            if not self._step(BESIDE):
                self._done.wait(0.02)
            elif self.busy_threads >= self._search.options.thread_count:
                self._done.wait((time.perf_counter() - started) * (1 / CROWDED_SHARE - 1))

    def _step(self, patience: float) -> bool:
        with self._turn:
            return self._work(patience)

    def _work(self, patience: float) -> bool:
        designs = self._designs
        if self._search.stopped():
            return False
        if self._waiting:
            designs.explore(self._waiting.popleft())
        elif designs.work - designs.last_gain <= patience * designs.stations * min(
            designs.stations, 60
        ):
            designs.round()
        else:
            return False
        return True
