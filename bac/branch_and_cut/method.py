"""Branch-and-cut: one MIP over arcs, with the cut families in its callbacks.

It reads in the order of docs/branch-and-cut.md: `Base` is the model, `Callbacks` separate its lazy rows,
`MipTask` has a solver search it, and `BranchAndCut` puts the tree over designs beside that.
"""

import re
import time
from collections.abc import Sequence

import numpy as np

from bac import heuristic, tolerances
from bac.branch_and_cut.arcs import Arcs, PointMap, exclusions
from bac.branch_and_cut.loads import InitialLoads, add_load_flows
from bac.problem.fleet import serving_depots
from bac.problem.tariff import Scale
from bac.search.host import Host
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.search.steps.state import Formulations
from bac.search.steps.team import can_price, plant
from bac.search.tree import Worker
from bac.solvers.interface import Controls, LazyRows, Model, NoRows, Row, ScaledModel
from cuts import Cut, Point
from cuts.design_hull import DesignHull
from cuts.kit.separator import Separator, TailingOff
from cuts.kit.work import Step, count

TREE_LEADS = 8
"""While the tree gains, it gets this many times the work of the MIP solver."""
# Branching priorities. A depot or a vehicle costs far more than any arc.
DEPOT_TOTAL, DEPOT, VEHICLE_TOTAL, VEHICLES_OF_TYPE, VEHICLES_AT_DEPOT = 5, 4, 3, 2, 1
THOROUGH_NODES = 50
"""Every family runs at the first this many nodes, even one that has found nothing."""
EVERY_NODE = 500
"""After this many nodes, cuts are sought only at every other node."""
SUGGESTION_PERIOD = 10
"""The heuristic is shown the LP's design once in this many nodes."""
SOLVING = "MIP solver, with its callbacks"


def solve(search: Search) -> None:
    prove(search, heuristic.first_plan(search))


def prove(search: Search, helpers: Sequence[Task], pricing: bool = True) -> None:
    """Search the MIP, with the `helpers` beside it. Without `pricing`, no family that needs it runs."""
    presolved, options = search.presolved, search.options
    arcs = presolved.network.has_arc.sum() * presolved.type_count
    if arcs > options.tuning.bac_most_arcs:
        search.journal.say("The arc model would be too large; going on with the heuristic alone")
        search.journal.stats["fell_back_to"] = "heuristic"
        heuristic.solve(search)
        return
    chosen = options.chosen_cuts(pricing=False) if pricing else options.arc_cuts()
    for scale in search.scales(from_any_plan=True):
        task = BranchAndCut(search, scale, chosen)
        task.run([*task.workers, *helpers], spared=len(task.workers))


class Base:
    def __init__(self, host: Host, with_flows: bool = False) -> None:
        """Build the model. It has the flows of bikes if they are asked for, or if the costs need them."""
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
        routes = self._add_depots()
        self._add_fleet()
        self._flows = np.zeros((0, len(self.arcs.tail)), int)
        self.loads = self._add_loads(with_flows)
        self.cost = self._add_cost(host.money, host.scale.highest_price)

        self.points = PointMap(
            self.network,
            self.arcs,
            self.opened,
            routes,
            self._flows if with_flows else None,
            self.cost,
        )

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

    def _add_depots(self) -> np.ndarray:
        """Add the depots' rows, and return the variables that count each depot's routes."""
        model, arcs, network = self.model, self.arcs, self.network
        x, most, ids = arcs.variable, network.vehicle_count, self._ids[: network.depot_count]
        total = model.add_variables(
            0, min(network.depot_count, most), True, DEPOT_TOTAL, name=("depots",)
        )
        model.add_equation((1, self.opened), (-1, total), name="base_depots")
        model.add_row((1, total), lower=self.presolved.min_depots, name="base_fewest_depots")
        by_depot = model.add_variables(
            np.zeros(len(ids)), most, True, VEHICLES_AT_DEPOT, name=("routes_from", ids)
        )
        for depot, (id_, opened, routes) in enumerate(zip(ids, self.opened, by_depot)):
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
        return by_depot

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
        """Add flows of bikes, unless the depots' prices and the vehicles' sizes make them needless."""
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


