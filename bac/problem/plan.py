"""Plans: `Tour` as the methods see a route, `Route` as users do, and the vehicles that run them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import numpy as np
from pydantic import model_serializer

from bac import tolerances
from bac.problem.instance import Instance
from bac.problem.schema import Count, Id, Positive, Record, Rows, Total, Whole
from cuts.kit.work import Step, count

BRIEF = 500
"""Routes that a brief search may take back. A longer one asks so often whether to go on."""


class Tour(NamedTuple):
    depot: int
    vehicle: int  # the index of its type
    stations: tuple[int, ...]  # node numbers
    unit: int = 0  # which vehicle of its depot and type, from 1. With 0, it has one to itself

    @property
    def arcs(self) -> list[tuple[int, int]]:
        return list(zip((self.depot, *self.stations), (*self.stations, self.depot)))


Plan = Sequence[Tour]
LONG_ROUTE = 8
"""Routes count as long if they average at least this many stations."""


class Route(Record):
    """One round from a depot. `loads` has the (usable, broken) bikes on board on each leg.

    Routes of one day with the same depot, type and `unit` are trips of one vehicle.
    """

    depot: Id
    vehicle: Id
    stations: Rows[Id]
    initial_load: Whole | None = None
    distance: Total | None = None
    loads: Rows[tuple[Whole, Whole]] | None = None
    day: Id | None = None
    unit: Positive | None = None

    @model_serializer(mode="wrap")
    def _in_oldest_format(self, dump: Callable[[Route], dict[str, Any]]) -> dict[str, Any]:
        """Leave out the keys that are unset, since format 1 has no `day`, and format 2 no `unit`."""
        return {k: value for k, value in dump(self).items() if value or k not in ("day", "unit")}

    def bare(self) -> Route:
        """Leave out the figures that the checker computes."""
        return self.model_copy(update=dict.fromkeys(("initial_load", "distance", "loads")))


class Based(Record):
    """The vehicles of one type that a depot has."""

    depot: Id
    vehicle: Id
    count: Count


def least_initial_load(instance: Instance, stations: Sequence[int]) -> int:
    """Count the fewest usable bikes to leave with, so that no delivery finds the vehicle short."""
    return -int(np.cumsum(instance.usable[list(stations)]).min(initial=0))


def shifts(plan: Plan) -> list[list[Tour]]:
    """The routes of each vehicle."""
    found: dict[object, list[Tour]] = {}
    for number, tour in enumerate(plan):
        vehicle = (tour.depot, tour.vehicle, tour.unit) if tour.unit else number
        found.setdefault(vehicle, []).append(tour)
    return list(found.values())


def vehicles_by_source(instance: Instance, plan: Plan) -> np.ndarray:
    """Count the vehicles that the plan runs, as [depot, type]."""
    counts = np.zeros((len(instance.depots), len(instance.vehicles)), int)
    for first, *_ in shifts(plan):
        counts[first.depot, first.vehicle] += 1
    return counts


def by_day(
    instance: Instance, routes: Sequence[Route]
) -> list[tuple[str | None, Instance, list[Route]]]:
    """List each day's id, its one-day instance, and its routes as that has them. No days count as one."""
    if not instance.days:
        return [(None, instance, list(routes))]
    return [
        (
            day.id,
            instance.on(day),
            [r.model_copy(update={"day": None}) for r in routes if r.day == day.id],
        )
        for day in instance.days
    ]


def to_routes(instance: Instance, plan: Plan) -> list[Route]:
    return [
        Route(
            depot=instance.depots[tour.depot].id,
            vehicle=instance.vehicles[tour.vehicle].id,
            stations=tuple(instance.places[node].id for node in tour.stations),
            initial_load=least_initial_load(instance, tour.stations),
            unit=tour.unit or None,
        )
        for tour in sorted(plan, key=lambda t: (t.depot, t.vehicle, t.unit, t.stations))
    ]


def to_plan(instance: Instance, routes: Sequence[Route]) -> list[Tour]:
    """The inverse of `to_routes`, for routes whose ids the checker has accepted."""
    depot = {row.id: i for i, row in enumerate(instance.depots)}
    vehicle = {row.id: i for i, row in enumerate(instance.vehicles)}
    node = {row.id: i for i, row in enumerate(instance.stations, len(depot))}
    return [
        Tour(depot[r.depot], vehicle[r.vehicle], tuple(node[s] for s in r.stations), r.unit or 0)
        for r in routes
    ]


class UndecidedError(Exception):
    """The search has given up, which shows nothing."""


