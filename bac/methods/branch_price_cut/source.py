"""The pricing problem of one source, with the master's prices turned into its costs."""

from dataclasses import replace

import numpy as np

from bac.methods.branch_price_cut.master.columns import Space
from bac.methods.presolve import Presolved
from bac.pricing.subproblem import Subproblem


class Source(Subproblem):
    def __init__(self, space: Space, presolved: Presolved, source: int, loose: bool) -> None:
        """If `loose`, its routes may break the route limit."""
        network, (depot, kind) = space.network, space.sources[source]
        capacity = int(space.instance.capacities[kind])
        arcs = presolved.arcs_from(depot) & (presolved.span <= capacity)
        arcs &= space.instance.most_routes[depot, kind] > 0
        driving = space.driving(source, space.distance)
        arcs &= driving < space.dearest  # else no better plan has it
        super().__init__(
            replace(network, max_length=np.inf) if loose else network, depot, capacity, arcs
        )
        self.source, node = source, self.node
        self.driving = driving[self.part]
        self._vehicle_cost = space.vehicle_cost[source]
        self._arc_feature = space.arc[self.part]
        self._visit_feature, self._route_feature = space.visit[source, node], space.route[source]
        usable, broken = network.usable[node], network.broken[node]
        self.handling = space.usable_cost[source] * usable + space.broken_cost[source] * broken
        self._load_cost, self._load_feature = 2 * space.usable_cost[source], space.loaded

    def set_prices(self, price: np.ndarray, arcs: np.ndarray) -> None:
        """A feature that is forbidden has the price minus infinity."""
        cost = self.driving - price[self._arc_feature]
        cost[0] += self._vehicle_cost - price[self._route_feature]
        load_cost = max(0.0, float(self._load_cost - price[self._load_feature]))
        self.set_costs(cost, self.handling - price[self._visit_feature], load_cost, arcs)
