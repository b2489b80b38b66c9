"""The tree of branch-price-and-cut, where a bound counts only once the checker has passed it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bac.certificate.proof import Entries, Proof, formulation
from bac.certificate.regions import Region, Regions
from bac.master.arc_bound import ArcBound
from bac.master.engine import Engine, Formulation
from bac.master.node import Decisions, Node
from bac.master.pricing import PricingRound
from bac.master.rows import Duals
from bac.problem.tariff import Scale
from bac.search.host import Host
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.search.steps.state import Formulations, State, Tools
from bac.search.steps.team import plant

SETTINGS = {"master.fix_arcs": False, "master.most_subset_rows": 0, "bpc.screen_rounds": 0}
"""They turn off the steps that the checker does not know."""
CHECKED_AFTER = 4.0
"""The work after which a node's bound so far is checked, so that a time limit does not lose it."""


def prove_floor(search: Search, scale: Scale, proof: Proof) -> None:
    """Prove a first bound, which needs no pricing."""
    _plant(search, scale, proof, 1)


def prove(search: Search, scale: Scale, proof: Proof, helpers: list[Task]) -> None:
    tree, workers = _plant(search, scale, proof, search.options.thread_count)
    Scheduler(search).run([*workers, *helpers], until=tree.is_done)


def _plant(search: Search, scale: Scale, proof: Proof, count: int) -> tuple:
    formulations = Formulations(search, scale, partial(formulation, proof.judge.instance))
    return plant(search, formulations, count, partial(CheckedTools, proof, {}))


def _region(node: Node) -> Region:
    assert isinstance(node.decisions, Region)
    return node.decisions


class Unchecked(NamedTuple):
    """The best duals of a node that the checker has not seen."""

    priced: PricingRound
    memories: np.ndarray
    work: float  # of the node's exact pricings since its last check


class CheckedEngine(Engine):
    """A node has no ceiling here. An LP with no solution passes the cutoff by its artificial columns."""

    def __init__(
        self, host: Host, formulation: Formulation, proof: Proof, unchecked: dict[Node, Unchecked]
    ) -> None:
        separator = Entries(host.network, proof.judge.instance, host.search.journal.tally)
        super().__init__(host, formulation, separator)
        self._regions, self._unchecked = Regions(self, proof), unchecked

    def root(self) -> Node:
        region = self._regions.root()
        return Node(region, self._regions.proven(region), replace(self.first_hints(), loose=False))

    def arrive(self, node: Node) -> None:
        if (best := self._unchecked.get(node)) and best.priced.bound >= self.limit(node):
            node.is_stuck |= not self._check(node)
        node.proven = self._regions.proven(_region(node))

    def conclude(self, node: Node, priced: PricingRound) -> None:
        best = self._unchecked.get(node)
        if priced.exact and priced.bound > (best.priced if best else node.proven).bound:
            work = (best.work if best else 0.0) + node.hints.exact_work
            self._unchecked[node] = Unchecked(priced, node.hints.memories, work)
            if priced.bound >= self.limit(node):
                node.is_stuck |= not self._check(node)
            elif work > CHECKED_AFTER:
                self._check(node)

    def conclude_by_arcs(
        self, node: Node, duals: Duals, arcs: np.ndarray, reduced: np.ndarray
    ) -> None:
        """Prove a bound from the LP over arcs. A route has at most two arcs for each of its stations."""
        if duals.objective > node.proven.bound:
            self._regions.prove(_region(node), duals, by_stop=2 * reduced.min(initial=0))
            self.arrive(node)

    def give_up(self, node: Node) -> None:
        self._check(node)
        node.is_stuck = True

    def divide(self, node: Node, sides: list[Decisions]) -> list[Node]:
        """A part that the sides leave out is as it was, so only its LP can say how to split it."""
        region, regions = _region(node), self._regions
        self._check(node)
        if not regions.proof.has_room(region.part):
            self.search.journal.stats["refusal"] = "the certificate would be too large"
            node.is_stuck = True
            return []
        parts = regions.divide(region, sides)
        node.is_stuck = parts == [region] and node.hints.is_priced
        children = [Node(p, regions.proven(p), replace(node.hints), node.depth + 1) for p in parts]
        for child in children:
            child.hints.is_priced |= child.designs is region.designs
        return children

    def _check(self, node: Node) -> bool:
        """Put its best duals to the checker. Returns False if they are refused."""
        if not (best := self._unchecked.pop(node, None)):
            return True
        region, priced = _region(node), best.priced
        passed = self._regions.prove(region, priced.duals, priced.least, memories=best.memories)
        node.proven = self._regions.proven(region)
        return passed


class CheckedTools(Tools):
    def __init__(
        self,
        proof: Proof,
        unchecked: dict[Node, Unchecked],
        search: Search,
        formulations: Formulations,
        number: int,
    ) -> None:
        super().__init__(search, formulations, number)
        self._proof, self._unchecked = proof, unchecked

    @cached_property
    def cost(self) -> Engine:
        return CheckedEngine(self.host, self.formulations.cost, self._proof, self._unchecked)

    @cached_property
    def arc_bound(self) -> ArcBound:
        return ArcBound(self.cost, self.cost.separator)

    def most_winning(self, state: State) -> int:
        """Let no design count as winning, since the checker knows no LP for the fleet."""
        return 0

    def most_sets(self, state: State) -> float:
        """Split only single depots unsolved, since each set would be a leaf to check."""
        return np.inf if state.designs.depots.start == 1 else -1
