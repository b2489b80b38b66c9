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
from bac.problem.plan import Based, Route

Source = tuple[str, str]  # the ids of a depot and a vehicle type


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

    @property
    def running(self) -> float:
        """The cost of the handling and the driving."""
        return self.usable_handling + self.broken_handling + self.distance


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a plan. If nothing is: its costs, its routes with their loads, its fleet."""

    faults: tuple[str, ...]
    costs: Costs | None = None
    routes: tuple[Route, ...] = ()
    fleet: tuple[Based, ...] = ()

    @property
    def cost(self) -> float:
        return self.costs.total if self.costs else math.inf


def check(
    instance: Instance, routes: Sequence[Route] | HasRoutes, fleet: Sequence[Based] | None = None
) -> Verdict:
    """Test routes against every rule of the problem, and against their own stated figures.

    The fleet is the one given, or the result's, or else the least that runs every day's routes.
    """
    fleet = getattr(routes, "fleet", None) if fleet is None else fleet
    routes = list(getattr(routes, "routes", routes))  # type: ignore[arg-type]
    if faults := _unknown_ids(instance, routes, fleet or ()):
        return Verdict(tuple(faults))
    based, needed = Counter[Source](), Counter[Source]()
    for row in fleet or ():
        based[row.depot, row.vehicle] += row.count

    days: list[tuple[str | None, float, Instance]] = [
        (day.id, day.weight, instance.on(day)) for day in instance.days
    ]
    driven, running = dict[int, Route](), []
    for id_, weight, demand in days or [(None, 1.0, instance)]:
        own = {number: route for number, route in enumerate(routes, 1) if route.day == id_}
        costs, found = _run_day(demand, own, driven)
        running.append([weight * cost for cost in costs])
        out = Counter((depot, kind) for depot, kind, _ in _by_vehicle(own))
        needed |= out
        found += [
            f"depot {depot!r} runs {out[depot, kind]} vehicles of type {kind!r}, "
            f"and the fleet has {based[depot, kind]} there"
            for depot, kind in (out - based if fleet is not None else ())
        ]
        found += [
            f"route {number} has the unit {r.unit}, and the fleet has {there} of its type there"
            for number, r in (own.items() if fleet is not None else ())
            if (r.unit or 0) > (there := based[r.depot, r.vehicle]) >= out[r.depot, r.vehicle]
        ]
        faults += [fault if id_ is None else f"on day {id_!r}, {fault}" for fault in found]
    based = +(needed if fleet is None else based)
    if faults := faults + _fleet_faults(instance, based):
        return Verdict(tuple(faults))

    usable_handling, broken_handling, distance = map(math.fsum, zip(*running))
    opened = {depot for depot, _ in based}
    price = {vehicle.id: vehicle.fixed_cost for vehicle in instance.vehicles}
    total = Costs(
        depots=math.fsum(depot.fixed_cost for depot in instance.depots if depot.id in opened),
        usable_handling=usable_handling,
        broken_handling=broken_handling,
        vehicles=math.fsum(price[kind] * count for (_, kind), count in based.items()),
        distance=distance,
    )
    order = [depot.id for depot in instance.depots]
    rows = [Based(depot=depot, vehicle=kind, count=n) for (depot, kind), n in based.items()]
    rows.sort(key=lambda row: (order.index(row.depot), list(price).index(row.vehicle)))
    return Verdict((), total, tuple(driven[number] for number in sorted(driven)), tuple(rows))


def _run_day(
    instance: Instance, routes: dict[int, Route], driven: dict[int, Route]
) -> tuple[tuple[float, float, float], list[str]]:
    """Give one day's costs of usable bikes, broken bikes and distance, and its faults. Fills in `driven`."""
    depots = {depot.id: depot for depot in instance.depots}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    usable_handling = distance_cost = 0.0
    faults, taken_in, lengths = [], Counter[str](), {}
    for number, route in routes.items():
        room = vehicles[route.vehicle].capacity
        distance, lengths[number], loads, found = _drive(instance, route, room)
        faults += [f"route {number} {fault}" for fault in found]
        usable_handling += depots[route.depot].usable_cost * (loads[0][0] + loads[-1][0])
        distance_cost += vehicles[route.vehicle].distance_cost * distance
        taken_in[route.depot] += loads[-1][1]
        figures = {"initial_load": loads[0][0], "distance": distance, "loads": loads}
        driven[number] = route.model_copy(update=figures)

    faults += _shift_faults(instance, routes, lengths)
    visits = Counter(station for route in routes.values() for station in route.stations)
    for station in instance.stations:
        if visits[station.id] != 1:
            faults.append(f"station {station.id!r} is visited {visits[station.id]} times, not once")
    for id_, bikes in taken_in.items():
        capacity = depots[id_].capacity
        if capacity is not None and bikes > capacity:
            faults.append(f"depot {id_!r} takes in {bikes} broken bikes, and holds {capacity}")
    broken_handling = math.fsum(depots[id_].broken_cost * n for id_, n in taken_in.items())
    return (usable_handling, broken_handling, distance_cost), faults


