"""A random walk over feasible plans, drawn towards or away from given rows.

It brings the heuristic's plans within side constraints, and seeks plans that refute a cut.
What it returns is a proposal: the checker decides.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour
from bac.problem.presolve import Presolved
from cuts import Cut
from cuts.kit.jit import kernel, step
from cuts.kit.work import Step, count


class WalkData(NamedTuple):
    """The instance as arrays."""

    length: np.ndarray  # infinite where there is no arc
    distance: np.ndarray
    limit: float
    usable: np.ndarray
    broken: np.ndarray
    depots: np.ndarray  # a row for each, as are the vehicle types
    most_routes: np.ndarray  # [depot, type]
    vehicles: np.ndarray
    typed: int  # where a point has its arcs by type, and its loads; 0 if it has none
    loads: int


OPENING, USABLE_COST, BROKEN_COST, HOLDS, MOST_ROUTES = range(5)  # a depot's row
OWNING, RATE, CAPACITY, COUNT = range(4)  # a vehicle type's


class Goal(NamedTuple):
    """To lower: `own` times the cost, plus each row's `max(floor, left side - bound)`."""

    rows: np.ndarray  # [value of a Point, row]
    bound: np.ndarray
    floor: float
    own: float


class Walk:
    def __init__(self, instance: Instance, presolved: Presolved) -> None:
        self.network = network = presolved.network
        layout = network.layout
        depots = [
            (depot.fixed_cost, depot.usable_cost, depot.broken_cost, *most)
            for depot, *most in zip(instance.depots, network.depot_capacity, presolved.depot_routes)
        ]
        vehicles = [
            (v.fixed_cost, v.distance_cost, v.capacity, routes)
            for v, routes in zip(instance.vehicles, network.counts)
        ]
        self._data = WalkData(
            np.array(network.length), np.array(instance.distances), float(network.max_length),
            np.array(network.usable), np.array(network.broken),
            np.array(depots, float), presolved.most_routes, np.array(vehicles, float),
            layout.types_start if layout.type_layers else 0, layout.loads_start if layout.with_loads else 0,
        )  # fmt: skip

    def wander(self, plan: Plan, moves: int, seed: int) -> Plan:
        """Walk to any other plan."""
        return self._run(plan, self._goal([], 0.0, 0.0), 1.0, moves, seed)

    def against(self, plan: Plan, cut: Cut, money: float, moves: int, seed: int) -> Plan:
        """The plan met that comes closest to breaking the cut. `money` is the unit of its costs."""
        goal = self._goal([Cut(cut.index, -cut.coefficient, -cut.bound)], -np.inf, 0.0)
        goal.rows[-1] *= money
        return self._run(plan, goal, 0.3, moves, seed)

    def within(self, plan: Plan, rows: Sequence[Cut], cost: float, moves: int, seed: int) -> Plan:
        """The cheapest plan met among those that break the rows least. Plans cost about `cost`."""
        return self._run(plan, self._goal(rows, 0.0, 0.2 / (cost or 1)), 2e-4, moves, seed)

    def _goal(self, cuts: Sequence[Cut], floor: float, own: float) -> Goal:
        rows, bound = np.zeros((self.network.cost_index + 1, len(cuts))), np.zeros(len(cuts))
        for number, cut in enumerate(cuts):
            unit = np.median(np.abs(cut.coefficient)) if len(cut.index) else 1.0
            rows[cut.index, number], bound[number] = cut.coefficient / unit, cut.bound / unit
        return Goal(rows, bound, floor, own)

    def _run(self, plan: Plan, goal: Goal, heat: float, moves: int, seed: int) -> Plan:
        routes = np.zeros((self.network.vehicle_count, len(self.network.stations) + 3), np.int64)
        for route, (depot, vehicle, stations, _) in zip(routes, plan):
            route[: FIRST + len(stations)] = depot, vehicle, len(stations), *stations
        best = _anneal(self._data, goal, routes, heat, moves, seed % 2**32).tolist()
        count(Step.WALK, moves)
        return [Tour(r[DEPOT], r[TYPE], tuple(r[FIRST : FIRST + r[SIZE]])) for r in best if r[SIZE]]


DEPOT, TYPE, SIZE, FIRST = range(4)
"""A route is a row: these three numbers, and then its stations."""


@kernel
def _anneal(
    data: WalkData, goal: Goal, routes: np.ndarray, heat: float, moves: int, seed: int
) -> np.ndarray:
    np.random.seed(seed)
    sums = np.zeros((len(routes), len(goal.bound) + 2))  # by route: rows, cost, broken bikes
    for slot in range(len(routes)):
        _measure(data, goal, routes[slot], sums[slot])
    score = best_score = _score(data, goal, routes, sums)
    best = routes.copy()
    before = routes[np.zeros(2, np.int64)]
    sums_before = np.zeros((2, sums.shape[1]))
    for move in range(moves):
        a, b = _two_slots(routes)
        for k, slot in enumerate((a, b)):
            _copy(routes[slot], before[k])
            _copy(sums[slot], sums_before[k])
        _change(data, routes[a], routes[b], before[0], before[1], a == b)
        fits = _measure(data, goal, routes[a], sums[a])
        fits = fits and _measure(data, goal, routes[b], sums[b])
        trial = _score(data, goal, routes, sums) if fits else np.inf
        if trial <= score - heat * 0.01 ** (move / moves) * np.log(1 - np.random.random()):
            score = trial
            if score <= best_score:
                best, best_score = routes.copy(), score
        else:
            for k, slot in enumerate((a, b)):
                _copy(before[k], routes[slot])
                _copy(sums_before[k], sums[slot])
    return best


