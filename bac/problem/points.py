"""Plans as the points that cuts are held against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour
from cuts import Cut, Network, Point
from cuts.kit.separator import removes


def plan_point(network: Network, plan: Plan, cost: float = 0.0) -> Point:
    """Make a plan's point. Each route starts with the fewest usable bikes that it can."""
    routes, types = [(tour.depot, *tour.stations) for tour in plan], [t.vehicle for t in plan]
    return Point.of_routes(network, routes, cost, types)


class Loaded(NamedTuple):
    plan: Plan
    spare: list[int]  # by route: the usable bikes that it starts with and does not need


class PlanTable:
    """Feasible plans, each under every valid loading.

    A route may start with spare usable bikes, as far as its vehicle has room. They are on board on
    each of its arcs. A cut is linear in them, so it is broken most by none, or by as many as fit.
    """

    def __init__(
        self,
        instance: Instance,
        network: Network,
        plans: Sequence[Plan],
        costs: Sequence[float] | np.ndarray,
        money: float,
    ) -> None:
        self.plans, self._network = plans, network
        self._loading = [2 * money * depot.usable_cost for depot in instance.depots]
        self._terms: dict[Tour, tuple[np.ndarray, np.ndarray]] = {}
        self._room: dict[Tour, int] = {}
        for tour in {tour for plan in plans for tour in plan}:
            point = plan_point(network, [tour])
            index = point.values.nonzero()[0]
            self._terms[tour] = index, point.values[index]
            if network.with_loads:
                self._room[tour] = network.capacities[tour.vehicle] - int((point.u + point.v).max())
        self.points = np.zeros((len(plans), network.cost_index + 1))
        """A row for each plan, with no spare bikes. It is the union of its routes' points."""
        for row, plan in zip(self.points, plans):
            for index, values in map(self._terms.__getitem__, plan):
                row[index] = values
        self.points[:, -1] = money * np.asarray(costs)
        number = {tour: place for place, tour in enumerate(self._terms)}
        self._tours = np.array([number[tour] for plan in plans for tour in plan], int)
        self._starts = np.cumsum([0, *map(len, plans)])[:-1]

    def removed(self, cut: Cut) -> Loaded | None:
        """A plan and a loading that break the cut, if there are any."""
        if (lost := removes(cut, self.points)).any():
            plan = self.plans[int(lost.argmax())]
            return Loaded(plan, [0] * len(plan))
        if not self._network.layout.is_usable(cut.index).any():
            return None
        weight = np.bincount(cut.index, cut.coefficient, self.points.shape[1])
        gain = {
            tour: self._room[tour] * max(0.0, self._slope(tour, weight)) for tour in self._terms
        }
        excess = self.points[:, cut.index] @ cut.coefficient - cut.bound
        excess += np.add.reduceat(np.array([*gain.values()])[self._tours], self._starts)
        excess[self.points[:, -1] >= cut.below] = -np.inf
        plan, point = self.plans[int(excess.argmax())], self.points[excess.argmax()].copy()
        spare = [int(self._room[tour]) if gain[tour] else 0 for tour in plan]
        for tour, bikes in zip(plan, spare):
            point[self._usable(tour)] += bikes
            point[-1] += bikes * self._loading[tour.depot]
        return Loaded(plan, spare) if removes(cut, point) else None

    def _slope(self, tour: Tour, weight: np.ndarray) -> float:
        """What a spare bike on this route adds to the left side."""
        return float(weight[self._usable(tour)].sum() + weight[-1] * self._loading[tour.depot])

    def _usable(self, tour: Tour) -> list[int]:
        start, size = self._network.layout.loads_start, self._network.size
        return [start + i * size + j for i, j in tour.arcs]
