"""The base model: directed arcs with no vehicle index, depots, and totals to branch on first."""

import numpy as np

from bac.methods.arcs import Arcs
from bac.methods.branch_and_cut.loads import InitialLoads, add_load_flows
from bac.problem.depot_sets import serving_depots
from bac.search.host import Host
from bac.solvers.interface import Model, Row, make_row
from cuts import Cut

# Branching priorities. A depot or a vehicle costs far more than any arc.
DEPOT_TOTAL, DEPOT, VEHICLE_TOTAL, VEHICLES_OF_TYPE, VEHICLES_AT_DEPOT = 5, 4, 3, 2, 1


class Base:
    def __init__(self, host: Host) -> None:
        self.instance = instance = host.scale.instance
        self.host, self.presolved, self.network = host, host.search.presolved, host.network
        self.model = Model()
        self.arcs = self._add_arcs()
        costs = [depot.fixed_cost for depot in instance.depots]
        self.opened = self.model.add_variables(costs, 1, integer=True, priority=DEPOT)
        self._add_degrees()
        self._add_depots()
        self._add_fleet()
        self.loads = self._add_loads()
        self.cost = self._add_cost(host.money, host.scale.highest_price)

        self._starts = self.arcs.tail < self.network.depot_count

        # Where each value of a cuts.Point comes from.
        size = self.network.size
        self._slots = np.append(
            self.arcs.tail * size + self.arcs.head, size**2 + np.arange(len(costs))
        )
        self._arc_of_slot = np.zeros(size**2, np.int64)
        self._arc_of_slot[self._slots[: -len(costs)]] = np.arange(len(self.arcs.tail))

    def point(self, values: np.ndarray) -> np.ndarray:
        """The values of a cuts.Point, from those of the model. The cost may be missing."""
        point = np.zeros(self.network.size**2 + self.network.depot_count)
        point[self._slots] = np.append(values[self.arcs.variable].sum(axis=0), values[self.opened])
        return np.append(point, values[self.cost])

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
        rest = np.append(self.opened, self.cost)[cut.index[split:] - size**2]
        return make_row(
            (coefficient, self.arcs.variable[:, self._arc_of_slot[index]]),
            (cut.coefficient[split:], rest),
            *terms,
            upper=cut.bound,
        )

    def _add_arcs(self) -> Arcs:
        m, kinds = self.network.depot_count, np.flatnonzero(self.presolved.fleet)
        tail, head = self.network.has_arc.nonzero()
        vehicles = [self.instance.vehicles[kind] for kind in kinds]
        cost = np.outer([v.distance_cost for v in vehicles], self.instance.distances[tail, head])
        fits = [self.presolved.span[tail, head] <= vehicle.capacity for vehicle in vehicles]
        return Arcs(m, tail, head, self.model.add_variables(cost, fits, integer=True), kinds)

    def _add_degrees(self) -> None:
        model, arcs, x = self.model, self.arcs, self.arcs.variable
        for node in range(self.network.size):
            into, out = x[:, arcs.head == node], x[:, arcs.tail == node]
            if node >= arcs.depot_count:
                model.add_equation((1, into), value=1)
            if node >= arcs.depot_count and len(x) == 1:
                model.add_equation((1, out), value=1)
            else:
                for entering, leaving in zip(into, out):
                    model.add_equation((1, entering), (-1, leaving))

    def _add_depots(self) -> None:
        model, arcs, network = self.model, self.arcs, self.network
        x, most = arcs.variable, network.vehicle_count
        total = model.add_variables(0, min(network.depot_count, most), True, DEPOT_TOTAL)
        model.add_equation((1, self.opened), (-1, total))
        model.add_row((1, total), lower=self.presolved.min_depots)
        self.routes = model.add_variables(np.zeros(len(self.opened)), most, True, VEHICLES_AT_DEPOT)
        for depot, (opened, routes) in enumerate(zip(self.opened, self.routes)):
            model.add_equation((1, x[:, arcs.tail == depot]), (-1, routes))
            model.add_row((1, routes), (-most, opened), upper=0)
            model.add_row((1, routes), (-1, opened), lower=0)
        for depot, types, limit in self.presolved.limits:
            starts = x[types[arcs.vehicle]][:, arcs.tail == depot]
            model.add_row((1, starts), (-limit, self.opened[depot]), upper=0)
        for depot in self.presolved.opened:
            model.add_row((1, self.opened[depot]), lower=1)
        for serving in serving_depots(network):
            model.add_row((1, self.opened[serving]), lower=1)
        broken = network.broken.sum()
        model.add_row((np.minimum(network.depot_capacity, broken), self.opened), lower=broken)

    def _add_fleet(self) -> None:
        model, arcs, network = self.model, self.arcs, self.network
        total = model.add_variables(0, network.vehicle_count, True, VEHICLE_TOTAL)
        model.add_equation((1, arcs.variable[:, arcs.tail < arcs.depot_count]), (-1, total))
        model.add_row((1, total), lower=self.presolved.min_routes)
        for layer, kind in zip(arcs.variable, arcs.vehicle):
            cost, available = self.instance.vehicles[kind].fixed_cost, self.presolved.fleet[kind]
            routes = model.add_variables(cost, available, True, VEHICLES_OF_TYPE)
            model.add_equation((1, layer[arcs.tail < arcs.depot_count]), (-1, routes))
            if 0 < network.max_length < np.inf:
                share = network.length[arcs.tail, arcs.head] / network.max_length
                model.add_row((share, layer), (-1, routes), upper=0)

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

    def _add_loads(self) -> InitialLoads | None:
        """Flows of bikes, unless the depots' prices and the vehicles' sizes make them needless."""
        instance, depots = self.instance, self.instance.depots
        sizes = set(instance.capacities[self.arcs.vehicle])
        prices = {(depot.usable_cost, depot.broken_cost) for depot in depots}
        limited = (
            np.delete(self.network.depot_capacity, self.presolved.closed).min()
            < instance.broken.sum()
        )
        if len(sizes) > 1 or len(prices) > 1 or limited:
            add_load_flows(self.model, instance, self.arcs, self.opened)
            return None
        ((usable_cost, broken_cost),) = prices
        self.model.constant = (
            usable_cost * instance.usable.sum() + broken_cost * instance.broken.sum()
        )
        if usable_cost == 0 or instance.usable.min() >= 0:
            return None
        return InitialLoads(self.model, self.network, self.arcs, usable_cost)
