"""One node's LP over routes, and the steps that tighten it.

Its policies choose the effort, and `proofs` draws the conclusions. A step that may take long is a
generator, so that its task can pause.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.master import proofs
from bac.master.audit import audit
from bac.master.cutting import add_cuts
from bac.master.engine import Engine
from bac.master.lp import Master
from bac.master.node import Node
from bac.master.policy.pricing import PricingPolicy
from bac.master.policy.tightening import TighteningPolicy
from bac.master.pricing import PricingRound
from bac.master.rows import MasterRow, from_cut, from_subset, row, violated_links
from bac.master.trips import pack_or_cut
from bac.problem.packing import UndecidedError
from bac.problem.plan import Plan
from bac.search.board import Mixture


class Policies(NamedTuple):
    pricing: Callable[..., PricingPolicy] = PricingPolicy
    tightening: Callable[..., TighteningPolicy] = TighteningPolicy


class Relaxation:
    def __init__(self, engine: Engine, node: Node) -> None:
        self.engine, self.node, self.search = engine, node, engine.search
        self.space, self.pricer, self.settings = engine.space, engine.pricer, engine.settings
        self._ceiling = math.inf
        self.best: PricingRound | None = None  # the exact one with the highest bound
        self.rounds = 0  # of column generation
        self.has_plan = False  # a search of its pool has found one
        self.arrive()

    def arrive(self) -> None:
        """Draw the conclusions that need no LP."""
        self.node.proven = proofs.on_arrival(self.node, self.engine.cutoff())
        self._ceiling = proofs.ceiling(self.node)

    def conclude(self, priced: PricingRound) -> None:
        self.node.proven = proofs.by_pricing(self.node.proven, priced)

    def cutoff(self) -> float:
        return min(self.engine.cutoff(), self._ceiling)

    def is_closed(self) -> bool:
        return proofs.is_closed(self.node, self.cutoff())

    def goes_on(self) -> bool:
        return not (self.is_closed() or self.engine.host.stopped())

    def load(self, policies: Policies) -> Master:
        """Set up the LP, which the steps below need. The caller closes it."""
        node, engine = self.node, self.engine
        rows = [*engine.base_rows, *node.decisions.rows, *node.hints.cuts]
        columns = proofs.allowed(node, node.hints.columns).remembered(node.hints.memories)
        columns = columns if node.hints.is_priced else columns + engine.harvested(node)
        self.master = Master(rows, columns, self.search)
        self.pricing = policies.pricing(node, self.master, self.pricer, self.cutoff)
        self.tightening = policies.tightening(self.pricing)
        return self.master

    def generate_columns(self) -> Generator[None, None, PricingRound | None]:
        """As far as the next decision needs. None if it no longer `goes_on`, or has failed."""
        policy = self.pricing
        policy.next_round()
        priced = yield from self._price_out()
        policy.wants_exact = False
        self.rounds += 1
        audit(self.pricer, self.node, self.master.rows, "column generation")
        if priced and (proposals := self.engine.host.proposals):
            proposals.ask(self.master.feature_values()[: self.space.point_size])
        return priced

    def _price_out(self) -> Generator[None, None, PricingRound | None]:
        master, policy = self.master, self.pricing
        policy.begin()
        while master.solve() and self.goes_on():
            priced = self._price()
            yield
            if not self.goes_on() or not (priced or policy.recovers()):
                return None
            if priced is None:
                continue
            enough = policy.is_enough(priced)
            improving = master.duals.reduced_costs(priced.columns) < -tolerances.REDUCED_COST
            if not enough and master.add_columns(priced.columns[improving]):
                policy.found_columns()
            elif not enough and priced.duals is not master.duals:
                continue  # those were another LP's duals
            elif links := violated_links(self.space, master.feature_values(), policy.most_links()):
                master.add_rows(links)
                policy.begin()
            elif master.has_artificials and policy.blames_penalty(priced):
                if not master.raise_penalty():
                    return None
            elif not master.has_artificials and (priced.exact or policy.may_stop(priced)):
                return priced._replace(optimal=priced.exact and not enough)
            else:
                policy.try_harder(priced)
        return None

    def _price(self) -> PricingRound | None:
        if priced := self.pricer.price(self.node, *self.pricing.next_pricing()):
            if priced.exact and (self.best is None or priced.bound > self.best.bound):
                self.best = priced
            self.conclude(priced)
        return priced

    def offer_plan(self, values: np.ndarray, priced: PricingRound) -> bool:
        """Of a whole point. Returns whether that ends the node: the plan is the LP's optimum.

        Else its trips do not fit in its vehicles, it breaks a side constraint, or it overfills a depot
        by the LP's tolerance.
        """
        columns, weight = self.master.support()
        plan: Plan = columns[weight > 0.5].tours()
        point, rows = values[: self.space.point_size].round(), list[MasterRow]()
        if self.space.based.size:
            try:
                plan, rows = pack_or_cut(
                    self.space, plan, values, lambda: not self.search.stopped()
                )
            except UndecidedError:
                return True
        if self.search.ledger.offer(plan) and not rows:
            return priced.optimal or self._is_short_by_tolerance(priced)
        rows += [from_cut(cut) for cut in self.engine.separator.enforce(point)]
        if self.search.problem.restrictions.broken_rows(plan):  # so does any plan with these arcs
            layer = (self.space.typed if self.space.typed.size else self.space.arc).ravel()
            arcs = layer[point[layer] > 0]
            rows.append(row((1, arcs), upper=len(arcs) - 1, removable=True))
        self.master.add_rows(rows)
        return not rows

    def _is_short_by_tolerance(self, priced: PricingRound) -> bool:
        """Weights that count as 0 can keep a solved LP just under its plan's cost. Pricing cannot help."""
        value = self.master.value
        is_solved = priced.exact and priced.bound >= value * (1 - tolerances.OPTIMAL_GAP)
        return is_solved and value < self.cutoff()

    def guide_heuristic(self, vehicles: float) -> None:
        """Give it the LP's solution, as one with this many vehicles, if that would beat the best plan."""
        space, tariff = self.space, self.search.problem.tariff
        columns, weight = self.master.support()
        homes, kinds = space.depot_of[columns.source], space.vehicle_of[columns.source]
        depots = np.unique(homes)
        cost = tariff.depot[depots].sum() + weight @ tariff.route_costs(
            homes, kinds, columns.stations
        )
        if space.based.size:
            cost += self.master.feature_values()[space.based] @ tariff.vehicle[space.vehicle_of]
        else:
            weight = weight * vehicles / weight.sum()
        if cost < self.search.ledger.cost:
            mixture = Mixture(columns.tours(), weight.tolist(), cost)
            self.search.board.suggest(depots.tolist(), vehicles, mixture)

    def reduce_by_gap(self, priced: PricingRound) -> bool:
        """Fix arcs, and enumerate. Returns whether the master starts afresh, from a new pool."""
        node, master, before = self.node, self.master, self.node.proven.pool
        if not (effort := self.tightening.reduction(priced)):
            return False
        with self.search.journal.timing("arc fixing and enumeration"):
            node.proven = proofs.by_gap(node, self.pricer, priced, self.cutoff(), *effort)
        audit(self.pricer, node, master.rows, "arc fixing by reduced cost")
        if before is not None or (pool := node.proven.pool) is None:
            return False
        best = np.argsort(master.duals.reduced_costs(pool))[: self.settings.kept_columns]
        rows = [  # a full memory costs nothing without labels
            from_subset(replace(kept.subset, memory=None)) if kept.subset else kept
            for kept in master.binding_rows()
        ]
        master.reload(rows, pool[best])
        return True

    def search_pool(self, priced: PricingRound) -> bool:
        """Returns whether that has closed the node."""
        if work := self.tightening.search_work():
            with self.search.journal.timing("search of pools"):
                self.node.proven, plan = proofs.by_search(self.node, priced, self.cutoff(), work)
            self.has_plan |= bool(plan) and self.search.ledger.offer(plan)
        return self.is_closed()

    def add_cuts(self, values: np.ndarray, priced: PricingRound) -> bool:
        """Returns whether the master has changed."""
        kinds = self.tightening.cuts_to_try(priced)
        return add_cuts(self.engine, self.node, self.master, values, *kinds)

    def leave_hints(self) -> None:
        """For the nodes that take this one's place."""
        hints, master = self.node.hints, self.master
        hints.cuts = [kept for kept in master.binding_rows() if kept.removable]
        hints.columns = master.best_columns(self.settings.kept_columns)
        hints.estimate, hints.is_priced = master.value, True
