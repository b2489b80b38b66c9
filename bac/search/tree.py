"""The one tree: its open nodes, the order in which they take their steps, and its workers.

It knows nothing of LPs. A method gives each worker a function that takes a node one step further.
The tree changes only in the scheduler's turns.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Generic, Protocol, TypeVar

from bac.problem.tariff import Scale
from bac.search.designs import Designs, Doubt
from bac.search.scheduler import Task
from bac.search.search import Search
from cuts.kit.work import Meter

FADING = 0.9
"""What a step's earlier work and gains still count for, each time that it is taken."""
FIRST_PRICE, MOST_PRICE = 0.02, 1.0
"""The work that a step is expected to take for a gain, before it has been tried, and at most."""
GAP_WEIGHT, PLACE_WEIGHT = 3, 1.5
"""A node's work goes with this power of its gap, and against this of its place among the open ranks."""
MOST_LOADED = 60
"""Only the nodes of the latest steps keep their LPs."""
FLOOR = "floor"
"""The step that only brings a node up to date with the best plan."""
ROW_FROM = 0.5
"""A step of this much work always gets a row in the log."""


class Node(Protocol):
    designs: Designs
    bound: float  # in money
    step: str | None  # the one that is next. With None it waits for a better plan
    work: float  # spent on it, and on the nodes above it that had the same designs
    own_work: float
    rank: int  # among designs of which any one would give a better plan, from 1. Otherwise 0

    def rest(self) -> None:
        """Free what it keeps only to make its next step quick."""


N = TypeVar("N", bound=Node)


@dataclass
class Outcome(Generic[N]):
    """What one step has made of a node."""

    step: str
    nodes: Sequence[N]  # those that take its place: itself, its children, or none
    has_gained: bool = False  # it has closed the node, narrowed its designs or found a better plan
    is_counted: bool = False  # as a node that has been solved
    has_failed: bool = False  # the node can be taken no further, so the tree cannot end in a proof
    value: float | None = None  # of its LP
    size: tuple[int | None, int | None] = (None, None)


@dataclass
class Effort:
    """The record of one kind of step."""

    work: float = FIRST_PRICE
    gains: float = 0.0

    @property
    def price(self) -> float:
        """The work that it has lately taken for each gain."""
        return min(MOST_PRICE, self.work / (1 + self.gains))


class Tree(Generic[N]):
    def __init__(self, search: Search, scale: Scale | None, roots: Sequence[N]) -> None:
        """Start from the roots. The nodes' bounds have the errors of the scale, if there is one."""
        self.search, self._scale, self._roots, self.has_failed = search, scale, roots, False
        self._open = dict[N, Doubt]()  # each as it was at its last turn
        self._waiting, self._active = list[N](), set[N]()  # the others wait for a better plan
        self._cutoff, self._steps = search.ledger.cutoff(), 0
        self._recent = dict[N, None]()
        self._efforts = dict[str | None, Effort]()
        self._add(roots)

    def is_done(self) -> bool:
        """Say whether it has no work left, has failed, or needs a finer scale for a far cheaper plan."""
        self._follow_cutoff()
        outdated = self._scale is not None and not self._scale.suits(self.search.ledger.target)
        return self.has_failed or outdated or not (self._waiting or self._active)

    def has_node(self) -> bool:
        self._follow_cutoff()
        return bool(self._waiting) and len(self._active) < self.search.budget.nodes_left()

    def nodes(self) -> list[N]:
        return list(self._open)

    def take(self) -> N:
        node = self.choose(self._waiting)
        self._waiting.remove(node)
        self._active.add(node)
        return node

    def choose(self, nodes: Sequence[N]) -> N:
        """Choose the node with the widest gap for its work, that of its next step included.

        So cheap steps go first, for as long as they gain. A better plan closes many nodes at once,
        so of the designs that would give one, the likeliest get most.
        """
        cutoff = min(self._cutoff, 2 * max(node.bound for node in nodes) + 1)
        prices = {step: effort.price for step, effort in self._efforts.items()}
        ranks = sorted({node.rank for node in nodes} - {0})
        places = {rank: place**PLACE_WEIGHT for place, rank in enumerate(ranks, 1)}

        def urgency(node: N) -> float:
            gap, work = 1 - node.bound / cutoff, node.work + prices.get(node.step, FIRST_PRICE)
            return gap**GAP_WEIGHT / (work * places.get(node.rank, 1))

        return max(nodes, key=urgency)

    def put_back(self, node: N, outcome: Outcome[N] | None = None, work: float = 0.0) -> None:
        """Replace a node by the outcome of its step. Without one, it has taken no step."""
        search, designs = self.search, self._open.pop(node).designs
        self._active.remove(node)
        node.work, node.own_work = node.work + work, node.own_work + work
        self._add(outcome.nodes if outcome else [node])
        if outcome is None:
            return
        self.has_failed |= outcome.has_failed
        search.budget.nodes += outcome.is_counted
        if self._roots == [node] and outcome.is_counted:
            search.root_solved()
        self._note(designs, outcome, work)
        self._recent.pop(node, None)
        self._recent |= {node: None} if node in self._open else {}
        if len(self._recent) > MOST_LOADED:
            del self._recent[oldest := next(iter(self._recent))]
            if oldest not in self._active:
                oldest.rest()

    def _add(self, nodes: Sequence[N]) -> None:
        """Open the nodes. Every plan below the cutoff lies in an open one, so the lowest bounds the solve."""
        ledger, error = self.search.ledger, self._scale.error if self._scale else 0.0
        for node in nodes:
            if node.bound < self._cutoff:
                self._open[node] = Doubt(node.designs, node.bound - error, node.own_work)
                self._waiting += [node] if node.step else []
        ledger.doubts = list(self._open.values())
        ledger.ruled_out = ledger.trusted(math.inf, self._scale) if self._scale else math.inf
        lowest = min(map(attrgetter("bound"), ledger.doubts), default=math.inf)
        ledger.prove(lowest + error, self._scale)

    def _follow_cutoff(self) -> None:
        """A better plan closes some nodes, and gives those that had no step left another look."""
        if (cutoff := self.search.ledger.cutoff()) < self._cutoff:
            idle = [node for node in self._open if node not in self._active]
            self._open = {node: doubt for node, doubt in self._open.items() if node in self._active}
            self._cutoff, self._waiting = cutoff, []
            for node in idle:
                node.step = node.step or FLOOR
            self._add(idle)

    def _note(self, designs: Designs, outcome: Outcome[N], work: float) -> None:
        effort, search = self._efforts.setdefault(outcome.step, Effort()), self.search
        effort.work = FADING * effort.work + work
        effort.gains = FADING * effort.gains + outcome.has_gained
        search.journal.count_step(outcome.step, work, outcome.has_gained)
        self._steps += 1
        if search.journal.is_due(self._steps, search.budget.seconds(), work > ROW_FROM):
            where = outcome.step, designs.in_words(search.instance)
            search.journal.row(
                search.progress(), *where, outcome.value, outcome.size, len(self._open)
            )


class Worker(Task):
    """A task that takes one node one step further in each of its slices."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.climb: Callable[[Any], Outcome]
        self.tree: Tree

    def share(self) -> float:
        return float(self.tree.has_node() and not self.tree.is_done())

    def begin(self) -> None:
        self._node = self.tree.take()

    def step(self) -> bool:
        meter = Meter()
        self._outcome = self.climb(self._node)
        self._work = meter.read()
        return False

    def end(self) -> None:
        self.tree.put_back(self._node, self._outcome, self._work)
