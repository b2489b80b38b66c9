"""The bikes on board, which the handling cost needs: as flows, or as initial loads with lazy rows."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bac import tolerances
from bac.methods.arcs import Arcs
from bac.methods.scale import bike_unit
from bac.problem.instance import Instance
from bac.solvers.interface import Model, Row, make_row
from cuts import Network, Point
from cuts.route_sets import MOST_STATIONS, Catalogue

LEAST_SHORTFALL = 0.002
"""Of a vehicle's load: what a fractional point must miss a row by."""


def add_load_flows(model: Model, instance: Instance, arcs: Arcs, opened: np.ndarray) -> None:
    """A usable and a broken flow on every arc, summed over the vehicle types."""
    tail, head, x, m = arcs.tail, arcs.head, arcs.variable, arcs.depot_count
    padding = (0, len(instance.stations))
    usable_cost = np.pad([depot.usable_cost for depot in instance.depots], padding)
    broken_cost = np.pad([depot.broken_cost for depot in instance.depots], padding)
    capacity = instance.capacities[arcs.vehicle]
    unit = bike_unit(capacity.max())
    broken = model.add_variables(broken_cost[head], np.where(tail < m, 0, np.inf), unit=unit)
    flows = [(broken, instance.broken)]
    if instance.usable.any():
        usable = model.add_variables(usable_cost[tail] + usable_cost[head], unit=unit)
        flows.append((usable, instance.usable))

    for flow, demand in flows:
        for j in range(m, len(demand)):
            model.add_equation((1, flow[tail == j]), (-1, flow[head == j]), value=demand[j])
    # The load also fitted before the tail's change, and will after the head's.
    change = instance.usable + instance.broken
    spare = np.minimum(0, np.minimum(change[tail], -change[head]))
    for arc in range(len(tail)):
        on_board = [flow[arc] for flow, _ in flows]
        model.add_row((1, on_board), (-capacity - spare[arc], x[:, arc]), upper=0)
    for i, depot in enumerate(instance.depots):
        if depot.capacity is not None and depot.capacity < instance.broken.sum():
            model.add_row((1, broken[head == i]), (-depot.capacity, opened[i]), upper=0)


class InitialLoads:
    """For each station, the usable bikes that a route starting there takes from its depot.

    With one price at all depots, handling is a constant plus twice these loads. For a set S,

        loads(S) + sum(most * x over arcs from other stations into S)
                 - sum(least * x over arcs out of S)  >=  -d(S)

    where `least` and `most` bound the usable bikes on an arc. It is the flow balance of S, so it is
    valid, and a minimum cut separates it. At an integer point, S is the start of a route up to its
    deepest deficit, so the loads are exact.
    """

    def __init__(self, model: Model, network: Network, arcs: Arcs, usable_cost: float) -> None:
        self.network, self.arcs = network, arcs
        usable, broken = network.usable, network.broken
        self.load = model.add_variables(
            np.full(network.size, 2 * usable_cost),
            network.capacity * network.is_station,
            unit=bike_unit(network.capacity),
        )
        self.least = np.maximum(0, np.maximum(usable[:, None], -usable))
        before = np.minimum(-broken, usable)[:, None]
        after = -(broken[:, None] + usable + broken)
        self.most = np.maximum(self.least, network.capacity + np.minimum(before, after))
        self.most[: network.depot_count] = self.least[: network.depot_count] = 0
        for j in network.stations:
            starts = arcs.variable[:, (arcs.head == j) & (arcs.tail < network.depot_count)]
            model.add_row((1, self.load[j]), (-network.capacity, starts), upper=0)
        model.rows.append(self._balance(network.is_station))

    def separate(self, values: np.ndarray, point: Point) -> Iterator[Row]:
        lowest = point.x * self.least
        prize = lowest.sum(axis=1) - lowest.sum(axis=0) - self.network.usable - values[self.load]
        share = 10 * tolerances.INTEGRALITY if point.is_integer else LEAST_SHORTFALL
        tolerance = share * self.network.capacity
        value, inside = point.cheapest_set(point.x * (self.most - self.least), prize)
        for part in point.components(inside) if value < -tolerance else ():
            row = self._balance(part)
            if row.coefficient @ values[row.variable] < row.lower - tolerance:
                yield row

    def _balance(self, inside: np.ndarray) -> Row:
        tail, head = self.arcs.tail, self.arcs.head
        entering, leaving = inside[head] & ~inside[tail], inside[tail] & ~inside[head]
        weight = entering * self.most[tail, head] - leaving * self.least[tail, head]
        deficit = -self.network.usable[inside].sum()
        return make_row((1, self.load[inside]), (weight, self.arcs.variable), lower=deficit)


class RouteLoads:
    """A bound on the initial loads together, from the routes that the route limit leaves.

    With any weights w on the stations, let W(m) be the most by which a route from depot m collects
    more than its initial load. Summed over the K(m) routes from each depot:

        loads + sum of W(m) K(m)  >=  w(all stations)

    The best weights are found once for each whole design. Flows cannot see that the orders which
    need few bikes are too long, and this can.
    """

    def __init__(self, loads: InitialLoads) -> None:
        self.loads, self.network = loads, loads.network
        self._rows: dict[tuple[bytes, int], Row | None] = {}

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(self.network, priced=True)

    def separate(self, values: np.ndarray, point: Point) -> Iterator[Row]:
        used, routes = point.used_depots, point.value(self.network.routes())
        applies = self.network.max_length < np.inf and len(self.network.stations) <= MOST_STATIONS
        if (
            not applies
            or point.y[used].min(initial=1) < 0.999
            or abs(routes - round(routes)) > 1e-3
        ):
            return
        key = used.tobytes(), round(routes)
        if key not in self._rows:
            self._rows[key] = self.row(used.tolist(), round(routes))
        row = self._rows[key]
        if (
            row
            and row.coefficient @ values[row.variable]
            < row.lower - LEAST_SHORTFALL * self.network.capacity
        ):
            yield row

    def row(self, depots: list[int], routes: int) -> Row | None:
        most, arcs = 4.0 * self.network.capacity, self.loads.arcs
        weights = self._catalogue.weights(
            depots, each=(-most, most), surplus=(0, np.inf), routes=routes
        )
        if weights is None:
            return None
        starts = arcs.tail < arcs.depot_count
        surplus = self._catalogue.surplus(weights)[arcs.tail[starts]]
        return make_row(
            (1, self.loads.load),
            (surplus, arcs.variable[:, starts]),
            lower=weights.sum() - 1e-7 * most,
        )
