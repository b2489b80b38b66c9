"""The Python side of annealing: its arrays, temperatures and penalties, and changes to the open depots."""

import math
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from bac.heuristic.annealing import Scratch, anneal
from bac.heuristic.exchanges import exchange
from bac.heuristic.routes import Data, Routes, Schedule, empty_harvest, empty_routes, empty_sums
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour, packed, shifts
from bac.problem.presolve import Presolved, longest_shift
from bac.search.board import Mixture
from bac.search.designs import Design
from cuts import Network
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
        handling = 2 * data.usable_cost.max() if data.usable.any() else 0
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


@dataclass(frozen=True)
class Moves:
    network: Network
    router: Router

    def moved(self, opened: tuple[int, ...], saving: float) -> tuple[int, ...]:
        """Close, swap or open a depot, at random. Open more often if the `saving` would pay for it."""
        random, depots = self.router.random, list(opened)
        closed = [depot for depot in self.network.depots if depot not in depots]
        pays = (self.router.data.depot_cost[closed] < saving).any()
        move = random.choices(("none", "close", "swap", "open"), (1, 2, 6, 6 if pays else 1))[0]
        if move == "none":
            return opened
        gone = [] if move == "open" else [depots.pop(random.randrange(len(depots)))]
        if move != "close" and closed:
            if gone:  # more often a depot that lies as the closed one did
                rows = self.router.data.distance[:, self.network.depot_count :]
                closed.sort(key=np.abs(rows[: len(self.network.depots)] - rows[gone]).sum(1).item)
            depots.append(closed[int(len(closed) * random.random() ** (2 if gone else 1))])
        if move == "close" and depots and random.random() < 0.4:
            gone.append(depots.pop(random.randrange(len(depots))))
        if depots and not self._hold_all(depots) and random.random() < 0.5:
            depots = self._enlarged(depots)
        return self.cover(tuple(depots), tuple(gone))

    def _hold_all(self, depots: list[int]) -> bool:
        room = self.router.data.depot_vehicles[depots].sum() >= self.router.fewest
        return room and self.network.depot_capacity[depots].sum() >= self.network.broken.sum()

    def _enlarged(self, depots: list[int]) -> list[int]:
        """Trade depots for larger ones, at random, until they hold every bike or none is larger."""
        capacity, depots = self.network.depot_capacity, list(depots)
        while not self._hold_all(depots):
            trades = [
                (place, other)
                for place, depot in enumerate(depots)
                for other in self.network.depots
                if other not in depots and capacity[other] > capacity[depot]
            ]
            if not trades:
                break
            place, other = self.router.random.choice(trades)
            depots[place] = other
        return depots

    def cover(self, depots: tuple[int, ...], avoid: tuple[int, ...]) -> tuple[int, ...]:
        """Add depots, greedily with noise, until they reach every station and hold every bike."""
        network, chosen = self.network, list(depots)
        while len(chosen) < network.depot_count:
            lacking = network.is_station & ~network.reaches[chosen].any(axis=0)
            if not lacking.any() and self._hold_all(chosen):
                break
            gain = 0.1 + network.reaches[:, lacking].sum(axis=1)
            gain = gain * [self.router.spread(1, 2) for _ in network.depots]
            gain[list(avoid)], gain[chosen] = 0, -1
            chosen.append(int(gain.argmax()))
        return tuple(sorted(chosen))

    def widened(self, opened: tuple[int, ...]) -> tuple[int, ...]:
        """Open half as many depots again, each where it shortens most trips."""
        depots, m = list(opened), self.network.depot_count
        trip = self.router.data.distance[:m, m:] + self.router.data.distance[m:, :m].T
        for _ in range(min(1 + len(depots) // 2, m - len(depots))):
            total = (np.minimum(trip, trip[depots].min(axis=0)) ** 2).sum(axis=1)
            total[depots] = np.inf
            depots.append(int(total.argmin()))
        return tuple(sorted(depots))

    def carry_over(self, design: Design, tours: Plan) -> list[Tour]:
        """Drop the least used vehicles beyond the fleet, and rehouse those of closed depots.

        A depot with no route takes those that it shortens. A short run would seldom come to use it.
        """
        instance, spare = self.router.instance, self.router.data.fleet.copy()
        kept = shifts(packed(instance, tours))
        kept.sort(key=lambda trips: -sum(len(t.stations) for t in trips) * self.router.spread(1, 2))
        del kept[design.routes :]
        idle = set(design.depots) - {first.depot for first, *_ in kept}
        carried = list[Tour]()
        for unit, trips in enumerate(kept, 1):
            first = trips[0]
            if first.depot not in design.depots:
                trips = self._rehouse_all(trips, design.depots)
            elif idle:
                trips = self._rehouse_all(trips, (first.depot, *sorted(idle)))
            spare[first.vehicle] -= 1
            if spare[first.vehicle] >= 0:
                carried += [tour._replace(unit=unit if instance.has_trips else 0) for tour in trips]
        return carried

    def rounded(self, mixture: Mixture) -> list[Tour]:
        """Draw routes by their weight, and seldom those that overlap. Some stations may be left out."""
        tours, served, weights = [], set[int](), mixture.weights
        spare = self.router.data.fleet * self.router.data.trips
        for _ in range(round(sum(weights))):
            tour = self.router.random.choices(mixture.tours, weights)[0]
            stations = tuple(s for s in dict.fromkeys(tour.stations) if s not in served)
            if stations and spare[tour.vehicle]:
                spare[tour.vehicle] -= 1
                tours.append(tour._replace(stations=stations))
                served.update(stations)
            overlap = [len(served.intersection(t.stations)) for t in mixture.tours]
            weights = [w * 0.1 ** min(k, 30) for w, k in zip(mixture.weights, overlap)]
        return tours

    def _rehouse_all(self, trips: list[Tour], depots: tuple[int, ...]) -> list[Tour]:
        first = self._rehouse(trips[0], depots)
        return [first, *(self._rehouse(tour, (first.depot,)) for tour in trips[1:])]

    def _rehouse(self, tour: Tour, depots: tuple[int, ...]) -> Tour:
        """Put the depot in that breaks the ring of stations at the least detour."""
        distance, after = self.router.data.distance, np.array(tour.stations)
        before = np.roll(after, 1)
        detour = distance[before][:, depots].T + distance[:, after][list(depots)]
        depot, cut = divmod(int((detour - distance[before, after]).argmin()), len(after))
        return Tour(depots[depot], tour.vehicle, tour.stations[cut:] + tour.stations[:cut])