class Callbacks:
    def __init__(self, base: Base, separator: Separator) -> None:
        self.search = search = base.host.search
        self.base, self.separator = base, separator
        self._cost = np.array(base.model.cost)
        self._integer = np.array(base.model.integer)
        settings = search.options.tuning
        self._root, self._rounds = TailingOff(settings.bac_root_gain, settings.bac_root_patience), 0
        self._node, self._rounds_left = 0, np.inf
        search.journal.stats.setdefault("callback_seconds", 0.0)

    def enforce(self, values: np.ndarray) -> list[Row]:
        start = time.perf_counter()
        values = np.where(self._integer, values.round(), values)
        point = self._point(values)
        rows = [self.base.points.row(cut) for cut in self.separator.enforce(point.values)]
        if rows:
            self.base.host.proposals.ask(point.values)
        elif rows := self._load_rows(values, point):
            self.search.ledger.offer(self.base.arcs.tours(values))  # a plan, though at another cost
        self.search.journal.stats["callback_seconds"] += time.perf_counter() - start
        return rows

    def wants(self, node: int) -> bool:
        if node != self._node:
            self._node = node
            self._rounds_left = int(node < EVERY_NODE or node % 2 == 0)
        return self._rounds_left > 0 and not self.search.stopped()

    def strengthen(self, values: np.ndarray, node: int) -> list[Row]:
        start = time.perf_counter()
        self._rounds_left -= 1
        thorough = node < THOROUGH_NODES
        bound = self._cost @ values + self.base.model.constant
        if node == 0:
            self._rounds += 1
            now, size = self.search.whole.progress(), (None, len(values))
            self.search.journal.row(now, f"round {self._rounds}", "MIP", float(bound), size)
        if node == 0 and self._root.stalled(bound, min(self.search.ledger.cost, 2 * bound)):
            self._rounds_left = 0
        point = self._point(values)
        rows = [self._row(cut) for cut in self.separator.strengthen(point.values, thorough)]
        rows += self._load_rows(values, point)
        self.search.journal.stats["callback_seconds"] += time.perf_counter() - start
        self.base.host.proposals.ask(point.values)
        if node and not node % SUGGESTION_PERIOD:
            self.search.board.suggest_point(point)
        return rows

    def _row(self, cut: Cut) -> Row:
        """Write a cut as a row. One on the cost alone bounds all nodes, which the solver sees one by one."""
        host = self.base.host
        if cut.index.tolist() == [host.network.cost_index] and cut.coefficient[0] < 0:
            self.search.ledger.prove(cut.bound / cut.coefficient[0] / host.money, host.scale)
        return self.base.points.row(cut)

    def _point(self, values: np.ndarray) -> Point:
        return Point(self.base.network, self.base.points.of(values), self.separator.flow)

    def _load_rows(self, values: np.ndarray, point: Point) -> list[Row]:
        if self.base.loads is None:
            return []
        return list(self.base.loads.separate(values, point))