class Shift(NamedTuple):
    """What one vehicle can do in a day."""

    length: float
    trips: int

    @classmethod
    def of(cls, instance: Instance) -> Shift:
        return cls(tolerances.longest_allowed(instance.max_route_distance), instance.most_trips)


def length_of(instance: Instance, tour: Tour) -> float:
    return math.fsum(instance.travel[i, j] + instance.service[j] for i, j in tour.arcs)


def pack(
    lengths: Sequence[float],
    shift: Shift,
    vehicles: int,
    goes_on: Callable[[], bool] = lambda: False,
) -> list[int] | None:
    """A vehicle for each route, from 0, or None if there is no way.

    It is first fit, longest first, with backtracking. Of vehicles with the same load only one is tried.
    A branch ends if the vehicles that can take even the shortest route lack the room for the rest.
    """
    order = sorted(range(len(lengths)), key=lambda route: -lengths[route])
    items = [lengths[route] for route in order]
    rest = list(accumulate(reversed(items)))[::-1]
    loads = [(0.0, 0)] * vehicles  # length and trips

    def choices(item: int) -> list[int]:
        free = [
            load for load in loads if load[1] < shift.trips and load[0] + items[-1] <= shift.length
        ]
        room = sum(shift.length - length for length, _ in free) + tolerances.COST * shift.length
        if room < rest[item] or sum(shift.trips - trips for _, trips in free) < len(items) - item:
            return []
        fitting = {load for load in free if load[0] + items[item] <= shift.length}
        return sorted(map(loads.index, fitting), reverse=True)

    # For each placed route: its vehicle, that vehicle's load before, and the others to try.
    placed: list[tuple[int, tuple[float, int], list[int]]] = []
    untried, taken_back = choices(0) if items else [], 0
    while len(placed) < len(items):
        count(Step.CHECK)
        if untried:
            length, trips = loads[vehicle := untried.pop()]
            loads[vehicle] = length + items[len(placed)], trips + 1
            placed.append((vehicle, (length, trips), untried))
            untried = choices(len(placed)) if len(placed) < len(items) else []
        elif not placed:
            return None
        elif (taken_back := taken_back + 1) % BRIEF or goes_on():
            vehicle, loads[vehicle], untried = placed.pop()
        else:
            raise UndecidedError
    return [vehicle for _, (vehicle, *_) in sorted(zip(order, placed))]


def packed(instance: Instance, plan: Plan, fewest: int = 1) -> Plan:
    """Number the units from 1 at each source, with as few as a brief search finds, down to `fewest`.

    It gets more units than it has only to reach that number.
    """
    if not instance.has_trips:
        return plan
    spare, repacked = len(shifts(plan)) - fewest, []
    for _, group in groupby(sorted(plan), key=lambda tour: (tour.depot, tour.vehicle)):
        tours = list(group)
        given = len(shifts(tours))
        own = spread(_fewest_shifts(instance, tours), given - spare)
        spare -= given - len(shifts(own))
        repacked += own
    return repacked


def spread(vehicles: list[list[Tour]], wanted: int) -> list[Tour]:
    """Number one source's vehicles. Trips move to vehicles of their own, up to the number wanted."""
    vehicles = [list(trips) for trips in vehicles]
    while len(vehicles) < wanted and len(busiest := max(vehicles, key=len, default=[])) > 1:
        vehicles.append([busiest.pop()])
    return [tour._replace(unit=unit) for unit, trips in enumerate(vehicles, 1) for tour in trips]


def with_units(instance: Instance, routes: Sequence[Route], fewest: int = 1) -> list[Route]:
    """Pack a user's routes into vehicles, day by day. Unknown ids are left for the checker to name."""
    if not instance.has_trips:
        return list(routes)
    try:
        days = [(id_, day, to_plan(day, own)) for id_, day, own in by_day(instance, routes)]
    except KeyError:
        return list(routes)
    return [
        route.model_copy(update={"day": id_})
        for id_, day, plan in days
        for route in to_routes(day, packed(day, plan, fewest))
    ]


def _fewest_shifts(instance: Instance, tours: list[Tour]) -> list[list[Tour]]:
    given, lengths = shifts(tours), [length_of(instance, tour) for tour in tours]
    for vehicles in range(1, len(given)):
        try:
            found = pack(lengths, Shift.of(instance), vehicles)
        except UndecidedError:
            continue
        if found:
            return shifts([tour._replace(unit=1 + unit) for tour, unit in zip(tours, found)])
    return given