def _by_vehicle(routes: dict[int, Route]) -> dict[tuple[str, str, int], list[int]]:
    """The numbers of each vehicle's routes. A route with no unit has a vehicle to itself."""
    numbers: dict[tuple[str, str, int], list[int]] = {}
    for number, route in routes.items():
        numbers.setdefault((route.depot, route.vehicle, route.unit or -number), []).append(number)
    return numbers


def _shift_faults(
    instance: Instance, routes: dict[int, Route], lengths: dict[int, float]
) -> list[str]:
    faults, limit = list[str](), instance.max_route_distance
    for (depot, kind, unit), numbers in _by_vehicle(routes).items():
        who = f"vehicle {unit} of type {kind!r} at depot {depot!r}"
        if len(numbers) > instance.max_trips:
            faults.append(f"{who} runs {len(numbers)} routes; max_trips is {instance.max_trips}")
        length = math.fsum(lengths[number] for number in numbers)
        if len(numbers) > 1 and length > tolerances.longest_allowed(limit):
            faults.append(f"{who} has routes {length:.12g} long in all; the limit is {limit:.12g}")
    return faults


def _fleet_faults(instance: Instance, based: Counter[Source]) -> list[str]:
    faults, verb = [], "are based" if instance.days else "run"
    for vehicle in instance.vehicles:
        there = [based[depot.id, vehicle.id] for depot in instance.depots]
        if sum(there) > vehicle.count:
            faults.append(
                f"{sum(there)} vehicles of type {vehicle.id!r} {verb}, of {vehicle.count}"
            )
    for depot in instance.depots:
        count = sum(based[depot.id, vehicle.id] for vehicle in instance.vehicles)
        if depot.max_routes is not None and count > depot.max_routes:
            faults.append(
                f"depot {depot.id!r} has {count} vehicles, and its max_routes is {depot.max_routes}"
            )
    return faults


def route_faults(instance: Instance, route: Route) -> list[str]:
    """What is wrong with one route of known ids, whatever the others do."""
    capacity = next(row.capacity for row in instance.vehicles if row.id == route.vehicle)
    return _drive(instance, route, capacity)[-1]


def _unknown_ids(instance: Instance, routes: Sequence[Route], fleet: Sequence[Based]) -> list[str]:
    known: dict[str, set] = {
        "depot": {row.id for row in instance.depots},
        "vehicle type": {row.id for row in instance.vehicles},
        "station": {row.id for row in instance.stations},
        "day": {row.id for row in instance.days} or {None},
    }
    named = [("the fleet", [row.depot], [row.vehicle], (), ()) for row in fleet]
    named += [
        (f"route {number}", [route.depot], [route.vehicle], route.stations, [route.day])  # type: ignore[misc]
        for number, route in enumerate(routes, 1)
    ]
    return [
        f"{who} names " + (f"no {kind}" if id_ is None else f"the unknown {kind} {id_!r}")
        for who, *parts in named
        for kind, ids in zip(known, parts)
        for id_ in ids
        if id_ not in known[kind]
    ]


def _drive(
    instance: Instance, route: Route, capacity: int
) -> tuple[float, float, tuple[tuple[int, int], ...], list[str]]:
    """The distance of a route, its length, the bikes on board on each leg, and its faults."""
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

    distance = travel = 0.0
    legs = pairwise([home, *(node[stop.id] for stop in stops), home]) if stops else ()
    for (i, j), (usable, broken) in zip(legs, loads):
        leg = f"from {instance.places[i].id!r} to {instance.places[j].id!r}"
        if math.isinf(instance.distances[i, j]):
            faults.append(f"goes {leg}, where there is no arc")
        else:
            distance += float(instance.distances[i, j])
            travel += float(instance.travel[i, j])
        if usable < 0:
            faults.append(f"is {-usable} usable bikes short {leg}")
        if usable + broken > capacity:
            faults.append(f"carries {usable + broken} bikes {leg}; the capacity is {capacity}")

    length = travel + sum(stop.service for stop in stops) + instance.depots[home].service
    if length > tolerances.longest_allowed(instance.max_route_distance):
        faults.append(f"is {length:.12g} long; the limit is {instance.max_route_distance:.12g}")
    if route.distance is not None and not same_figure(route.distance, distance):
        faults.append(f"states a distance of {route.distance:.12g}, but drives {distance:.12g}")
    if route.loads is not None and list(route.loads) != loads:
        faults.append("states loads that its stations do not give")
    return distance, length, tuple(loads), faults


def same_figure(stated: float, computed: float) -> bool:
    """Say whether they are equal but for floating-point error, or for being printed to two decimals."""
    printed = 0.005001 if stated == round(stated, 2) else 0.0
    return math.isclose(stated, computed, rel_tol=tolerances.COST, abs_tol=printed)
