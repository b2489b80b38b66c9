"""A node of the search tree: the plans that satisfy its branching rows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bac.methods.branch_price_cut.columns import Columns
from bac.methods.branch_price_cut.rows import Row


@dataclass(eq=False)
class Node:
    rows: list[Row]
    columns: Columns  # to start its master with
    bound: float
    arcs: dict[int, np.ndarray]  # for each source still in use, the arcs left to its subproblem
    most_depots: int
    most_routes: int
    opened: frozenset[int] = frozenset()
    forbidden: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # features
    forces_arcs: bool = False
    pool: Columns | None = None  # once enumerated, every route that matters here
    gap_when_reduced: float = np.inf
    estimate: float = 0.0  # its parent's LP value, which may not be a bound
    work: float = np.inf  # of the last exact pricing on the way here
    depth: int = 0

    def allowed(self, columns: Columns) -> Columns:
        barred = np.zeros(columns.space.size)
        barred[self.forbidden] = 1
        in_use = np.isin(columns.source, list(self.arcs))
        return columns[in_use & (columns.features @ barred == 0)]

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
