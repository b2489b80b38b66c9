"""A result in words: its status, what is in doubt, its costs, and each crew's itinerary."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bac.city.sanity import are_metres
from bac.problem.checker import check
from bac.problem.instance import Instance, Place, Units
from bac.problem.plan import Route, Tour, by_day, to_plan
from bac.problem.result import Alternative, OpenDesigns, Result
from bac.report.text import (
    HEADLINES,
    Shown,
    Table,
    conditions,
    cost_lines,
    labelled,
    money,
    open_depots,
    percent,
    printable,
    shown,
    vehicle_count,
)
from bac.search.designs import span

SCREEN = 50
"""Lines above which the headline is repeated at the end."""
HEURISTIC = (
    "The heuristic {name}: {calls} calls in {seconds:.2f} s, {taken} plans taken "
    "({improved} of them a new best), {refused} refused"
)
SHOWN = 5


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
        steps = [f"{verb} {what}" for verb, what in (("drop", dropped), ("pick up", taken)) if what]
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
        departure = arrival + (0 if j == tour.depot else instance.service[j])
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
        return f"{words}, from {self.clock(start)} to {self.time(end)}" if self.timed else words


def describe(instance: Instance, result: Result, with_routes: bool = False) -> str:
    """Describe a result. With several days, the routes are left out unless they are asked for."""
    lines = [_headline(result)]
    if result.stats.get("stop_reason") not in (None, "proof", "gap", result.status):
        lines.append(f"The search ended because {result.stats['reason']}.")
    lines += [f"{words}: {names}" for words, names in conditions(result)]
    for name, tally in result.stats.get("heuristics", {}).items():
        lines.append(HEURISTIC.format(name=name, **tally))
    if result.status == "cutoff":
        lines.append(f"No plan costs {money(result.lower_bound)} or less.")
    elif result.status == "infeasible":
        lines.append(f"No plan exists: {result.stats['reason']}.")
        if "too few vehicles" in result.stats["reason"] and not instance.has_trips:
            lines.append("Each vehicle runs one route. `bac convert --max-trips` lets it run more.")
    elif result.costs is None:
        lines.append(f"No plan was found. Any plan costs at least {money(result.lower_bound)}.")
        lines += doubt_lines(result) if result.method != "heuristic" else ()
    else:
        lines.append(
            f"Cost {money(result.objective)}, lower bound {money(result.lower_bound)}, "
            f"gap {percent(result.gap)}"
        )
        lines += doubt_lines(result) if result.method != "heuristic" else ()
        lines += ["", *_plan(instance, result, with_routes), "", *cost_lines(result.costs)]
    if result.alternatives:
        lines += ["", *_alternatives(result, result.alternatives).text().split("\n")]
    if len(lines) > SCREEN:
        lines += ["", lines[0]]
    return "\n".join(map(printable, lines))


def _headline(result: Result) -> str:
    stats, method = result.stats, result.method
    ran = [stats[key] for key in ("lp_solver", "mip_solver") if key in stats] or [result.solver]
    if engines := " and ".join(dict.fromkeys(filter(None, ran))):
        method = f"{method} on {engines}"
    return (
        f"{result.instance or 'Instance'}: {HEADLINES[result.status]} "
        f"({method}, {result.seconds:.2f} s, {stats['nodes']} nodes)"
    )


def _alternatives(result: Result, found: Sequence[Alternative]) -> Table:
    header = ["Depots", "Vehicles", "Cost", "Above the best", "Lower bound"]
    rows = [
        [
            ",".join(one.depots),
            vehicle_count(one),
            *map(money, (one.objective, one.objective - found[0].objective, one.lower_bound)),
        ]
        for one in found
    ]
    note = (
        ""
        if result.status in ("optimal", "within_gap")
        else "A set that is not listed may be cheaper."
    )
    return Table("alternatives", "The cheapest sets of depots", header, rows, note)


def _plan(instance: Instance, result: Result, with_routes: bool) -> Iterator[str]:
    used, measures = open_depots(result), Measures.of(instance)
    yield f"Open depots: {', '.join(labelled(d.id, d.name) for d in instance.depots if d.id in used)}"
    for row in result.fleet or () if instance.days or instance.has_trips else ():
        yield f"Based at {row.depot}: {row.count} of type {row.vehicle}"
    days = list(itineraries(instance, result.routes))
    if instance.days:
        yield from ("", *_by_day(instance, days, measures).text().split("\n"))
        if not with_routes:
            yield "--routes prints each day's routes, and --plot FILE.csv writes them as sheets"
            return
    for day in days:
        if day.day is not None:
            yield from ("", f"Day {day.day}: {len(day.shifts)} of {vehicle_count(result)} vehicles")
        for shift in day.shifts:
            if instance.has_trips:
                trips = f"{len(shift)} trip{'s' if len(shift) > 1 else ''}"
                yield from ("", f"Shift of {shift[0].vehicle}: {trips}, {measures.extent(shift)}")
            for trip in shift:
                which = f", trip {trip.order}" if instance.has_trips else ""
                yield from (
                    "",
                    f"Route {trip.number}: {trip.vehicle}{which}, {measures.extent([trip])}",
                )
                yield from _stop_lines(trip, measures)


def _by_day(instance: Instance, days: list[Itinerary], measures: Measures) -> Table:
    header = ["Day", "Weight", "Vehicles", "Routes", "Bikes picked up", "Bikes dropped", "Distance"]
    rows = []
    for day, weighted in zip(days, instance.days):
        changes = [n for trip in day.trips for stop in trip.stops[1:-1] for n in stop.change]
        moved = sum(n for n in changes if n > 0), -sum(n for n in changes if n < 0)
        distance = measures.distance(sum(trip.stops[-1].distance for trip in day.trips))
        longest = measures.time(max(trip.stops[-1].arrival for trip in day.trips))
        costs = check(day.instance, [trip.route for trip in day.trips]).costs
        cost = money(costs.running if costs else None)
        sizes = shown(weighted.weight, ".3g"), len(day.shifts), len(day.trips)
        shift = [Shown(longest)] if measures.timed else []
        rows.append([day.day, *sizes, *moved, Shown(distance), *shift, cost])
    last = ["Longest shift", "Running cost"] if measures.timed else ["Running cost"]
    return Table("days", "", [*header, *last], rows)


def _stop_lines(trip: Trip, measures: Measures) -> Iterator[str]:
    width = 8 * measures.timed
    yield f"{'  arrive' if measures.timed else ''}  usable  broken  on board after"
    for number, stop in enumerate(trip.stops):
        is_depot = number in (0, len(trip.stops) - 1)
        name = f"depot {stop.place.id}" if is_depot else labelled(stop.place.id, stop.place.name)
        time = measures.clock(stop.arrival) * measures.timed
        yield f"{time:>{width}}{stop.load[0]:8}{stop.load[1]:8}  {name}: {stop.task}"


def doubt_lines(result: Result) -> Iterator[str]:
    if not (rows := result.designs):
        return
    yield sentence(result, rows)
    cells = [
        [
            ",".join(row.open) or "-",
            _may_open(row),
            Shown(span(range(row.vehicles[0], row.vehicles[1] + 1))),
            money(row.lower_bound),
            shown(row.work, ".1f"),
        ]
        for row in rows[:SHOWN]
    ]
    more = f"The result file has {len(rows) - SHOWN} more." if len(rows) > SHOWN else ""
    header = ["Open", "May open", "Vehicles", "Lower bound", "Work"]
    yield from Table("designs", "", header, cells, more).text().split("\n")


def sentence(result: Result, rows: tuple[OpenDesigns, ...]) -> str:
    """Say what holds the bound down: the fleet of the lowest row, and where it is still possible."""
    fewest, best = rows[0].vehicles[0], (set(open_depots(result)), vehicle_count(result))
    if all(not r.may_open and (set(r.open), *r.vehicles) == (*best, best[1]) for r in rows):
        return "The depots and the number of vehicles are settled. Only the routes are in doubt."
    own = [row for row in rows if row.vehicles[0] <= fewest <= row.vehicles[1]]
    sets = len({row.open for row in own})
    where = "1 set of depots" if sets == 1 else f"{sets} sets of depots"
    if any(row.may_open for row in own):
        where = "some sets of depots"
    subject = "1 vehicle is" if fewest == 1 else f"{fewest} vehicles are"
    return f"{subject} not ruled out at {where}."


def _may_open(row: OpenDesigns) -> str:
    return (
        f"any of {len(row.may_open)}"
        if len(row.may_open) > SHOWN
        else ",".join(row.may_open) or "-"
    )
