"""A node of the search tree: the plans that satisfy its branching rows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bac.methods.branch_price_cut.columns import Columns
from bac.methods.branch_price_cut.rows import Row
from cuts.kit import cycles


@dataclass(eq=False)
class Node:
    rows: list[Row]
    columns: Columns  # to start its master with
    bound: float
    arcs: dict[int, np.ndarray]  # for each source still in use, the arcs left to its subproblem
    depots: range  # how many may be open
    routes: range
    remembers: np.ndarray  # its ng-memories
    opened: frozenset[int] = frozenset()
    forbidden: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # features
    loads: Row | None = None  # the branching row on the initial loads, if it has one
    keeps_ties: bool = False  # a row tells apart routes of equal cost through the same stations
    pool: Columns | None = None  # once enumerated, every route that matters here
    gap_when_reduced: float = np.inf
    estimate: float = 0.0  # its parent's LP value, which may not be a bound
    prices: dict[Row, float] = field(default_factory=dict)  # its parent's duals
    work: float = np.inf  # of the last exact pricing on the way here
    depth: int = 0
    waited: bool = False  # it, or a node above it, has let others go first

    @property
    def most_depots(self) -> int:
        return self.depots.stop - 1

    @property
    def most_routes(self) -> int:
        return self.routes.stop - 1

    def floor(self) -> float:
        """No more than any plan in the node costs: the cheapest depots, vehicles and handling."""
        space, network = self.columns.space, self.columns.space.network
        sources = list(self.arcs)
        others = sorted(set(space.depot_of[sources].tolist()) - self.opened)
        more = max(0, self.depots.start - len(self.opened))
        return (
            space.depot_cost[list(self.opened)].sum()
            + np.sort(space.depot_cost[others])[:more].sum()
            + space.vehicle_cost[sources].min() * max(self.routes.start, self.depots.start)
            + space.usable_cost[sources].min() * abs(network.usable.sum())
            + space.broken_cost[sources].min() * network.broken.sum()
            + space.least_driving
        )

    def limit_routes(self, cutoff: float) -> None:
        """Leave out the fleet sizes whose vehicles alone would take a plan past the cutoff."""
        each = self.columns.space.vehicle_cost.min()
        if each > 0 and cutoff < np.inf:
            more = max(0, int((cutoff - self.floor()) / each + 1e-6))
            fewest = max(self.routes.start, self.depots.start)
            self.routes = range(self.routes.start, min(self.routes.stop, fewest + more + 1))

    def allowed(self, columns: Columns) -> Columns:
        barred = np.zeros(columns.space.size)
        barred[self.forbidden] = 1
        in_use = np.isin(columns.source, list(self.arcs))
        return columns[in_use & (columns.features @ barred == 0)]

    def remembered(self, columns: Columns) -> Columns:
        """Those that its ng-memories do not forbid."""
        return columns[cycles.allowed(self.remembers, columns.stations)]

    def ceiling(self) -> float:
        """More than any plan in the node costs. A bound that reaches it shows that there is none."""
        space, network = self.columns.space, self.columns.space.network
        depots = np.unique(space.depot_of[list(self.arcs)])
        longest = space.distance.max(axis=1)
        distance = longest[network.is_station].sum() + self.most_routes * longest.max()
        cost = (
            np.sort(space.depot_cost[depots])[::-1][: self.most_depots].sum()
            + space.vehicle_cost.max() * self.most_routes
            + space.rate.max() * min(distance, max(self.most_routes, 1) * network.max_length)
            + space.usable_cost.max() * np.abs(network.usable).sum()
            + space.broken_cost.max() * network.broken.sum()
        )
        return 1.0001 * cost + 0.1
