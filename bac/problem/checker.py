"""The independent checker. It drives each route stop by stop, and shares no code with a method."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

from bac import tolerances
from bac.problem.instance import Instance
from bac.problem.plan import Route


class HasRoutes(Protocol):
    """A result."""

    @property
    def routes(self) -> Sequence[Route]: ...


class Costs(NamedTuple):
    """The five terms of the paper's objective (1)."""

    depots: float
    usable_handling: float
    broken_handling: float
    vehicles: float
    distance: float

    @property
    def total(self) -> float:
        return math.fsum(self)


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a plan. If nothing is: its costs, and its routes with their loads."""

    faults: tuple[str, ...]
    costs: Costs | None = None
    routes: tuple[Route, ...] = ()


def check(instance: Instance, routes: Sequence[Route] | HasRoutes) -> Verdict:
    """Test routes against every rule of the problem, and against their own stated figures."""
    routes = list(getattr(routes, "routes", routes))  # type: ignore[arg-type]
    if faults := _unknown_ids(instance, routes):
        return Verdict(tuple(faults))
    depots = {depot.id: depot for depot in instance.depots}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}

    driven = []
    usable_handling = distance_cost = 0.0
    taken_in: Counter[str] = Counter()
    for number, route in enumerate(routes, 1):
        distance, loads, found = _drive(instance, route, vehicles[route.vehicle].capacity)
        faults += [f"route {number} {fault}" for fault in found]
        usable_handling += depots[route.depot].usable_cost * (loads[0][0] + loads[-1][0])
        distance_cost += vehicles[route.vehicle].distance_cost * distance
        taken_in[route.depot] += loads[-1][1]
        figures = {"initial_load": loads[0][0], "distance": distance, "loads": loads}
        driven.append(route.model_copy(update=figures))

    visits = Counter(station for route in routes for station in route.stations)
    for station in instance.stations:
        if visits[station.id] != 1:
            faults.append(f"station {station.id!r} is visited {visits[station.id]} times, not once")
    for id_, used in Counter(route.vehicle for route in routes).items():
        if used > vehicles[id_].count:
            faults.append(f"{used} vehicles of type {id_!r} run, of {vehicles[id_].count}")
    for id_, bikes in taken_in.items():
        capacity = depots[id_].capacity
        if capacity is not None and bikes > capacity:
            faults.append(f"depot {id_!r} takes in {bikes} broken bikes, and holds {capacity}")
    if faults:
        return Verdict(tuple(faults))

    costs = Costs(
        depots=math.fsum(depots[id_].fixed_cost for id_ in taken_in),
        usable_handling=usable_handling,
        broken_handling=math.fsum(depots[id_].broken_cost * n for id_, n in taken_in.items()),
        vehicles=math.fsum(vehicles[route.vehicle].fixed_cost for route in routes),
        distance=distance_cost,
    )
    return Verdict((), costs, tuple(driven))


def route_faults(instance: Instance, route: Route) -> list[str]:
    """What is wrong with one route of known ids, whatever the others do."""
    capacity = next(row.capacity for row in instance.vehicles if row.id == route.vehicle)
    return _drive(instance, route, capacity)[2]


def _unknown_ids(instance: Instance, routes: Sequence[Route]) -> list[str]:
    known = {
        "depot": {row.id for row in instance.depots},
        "vehicle type": {row.id for row in instance.vehicles},
        "station": {row.id for row in instance.stations},
    }
    return [
        f"route {number} names the unknown {kind} {id_!r}"
        for number, route in enumerate(routes, 1)
        for kind, ids in zip(known, ([route.depot], [route.vehicle], route.stations))
        for id_ in ids
        if id_ not in known[kind]
    ]


def _drive(
    instance: Instance, route: Route, capacity: int
) -> tuple[float, tuple[tuple[int, int], ...], list[str]]:
    """The distance of a route, the bikes on board on each leg, and its faults."""
    first = len(instance.depots)
    node = {station.id: i for i, station in enumerate(instance.stations, first)}
    home = [depot.id for depot in instance.depots].index(route.depot)
    stops = [instance.stations[node[id_] - first] for id_ in route.stations]
    faults = [] if stops else ["visits no station"]

    start = route.initial_load
    if start is None:
        start = -min(accumulate((stop.usable for stop in stops), initial=0))
    loads = [(start, 0)]
    for stop in stops:
        loads.append((loads[-1][0] + stop.usable, loads[-1][1] + stop.broken))

    distance = 0.0
    legs = pairwise([home, *(node[stop.id] for stop in stops), home]) if stops else ()
    for (i, j), (usable, broken) in zip(legs, loads):
        leg = f"from {instance.places[i].id!r} to {instance.places[j].id!r}"
        if math.isinf(instance.distances[i, j]):
            faults.append(f"goes {leg}, where there is no arc")
        else:
            distance += float(instance.distances[i, j])
        if usable < 0:
            faults.append(f"is {-usable} usable bikes short {leg}")
        if usable + broken > capacity:
            faults.append(f"carries {usable + broken} bikes {leg}; the capacity is {capacity}")

    length = distance + sum(stop.service for stop in stops)
    if length > tolerances.longest_allowed(instance.max_route_distance):
        faults.append(f"is {length:.12g} long; the limit is {instance.max_route_distance:.12g}")
    if route.distance is not None and not same_figure(route.distance, distance):
        faults.append(f"states a distance of {route.distance:.12g}, but drives {distance:.12g}")
    if route.loads is not None and list(route.loads) != loads:
        faults.append("states loads that its stations do not give")
    return distance, tuple(loads), faults


def same_figure(stated: float, computed: float) -> bool:
    """Equal but for floating-point error, or for being printed to two decimals."""
    printed = 0.005001 if stated == round(stated, 2) else 0.0
    return math.isclose(stated, computed, rel_tol=tolerances.COST, abs_tol=printed)
