"""A plan as a crew needs it: each vehicle's trips, what to do at each stop, and when."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bac.city.sanity.matrices import are_metres
from bac.problem.checker import check
from bac.problem.instance import Instance, Place, Units
from bac.problem.plan import Route, Tour, by_day, to_plan


class Stop(NamedTuple):
    """The depot is a route's first stop and its last. Times are from the start of the vehicle's shift."""

    place: Place
    change: tuple[int, int]  # of the usable and the broken bikes on board
    load: tuple[int, int]  # on leaving
    distance: float  # of the route so far
    arrival: float
    departure: float

    @property
    def task(self) -> str:
        """What is to be done at the stop, in words."""
        bikes = list(zip(self.change, ("usable", "broken")))
        dropped = " and ".join(f"{-n} {kind}" for n, kind in bikes if n < 0)
        taken = " and ".join(f"{n} {kind}" for n, kind in bikes if n > 0)
        steps = [f"drop {dropped}"] * bool(dropped) + [f"pick up {taken}"] * bool(taken)
        return ", ".join(steps) or "no bikes to move"


class Trip(NamedTuple):
    number: int  # among the day's routes, from 1
    route: Route
    unit: int  # which vehicle of its depot and type, from 1
    order: int  # among that vehicle's trips, from 1
    stops: list[Stop]

    @property
    def vehicle(self) -> str:
        return f"{self.route.vehicle} {self.unit} of depot {self.route.depot}"


class Itinerary(NamedTuple):
    """The shifts and trips of one day."""

    day: str | None
    instance: Instance
    shifts: list[list[Trip]]  # the trips of each vehicle, in the order driven

    @property
    def trips(self) -> list[Trip]:
        return [trip for shift in self.shifts for trip in shift]


def itineraries(instance: Instance, routes: Sequence[Route]) -> Iterator[Itinerary]:
    """Follow feasible routes, day by day. A route with no unit gets the first number that is free."""
    for id_, day, own in by_day(instance, check(instance, routes).routes):
        shifts: dict[tuple[str, str, int], list[Trip]] = {}
        taken, last = {(r.depot, r.vehicle, r.unit) for r in own}, Counter[tuple[str, str]]()
        for number, (route, tour) in enumerate(zip(own, to_plan(day, own)), 1):
            source, unit = (route.depot, route.vehicle), route.unit
            while not unit:
                last[source] += 1
                unit = None if (*source, last[source]) in taken else last[source]
            trips = shifts.setdefault((*source, unit), [])
            start = trips[-1].stops[-1].departure if trips else 0.0
            trips.append(Trip(number, route, unit, len(trips) + 1, _stops(day, route, tour, start)))
        yield Itinerary(id_, day, list(shifts.values()))


def _stops(instance: Instance, route: Route, tour: Tour, start: float) -> list[Stop]:
    """List a route's stops. A depot's service comes at its start."""
    first, *later = (*(route.loads or ()), (0, 0))
    stops = [
        Stop(
            instance.places[tour.depot],
            first,
            first,
            0.0,
            start,
            start + instance.service[tour.depot],
        )
    ]
    for (i, j), load in zip(tour.arcs, later):
        before = stops[-1]
        usable, broken = np.subtract(load, before.load).tolist()
        distance = before.distance + instance.distances[i, j]
        arrival = before.departure + instance.travel[i, j]
        departure = arrival + instance.service[j] * (j != tour.depot)
        stops.append(Stop(instance.places[j], (usable, broken), load, distance, arrival, departure))
    return stops


class Measures(NamedTuple):
    """How to write an instance's distances and times."""

    units: Units
    timed: bool

    @classmethod
    def of(cls, instance: Instance) -> "Measures":
        """Find an instance's units. Unnamed distances are metres if the places' degrees show it."""
        units = instance.units
        if units.distance is None and are_metres(instance):
            units = units.model_copy(update={"distance": "m"})
        return cls(units, instance.has_durations)

    def distance(self, value: float) -> str:
        unit = self.units.distance
        return f"{value:,.0f} m" if unit == "m" else f"{value:,.10g} {unit or ''}".rstrip()

    def time(self, value: float) -> str:
        return f"{self.clock(value)} {self.clock_unit}".rstrip()

    def clock(self, value: float) -> str:
        """The number alone. Minutes are written as hours and minutes."""
        if self.units.duration != "min":
            return f"{value:,.6g}"
        return "{}:{:02}".format(*divmod(round(value), 60))

    @property
    def clock_unit(self) -> str:
        return "h" if self.units.duration == "min" else self.units.duration or ""

    def extent(self, trips: Sequence[Trip]) -> str:
        """How far these trips of one vehicle go, and when."""
        words = f"distance {self.distance(sum(trip.stops[-1].distance for trip in trips))}"
        start, end = trips[0].stops[0].arrival, trips[-1].stops[-1].arrival
        return words + f", from {self.clock(start)} to {self.time(end)}" * self.timed
