"""What a MIP's variables stand for: routes, and the points and cuts of the families."""

from dataclasses import dataclass

import numpy as np

from bac.problem.checker import route_faults
from bac.problem.instance import Instance
from bac.problem.plan import Tour, to_routes
from bac.solvers.interface import Row, make_row
from cuts import Cut, Network


@dataclass(frozen=True)
class Arcs:
    """Binary arc variables, with a layer for each vehicle or each type of vehicle."""

    depot_count: int
    tail: np.ndarray
    head: np.ndarray
    variable: np.ndarray  # [layer, arc]
    vehicle: np.ndarray  # the type of each layer

    def tours(self, values: np.ndarray) -> list[Tour]:
        """The routes of an integer point. Whether they make a plan is for the checker to say."""
        tours = []
        for layer, vehicle in zip(self.variable, self.vehicle.tolist()):
            used = values[layer] > 0.5
            arcs = list(zip(self.tail[used].tolist(), self.head[used].tolist()))
            following = dict(arcs)
            for depot, node in arcs:
                if depot < self.depot_count:
                    stations = []
                    while node >= self.depot_count and node in following:
                        stations.append(node)
                        node = following.pop(node)
                    tours.append(Tour(depot, vehicle, tuple(stations)))
        return tours


def exclusions(instance: Instance, arcs: Arcs, values: np.ndarray) -> list[Row]:
    """Make rows against an integer point that is no plan, or whose true cost is on record.

    The first forbids just these arcs for these types of vehicle. The others remove only what the
    checker refuses: a route that is too long or too heavy for its type, and stations with more
    broken bikes than a depot holds that are entered from no other place.
    """
    used = values[arcs.variable] > 0.5
    by_type = (arcs.vehicle[:, None] == arcs.vehicle) @ used
    rows = [make_row((np.where(by_type, 1, -1), arcs.variable), upper=used.sum() - 1)]
    tours, size = arcs.tours(values), len(instance.places)
    for tour in tours:
        if tour.stations and route_faults(instance, *to_routes(instance, [tour])):
            driven = np.isin(arcs.tail * size + arcs.head, [i * size + j for i, j in tour.arcs])
            variables = arcs.variable[arcs.vehicle == tour.vehicle][:, driven]
            rows.append(make_row((1, variables), upper=len(tour.stations)))
    for home, depot in enumerate(instance.depots):
        served = sorted({j for tour in tours if tour.depot == home for j in tour.stations})
        if depot.capacity is not None and instance.broken[served].sum() > depot.capacity:
            entering = np.isin(arcs.head, served) & ~np.isin(arcs.tail, [home, *served])
            rows.append(make_row((1, arcs.variable[:, entering]), lower=1))
    return rows


class PointMap:
    def __init__(
        self,
        network: Network,
        arcs: Arcs,
        opened: np.ndarray,
        routes: np.ndarray,
        flows: np.ndarray | None,
        cost: np.ndarray,
    ) -> None:
        """Take the variables of the depots, of their routes, of the bikes and of the cost."""
        self.network, self.arcs, self._routes = network, arcs, routes
        self._starts = self.arcs.tail < self.network.depot_count

        # Where each value of a cuts.Point comes from. An arc is the sum of its types' variables.
        self._slots = self.arcs.tail * self.network.size + self.arcs.head
        self._arc_of_slot = np.zeros(self.network.size**2, np.int64)
        self._arc_of_slot[self._slots] = np.arange(len(self._slots))
        self._variable = self._other_variables(opened, flows, cost)
        self._others = np.flatnonzero(self._variable >= 0)
        self._blank = np.zeros(len(self._variable))
        self._blank[network.layout.loads_start if flows is None else -1 :] = np.nan

    def of(self, values: np.ndarray) -> np.ndarray:
        """Give the values of a point. What the model lacks is not a number."""
        point = self._blank.copy()
        point[self._slots] = values[self.arcs.variable].sum(axis=0)
        point[self._others] = values[self._variable[self._others]]
        return point

    def row(self, cut: Cut) -> Row:
        """Write a cut as a row. Where all arcs out of a depot count alike, its routes stand for them."""
        size, m = self.network.size, self.network.depot_count
        starts, split = np.searchsorted(cut.index, [m * size, size**2])
        index, coefficient, terms = cut.index[:split], cut.coefficient[:split], []
        if starts == self._starts.sum():
            each = np.zeros(m)
            each[index[:starts] // size] = coefficient[:starts]
            if (coefficient[:starts] == each[index[:starts] // size]).all():
                terms = [(each, self._routes)]
                index = index[starts:]
                coefficient = coefficient[starts:]
        rest = self._variable[cut.index[split:]]  # a type with no vehicles has none
        row = make_row(
            (coefficient, self.arcs.variable[:, self._arc_of_slot[index]]),
            (cut.coefficient[split:][rest >= 0], rest[rest >= 0]),
            *terms,
            upper=cut.bound,
        )
        if not self.network.layout.is_typed(cut.index[split:]).any():
            return row
        total = np.bincount(row.variable, row.coefficient)  # an arc may count plainly and by type
        return make_row((total, np.arange(len(total))), upper=cut.bound)

    def _other_variables(
        self, opened: np.ndarray, flows: np.ndarray | None, cost: np.ndarray
    ) -> np.ndarray:
        """Find for each value of a point the one variable that is equal to it, or -1."""
        layout, size = self.network.layout, self.network.size
        variable = np.full(layout.cost_index + 1, -1)
        variable[size**2 : layout.types_start] = opened
        for kind, layer in zip(self.arcs.vehicle, self.arcs.variable) if layout.type_layers else ():
            variable[layout.type_start(kind) + self._slots] = layer
        for number, flow in enumerate(() if flows is None else flows[::-1]):
            variable[layout.loads_start + number * size**2 + self._slots] = flow
        variable[-1:] = cost if cost.size else -1
        return variable
