"""One task's storage for labels and completion bounds, and its allowance of work."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import NamedTuple

import numpy as np

from bac.errors import GaveUpError
from bac.pricing.completion import (
    FILLED,
    NO_COMPLETIONS,
    Completions,
    Detail,
    complete,
    empty_completions,
    empty_moves,
    rounding_error,
    table_shape,
)
from bac.pricing.crew import Crew
from bac.pricing.labelling import DONE, STOPPED, Extent, grow, start
from bac.pricing.labels import (
    BUCKETS,
    KEYS,
    LABEL,
    LANES,
    Cells,
    Graph,
    Labels,
    Memory,
    cells_of,
    count_rows,
)
from cuts.kit.work import Meter, Step, count, steps_left

LABEL_BYTES = 750 * 2**20
"""The most room for the labels of one direction. Most nodes leave most of theirs untouched."""

TABLE_BYTES = 400 * 2**20
"""Completion bounds watch fewer subset rows, and then fewer stations, to keep within this."""

FIRST_PLACES = 509

TABLE_WORK = 10
"""Completion bounds take about as long, for each arc and state, as this many comparisons of labels."""
CELLS_AN_ENTRY = 800
"""Where they follow broken bikes, so many cells add as much as one arc and state."""

TOLL = 0.7
"""The share of what a unit of length earns a route, that completion bounds charge for it."""


class Side(NamedTuple):
    """The labels of one direction."""

    graph: Graph
    labels: Labels
    reach: float  # it has all those up to this length
    used: np.ndarray  # the arcs that have passed a check
    work: float = 0.0  # of growing them


class OverBudgetError(GaveUpError):
    """Labelling ran out of its memory or its work. It has shown nothing."""


class Workspace:
    def __init__(self, crew: Crew | None = None) -> None:
        self.crew = crew or Crew()
        self.work = np.zeros(4, np.int64)  # as `grow` describes it
        self._stores: dict[str, Labels] = {}
        self._places: dict[str, int] = defaultdict(lambda: FIRST_PLACES)
        self.skips = 0  # so many more exact pricings leave out the coarsest table
        self._table, self._aborted = np.empty(0, np.float32), False

    def allow(self, comparisons: float) -> None:
        """Allow so many comparisons from now on, and never more than the solve's own limit on work."""
        left = map(steps_left, (Step.COMPARISON, Step.ENUMERATION))
        most = max(*left, TABLE_WORK * steps_left(Step.COMPLETION))  # all three use up `work[0]`
        self.work[:] = min(comparisons, most, 2**62), 0, 0, 0
        if self._aborted or comparisons <= 0:
            self.work[0] = -1

    def abort(self) -> None:
        """Put every call, now and later, over its budget. Another thread may do so."""
        self._aborted, self.work[0] = True, -1

    @property
    def spent(self) -> int:
        """Comparisons of labels, since the last allowance."""
        return int(self.work[1])

    @contextmanager
    def counting(self, compared: Step = Step.COMPARISON) -> Iterator[None]:
        """Add what the kernels of the block have done to the solve's work."""
        before = self.work.tolist()
        yield
        for step, now, then in zip(
            (compared, Step.EXTENSION, Step.JOIN), self.work.tolist()[1:], before[1:]
        ):
            count(step, now - then)

    def complete(self, side: Side, memory: Memory, detail: Detail) -> Completions:
        """Fill the bounds for the other direction, which replace the last ones."""
        graph, cells = side.graph, cells_of(side.graph, detail.broken)
        detail = _fitted(cells, memory, detail)
        if len(self._table) < (size := prod(table_shape(cells, detail))):
            self._table = np.empty(max(size, TABLE_BYTES // 4), np.float32)  # most stays untouched
        entries = _entries(graph, cells, detail)
        self.work[1] += TABLE_WORK * entries
        toll = toll_of(graph)
        graph = graph._replace(cost=graph.cost + toll * graph.length)
        table = empty_completions(self._table, cells, detail, toll, rounding_error(graph, memory))
        status = self.crew.run_rounds(
            complete, graph, memory, side.labels, side.reach, detail, table, empty_moves(table)
        )
        count(Step.COMPLETION, entries)
        return table if status == FILLED else NO_COMPLETIONS

    def grow(
        self,
        store: str,
        graph: Graph,
        memory: Memory,
        extent: Extent,
        table: Completions = NO_COMPLETIONS,
        others: Labels | None = None,
    ) -> Side:
        """The labels replace those last made under this name."""
        nodes, words, meter = len(graph.node), memory.own.shape[1], Meter()
        if self.work[0] < 0:
            raise OverBudgetError
        while True:
            shape = self._stores[store].bits.shape if store in self._stores else (0, 0, 0)
            if shape[0] < nodes or shape[1:] != (self._places[store], words):
                self._stores[store] = empty_labels(nodes, self._places[store], words)
            labels = self._stores[store]
            growth = start(graph, labels, extent.longest)
            with self.counting():
                status = self.crew.run_rounds(
                    grow, graph, memory, labels, extent, table, others or labels, growth, self.work
                )
            count(Step.LABELLING)
            count(Step.LABELLED_ARC, np.isfinite(graph.cost).sum())
            if status == DONE:
                return Side(graph, labels, growth.reach[0], growth.used, meter.read())
            places = 3 * self._places[store] + 2
            if (
                status == STOPPED
                or nodes * places * (LABEL.itemsize + 8 * words + 4 * KEYS + 8) > LABEL_BYTES
            ):
                raise OverBudgetError
            self._places[store] = places


def table_entries(graph: Graph, memory: Memory, detail: Detail) -> int:
    """Count the arcs and states of a table, which is the work of filling it."""
    cells = cells_of(graph, detail.broken)
    return _entries(graph, cells, _fitted(cells, memory, detail))


def _entries(graph: Graph, cells: Cells, detail: Detail) -> int:
    entries = 2 ** (detail.stations + detail.subset_rows) * int(np.isfinite(graph.cost).sum())
    return entries + (prod(table_shape(cells, detail)) // CELLS_AN_ENTRY if detail.broken else 0)


def _fitted(cells: Cells, memory: Memory, detail: Detail) -> Detail:
    detail = detail._replace(subset_rows=min(detail.subset_rows, count_rows(memory)))
    while detail.subset_rows and not has_room(cells, detail):
        detail = detail._replace(subset_rows=detail.subset_rows - 1)
    while detail.stations and not has_room(cells, detail):
        detail = detail._replace(stations=detail.stations - 1)
    return detail


def toll_of(graph: Graph) -> float:
    """Choose a toll by which a route earns back the cost of its start. Any of 0 or more is valid."""
    start = (graph.cost[:, 0] if graph.is_forward else graph.cost[0]).min()
    return float(TOLL * start / graph.limit) if 0 < start < np.inf else 0.0


def has_room(cells: Cells, detail: Detail) -> bool:
    return 4 * prod(table_shape(cells, detail)) <= TABLE_BYTES


def empty_labels(nodes: int, places: int, words: int) -> Labels:
    blocks = -(-places // LANES)
    return Labels(
        label=np.empty((nodes, places), LABEL),
        bits=np.empty((nodes, places, words), np.uint64),
        ends=np.zeros((nodes, BUCKETS), np.int64),
        keys=np.empty((nodes, blocks, KEYS * LANES), np.float32),
        first_bits=np.empty((nodes, blocks, LANES), np.uint64),
        least=np.empty((nodes, blocks)),
    )
