"""The base model: directed arcs with no vehicle index, depots, and totals to branch on first."""

import re
from collections.abc import Sequence

import numpy as np

from bac.branch_and_cut.arcs import Arcs
from bac.branch_and_cut.loads import InitialLoads, add_load_flows
from bac.problem.depot_sets import serving_depots
from bac.search.host import Host
from bac.solvers.interface import Model, Row, make_row
from cuts import Cut

# Branching priorities. A depot or a vehicle costs far more than any arc.
DEPOT_TOTAL, DEPOT, VEHICLE_TOTAL, VEHICLES_OF_TYPE, VEHICLES_AT_DEPOT = 5, 4, 3, 2, 1


class Base:
    def __init__(self, host: Host, with_flows: bool = False) -> None:
        """It has the flows of bikes if they are asked for, or if the costs need them."""
        self.instance = instance = host.scale.instance
        self.host, self.presolved, self.network = host, host.search.presolved, host.network
        self.model = Model()
        self._ids, self._type_ids = _plain(self.network.ids), _plain(self.network.type_ids)
        self.arcs = self._add_arcs()
        costs = [depot.fixed_cost for depot in instance.depots]
        self.opened = self.model.add_variables(
            costs, 1, True, DEPOT, name=("y", self._ids[: len(costs)])
        )
        self._add_degrees()
        self._add_depots()
        self._add_fleet()
        self._flows = np.zeros((0, len(self.arcs.tail)), int)
        self.loads = self._add_loads(with_flows)
        self.cost = self._add_cost(host.money, host.scale.highest_price)

        self._starts = self.arcs.tail < self.network.depot_count

        # Where each value of a cuts.Point comes from. An arc is the sum of its types' variables.
        self._slots = self.arcs.tail * self.network.size + self.arcs.head
        self._arc_of_slot = np.zeros(self.network.size**2, np.int64)
        self._arc_of_slot[self._slots] = np.arange(len(self._slots))
        self._variable = self._other_variables(with_flows)
        self._others = np.flatnonzero(self._variable >= 0)
        self._blank = np.zeros(len(self._variable))
        self._blank[-1 if with_flows else self.network.layout.loads_start :] = np.nan

    def point(self, values: np.ndarray) -> np.ndarray:
        """The values of a cuts.Point, from those of the model. What that lacks is not a number."""
        point = self._blank.copy()
        point[self._slots] = values[self.arcs.variable].sum(axis=0)
        point[self._others] = values[self._variable[self._others]]
        return point

    def row(self, cut: Cut) -> Row:
        """Where all arcs out of a depot count alike, its number of routes stands for them."""
        size, m = self.network.size, self.network.depot_count
        starts, split = np.searchsorted(cut.index, [m * size, size**2])
        index, coefficient, terms = cut.index[:split], cut.coefficient[:split], []
        if starts == self._starts.sum():
            each = np.zeros(m)
            each[index[:starts] // size] = coefficient[:starts]
            if (coefficient[:starts] == each[index[:starts] // size]).all():
                terms = [(each, self.routes)]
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

    def _other_variables(self, with_flows: bool) -> np.ndarray:
        """For each value of a point: the one variable that is equal to it, or -1."""
        layout, size = self.network.layout, self.network.size
        variable = np.full(layout.cost_index + 1, -1)
        variable[size**2 : layout.types_start] = self.opened
        for kind, layer in zip(self.arcs.vehicle, self.arcs.variable) if layout.type_layers else ():
            variable[layout.type_start(kind) + self._slots] = layer
        for number, flow in enumerate(self._flows[::-1] if with_flows else ()):
            variable[layout.loads_start + number * size**2 + self._slots] = flow
        variable[-1:] = self.cost if self.cost.size else -1
        return variable

    def _add_arcs(self) -> Arcs:
        m, kinds = self.network.depot_count, np.flatnonzero(self.presolved.fleet)
        tail, head = self.network.has_arc.nonzero()
        vehicles = [self.instance.vehicles[kind] for kind in kinds]
        cost = np.outer([v.distance_cost for v in vehicles], self.instance.distances[tail, head])
        fits = [self.presolved.span[tail, head] <= vehicle.capacity for vehicle in vehicles]
        ends, types = (self._ids[tail], self._ids[head]), self._type_ids[kinds, None]
        name = ("x", *ends, types) if len(kinds) > 1 else ("x", *ends)
        return Arcs(m, tail, head, self.model.add_variables(cost, fits, True, name=name), kinds)

    def _add_degrees(self) -> None:
        model, arcs, x = self.model, self.arcs, self.arcs.variable
        for node, id_ in enumerate(self._ids):
            into, out = x[:, arcs.head == node], x[:, arcs.tail == node]
            if node >= arcs.depot_count:
                model.add_equation((1, into), value=1, name=f"base_into_{id_}")
            if node >= arcs.depot_count and len(x) == 1:
                model.add_equation((1, out), value=1, name=f"base_out_of_{id_}")
            else:
                for entering, leaving, kind in zip(into, out, self._type_ids[arcs.vehicle]):
                    model.add_equation(
                        (1, entering), (-1, leaving), name=f"base_through_{id_}_{kind}"
                    )

    def _add_depots(self) -> None:
        model, arcs, network = self.model, self.arcs, self.network
        x, most, ids = arcs.variable, network.vehicle_count, self._ids[: network.depot_count]
        total = model.add_variables(
            0, min(network.depot_count, most), True, DEPOT_TOTAL, name=("depots",)
        )
        model.add_equation((1, self.opened), (-1, total), name="base_depots")
        model.add_row((1, total), lower=self.presolved.min_depots, name="base_fewest_depots")
        self.routes = model.add_variables(
            np.zeros(len(ids)), most, True, VEHICLES_AT_DEPOT, name=("routes_from", ids)
        )
        for depot, (id_, opened, routes) in enumerate(zip(ids, self.opened, self.routes)):
            model.add_equation((1, x[:, arcs.tail == depot]), (-1, routes), name=f"base_from_{id_}")
            model.add_row((1, routes), (-most, opened), upper=0, name=f"base_open_if_used_{id_}")
            model.add_row((1, routes), (-1, opened), lower=0, name=f"base_used_if_open_{id_}")
        for number, (depot, types, limit) in enumerate(self.presolved.limits, 1):
            starts = x[types[arcs.vehicle]][:, arcs.tail == depot]
            model.add_row(
                (1, starts),
                (-limit, self.opened[depot]),
                upper=0,
                name=f"base_max_routes_{ids[depot]}_{number}",
            )
        for depot in self.presolved.opened:
            model.add_row((1, self.opened[depot]), lower=1, name=f"base_fixed_{ids[depot]}")
        for number, serving in enumerate(serving_depots(network), 1):
            model.add_row((1, self.opened[serving]), lower=1, name=f"base_reach_{number}")
        broken = network.broken.sum()
        held = np.minimum(network.depot_capacity, broken), self.opened
        model.add_row(held, lower=broken, name="base_holds")

    def _add_fleet(self) -> None:
        model, arcs, network = self.model, self.arcs, self.network
        total = model.add_variables(0, network.vehicle_count, True, VEHICLE_TOTAL, name=("routes",))
        starts = arcs.tail < arcs.depot_count
        model.add_equation((1, arcs.variable[:, starts]), (-1, total), name="base_routes")
        model.add_row((1, total), lower=self.presolved.min_routes, name="base_fewest_routes")
        for layer, kind, id_ in zip(arcs.variable, arcs.vehicle, self._type_ids[arcs.vehicle]):
            cost, available = self.instance.vehicles[kind].fixed_cost, self.presolved.fleet[kind]
            routes = model.add_variables(
                cost, available, True, VEHICLES_OF_TYPE, name=("routes_by", id_)
            )
            model.add_equation((1, layer[starts]), (-1, routes), name=f"base_by_{id_}")
            if 0 < network.max_length < np.inf:
                share = network.length[arcs.tail, arcs.head] / network.max_length
                model.add_row((share, layer), (-1, routes), upper=0, name=f"base_length_{id_}")

    def _add_cost(self, money: float, highest_price: float) -> np.ndarray:
        """The objective as a variable, in the families' unit, so that their rows on it are short.

        There is none until a plan sets that unit, since the row could span any range.
        """
        model = self.model
        if highest_price == np.inf:
            return np.zeros(0, int)
        terms = money * np.minimum(model.cost, highest_price), np.arange(len(model.cost))
        # With a priority, SCIP's presolve leaves it in. Gurobi's may substitute it, and then a row on
        # the cost is dense there.
        cost = model.add_variables(0, priority=1)
        model.add_equation((1, cost), (-terms[0], terms[1]), value=money * model.constant)
        return cost

    def _add_loads(self, with_flows: bool) -> InitialLoads | None:
        """Flows of bikes, unless the depots' prices and the vehicles' sizes make them needless."""
        instance, depots = self.instance, self.instance.depots
        sizes = set(instance.capacities[self.arcs.vehicle])
        prices = {(depot.usable_cost, depot.broken_cost) for depot in depots}
        limited = (
            np.delete(self.network.depot_capacity, self.presolved.closed).min()
            < instance.broken.sum()
        )
        if with_flows or len(sizes) > 1 or len(prices) > 1 or limited:
            self._flows = add_load_flows(
                self.model, instance, self.arcs, self.opened, self._ids, with_flows
            )
            return None
        ((usable_cost, broken_cost),) = prices
        self.model.constant = (
            usable_cost * instance.usable.sum() + broken_cost * instance.broken.sum()
        )
        if usable_cost == 0 or instance.usable.min() >= 0:
            return None
        return InitialLoads(self.model, self.network, self.arcs, usable_cost, self._ids)


def _plain(ids: Sequence[str]) -> np.ndarray:
    """For names in a model file: the ids if every reader takes them and they differ, or else numbers."""
    fit = len(set(ids)) == len(ids) and all(re.fullmatch("[A-Za-z0-9]{1,40}", id_) for id_ in ids)
    return np.array(ids if fit else [*map(str, range(len(ids)))], object)
