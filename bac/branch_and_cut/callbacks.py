"""What is separated at integer and at fractional points."""

import time

import numpy as np

from bac.branch_and_cut.base import Base
from bac.solvers.interface import Row
from cuts import Cut, Point
from cuts.kit.separator import Separator, TailingOff

THOROUGH_NODES = 50
"""Every family runs at the first this many nodes, even one that has found nothing."""
EVERY_NODE = 500
"""After this many nodes, cuts are sought only at every other node."""
SUGGESTION_PERIOD = 10
"""The heuristic is shown the LP's design once in this many nodes."""


class Callbacks:
    def __init__(self, base: Base, separator: Separator) -> None:
        self.search = search = base.host.search
        self.base, self.separator = base, separator
        self._cost = np.array(base.model.cost)
        self._integer = np.array(base.model.integer)
        settings = search.options.tuning
        self._root, self._rounds = TailingOff(settings.bac_root_gain, settings.bac_root_patience), 0
        self._node, self._rounds_left = 0, np.inf
        search.journal.stats.setdefault("callback_seconds", 0.0)

    def enforce(self, values: np.ndarray) -> list[Row]:
        start = time.perf_counter()
        values = np.where(self._integer, values.round(), values)
        point = self._point(values)
        rows = [self.base.row(cut) for cut in self.separator.enforce(point.values)]
        if rows:
            self.base.host.proposals.ask(point.values)
        elif rows := self._load_rows(values, point):
            self.search.ledger.offer(self.base.arcs.tours(values))  # a plan, though at another cost
        self.search.journal.stats["callback_seconds"] += time.perf_counter() - start
        return rows

    def wants(self, node: int) -> bool:
        if node != self._node:
            self._node = node
            self._rounds_left = int(node < EVERY_NODE or node % 2 == 0)
        return self._rounds_left > 0 and not self.search.stopped()

    def strengthen(self, values: np.ndarray, node: int) -> list[Row]:
        start = time.perf_counter()
        self._rounds_left -= 1
        thorough = node < THOROUGH_NODES
        bound = self._cost @ values + self.base.model.constant
        if node == 0:
            self._rounds += 1
            now, size = self.search.whole.progress(), (None, len(values))
            self.search.journal.row(now, f"round {self._rounds}", "MIP", float(bound), size)
        if node == 0 and self._root.stalled(bound, min(self.search.ledger.cost, 2 * bound)):
            self._rounds_left = 0
        point = self._point(values)
        rows = [self._row(cut) for cut in self.separator.strengthen(point.values, thorough)]
        rows += self._load_rows(values, point)
        self.search.journal.stats["callback_seconds"] += time.perf_counter() - start
        self.base.host.proposals.ask(point.values)
        if node and not node % SUGGESTION_PERIOD:
            self.search.board.suggest_point(point)
        return rows

    def _row(self, cut: Cut) -> Row:
        """A row on the cost alone bounds every open node, which the solver sees only one by one."""
        host = self.base.host
        if cut.index.tolist() == [host.network.cost_index] and cut.coefficient[0] < 0:
            self.search.ledger.prove(cut.bound / cut.coefficient[0] / host.money, host.scale)
        return self.base.row(cut)

    def _point(self, values: np.ndarray) -> Point:
        return Point(self.base.network, self.base.point(values), self.separator.flow)

    def _load_rows(self, values: np.ndarray, point: Point) -> list[Row]:
        if self.base.loads is None:
            return []
        return list(self.base.loads.separate(values, point))
