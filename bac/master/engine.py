"""What one worker keeps from node to node, and its audit of a debug plan. Conclusions come from `proofs`."""

import math
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.master import proofs
from bac.master.columns import Columns, Space
from bac.master.node import Decisions, Hints, Node
from bac.master.pricing import NodePricer, PricingRound
from bac.master.rows import Duals, MasterRow, RowSet, Scope, base_rows, vehicle_rows
from bac.pricing import memories
from bac.problem.plan import LONG_ROUTE
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff
from bac.search.board import moved_to
from bac.search.designs import Doubt
from bac.search.host import Host
from cuts.kit.separator import Separator
from cuts.kit.work import Step

FIRST_ALLOWANCE = 5e7
FIRST_COLUMNS = 1500
"""A first master starts with this many of the routes that the heuristic has met."""
LOOSE_LIMIT = 0.9
"""Pricing may ignore the route limit if the best plan's routes all keep to this share of it."""


class Formulation(NamedTuple):
    """Workers that pass nodes to each other share one."""

    space: Space
    rows: list[MasterRow]  # those of every node

    @classmethod
    def of(cls, presolved: Presolved, tariff: Tariff, for_cost: bool = True) -> "Formulation":
        space = Space(presolved, tariff, for_cost)
        return cls(space, [*base_rows(space), *vehicle_rows(space)])


class Engine:
    def __init__(self, host: Host, formulation: Formulation, separator: Separator) -> None:
        self.host, self.search, self.separator = host, host.search, separator
        self.space, self.base_rows = formulation
        self.settings = host.search.options.tuning
        self.pricer = NodePricer(host, self.space)

    def root(self) -> Node:
        problem = self.search.problem
        decisions = Decisions(self.space, problem.designs)
        for depot in problem.presolved.opened:
            decisions = decisions.with_depot(depot, True)
        if self.search.options.vehicles:
            decisions = decisions.with_vehicles(0, np.inf)  # its row has the limits of the designs
        return Node(decisions, proofs.at_start(self.pricer, decisions), self.first_hints())

    def resumed(self, root: Node, doubt: Doubt) -> Node:
        """Make the part of the root that an earlier solve has left in doubt."""
        (node,) = self.divide(root, [root.decisions.within(doubt.designs)])
        node.proven = proofs.by_earlier_solve(node.proven, doubt.bound * self.host.money)
        node.depth = int(node.designs.opened.sum() > root.designs.opened.sum())
        return node

    def first_hints(self) -> Hints:
        space, settings, plan = self.space, self.settings, self.search.ledger.plan
        nearest = memories.nearest(space.network, settings.master_neighbours)
        hints = Hints(space.of_plan(plan), nearest, loose=self._limit_is_slack())
        if not self.has_long_routes():
            hints.comparisons = settings.master_cheap_pricing
        return hints

    def arrive(self, node: Node) -> None:
        """Draw the conclusions that need no LP."""
        node.proven = proofs.on_arrival(node, self.host.cutoff())

    def conclude(self, node: Node, priced: PricingRound) -> None:
        node.proven = proofs.by_pricing(node.proven, priced)
        if (decisions := proofs.by_fleet(node.decisions, priced)) is not node.decisions:
            node.decisions = decisions
            self.arrive(node)

    def conclude_by_arcs(
        self, node: Node, duals: Duals, arcs: np.ndarray, reduced: np.ndarray
    ) -> None:
        node.proven = proofs.by_arcs(node, self.pricer, duals, arcs, reduced, self.limit(node))

    def divide(self, node: Node, sides: list[Decisions]) -> list[Node]:
        """Make the nodes that take its place."""
        return [
            Node(
                side,
                proofs.inherited(node.proven, side, self.host.cutoff()),
                replace(node.hints),
                node.depth + 1,
            )
            for side in sides
        ]

    def give_up(self, node: Node) -> None:
        node.is_stuck = True

    def limit(self, node: Node) -> float:
        return proofs.limit(node, self.space, self.host.cutoff())

    def is_open(self, node: Node) -> bool:
        return not proofs.is_closed(node, self.host.cutoff())

    def goes_on(self, node: Node) -> bool:
        return self.is_open(node) and not (node.is_stuck or self.host.stopped())

    def allowance(self) -> float:
        """Give the comparisons of labels for one pricing, so that none outweighs all earlier work."""
        return FIRST_ALLOWANCE + self.search.budget.work.steering / Step.COMPARISON.ticks

    def has_long_routes(self) -> bool:
        return 0 < LONG_ROUTE * len(self.search.ledger.plan) <= len(self.space.network.stations)

    def harvested(self, node: Node) -> Columns:
        """List routes that the heuristic has met. They keep a master's first duals in bounds."""
        routes = self.search.board.routes[:FIRST_COLUMNS]
        routes = moved_to(node.depots, routes, self.search.presolved)
        return proofs.allowed(node, self.space.of_rows(routes))

    def _limit_is_slack(self) -> bool:
        """Say whether broken bikes end routes before the limit does. They then give better bounds."""
        network, plan = self.space.network, self.search.ledger.plan
        lengths = (sum(network.length[arc] for arc in tour.arcs) for tour in plan)
        slack = max(lengths, default=math.inf) < LOOSE_LIMIT * network.max_length
        return bool(
            slack and network.max_length < math.inf and network.broken[network.is_station].all()
        )


def audit(pricer: NodePricer, node: Node, rows: RowSet, step: str) -> None:
    """Check a node after a step that may rightly drop only plans at or above the cutoff."""
    search, space, known = pricer.search, pricer.space, pricer.search.ledger.known
    if known is None or not space.for_cost:
        return
    columns = space.of_plan(known.plan)
    activity = (
        rows.coefficients(columns).sum(axis=0) + known.point.y @ rows.by_feature[space.opened]
    )
    broken = np.maximum(rows.lower - activity, activity - rows.upper) > tolerances.INTEGRALITY
    lost_rows = [
        row.removable and row.scope is Scope.EVERY_PLAN for row in compress(rows.rows, broken)
    ]
    if not all(lost_rows):
        return  # branching has put the plan in another node, or it is above a cutoff
    if lost_rows:
        known.lost("a subset row, a rank-1 cut or a depot link")
    cost = known.cost * pricer.money + tolerances.PROOF * tolerances.MASTER_COST
    if cost >= search.ledger.cutoff() * pricer.money:
        return
    if node.proven.bound > cost * (1 + tolerances.OPTIMAL_GAP) and node.proven.pool is None:
        known.lost(f"a node's bound, after {step},")
    if node.proven.pool is not None:
        return  # enumeration may rightly swap in routes that cost no more
    for source, tour in zip(columns.source.tolist(), known.plan):
        places, arcs = pricer.source(source).node, node.proven.arcs.get(source)
        if arcs is None or not set(tour.arcs) <= set(map(tuple, places[np.argwhere(arcs)])):
            known.lost(step)
