"""Share out routes among vehicles: bin packing, with a limit on each bin's length and on its items."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from bac import tolerances
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Route, Tour, by_day, shifts, to_plan, to_routes
from cuts.kit.work import Step, count

BRIEF = 500
"""Routes that a brief search may take back. A longer one asks so often whether to go on."""


class UndecidedError(Exception):
    """The search has given up, which shows nothing."""


class Shift(NamedTuple):
    """What one vehicle can do in a day."""

    length: float
    trips: int

    @classmethod
    def of(cls, instance: Instance) -> "Shift":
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
