"""The work at one node of the tree. Its policies choose the steps, and `proofs` draws the conclusions."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

from bac.master import proofs
from bac.master.engine import Engine
from bac.master.node import Node
from bac.master.pricing import PricingRound
from bac.master.relaxation import Policies, Relaxation
from bac.methods.branch_price_cut import branching
from bac.methods.branch_price_cut.arc_bound import ArcBound
from bac.methods.branch_price_cut.branching import depots
from bac.methods.branch_price_cut.branching.plugin import Plugins
from bac.methods.branch_price_cut.branching.split import Division, Split
from bac.methods.branch_price_cut.node_policy import NodePolicy


@dataclass(frozen=True)
class Closed:
    """It has no plan below the cutoff."""


@dataclass(frozen=True)
class Branched:
    children: list[Node]


@dataclass(frozen=True)
class Deferred:
    """It goes back into the queue, with what has been proven."""

    node: Node


@dataclass(frozen=True)
class GaveUp:
    """Nothing more can be shown about it, or the search has stopped."""


Ending = Closed | Branched | Deferred | GaveUp
Steps = Generator[None, None, Ending]


class TreePolicies(NamedTuple):
    node: Callable[[Engine, Node], NodePolicy] = NodePolicy
    master: Policies = Policies()


class NodeWork(Relaxation):
    def __init__(
        self, engine: Engine, node: Node, arcs: ArcBound, plugins: Plugins, policies: TreePolicies
    ) -> None:
        super().__init__(engine, node)
        self.policy, self._policies = policies.node(engine, node), policies.master
        self.lowest_waiting = 0.0  # the bound of the next node in the queue
        self._arcs, self._plugins, self._facts_read = arcs, plugins, 0
        self._unsolved: Division | None = None  # a split that is due before the LP is solved
        self._by_mix: Division | None = None  # and one that is due as soon as it has a bound

    def run(self) -> Steps:
        if self.goes_on() and self.policy.starts_from_arcs():
            values = yield from self._arcs.tighten(self.node, self.cutoff())
            if self.goes_on() and (split := self.policy.split_on_arcs(values)):
                return self.divide(split)
        if not self.goes_on():
            return self._ending()
        with closing(self.load(self._policies)):
            self.tightening.is_last = self.policy.is_last
            self._by_mix = self.policy.split_on_mix()
            self.pricing.wants_bound = bool(self._by_mix)
            return (yield from self.steps())

    def steps(self) -> Steps:
        policy, pricing = self.policy, self.pricing
        while priced := (yield from self.generate_columns()):
            values = self.master.feature_values()
            splits = branching.splits(self.node, values, policy.settings.probes)
            if not splits:
                if self.offer_plan(values, priced):
                    break
                continue
            if not depots.find(self.node.decisions, values, 1):
                self.guide_heuristic(values[self.space.fleet].sum())
            if self._by_mix:
                self.leave_hints()
                return self.divide(self._by_mix)
            if policy.should_wait(pricing, self.lowest_waiting):
                return self.defer()
            if self.reduce_by_gap(priced) or self.search_pool(priced):
                continue
            if split := policy.split_before_cuts(pricing, values):
                return self.branch([split])
            if self.add_cuts(values, priced) or policy.prices_again(self.tightening):
                continue
            return self.branch(self._plugins.splits(self.node, values) or splits)
        return self._ending()

    def goes_on(self) -> bool:
        if len((ledger := self.search.ledger).facts) > self._facts_read:
            self._facts_read = len(ledger.facts)
            self.node.proven = proofs.by_ledger(self.node, ledger, self.engine.host.money)
        self._unsolved = self.policy.split_unsolved()
        return super().goes_on() and not self._unsolved

    def generate_columns(self) -> Generator[None, None, PricingRound | None]:
        """The log has a row for each round at a root, or at a part of it."""
        priced = yield from super().generate_columns()
        if not self.node.hints.is_priced and (priced or self.is_closed()):
            master, money = self.master, self.engine.host.money
            size, where = (len(master.rows.rows), len(master.columns)), f"round {self.rounds}"
            self.search.journal.row(self.search.whole.progress(), where, master.value / money, size)
        return priced

    def defer(self) -> Deferred:
        self.leave_hints()
        return Deferred(replace(self.node, hints=replace(self.node.hints, waited=True)))

    def branch(self, splits: list[Split]) -> Ending:
        if self.policy.is_last:
            return self.defer()
        self.leave_hints()
        with self.search.journal.timing("strong branching"):
            split = self.policy.choose(self.pricing, splits)
        return self.divide(split)

    def _ending(self) -> Ending:
        if self.is_closed():
            return Closed()
        return self.divide(self._unsolved) if self._unsolved else GaveUp()

    def divide(self, division: Division) -> Ending:
        node, sides = self.node, division.sides(self.node.decisions)
        proven = [proofs.inherited(node.proven, side, self.cutoff()) for side in sides]
        hints, depth = node.hints, node.depth + 1
        return Branched([Node(*part, replace(hints), depth) for part in zip(sides, proven)])
