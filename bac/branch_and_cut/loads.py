"""The bikes on board, which the handling cost needs: as flows, or as initial loads with lazy rows."""

from collections.abc import Iterator

import numpy as np

from bac import tolerances
from bac.branch_and_cut.arcs import Arcs
from bac.problem.instance import Instance
from bac.problem.tariff import bike_unit
from bac.solvers.interface import Model, Row, make_row
from cuts import Network, Point

LEAST_SHORTFALL = 0.002
"""Of a vehicle's load: what a fractional point must miss a row by."""


def add_load_flows(
    model: Model, instance: Instance, arcs: Arcs, opened: np.ndarray, ids: np.ndarray, both: bool
) -> np.ndarray:
    """A broken and a usable flow on every arc, summed over the vehicle types. Returns [flow, arc].

    With no usable bikes to move, their flow is left out, unless `both` are wanted.
    """
    tail, head, x, m = arcs.tail, arcs.head, arcs.variable, arcs.depot_count
    padding = (0, len(instance.stations))
    usable_cost = np.pad([depot.usable_cost for depot in instance.depots], padding)
    broken_cost = np.pad([depot.broken_cost for depot in instance.depots], padding)
    capacity = instance.capacities[arcs.vehicle]
    unit = bike_unit(capacity.max())
    arc, most = (ids[tail], ids[head]), np.where(tail < m, 0, np.inf)
    broken = model.add_variables(broken_cost[head], most, unit=unit, name=("v", *arc))
    flows = [(broken, instance.broken, "broken")]
    if both or instance.usable.any():
        handling = usable_cost[tail] + usable_cost[head]
        usable = model.add_variables(handling, unit=unit, name=("u", *arc))
        flows.append((usable, instance.usable, "usable"))

    for flow, demand, bikes in flows:
        for j in range(m, len(demand)):
            balance = (1, flow[tail == j]), (-1, flow[head == j])
            model.add_equation(*balance, value=demand[j], name=f"base_{bikes}_{ids[j]}")
    # The load also fitted before the tail's change, and will after the head's.
    change = instance.usable + instance.broken
    spare = np.minimum(0, np.minimum(change[tail], -change[head]))
    variables = np.array([flow for flow, *_ in flows])
    for a, (i, j) in enumerate(zip(*arc)):
        room = -capacity - spare[a], x[:, a]
        model.add_row((1, variables[:, a]), room, upper=0, name=f"base_room_{i}_{j}")
    for i, depot in enumerate(instance.depots):
        if depot.capacity is not None and depot.capacity < instance.broken.sum():
            held = -depot.capacity, opened[i]
            model.add_row((1, broken[head == i]), held, upper=0, name=f"base_holds_{ids[i]}")
    return variables


class InitialLoads:
    """For each station, the usable bikes that a route starting there takes from its depot.

    With one price at all depots, handling is a constant plus twice these loads. For a set S,

        loads(S) + sum(most * x over arcs from other stations into S)
                 - sum(least * x over arcs out of S)  >=  -d(S)

    where `least` and `most` bound the usable bikes on an arc. It is the flow balance of S, so it is
    valid, and a minimum cut separates it. At an integer point, S is the start of a route up to its
    deepest deficit, so the loads are exact.
    """

    def __init__(
        self, model: Model, network: Network, arcs: Arcs, usable_cost: float, ids: np.ndarray
    ) -> None:
        self.network, self.arcs = network, arcs
        usable, broken = network.usable, network.broken
        self.load = model.add_variables(
            np.full(network.size, 2 * usable_cost),
            network.capacity * network.is_station,
            unit=bike_unit(network.capacity),
            name=("load", ids),
        )
        self.least = np.maximum(0, np.maximum(usable[:, None], -usable))
        before = np.minimum(-broken, usable)[:, None]
        after = -(broken[:, None] + usable + broken)
        self.most = np.maximum(self.least, network.capacity + np.minimum(before, after))
        self.most[: network.depot_count] = self.least[: network.depot_count] = 0
        for j in network.stations:
            starts = arcs.variable[:, (arcs.head == j) & (arcs.tail < network.depot_count)]
            model.add_row(
                (1, self.load[j]), (-network.capacity, starts), upper=0, name=f"base_load_{ids[j]}"
            )
        model.row_names[len(model.rows)] = "base_loads"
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