@step
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@step
def _two_slots(routes: np.ndarray) -> tuple[int, int]:
    """Draw two slots. The first has a route, and the second may be the same, or now and then empty."""
    a, b = np.random.randint(len(routes)), np.random.randint(len(routes))
    while not routes[a, SIZE]:
        a = np.random.randint(len(routes))
    while not routes[b, SIZE] and np.random.random() < 0.7:
        b = np.random.randint(len(routes))
    return a, a if np.random.random() < 0.3 else b


@step
def _change(
    data: WalkData, a: np.ndarray, b: np.ndarray, old_a: np.ndarray, old_b: np.ndarray, same: bool
) -> None:
    """Trade a string of stations for another, which may be empty. Or turn a part of one route."""
    if not b[SIZE] or np.random.random() < 0.15:
        b[DEPOT] = a[DEPOT] if np.random.random() < 0.3 else np.random.randint(len(data.depots))
    if not b[SIZE] or np.random.random() < 0.05:
        b[TYPE] = np.random.randint(len(data.vehicles))
    (i, j), (k, m) = _string(old_a), _string(old_b)
    if same:
        turn = np.random.randint(j - i + 1)  # 0 reverses the string
        for place in range(j - i):
            a[i + place] = old_a[i + (place + turn) % (j - i) if turn else j - 1 - place]
    else:
        _splice(a, old_a, i, j, old_b[k:m])
        _splice(b, old_b, k, m, old_a[i:j])


@step
def _string(route: np.ndarray) -> tuple[int, int]:
    size, draw = route[SIZE], np.random.random()
    start = 0 if draw > 0.9 else np.random.randint(size + 1)
    count = np.random.randint(3 if draw < 0.55 else size + 1) if draw < 0.8 else size
    return FIRST + start, FIRST + min(size, start + count)


@step
def _splice(route: np.ndarray, old: np.ndarray, start: int, end: int, string: np.ndarray) -> None:
    _copy(string, route[start:])
    _copy(old[end : FIRST + old[SIZE]], route[start + len(string) :])
    route[SIZE] = old[SIZE] + len(string) - (end - start)


@step
def _measure(data: WalkData, goal: Goal, route: np.ndarray, sums: np.ndarray) -> bool:
    """Fill in the route's sums. Returns whether it is feasible."""
    sums[:] = 0.0
    if not route[SIZE]:
        return True
    depot, vehicle = data.depots[route[DEPOT]], data.vehicles[route[TYPE]]
    i, length, distance, usable, broken, low, high = route[DEPOT], 0.0, 0.0, 0, 0, 0, 0
    for place in range(route[SIZE] + 1):
        j = route[FIRST + place] if place < route[SIZE] else route[DEPOT]
        length, distance = length + data.length[i, j], distance + data.distance[i, j]
        usable, broken = usable + data.usable[j], broken + data.broken[j]
        low, high = min(low, usable), max(high, usable + broken)
        for row in range(len(goal.bound)):
            sums[row] += goal.rows[i * len(data.length) + j, row]
        i = j
    if data.typed or data.loads:
        _add_types_and_loads(data, goal, route, -low, sums)
    handling = depot[USABLE_COST] * (usable - 2 * low) + depot[BROKEN_COST] * broken
    sums[-2] = vehicle[OWNING] + vehicle[RATE] * distance + handling
    sums[-1] = broken
    return length < np.inf and length <= data.limit and high - low <= vehicle[CAPACITY]


@step
def _add_types_and_loads(
    data: WalkData, goal: Goal, route: np.ndarray, usable: int, sums: np.ndarray
) -> None:
    """Add a route's terms on types and loads, if it starts with so many usable bikes."""
    i, broken, arcs = route[DEPOT], 0, data.length.size
    for place in range(route[SIZE] + 1):
        j = route[FIRST + place] if place < route[SIZE] else route[DEPOT]
        arc = i * len(data.length) + j
        for row in range(len(goal.bound)):
            if data.typed:
                sums[row] += goal.rows[data.typed + route[TYPE] * arcs + arc, row]
            if data.loads:
                sums[row] += usable * goal.rows[data.loads + arc, row]
                sums[row] += broken * goal.rows[data.loads + arcs + arc, row]
        i, usable, broken = j, usable + data.usable[j], broken + data.broken[j]


@kernel
def _score(data: WalkData, goal: Goal, routes: np.ndarray, sums: np.ndarray) -> float:
    """Score a plan. It is infinite if a depot is overfilled, or a type of vehicle overused."""
    left, cost = -goal.bound, 0.0
    taken_in, running = np.full(len(data.depots), -1.0), np.zeros(len(data.vehicles))
    based = np.zeros(data.most_routes.shape)
    for slot in range(len(routes)):
        if routes[slot, SIZE]:
            home, kind = routes[slot, DEPOT], routes[slot, TYPE]
            opens = taken_in[home] < 0
            taken_in[home] += opens + sums[slot, -1]
            running[kind] += 1
            based[home, kind] += 1
            if (
                taken_in[home] > data.depots[home, HOLDS]
                or running[kind] > data.vehicles[kind, COUNT]
                or based[home, kind] > data.most_routes[home, kind]
                or based[home].sum() > data.depots[home, MOST_ROUTES]
            ):
                return np.inf
            cost += sums[slot, -2] + opens * data.depots[home, OPENING]
            for row in range(len(left)):
                left[row] += sums[slot, row] + opens * goal.rows[data.length.size + home, row]
    score = goal.own * cost
    for row in range(len(left)):
        score += max(goal.floor, left[row] + goal.rows[-1, row] * cost)
    return score