class MipTask(Task):
    """The solver's whole search is one step. It pauses in its callbacks, so that others have turns."""

    def __init__(self, search: Search, scale: Scale) -> None:
        super().__init__(search)
        self._scale, self._threads, self._nodes = scale, 1, 0
        self.seconds_left = self.search.budget.solver_seconds
        self.on_halt, self.say_once = self.search.budget.aborting, search.journal.say_once

    def load(self, model: Model, arcs: Arcs, lazy: LazyRows | None) -> None:
        journal, size = self.search.journal, (len(model.cost), len(model.rows))
        journal.stats.update(variables=size[0], integers=sum(model.integer), rows=size[1])
        self.solver = journal.choose_solver(*size)
        journal.stats["mip_solver"] = self.solver.NAME
        self._scaled, self._arcs = ScaledModel(model, self._scale), arcs
        self._cost, self._lazy = np.array(self._scaled.model.cost), lazy or NoRows()
        self._is_lazy = lazy is not None

    def run(self, others: Sequence[Task] = (), spared: int = 0) -> None:
        """Run to the end of the search, or until a new plan has outdated the scale.

        A solver that can use several threads gets all but those `spared` for the other tasks.
        """
        search, threads = self.search.whole, self.search.options.thread_count
        self._threads = max(1, threads - spared) if self.solver.IS_PARALLEL else 1
        Scheduler(search, threads - self._threads + 1).run([self, *others], lambda: self.is_done)
        if search.ledger.is_finished():
            search.root_solved()

    def step(self) -> bool:
        search, options, solver = self.search, self.search.options, self.solver
        count(Step.MIP)
        parameters, nodes = options.parameters(solver.NAME), search.budget.nodes_left()
        limits = Controls(
            self._threads, options.seed, nodes, parameters, self._scaled.money, options.must_repeat
        )
        with search.journal.timing(SOLVING):
            solver.solve_mip(self._scaled.model, self, self if self._is_lazy else None, limits)
        self.is_done = True
        return False

    def end(self) -> None:
        search = self.search.whole
        if self.search.budget.nodes:
            if search.journal.is_due(self._nodes, search.budget.seconds()):
                search.journal.row(search.progress(), f"node {self._nodes}", "MIP")
            search.root_solved()

    def may_stop_early(self, parameters: Sequence[str]) -> None:
        self.search.journal.solver_parameters = parameters

    def give_way(self) -> None:
        with self.search.journal.timing(None):
            self.pause()

    def cutoff(self) -> float:
        return self.search.ledger.cutoff() * self._scaled.money

    def stopped(self) -> bool:
        return self.search.stopped() or not self._scale.suits(self.search.ledger.target)

    def found(self, values: np.ndarray) -> None:
        self.search.ledger.offer(self._arcs.tours(values))
        self.give_way()

    def progress(self, bound: float, nodes: int) -> None:
        search, before = self.search, self.search.ledger.bound
        search.ledger.prove(bound / self._scaled.money, self._scale)
        search.budget.nodes += max(0, nodes - self._nodes)
        if nodes > self._nodes or search.ledger.bound > before:
            self._nodes = max(nodes, self._nodes)
            self.give_way()

    def wants(self, node: int) -> bool:
        return self._lazy.wants(node)

    def enforce(self, values: np.ndarray) -> list[Row]:
        """Give the lazy rows against an integer point. The checker has the last word on it.

        A solver's tolerance can let a few bikes of millions slip through a row, or price a plan a
        little below its cost. Such a point is cut off, and a plan's true cost stays on record.
        """
        search, scaled = self.search, self._scaled
        rows = [scaled.row(row) for row in self._lazy.enforce(scaled.values(values))]
        if any(_clearly_violated(row, values) for row in rows):
            return rows
        claimed = (self._cost @ values + scaled.model.constant) / scaled.money
        if search.ledger.offer(self._arcs.tours(values)) and claimed >= search.ledger.cutoff():
            return []
        return exclusions(search.instance, self._arcs, values)

    def strengthen(self, values: np.ndarray, node: int) -> list[Row]:
        self.give_way()
        rows = map(self._scaled.row, self._lazy.strengthen(self._scaled.values(values), node))
        return [row for row in rows if _clearly_violated(row, values)]


class BranchAndCut(MipTask):
    """The MIP's task. If `design-hull` runs, so does the tree over designs, without its splits on arcs."""

    def __init__(self, search: Search, scale: Scale, chosen: list[str]) -> None:
        super().__init__(search, scale)
        host = Host(self.search, scale)
        separator = host.separator(chosen, loads=True)
        base = Base(host, separator.needs_loads)
        self.load(base.model, base.arcs, Callbacks(base, separator))
        self.workers: list[Worker] = []
        if can_price(search) and any(isinstance(f, DesignHull) for f in separator.families):
            threads = search.options.thread_count
            count = max(1, threads // 2) if self.solver.IS_PARALLEL else threads
            self.workers = plant(search, Formulations(search, scale), count, splits_arcs=False)[1]

    def share(self) -> float:
        """Give way to the tree while it has work, since it often leaves the solver nothing to do."""
        return 1 / TREE_LEADS if any(worker.share() for worker in self.workers) else 1.0


def _clearly_violated(row: Row, values: np.ndarray) -> bool:
    """Say whether the row is broken by more than a solver lets pass, which would bring the point back."""
    total = row.coefficient @ values[row.variable]
    return max(row.lower - total, total - row.upper) > 10 * tolerances.MIP * max(1, abs(total))


def _plain(ids: Sequence[str]) -> np.ndarray:
    """Give names for a model file: the ids if every reader takes them and they differ, or else numbers."""
    fit = len(set(ids)) == len(ids) and all(re.fullmatch("[A-Za-z0-9]{1,40}", id_) for id_ in ids)
    return np.array(ids if fit else [*map(str, range(len(ids)))], object)
