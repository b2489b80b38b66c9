"""Changes to the open depots, and to the routes that go with them."""

from dataclasses import dataclass

import numpy as np

from bac.heuristic.router import Router
from bac.problem.plan import Plan, Tour, packed, shifts
from bac.search.board import Mixture
from bac.search.designs import Design
from cuts import Network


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
                carried += [tour._replace(unit=unit * instance.has_trips) for tour in trips]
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
