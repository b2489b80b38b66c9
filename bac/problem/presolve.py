"""From an instance to its reduced network, and what follows from the data alone.

An arc is removed only if no feasible route can contain it:

- Length. A route through (i, j) from depot m is at least the shortest way from m to i, the arc,
  and the shortest way from j back to m. Shortest ways, as distances may not be metric.
- Closed depots. The user has barred their arcs, or they may run no route.
- Load. Two stations in a row need a capacity of their running load's span, whatever came before.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.problem.instance import Instance
from bac.problem.tariff import net_load
from cuts import Network
from cuts.kit.jit import kernel

ANY_FLEET = range(1, 2**31)


class RouteLimit(NamedTuple):
    depot: int
    types: np.ndarray  # flags
    most: int  # routes of those types from the depot


class Counts(NamedTuple):
    """The most vehicles that can be of use, or the most routes."""

    by_source: np.ndarray  # [depot, type]
    by_type: np.ndarray
    by_depot: np.ndarray
    in_all: int

    def times(self, trips: int, stations: int) -> Counts:
        """The routes that these vehicles can run."""
        a, b, c, in_all = (np.minimum(trips * most, stations) for most in self)
        return Counts(a, b, c, int(in_all))


@dataclass(frozen=True)
class Presolved:
    """What presolve has found. Its counts are of routes, but for `vehicles` and `min_vehicles`."""

    network: Network
    span: np.ndarray  # [from, to]: the least vehicle capacity that can drive the arc
    capacities: np.ndarray  # by type: the room that can be of use
    fleet: np.ndarray  # by type: the most routes
    most_routes: np.ndarray  # [depot, type]
    depot_routes: np.ndarray  # by depot: the most of all types together
    limits: list[RouteLimit]  # those of the depots that can bind
    min_routes: int
    vehicles: Counts
    min_vehicles: int
    min_depots: int
    cost_step: float  # every plan costs a whole multiple of this; 0 if there is no such number
    obstacle: str | None  # why there is no plan, if the data alone show it
    opened: tuple[int, ...]  # the depots that the user has fixed
    closed: tuple[int, ...]
    has_least_fleet: bool  # the user has asked for several vehicles, of which each must run

    @property
    def type_count(self) -> int:
        """How many vehicle types can be of use."""
        return int((self.fleet > 0).sum())

    def with_layers(self, by_type: bool, with_loads: bool) -> Presolved:
        """Lay the network out for points with or without the arcs of each type and the bikes on the arcs."""
        return replace(self, network=replace(self.network, by_type=by_type, with_loads=with_loads))

    def arcs_from(self, depot: int) -> np.ndarray:
        """The arcs that a route from this depot may use."""
        return _arcs_from(self.network, depot)

    def arcs_of_source(self, depot: int, kind: int) -> np.ndarray:
        """Flag the arcs that a vehicle of this type may use from this depot."""
        fits = (self.span <= self.capacities[kind]) & (self.most_routes[depot, kind] > 0)
        return np.asarray(self.arcs_from(depot) & fits)


def presolve(
    instance: Instance,
    opened: tuple[int, ...] = (),
    closed: tuple[int, ...] = (),
    bases: np.ndarray | None = None,
    sizes: range = ANY_FLEET,
) -> Presolved:
    """Reduce the instance. A depot has at most its `bases` of each type, and a fleet one of the `sizes`."""
    m, n = len(instance.depots), len(instance.stations)
    vehicles = _vehicles(instance, bases, sizes[-1])
    routes = vehicles.times(instance.most_trips, n) if instance.has_trips else vehicles
    closed = tuple(sorted({*closed, *np.flatnonzero(vehicles.by_depot == 0).tolist()}))
    capacity = int(instance.capacities[vehicles.by_type > 0].max(initial=0))
    span = _pair_spans(instance)
    length = np.where(span <= capacity, instance.lengths, np.inf)
    length[list(closed)] = length[:, list(closed)] = np.inf
    holds = np.array([np.inf if d.capacity is None else d.capacity for d in instance.depots], float)
    holds[list(closed)] = 0
    network = Network(
        depot_count=m,
        usable=instance.usable,
        broken=instance.broken,
        length=length,
        shortest=_shortest_paths(length, m),
        max_length=_binding_limit(instance, length),
        capacity=capacity,
        vehicle_count=routes.in_all,
        depot_capacity=holds,
        ids=tuple(place.id for place in instance.places),
        capacities=instance.capacities,
        counts=np.array([vehicle.count * instance.most_trips for vehicle in instance.vehicles]),
        type_ids=tuple(vehicle.id for vehicle in instance.vehicles),
    )
    usable_arcs = np.zeros_like(network.has_arc)
    for depot in network.depots:
        usable_arcs |= _arcs_from(network, depot)
    network = replace(network, length=np.where(usable_arcs, length, np.inf))

    min_depots = max(_min_depots(network), len(opened))
    min_routes, min_vehicles = (
        max(least, min_depots, sizes.start) for least in _fewest(instance, network)
    )
    enough = 1 + int((np.sort(vehicles.by_depot)[::-1].cumsum() < min_vehicles).sum())
    min_depots = max(min_depots, min(enough, m))
    return Presolved(
        network=network,
        span=span,
        capacities=instance.capacities,
        fleet=routes.by_type,
        most_routes=routes.by_source,
        depot_routes=routes.by_depot,
        limits=_route_limits(routes),
        min_routes=min_routes,
        vehicles=vehicles,
        min_vehicles=min_vehicles,
        min_depots=min_depots,
        cost_step=_cost_step(instance),
        obstacle=_obstacle(instance, network, opened)
        or _too_many(sizes.start, vehicles.in_all)
        or _too_few(instance, network, min_vehicles, vehicles.in_all),
        opened=opened,
        closed=closed,
        has_least_fleet=sizes.start > 1,
    )


def _vehicles(instance: Instance, bases: np.ndarray | None, allowed: int) -> Counts:
    n = min(len(instance.stations), allowed)
    most = np.minimum(instance.most_routes, n if bases is None else bases)
    by_depot = np.minimum(most.sum(axis=1), instance.depot_limits)
    by_type = np.minimum([min(vehicle.count, n) for vehicle in instance.vehicles], most.sum(axis=0))
    return Counts(most, by_type, by_depot, int(min(n, by_type.sum(), by_depot.sum())))


def _route_limits(routes: Counts) -> list[RouteLimit]:
    most, fleet, by_depot, in_all = routes
    types = np.eye(len(fleet), dtype=bool)
    limits = [
        RouteLimit(m, np.ones(len(fleet), bool), limit)
        for m, limit in enumerate(by_depot.tolist())
        if limit < in_all
    ]
    tighter = np.argwhere(most < np.minimum.outer(by_depot, fleet)).tolist()
    return limits + [RouteLimit(m, types[k], int(most[m, k])) for m, k in tighter]


def _arcs_from(network: Network, depot: int) -> np.ndarray:
    near = network.reaches[depot].copy()
    near[depot] = True
    part = np.ix_(near, near)
    through = (
        network.shortest[depot, near, None] + network.length[part] + network.shortest[near, depot]
    )
    arcs = np.zeros(network.length.shape, bool)
    arcs[part] = network.fits(through)
    return arcs


def _pair_spans(instance: Instance) -> np.ndarray:
    usable, load = instance.usable, instance.usable + instance.broken
    lowest = np.minimum(np.minimum(usable, 0)[:, None], usable[:, None] + usable)
    highest = np.maximum(np.maximum(load, 0)[:, None], load[:, None] + load)
    return highest - lowest


@kernel
def _shortest_paths(length: np.ndarray, depots: int) -> np.ndarray:
    """Run Floyd-Warshall, with only stations in between: a route passes no other depot."""
    shortest = length.copy()
    for i in range(len(length)):
        shortest[i, i] = 0
    for via in range(depots, len(length)):
        onward = shortest[via].copy()
        for i in range(len(length)):
            row, first = shortest[i], shortest[i, via]
            for j in range(len(length)):
                row[j] = min(row[j], first + onward[j])
    return shortest


def longest_shift(instance: Instance, length: np.ndarray) -> float:
    """Bound a shift. A vehicle leaves each station at most once, and its depot once for each trip."""
    out = np.where(np.isfinite(length), length, 0).max(axis=1)
    return float(out.sum() + (instance.most_trips - 1) * out[: len(instance.depots)].max())


def _binding_limit(instance: Instance, length: np.ndarray) -> float:
    limit = instance.max_route_distance
    if limit is None or limit >= longest_shift(instance, length):
        return np.inf
    return tolerances.longest_allowed(limit)


def _fewest(instance: Instance, network: Network) -> tuple[int, int]:
    """Count the largest vehicle's routes for the net load, and the vehicles for those and their length."""
    routes = max(1, -(-net_load(instance) // max(network.capacity, 1)))
    total, vehicles = _least_length(network, routes), -(-routes // instance.most_trips)
    if 0 < network.max_length < np.inf and total < np.inf:
        vehicles = max(vehicles, math.ceil(total / network.max_length - tolerances.INTEGRALITY))
    return max(routes, vehicles), vehicles


def _least_length(network: Network, routes: int) -> float:
    """Bound the total length. Each station is entered once, and each route ends with an arc into a depot."""
    shortest, m = network.length.min(axis=0), network.depot_count
    return float(shortest[m:].sum() + routes * shortest[:m].min())


def _min_depots(network: Network) -> int:
    """Count depots to hold the broken bikes, and one for each of some stations with no depot in common."""
    held = np.sort(network.depot_capacity)[::-1].cumsum()
    apart, taken = 0, np.zeros(network.depot_count, bool)
    for serving in sorted(network.reaches.T[network.depot_count :], key=np.sum):
        if not (serving & taken).any():
            apart, taken = apart + 1, taken | serving
    return max(apart, 1 + int((held < network.broken.sum()).sum()))


def _cost_step(instance: Instance) -> float:
    distances = instance.distances[np.isfinite(instance.distances)]
    if (distances % 1).any():
        return 0.0
    unit = int(np.gcd.reduce(distances.astype(np.int64), initial=0))
    prices = [Fraction(repr(vehicle.distance_cost)) * unit for vehicle in instance.vehicles]
    prices += [Fraction(repr(vehicle.fixed_cost)) for vehicle in instance.vehicles]
    for depot in instance.depots:
        prices += [
            Fraction(repr(c)) for c in (depot.fixed_cost, depot.usable_cost, depot.broken_cost)
        ]
    denominator = math.lcm(*(price.denominator for price in prices))
    return math.gcd(*(int(price * denominator) for price in prices)) / denominator


def _too_many(wanted: int, there: int) -> str | None:
    return (
        f"{wanted} vehicles are asked for, and at most {there} can run" if wanted > there else None
    )


def _too_few(instance: Instance, network: Network, needed: int, there: int) -> str | None:
    """Say if the load, the trips, the shift or the depots call for more vehicles than there are."""
    if needed <= there:
        return None
    load, trips, limit = net_load(instance), instance.most_trips, instance.max_route_distance
    routes = max(1, -(-load // network.capacity))
    if routes > there * trips:
        cause = f"the net load of {load} bikes takes {routes} routes, as a vehicle holds {network.capacity}"
        cause += f", and each runs at most {trips} trips" if instance.has_trips else ""
    elif (length := _least_length(network, routes)) <= there * network.max_length:
        cause = "so many depots must open"
    elif instance.units.duration == "min":
        service, m = instance.service, network.depot_count
        work = service[m:].sum() + routes * service[:m].min()
        cause = (
            f"the work needs at least {work:.0f} minutes, and {length - work:.0f} more of driving, "
        )
        cause += f"and one shift has {limit:g}"
    else:
        cause = f"the routes are at least {length:.6g} long in all, and one vehicle's limit is {limit:.10g}"
    return f"too few vehicles: at least {needed} are needed, of {there}, since {cause}"


def _obstacle(instance: Instance, network: Network, opened: tuple[int, ...]) -> str | None:
    if network.vehicle_count == 0:
        return "the fleet has no vehicles"
    m = network.depot_count
    for station in instance.stations:
        if station.room > network.capacity:
            return (
                f"station {station.id!r} needs room for {station.room} bikes, "
                f"and the largest vehicle capacity is {network.capacity}"
            )
    for node, station in enumerate(instance.stations, m):
        trip = (network.shortest[:m, node] + network.shortest[node, :m]).min()
        if trip == np.inf:
            return f"no arcs that a vehicle can drive lead to station {station.id!r} and back"
        if not (network.has_arc[node].any() and network.has_arc[:, node].any()):
            return (
                f"the shortest round trip to station {station.id!r} is {trip:.10g}, "
                f"and the route limit is {instance.max_route_distance:.10g}"
            )
    for depot in opened:
        if not network.has_arc[depot].any():
            return f"no route can start at depot {instance.depots[depot].id!r}"
    broken, held = instance.broken.sum(), network.depot_capacity.sum()
    if broken > held:
        return f"there are {broken} broken bikes, and the depots' capacity is {held:.0f} in all"
    return None
