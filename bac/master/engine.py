"""What one task keeps from node to node, for one objective."""

import math
from typing import NamedTuple

from bac.master import proofs
from bac.master.columns import Columns, Space
from bac.master.node import Decisions, Hints, Node
from bac.master.policy.settings import Settings
from bac.master.pricing import NodePricer
from bac.master.rows import MasterRow, base_rows
from bac.master.trips import vehicle_rows
from bac.pricing import memories
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff
from bac.search.board import moved_to
from bac.search.host import Host
from cuts.kit.separator import Separator


class Formulation(NamedTuple):
    """Tasks that pass nodes to each other share one."""

    space: Space
    rows: list[MasterRow]  # those of every node

    @classmethod
    def of(cls, presolved: Presolved, tariff: Tariff, for_cost: bool = True) -> "Formulation":
        space = Space(presolved, tariff, for_cost)
        return cls(space, [*base_rows(space), *vehicle_rows(space)])


class Engine:
    def __init__(
        self,
        host: Host,
        formulation: Formulation,
        separator: Separator,
    ) -> None:
        self.host, self.search, self.separator = host, host.search, separator
        self.space, self.base_rows = formulation
        self.settings = host.search.options.tuning(Settings)
        self.pricer = NodePricer(host, self.space, self.settings)

    def first_node(self, decisions: Decisions) -> Node:
        """One that inherits nothing but the best plan's routes."""
        space, settings, plan = self.space, self.settings, self.search.ledger.plan
        proven = proofs.at_start(self.pricer, decisions)
        hints = Hints(space.of_plan(plan), memories.nearest(space.network, settings.neighbours))
        hints.loose = self._limit_is_slack()
        if not self.has_long_routes(len(plan)):
            hints.comparisons = settings.cheap_pricing * len(proven.arcs)
        return Node(decisions, proven, hints)

    def has_long_routes(self, routes: int) -> bool:
        return 0 < self.settings.long_route * routes <= len(self.space.network.stations)

    def harvested(self, node: Node) -> Columns:
        """Routes that the heuristic has met. They keep a master's first duals in bounds."""
        routes = self.search.board.routes[: self.settings.first_columns]
        routes = moved_to(node.depots, routes, self.search.presolved)
        return proofs.allowed(node, self.space.of_rows(routes))

    def cutoff(self) -> float:
        """For the fleet there is none, and a node's ceiling takes its place."""
        return self.host.cutoff() if self.space.for_cost else math.inf

    def _limit_is_slack(self) -> bool:
        """If broken bikes end routes before the limit does, they give better completion bounds."""
        network, plan = self.space.network, self.search.ledger.plan
        lengths = (sum(network.length[arc] for arc in tour.arcs) for tour in plan)
        slack = max(lengths, default=math.inf) < self.settings.loose_limit * network.max_length
        return bool(
            slack and network.max_length < math.inf and network.broken[network.is_station].all()
        )
