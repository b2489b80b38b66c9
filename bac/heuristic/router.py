"""The Python side of the annealing kernel: its arrays, and its temperatures and penalties."""

import math
from random import Random
from typing import NamedTuple

import numpy as np

from bac.heuristic.annealing import Scratch, anneal
from bac.heuristic.exchanges import exchange
from bac.heuristic.harvest import empty_harvest
from bac.heuristic.routes import Data, Routes, Schedule, empty_routes, empty_sums
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour, shifts
from bac.problem.presolve import Presolved, longest_shift
from bac.search.designs import Design
from cuts.kit.work import Step, count


class Attempt(NamedTuple):
    """Routes that visit every station, and may exceed their limits."""

    tours: Plan
    cost: float
    excess: float


class Router:
    def __init__(self, instance: Instance, presolved: Presolved, random: Random) -> None:
        self.instance, self.random = instance, random
        self.data = data = _data(instance, presolved)
        self.prepaid = data.depot_cost[list(presolved.opened)].sum()  # left out of its costs
        data.depot_cost[list(presolved.opened)] = 0
        m, n = len(instance.depots), len(instance.stations)
        self.fewest, self.vehicles = presolved.min_vehicles, presolved.vehicles.in_all
        slots = presolved.network.vehicle_count
        self._routes = [empty_routes(slots, n) for _ in range(4)]
        self._sums = empty_sums(data, slots)
        self.harvest = empty_harvest(min(2**16, 30 * n * n), n)
        state = np.array([random.getrandbits(63) + 1], np.uint64)
        buffers = np.zeros(n, np.int64), np.zeros(n), np.zeros(n, np.int64)
        self._scratch = Scratch(state, np.zeros(1, bool), np.zeros(slots, bool), *buffers)

        # The sizes of a move, in length and in money.
        self.hop = _hop(instance.travel[m:])
        self._small = float(_hop(instance.distances[m:]) * data.rate.max()) or 1.0
        handling = 2 * data.usable_cost.max() * data.usable.any()
        self._large = max(self._small, handling, np.ptp(data.vehicle_cost) / 10)

    def improve(
        self, design: Design, tours: Plan, iterations: int, to_beat: float
    ) -> tuple[Attempt, Plan | None]:
        """Ruin and recreate from `tours`: the closest attempt, and any plan cheaper than `to_beat`."""
        return self._anneal(design, tours, self._schedule(iterations), to_beat)

    def fit(
        self, design: Design, tours: Plan, iterations: int, to_beat: float
    ) -> tuple[Attempt, Plan | None]:
        """Anneal as `improve` does, at a temperature and a penalty so high that only the excess counts.

        The cheapest routes of a tight design are often far from those that fit.
        """
        cooling = self._schedule(iterations)
        strict = cooling.last_penalty
        hot = self.spread(0.1, 0.8) * self.hop * strict
        schedule = Schedule(
            iterations, hot, max(hot / 10, 0.02 * self.hop * strict), strict, strict, True
        )
        attempt, plan = self._anneal(design, tours, schedule, to_beat)
        if attempt.excess > 0:
            return attempt, plan
        cooling = cooling._replace(iterations=1 + iterations // 2, first_penalty=strict)
        return self._anneal(design, attempt.tours, cooling, to_beat)

    def rearrange(
        self, design: Design, tours: Plan, iterations: int, to_beat: float
    ) -> tuple[Attempt, Plan | None]:
        """Anneal by exchanges, from `tours` that visit every station. It suits long routes."""
        tours, schedule = self.exchanged(design, tours, iterations)
        cold, strict = schedule.last_temperature, schedule.last_penalty
        finish = Schedule(1 + iterations // 50, cold, cold, strict, strict)
        return self._anneal(design, tours, finish, to_beat)

    def exchanged(self, design: Design, tours: Plan, iterations: int) -> tuple[Plan, Schedule]:
        """The closest attempt, and the schedule that was drawn for it."""
        (depot, vehicle, *_) = self.random.choice(tours)
        kinds = [s[0].vehicle for s in shifts(tours)]
        spare = kinds.count(vehicle) < self.data.fleet[vehicle]
        spare &= len(tours) < len(self._routes[0].size)
        if spare and len(kinds) < min(design.routes, self.vehicles):
            tours, kinds = [*tours, Tour(depot, vehicle, ())], [*kinds, vehicle]
        routes, closest = (Routes(*(part[: len(tours)] for part in r)) for r in self._routes[:2])
        _fill(routes, tours)
        self._pay_for(design, sum(self.data.vehicle_cost[kind] for kind in kinds))
        hot = self.spread(0.25, 0.9) * self._large
        schedule = self._schedule(iterations)._replace(
            first_temperature=hot, first_penalty=self.spread(1, 6) * hot / self.hop
        )
        exchange(
            self.data,
            schedule,
            routes,
            closest,
            self._scratch.random,
            self._scratch.stop,
            self.harvest,
        )
        count(Step.EXCHANGE, iterations)
        return _tours(closest, self.data), schedule

    def _pay_for(self, design: Design, vehicles: float) -> None:
        self.harvest.fixed_cost[0] = (
            self.prepaid + self.data.depot_cost[list(design.depots)].sum() + vehicles
        )

    def stop(self) -> None:
        """End this run and all later ones at once, from any thread."""
        self._scratch.stop[0] = True

    def _anneal(
        self, design: Design, tours: Plan, schedule: Schedule, to_beat: float
    ) -> tuple[Attempt, Plan | None]:
        routes, accepted, closest, best = self._routes
        _fill(routes, tours)
        self._pay_for(design, min(design.routes, self.vehicles) * self.data.vehicle_cost.min())
        cost, excess, best_cost = anneal(
            self.data, np.array(design.depots), min(design.routes, self.vehicles),
            schedule, routes, accepted, closest, best, to_beat, self._sums, self._scratch, self.harvest,
        )  # fmt: skip
        count(Step.RUIN, schedule.iterations)
        count(Step.RUIN_STATION, schedule.iterations * len(self.data.usable))
        count(Step.RUIN_ROUTE, schedule.iterations * int(np.count_nonzero(closest.size)))
        plan = _tours(best, self.data) if best_cost < to_beat else None
        return Attempt(_tours(closest, self.data), cost, excess), plan

    def _schedule(self, iterations: int) -> Schedule:
        hot = self.spread(0.3 * self._small, 2 * self._large)
        penalty = self.spread(1, 20) * max(hot, self._small) / self.hop
        strict = 300 * self._large / self.hop
        return Schedule(iterations, hot, 0.05 * self._small, penalty, strict)

    def spread(self, low: float, high: float) -> float:
        """A random number with a uniform logarithm."""
        return low * math.exp(self.random.random() * math.log(high / low))


def _hop(from_stations: np.ndarray) -> float:
    return float(_ordinary(np.sort(from_stations, axis=1)[:, :3]).mean()) or 1.0


def _ordinary(distances: np.ndarray) -> np.ndarray:
    """Leave out the missing arcs, and those that are a million times longer than the short ones."""
    finite = distances[np.isfinite(distances)]
    return finite[finite <= 1e6 * np.quantile(finite[finite > 0], 0.1)] if finite.any() else finite


def _fill(routes: Routes, tours: Plan) -> None:
    routes.size[:] = 0
    trips = [(unit, tour) for unit, shift in enumerate(shifts(tours)) for tour in shift]
    for slot, (unit, tour) in enumerate(trips):
        routes.stops[slot, : len(tour.stations) + 2] = (tour.depot, *tour.stations, tour.depot)
        routes.size[slot], routes.vehicle[slot] = len(tour.stations), tour.vehicle
        routes.unit[slot] = unit


def _tours(routes: Routes, data: Data) -> list[Tour]:
    units = (1 + routes.unit) * (data.trips > 1)
    return [
        Tour(int(stops[0]), int(vehicle), tuple(stops[1 : size + 1].tolist()), int(unit))
        for stops, size, vehicle, unit in zip(routes.stops, routes.size, routes.vehicle, units)
        if size
    ]


def _with_all_arcs(given: np.ndarray, longest: float) -> np.ndarray:
    matrix = np.where(np.isfinite(given), given, 2 * longest or 1.0)
    np.fill_diagonal(matrix, 0)
    return matrix


def _data(instance: Instance, presolved: Presolved) -> Data:
    network, m = presolved.network, len(instance.depots)
    limit = min(network.max_length, longest_shift(instance, instance.lengths) * 1.001)
    distance = travel = _with_all_arcs(instance.travel, limit)
    if instance.has_durations:
        distance = _with_all_arcs(instance.distances, longest_shift(instance, instance.distances))
    apart = np.minimum(distance, distance.T)
    np.fill_diagonal(apart, -1)
    typical_arc = float(np.median(_ordinary(instance.travel))) or 1.0
    typical_load = max(1.0, (np.abs(instance.usable) + instance.broken)[m:].mean())

    def column(rows: tuple, field: str) -> np.ndarray:
        return np.array([getattr(row, field) for row in rows])

    return Data(
        distance=distance,
        travel=travel,
        timed=instance.has_durations,
        service=instance.service,
        usable=instance.usable,
        broken=instance.broken,
        nearest=m + np.argsort(apart[:, m:], axis=1, kind="stable"),
        limit=limit,
        trips=instance.most_trips,
        depot_cost=column(instance.depots, "fixed_cost"),
        usable_cost=column(instance.depots, "usable_cost"),
        broken_cost=column(instance.depots, "broken_cost"),
        depot_capacity=network.depot_capacity,
        depot_vehicles=presolved.vehicles.by_depot,
        most_vehicles=presolved.vehicles.by_source,
        fleet=presolved.vehicles.by_type,
        capacity=column(instance.vehicles, "capacity"),
        vehicle_cost=column(instance.vehicles, "fixed_cost"),
        rate=column(instance.vehicles, "distance_cost"),
        bike_length=0.5 * typical_arc / typical_load,
        route_length=3 * typical_arc,
    )
