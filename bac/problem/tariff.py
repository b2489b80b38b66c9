"""What a route carries, how long it is and what it costs, and the units in which solvers see that.

Those units keep an instance's own from ever changing an answer.

Routes are tables: the stations of one route a row, padded with -1. The checker and brute force have
their own arithmetic, so that they test this.

Money is measured against the best plan's cost, and bikes against a vehicle's load. A price above
twice that cost is lowered to it. That is valid: no plan's cost rises, so bounds hold, and a plan
that pays such a price even once still costs more than the best one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bac import tolerances
from bac.errors import PrecisionError
from bac.problem.instance import Instance
from cuts import Network
from cuts.kit.tables import arcs_of


def totals(by_node: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Sum over each route's stations. The padding counts as node 0, a depot, which has no bikes."""
    return np.asarray(by_node[np.maximum(table, 0)].sum(axis=1))


def initial_loads(usable: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The fewest usable bikes that each route can start with."""
    return -usable[np.maximum(table, 0)].cumsum(axis=1).min(axis=1, initial=0)


def peak_loads(network: Network, table: np.ndarray) -> np.ndarray:
    """The most bikes that each route has on board, which its vehicle must have room for."""
    gained = (network.usable + network.broken)[np.maximum(table, 0)].cumsum(axis=1)
    return np.asarray(initial_loads(network.usable, table) + gained.max(axis=1, initial=0))


def within_limit(network: Network, depot: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Which routes have all their arcs, and keep to the route limit."""
    length = network.length.copy()
    np.fill_diagonal(length, 0)  # the padding
    return network.fits(length.ravel()[arcs_of(depot, table, network.size)].sum(axis=1))


def net_load(instance: Instance) -> int:
    """The room that a plan's vehicles need together: to deliver, to take broken bikes, or to gain."""
    if instance.days:
        return max(net_load(instance.on(day)) for day in instance.days)
    usable, broken = int(instance.usable.sum()), int(instance.broken.sum())
    return max(-usable, broken, usable + broken)


@dataclass(frozen=True, eq=False)
class Tariff:
    """The prices that a plan pays. A *source* is a depot with a vehicle type."""

    instance: Instance
    arcs: np.ndarray  # flags: those that a route may have
    depot: np.ndarray  # for being open
    usable: np.ndarray  # by depot: for a usable bike that leaves it or comes back
    broken: np.ndarray  # by depot: for a broken bike
    vehicle: np.ndarray  # by type
    rate: np.ndarray  # by type: for a unit of distance
    distance: np.ndarray  # 0 where there is no arc
    most_for_arc: float = np.inf  # no arc is charged more

    @classmethod
    def of(cls, instance: Instance, arcs: np.ndarray | None = None, money: float = 1.0) -> Tariff:
        """The instance's own prices, times `money`."""
        arcs = np.isfinite(instance.distances) if arcs is None else arcs
        depots = [(d.fixed_cost, d.usable_cost, d.broken_cost) for d in instance.depots]
        vehicles = [(v.fixed_cost, v.distance_cost) for v in instance.vehicles]
        depot, usable, broken = money * np.array(depots, float).T
        vehicle, rate = money * np.array(vehicles, float).T
        distance = np.where(arcs, instance.distances, 0)
        return cls(instance, arcs, depot, usable, broken, vehicle, rate, distance)

    def counting_vehicles(self, network: Network, each: float) -> Tariff:
        """Make the tariff under which the routes of one vehicle cost at most `each` together.

        A route costs that much. With trips it costs its share of that by the limit, if there is one.
        """
        free, types = np.zeros(len(self.depot)), np.ones(len(self.vehicle))
        by_length = self.instance.has_trips and network.max_length > 0
        return replace(
            self,
            depot=free,
            usable=free,
            broken=free,
            vehicle=types * (0 if self.instance.has_trips else each),
            rate=types * (each / network.max_length if by_length else 0),
            distance=np.where(network.has_arc, network.length, 0),
            most_for_arc=np.inf,
        )

    @property
    def departure(self) -> np.ndarray:
        """By type: what a route pays for its vehicle. With trips, the design pays instead."""
        return np.zeros_like(self.vehicle) if self.instance.has_trips else self.vehicle

    def driving(self, kind: np.ndarray | int, distance: np.ndarray) -> np.ndarray:
        """The cost of arcs of these distances."""
        return np.minimum(self.rate[kind] * distance, self.most_for_arc)

    def handling(self, depot: int) -> np.ndarray:
        """Cost a visit to each node. A route also pays `loading` for each bike that it starts with."""
        bikes = self.instance
        return np.asarray(self.usable[depot] * bikes.usable + self.broken[depot] * bikes.broken)

    @property
    def loading(self) -> np.ndarray:
        """The cost of a bike more at the start, by depot. It is also one more at the end."""
        return 2 * self.usable

    def route_costs(self, depot: np.ndarray, kind: np.ndarray, table: np.ndarray) -> np.ndarray:
        """Cost the routes: their departure, driving and handling."""
        usable, broken = self.instance.usable, self.instance.broken
        legs = self.distance.ravel()[arcs_of(depot, table, len(self.distance))]
        return np.asarray(
            self.departure[kind]
            + self.driving(kind[:, None], legs).sum(axis=1)
            + self.usable[depot] * (totals(usable, table) + 2 * initial_loads(usable, table))
            + self.broken[depot] * totals(broken, table)
        )

    def least_driving(self, types: np.ndarray, routes: int = 0) -> float:
        """Bound the driving. Each station is entered once, and each route ends with an arc into a depot."""
        stations, home = self._shortest_into
        return float(self.rate[types].min() * (stations + (routes and routes * home)))

    def least_handling(self, depots: np.ndarray) -> float:
        """Bound the handling of the bikes that must pass through the depots with these flags."""
        usable, broken = abs(self.instance.usable.sum()), self.instance.broken.sum()
        return float(self.usable[depots].min() * usable + self.broken[depots].min() * broken)

    def least_running(self, sources: np.ndarray, routes: int) -> float:
        """Bound the handling and driving of a plan from these [depot, type], with so many routes or more."""
        types = np.flatnonzero(sources.any(axis=0))
        return self.least_handling(np.asarray(sources.any(axis=1))) + self.least_driving(
            types, routes
        )

    def most_running(self, sources: np.ndarray, fleet: np.ndarray, vehicles: int) -> float:
        """Give the most that such a plan pays, with at most so many vehicles, and this fleet by type."""
        depots, instance = sources.any(axis=1), self.instance
        longest = self.distance.max(axis=1)
        fleet = np.minimum(fleet, vehicles) * sources.any(axis=0)
        rates = np.sort(self.rate.repeat(fleet.clip(0)))[::-1][:vehicles]
        routes = min(vehicles * instance.most_trips, max(vehicles, len(instance.stations)))
        driving = rates.max(initial=0) * (longest[len(self.depot) :].sum() + routes * longest.max())
        if self._farthest < np.inf:
            driving = min(driving, rates.sum() * self._farthest)
        return float(
            driving
            + self.usable[depots].max(initial=0) * np.abs(instance.usable).sum()
            + self.broken[depots].max(initial=0) * instance.broken.sum()
        )

    @cached_property
    def load(self) -> int:
        return net_load(self.instance)

    @cached_property
    def capacity(self) -> np.ndarray:
        """By type: the room of all the routes that one vehicle can run."""
        rooms = np.array([vehicle.capacity for vehicle in self.instance.vehicles], float)
        return rooms * self.instance.most_trips

    @cached_property
    def _farthest(self) -> float:
        """The farthest that a vehicle drives in a day: the limit, at the speed of the fastest arc."""
        limit, driven = self.instance.max_route_distance, self.distance > 0
        if limit is None or not self.instance.has_durations:
            return np.inf if limit is None else limit
        if not (lengths := self.instance.lengths[driven]).all():
            return np.inf
        return float(limit * (self.distance[driven] / lengths).max(initial=0))

    @cached_property
    def _shortest_into(self) -> tuple[float, float]:
        """The shortest arcs into all the stations together, and the shortest into a depot."""
        shortest, m = np.where(self.arcs, self.distance, np.inf).min(axis=0), len(self.depot)
        return shortest[m:].sum(), shortest[:m].min()


@dataclass(frozen=True)
class Scale:
    instance: Instance  # with its fixed and handling costs lowered
    reference: float  # the cost that sets the unit of money
    highest_price: float  # what no single arc, depot or vehicle costs more than
    provisional: bool = False  # any plan outdates it

    @classmethod
    def of(cls, instance: Instance, best: float, provisional: bool = False) -> Scale:
        """Scale for a search below the cost `best`. With no plan yet, the largest cost sets the scale."""
        if best == math.inf:
            return cls(
                instance, max(_largest_costs(instance).values()) or 1.0, math.inf, provisional
            )
        lowered = _with_prices_up_to(instance, 2 * best)
        if _largest_costs(lowered)["handling usable bikes"] > tolerances.WIDEST_HANDLING * best:
            raise PrecisionError
        return cls(lowered, best or 1.0, 2 * best)

    def suits(self, best: float) -> bool:
        """Whether a solver's tolerances, at this scale, can prove a plan of this cost optimal."""
        if self.provisional:
            return best == math.inf
        return best * tolerances.WIDEST_SCALE >= self.reference

    @property
    def money(self) -> float:
        """What one unit of the instance's money is to the master and to the cut families."""
        return tolerances.MASTER_COST / self.reference

    def tariff(self, network: Network) -> Tariff:
        """The lowered prices, in that unit."""
        tariff = Tariff.of(self.instance, network.has_arc, self.money)
        return replace(tariff, most_for_arc=self.money * self.highest_price)

    @property
    def error(self) -> float:
        """How far a solver's bound may be too high, in money."""
        return tolerances.PROOF * self.reference


def bike_unit(capacity: int) -> float:
    """The bikes that count as one in a flow, for vehicles of this capacity."""
    return max(1.0, power_of_two(2 * capacity / tolerances.ROW_SIZE))


def extremes(instance: Instance) -> str:
    """The numbers that make an instance hard for floating point, for a message."""
    what, largest = max(_largest_costs(instance).items(), key=lambda item: item[1])
    bikes = np.abs(instance.usable) + instance.broken
    return f"{what} may cost up to {largest:.6g}, and a station has up to {bikes.max()} bikes"


def power_of_two(least: float) -> float:
    return math.ldexp(1.0, math.frexp(least)[1])


def _largest_costs(instance: Instance) -> dict[str, float]:
    depots, vehicles = instance.depots, instance.vehicles
    longest = instance.distances[np.isfinite(instance.distances)].max(initial=0)
    usable, broken = int(np.abs(instance.usable).sum()), int(instance.broken.sum())
    return {
        "a depot": max(depot.fixed_cost for depot in depots),
        "a vehicle": max(vehicle.fixed_cost for vehicle in vehicles),
        "an arc": max(vehicle.distance_cost for vehicle in vehicles) * float(longest),
        "handling usable bikes": max(depot.usable_cost for depot in depots) * usable,
        "handling broken bikes": max(depot.broken_cost for depot in depots) * broken,
    }


def _with_prices_up_to(instance: Instance, most: float) -> Instance:
    """A depot handles bikes in multiples of the common divisor of the stations' numbers."""
    usable, broken = (int(np.gcd.reduce(b)) or 1 for b in (instance.usable, instance.broken))
    limits = {"fixed_cost": most, "usable_cost": most / usable, "broken_cost": most / broken}

    def lowered(rows: tuple) -> tuple:
        return tuple(
            row.model_copy(update={k: v for k, v in limits.items() if getattr(row, k, 0) > v})
            for row in rows
        )

    return replace(instance, depots=lowered(instance.depots), vehicles=lowered(instance.vehicles))
