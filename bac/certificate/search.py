"""Branch-price-and-cut on the one engine, where a bound counts only once the checker has passed it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bac.certificate import rows
from bac.certificate.proof import Proof
from bac.certificate.regions import Region, Regions
from bac.master.duals import Duals
from bac.master.engine import Engine
from bac.master.node import Node
from bac.master.policy.pricing import PricingPolicy
from bac.master.pricing import PricingRound
from bac.master.relaxation import Policies
from bac.methods.branch_price_cut.arc_bound import ArcBound
from bac.methods.branch_price_cut.branching.plugin import Plugins
from bac.methods.branch_price_cut.branching.split import Division
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.branch_price_cut.tree import Tree, TreeWorker
from bac.methods.branch_price_cut.work import (
    Branched,
    Deferred,
    Ending,
    GaveUp,
    NodeWork,
    TreePolicies,
)
from bac.problem.scale import Scale
from bac.search.host import Host
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from cuts.kit.work import Meter

SETTINGS = {
    "master.fix_arcs": False,
    "master.most_subset_rows": 0,
    "master.loose_limit": 0.0,
    "bpc.most_sets": -1,
    "bpc.most_sets_by_arcs": -1,
}
"""They turn off the steps that the checker does not know."""
CHECKED_AFTER = 4.0
"""The work after which a node's bound so far is checked, so that a time limit does not lose it."""


def prove_floor(search: Search, scale: Scale, proof: Proof) -> None:
    """A first bound, which needs no pricing."""
    CheckedWorker(_tree(search, scale, proof), proof).root()


def prove(search: Search, scale: Scale, proof: Proof, helpers: list[Task]) -> None:
    tree = _tree(search, scale, proof)
    workers = [CheckedWorker(tree, proof) for _ in range(search.options.thread_count)]
    tree.start(workers[0].root())
    Scheduler(search).run([*workers, *helpers], until=tree.is_done)


def _tree(search: Search, scale: Scale, proof: Proof) -> Tree:
    return Tree(search, scale, partial(rows.formulation, proof.judge.instance))


def _region(node: Node) -> Region:
    assert isinstance(node.decisions, Region)
    return node.decisions


class CheckedWorker(TreeWorker):
    def __init__(self, tree: Tree, proof: Proof) -> None:
        super().__init__(tree, TreePolicies(master=Policies(pricing=SparingPricing)))
        self._proof = proof

    def root(self) -> Node:
        region = self._regions.root()
        return replace(self._tools[0].first_node(region), proven=self._regions.proven(region))

    def work_at(self, node: Node) -> NodeWork:
        engine, arcs, plugins = self._tools
        return CheckedWork(self._regions, engine, node, arcs, plugins, self._policies)

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self._engine, self._proof)

    @cached_property
    def _engine(self) -> Engine:
        host, instance = Host(self.search, self._tree.scale), self._proof.judge.instance
        separator = rows.Entries(host.network, instance, self.search.journal.tally)
        return Engine(host, self._tree.formulation, separator)

    @cached_property
    def _tools(self) -> tuple[Engine, ArcBound, Plugins]:
        engine, settings = self._engine, self.search.options.tuning(Settings)
        arcs = CheckedArcBound(self._regions, engine, settings)
        return engine, arcs, Plugins(self.search, engine.host.network, settings)


class SparingPricing(PricingPolicy):
    def next_pricing(self) -> tuple[Duals, int, float, float]:
        """Duals that close a node keep a little to spare, which rounding will use up."""
        duals, stage, below, work = super().next_pricing()
        return duals, stage, 0.999 * below, work


class CheckedArcBound(ArcBound):
    def __init__(self, regions: Regions, engine: Engine, settings: Settings) -> None:
        super().__init__(engine, settings)
        self._regions, self.separator = regions, engine.separator

    def conclude(
        self, node: Node, duals: Duals, arcs: np.ndarray, reduced: np.ndarray, cutoff: float
    ) -> None:
        """A route has at most two arcs for each of its stations."""
        if duals.objective > node.proven.bound:
            self._regions.prove(_region(node), duals, by_stop=2 * reduced.min(initial=0))
            node.proven = self._regions.proven(_region(node))


class CheckedWork(NodeWork):
    """It has no ceiling. An LP with no solution passes the cutoff by its artificial columns."""

    def __init__(self, regions: Regions, *arguments) -> None:  # type: ignore[no-untyped-def]
        self._regions, self._since_check, self._is_refused = regions, Meter(), False
        self._unchecked: tuple[PricingRound, np.ndarray] | None = None  # with its memories
        super().__init__(*arguments)

    def arrive(self) -> None:
        self.node.proven = self._regions.proven(_region(self.node))

    def conclude(self, priced: PricingRound) -> None:
        if priced is self.best and priced.bound > self.node.proven.bound:
            self._unchecked = priced, self.node.hints.memories
        is_closing = self._unchecked and self._unchecked[0].bound >= self.cutoff()
        if is_closing or self._since_check.read() > CHECKED_AFTER:
            self._is_refused = not self._check() and bool(is_closing)

    def goes_on(self) -> bool:
        return super().goes_on() and not self._is_refused

    def offer_plan(self, values: np.ndarray, priced: PricingRound) -> bool:
        if ends := super().offer_plan(values, priced):
            self._check()
        return ends

    def defer(self) -> Deferred:
        self._check()
        return super().defer()

    def divide(self, division: Division) -> Ending:
        region, regions, node = _region(self.node), self._regions, self.node
        self._check()
        if not regions.proof.has_room(region.part):
            self.search.journal.stats["refusal"] = "the certificate would be too large"
            return GaveUp()
        parts = regions.divide(region, division.sides(region))
        if parts == [region] and not self.is_closed():
            return GaveUp()
        return Branched(
            [
                Node(part, regions.proven(part), replace(node.hints), node.depth + 1)
                for part in parts
            ]
        )

    def _check(self) -> bool:
        """Put its best duals to the checker. Returns False if they are refused."""
        if not self._unchecked:
            return True
        (priced, memories), self._unchecked, region = self._unchecked, None, _region(self.node)
        passed = self._regions.prove(region, priced.duals, priced.least, memories=memories)
        self.node.proven, self._since_check = self._regions.proven(region), Meter()
        return passed
