"""The arc variables of a MIP: the routes that they spell, and rows that rule those out."""

from dataclasses import dataclass

import numpy as np

from bac.problem.checker import route_faults
from bac.problem.instance import Instance
from bac.problem.plan import Tour, to_routes
from bac.solvers.interface import Row, make_row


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
    """Rows against an integer point that is no plan, or whose true cost is on record.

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
