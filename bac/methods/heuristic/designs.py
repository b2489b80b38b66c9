"""The search over designs: which depots to open, and how many vehicles to run.

Every design tried keeps its closest attempt, feasible or not. Each round draws a price for excess,
takes a design that is good at that price, and either works on it or moves to a neighbour. A low
price leads to designs with a depot or a vehicle fewer that nearly fit; a high one polishes.
"""

from dataclasses import dataclass
from random import Random

import numpy as np

from bac.errors import InternalError
from bac.methods.heuristic.router import Attempt, Design, Router
from bac.methods.search import Search
from bac.problem.plan import Plan, Tour

MOST_KEPT = 150


@dataclass
class _Entry:
    attempt: Attempt
    tries: int = 0  # rounds since it last improved


class DesignSearch:
    def __init__(self, search: Search) -> None:
        self.search, self.presolved = search, search.presolved
        self.network = self.presolved.network
        self.random = Random(search.options.seed)
        self.router = Router(search.instance, self.presolved, self.random)
        self.entries: dict[Design, _Entry] = {}
        self.work = self.last_gain = 0  # in iterations
        self.stations = len(search.instance.stations)
        self._data = data = self.router.data
        self._vehicle_cost = float(data.vehicle_cost.min())
        self._best_seen = np.inf
        self._widest = self._cover((), ())
        self._short = min(30 * self.stations, 2000)
        self._long = min(300 * self.stations, 10**7 // (self.stations + 200))

    def round(self) -> None:
        if self.search.cost < self._best_seen:  # a plan from elsewhere
            self._best_seen = self.search.cost
            self.explore(self._design_of(self.search.plan), self.search.plan)
        elif not self.entries:
            self.explore(Design(self._widest, self.router.slots), ())
        elif not self.search.plan and len(self._widest) < self.network.depot_count:
            self._widen()
        else:
            design, entry = self._pick()
            entry.tries += 1
            neighbour = (
                self._neighbour(design, entry.attempt) if self.random.random() < 0.8 else None
            )
            self.explore(neighbour or design, entry.attempt.tours)

    def explore(self, design: Design, tours: Plan | None = None) -> None:
        """Anneal within a design: briefly if it is new, and for longer each time it comes back."""
        known = self.entries.get(design)
        longest = min(self._long, self._short * (2 + known.tries)) if known else self._short
        iterations = int(self.router.spread(self._short, longest))
        tours = self._fit(design, self.search.plan if tours is None else tours)
        to_beat = self.search.cost * (1 - 1e-12)
        attempt, plan = self.router.improve(design, tours, iterations, to_beat)
        self.work += iterations
        if plan is not None:
            if not self.search.offer(plan):
                raise InternalError(f"the checker refuses a plan of the heuristic: {plan}")
            self._best_seen, self.last_gain = self.search.cost, self.work

        entry = self.entries.setdefault(self._design_of(attempt.tours), _Entry(attempt))
        if (attempt.excess, attempt.cost) < (entry.attempt.excess, entry.attempt.cost - 1e-6):
            entry.attempt, entry.tries = attempt, entry.tries // 2
        if len(self.entries) > 2 * MOST_KEPT:
            self.entries = dict(self._ranked(self._typical_price())[:MOST_KEPT])

    def _widen(self) -> None:
        """There is no plan yet: open half as many depots again, each where it shortens most trips."""
        depots, m = list(self._widest), self.network.depot_count
        trip = self._data.distance[:m, m:] + self._data.distance[m:, :m].T
        for _ in range(min(1 + len(depots) // 2, m - len(depots))):
            total = (np.minimum(trip, trip[depots].min(axis=0)) ** 2).sum(axis=1)
            total[depots] = np.inf
            depots.append(int(total.argmin()))
        self._widest = tuple(sorted(depots))
        self.explore(Design(self._widest, self.router.slots), ())

    def _design_of(self, tours: Plan) -> Design:
        routes = len(tours) if self._vehicle_cost else self.router.slots
        return Design(tuple(sorted({tour.depot for tour in tours})), routes)

    def _typical_price(self) -> float:
        """Of excess: a few hops too many are as bad as the cost of an average route."""
        attempt = next(iter(self.entries.values())).attempt
        cost = min(self.search.cost, attempt.cost) or 1.0
        return cost / len(self.search.plan or attempt.tours) / (4 * self.router.hop)

    def _ranked(self, price: float) -> list[tuple[Design, _Entry]]:
        best = self.search.cost

        def score(item: tuple[Design, _Entry]) -> float:
            attempt, tries = item[1].attempt, item[1].tries
            if best == np.inf:
                return attempt.excess * (1 + tries / 10)
            stale = (attempt.excess + 0.2 * self.router.hop) * (1 + tries / 15)
            return attempt.cost + price * stale

        return sorted(self.entries.items(), key=score)

    def _pick(self) -> tuple[Design, _Entry]:
        if self.search.plan and self.random.random() < 0.2:
            design = self._design_of(self.search.plan)
            if design in self.entries:
                return design, self.entries[design]
        return self._ranked(self._typical_price() * self.router.spread(0.1, 10))[0]

    def _neighbour(self, design: Design, attempt: Attempt) -> Design | None:
        """Close, swap or open a depot, or change the fleet, if that could beat the best plan."""
        running_cost = attempt.cost - self._fixed_cost(Design(design.depots, len(attempt.tours)))
        for _ in range(20):
            depots, routes = self._moved(design)
            routes = min(routes, self.router.slots) if self._vehicle_cost else self.router.slots
            moved = Design(depots, routes)
            possible = max(len(depots), self.presolved.min_routes) <= routes
            promising = self._fixed_cost(moved) + 0.7 * running_cost < self.search.cost
            if moved != design and possible and promising:
                return moved
        return None

    def _moved(self, design: Design) -> tuple[tuple[int, ...], int]:
        random, depots = self.random, list(design.depots)
        closed = [depot for depot in self.network.depots if depot not in depots]
        move = random.choices(("fleet", "close", "swap", "open"), (2, 2, 5, 1))[0]
        if move == "fleet":
            return design.depots, design.routes + random.choice((-1, -1, 1))
        change = {"close": (0, 0, 1, 2), "swap": (-1, 0, 0, 0, 1), "open": (-2, -1, 0)}[move]
        gone = [] if move == "open" else [depots.pop(random.randrange(len(depots)))]
        if move != "close" and closed:
            if gone:  # more often a depot that lies as the closed one did
                rows = self._data.distance[:, self.network.depot_count :]
                closed.sort(key=np.abs(rows[: len(self.network.depots)] - rows[gone]).sum(1).item)
            depots.append(closed[int(len(closed) * random.random() ** (2 if gone else 1))])
        if move == "close" and depots and random.random() < 0.4:
            gone.append(depots.pop(random.randrange(len(depots))))
        return self._cover(tuple(depots), tuple(gone)), design.routes + random.choice(change)

    def _cover(self, depots: tuple[int, ...], avoid: tuple[int, ...]) -> tuple[int, ...]:
        """Add depots, greedily with noise, until they reach every station and hold every bike."""
        network, chosen = self.network, list(depots)
        while len(chosen) < network.depot_count:
            lacking = network.is_station & ~network.reaches[chosen].any(axis=0)
            if not lacking.any() and network.depot_capacity[chosen].sum() >= network.broken.sum():
                break
            gain = 0.1 + network.reaches[:, lacking].sum(axis=1)
            gain = gain * [self.router.spread(1, 2) for _ in network.depots]
            gain[list(avoid)], gain[chosen] = 0, -1
            chosen.append(int(gain.argmax()))
        return tuple(sorted(chosen))

    def _fixed_cost(self, design: Design) -> float:
        return self._data.depot_cost[list(design.depots)].sum() + self._vehicle_cost * design.routes

    def _fit(self, design: Design, tours: Plan) -> list[Tour]:
        """Drop the smallest routes beyond the fleet size, and rehouse those of closed depots."""
        kept = sorted(tours, key=lambda tour: -len(tour.stations) * self.router.spread(1, 2))
        return [
            tour if tour.depot in design.depots else self._rehouse(tour, design.depots)
            for tour in kept[: design.routes]
        ]

    def _rehouse(self, tour: Tour, depots: tuple[int, ...]) -> Tour:
        """Put the depot in that breaks the ring of stations at the least detour."""
        distance, after = self._data.distance, np.array(tour.stations)
        before = np.roll(after, 1)
        detour = distance[before][:, depots].T + distance[:, after][list(depots)]
        depot, cut = divmod(int((detour - distance[before, after]).argmin()), len(after))
        return Tour(depots[depot], tour.vehicle, tour.stations[cut:] + tour.stations[:cut])
