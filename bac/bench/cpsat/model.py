"""The whole problem on CP-SAT. It runs as a script, and imports nothing of bac.

It says "ready", reads the data that `whole_data` makes, and reports plans and bounds as lines of JSON.

One multiple-circuit constraint has all the routes, with node 0 for all depots. Each station has a
home depot, loads and a length, which every arc that is driven passes on. These are relations of two
variables, from which CP-SAT derives its own capacity cuts. Rows marked *redundant* tighten its LP.
"""

import json
import os
import sys
import time
from collections import defaultdict
from threading import Lock, Thread
from types import SimpleNamespace
from typing import Any

from ortools.sat.python import cp_model

PARAMETERS = """
    search_branching: PARTIAL_FIXED_SEARCH
    subsolver_params {
        name: "max_lp"
        search_branching: PARTIAL_FIXED_SEARCH
        linearization_level: 2
        add_lp_constraints_lazily: false
    }
"""
"""The search `max_lp` has the fullest LP, and fixes the depots and the fleet first. The default search
leaves out the routing cuts, and its bounds are far lower.
"""
Lists = dict[Any, list]


class Model:
    def __init__(self, data: SimpleNamespace) -> None:
        self.data, self.cp, self.costs = data, cp_model.CpModel(), list[Any]()
        self.depots = range(len(data.depot_cost))
        self.stations = range(len(data.depot_cost), len(data.usable))
        self.types = range(len(data.fleet))
        self._add_arcs()
        self._add_circuits()
        self._add_depots()
        self._add_fleet()
        self._add_loads()
        if data.limit is not None:
            self._add_lengths()
        self.cp.minimize(sum(self.costs))
        design = [self.open_count, *self.opened, self.routes]
        self.cp.add_decision_strategy(design, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)

    def hint(self, arcs: set[tuple], seconds: float) -> None:
        """Hint a plan. Only a hint on every variable is taken up at once, so the others are solved for."""
        for arc, literal in self.driven.items():
            self.cp.add_hint(literal, arc in arcs)
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
        if solver.solve(self.cp) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self.cp.clear_hints()
            for index, value in enumerate(solver.response_proto.solution):
                self.cp.add_hint(self.cp.get_int_var_from_proto_index(index), value)

    def _add_arcs(self) -> None:
        """A literal for each arc and vehicle type, and one for the arc by any type."""
        self.driven: dict[tuple[int, int, int], Any] = {}
        self.into: Lists = defaultdict(list)  # by node and type, as is the next
        self.out: Lists = defaultdict(list)
        by_arc: Lists = defaultdict(list)
        for i, j, k, cost in self.data.arcs:
            self.driven[i, j, k] = literal = self.cp.new_bool_var("")
            for literals in (by_arc[i, j], self.out[i, k], self.into[j, k]):
                literals.append(literal)
            self.costs.append(cost * literal)
        self.arc = {pair: self._one_of(literals) for pair, literals in by_arc.items()}
        self.inner = {(i, j): arc for (i, j), arc in self.arc.items() if min(i, j) in self.stations}

    def _add_circuits(self) -> None:
        m, merged = len(self.depots), defaultdict(list)
        for (i, j), arc in self.arc.items():
            merged[max(i - m + 1, 0), max(j - m + 1, 0)].append(arc)
        self.circuit = {pair: self._one_of(arcs) for pair, arcs in merged.items()}
        self.cp.add_multiple_circuit([(*pair, arc) for pair, arc in self.circuit.items()])

    def _add_depots(self) -> None:
        cp, data = self.cp, self.data
        self.opened = opened = [cp.new_bool_var("") for _ in self.depots]
        self.costs += [cost * is_open for cost, is_open in zip(data.depot_cost, opened)]
        self.serves = {(m, j): cp.new_bool_var("") for m, j, *_ in data.trips}
        home = {j: cp.new_int_var(0, len(opened) - 1, "") for j in self.stations}
        for j in self.stations:
            cp.add_exactly_one(self.serves[m, j] for m in self.depots if (m, j) in self.serves)
        for (m, j), serves in self.serves.items():
            cp.add_implication(serves, opened[m])
            cp.add(home[j] == m).only_enforce_if(serves)
            cp.add(home[j] != m).only_enforce_if(~serves)
            for pair in {(m, j), (j, m)} & self.arc.keys():
                cp.add_implication(self.arc[pair], serves)
            handling = data.usable_cost[m] * data.usable[j] + data.broken_cost[m] * data.broken[j]
            self.costs.append(handling * serves)
        for (i, j), arc in self.inner.items():
            cp.add(home[i] == home[j]).only_enforce_if(arc)
        for m, most in enumerate(data.depot_capacity):
            if most is not None:
                taken = [data.broken[j] * self.serves.get((m, j), 0) for j in self.stations]
                cp.add(sum(taken) <= most * opened[m])
        self.open_count = cp.new_int_var(data.min_depots, len(opened), "")  # redundant
        cp.add(self.open_count == sum(opened))

    def _add_fleet(self) -> None:
        cp, data = self.cp, self.data
        based = {}
        for m in self.depots:
            for k in self.types:
                based[m, k] = routes = cp.new_int_var(0, data.fleet[k], "")
                cp.add(routes == sum(self.out[m, k]))
                cp.add(routes == sum(self.into[m, k]))  # redundant
            cp.add(sum(based[m, k] for k in self.types) >= self.opened[m])
        for m in data.opened:
            cp.add(self.opened[m] == 1)
        for m, types, most in data.route_limits:
            cp.add(sum(based[m, k] for k in types) <= most * self.opened[m])
        by_type = [cp.new_int_var(0, count, "") for count in data.fleet]
        for k, routes in enumerate(by_type):
            cp.add(routes == sum(based[m, k] for m in self.depots))
            self.costs.append(data.vehicle_cost[k] * routes)
            for j in self.stations if len(by_type) > 1 else ():
                cp.add(sum(self.into[j, k]) == sum(self.out[j, k]))
        self.routes = cp.new_int_var(data.min_routes, sum(data.fleet), "")  # redundant
        cp.add(self.routes == sum(by_type))

    def _add_loads(self) -> None:
        """The usable bikes, and all bikes, on board after each station. And those that routes start with."""
        cp, data, most = self.cp, self.data, max(self.data.capacity)
        usable, aboard, initial = {}, {}, []
        for j in self.stations:
            d, p = data.usable[j], data.broken[j]
            usable[j] = cp.new_int_var(max(d, 0), most + min(d, -p), "")
            aboard[j] = cp.new_int_var(max(d, 0) + p, most + min(d + p, 0), "")
            cp.add(aboard[j] >= usable[j] + p)
            if len(self.types) > 1:
                room = sum(data.capacity[k] * sum(self.into[j, k]) for k in self.types)
                cp.add(aboard[j] - min(d + p, 0) <= room)
            starts: Lists = defaultdict(list)  # by the depot's price
            for m in self.depots:
                starts[data.usable_cost[m]] += [self.arc[m, j]] if (m, j) in self.arc else []
            for price, arcs in starts.items():
                first, load = self._one_of(arcs), cp.new_int_var(0, most, "")
                cp.add(load == usable[j] - d).only_enforce_if(first)
                cp.add(load <= most * first)
                self.costs.append(2 * price * load)
                initial.append(load)
        for (i, j), arc in self.inner.items():
            cp.add(usable[j] == usable[i] + data.usable[j]).only_enforce_if(arc)
            cp.add(aboard[j] >= aboard[i] + data.usable[j] + data.broken[j]).only_enforce_if(arc)
        cp.add(sum(initial) >= -sum(data.usable))  # redundant

    def _add_lengths(self) -> None:
        """The length of the route up to each station, and the shortest ways from and to its home."""
        cp, data, limit = self.cp, self.data, self.data.limit
        so_far = {j: cp.new_int_var(0, limit, "") for j in self.stations}
        for (i, j), arc in self.arc.items():
            before, after = so_far.get(i, 0), so_far.get(j, limit)
            cp.add(after >= before + data.length[i][j]).only_enforce_if(arc)
        for m, j, out, back in data.trips:  # redundant, as is the rest
            cp.add_linear_constraint(so_far[j], out, limit - back).only_enforce_if(
                self.serves[m, j]
            )
        total = sum(data.length[i][j] * arc for (i, j), arc in self.arc.items())
        cp.add(total <= limit * self.routes)

    def _one_of(self, literals: list) -> Any:
        """A literal for their sum. At most one of them is true."""
        if len(literals) == 1:
            return literals[0]
        some = self.cp.new_bool_var("")
        self.cp.add_exactly_one([~some, *literals])
        return some


class Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self._driven = model.driven

    def on_solution_callback(self) -> None:
        say(arcs=[arc for arc, literal in self._driven.items() if self.boolean_value(literal)])


_saying = Lock()


def say(**fields: object) -> None:
    with _saying:
        print(json.dumps(fields), flush=True)


def _end_with_input() -> None:
    sys.stdin.read()
    os._exit(0)


def parameters(threads: int) -> str:
    """Choose the searches: one thread runs `max_lp`, one improves plans, and others run CP-SAT's own."""
    return f'{"extra_subsolvers" if threads > 2 else "subsolvers"}: "max_lp" {PARAMETERS}'


def main() -> None:
    say(ready=True)
    data = SimpleNamespace(**json.loads(sys.stdin.readline()))
    started = time.perf_counter()
    Thread(target=_end_with_input, daemon=True).start()
    model, solver = Model(data), cp_model.CpSolver()
    if data.hint:
        model.hint(set(map(tuple, data.hint)), data.seconds / 10)
    solver.parameters.merge_text_format(parameters(data.threads))
    solver.parameters.num_workers, solver.parameters.random_seed = data.threads, data.seed
    solver.parameters.max_time_in_seconds = max(0, data.seconds - (time.perf_counter() - started))
    solver.best_bound_callback = lambda bound: say(bound=bound)
    status = solver.status_name(solver.solve(model.cp, Reporter(model)))
    if status in ("OPTIMAL", "FEASIBLE"):
        say(bound=solver.best_objective_bound)
    say(status=status, remark=solver.solution_info())
    os._exit(0)


if __name__ == "__main__":
    main()
