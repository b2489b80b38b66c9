"""A result as plain text: its status, what is in doubt, its design, what each crew does, and its costs."""

from collections.abc import Iterator, Sequence

from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.result import Alternative, OpenDesigns, Result
from bac.report.itinerary import Itinerary, Measures, Trip, itineraries
from bac.report.table import Table
from bac.report.text import (
    HEADLINES,
    Shown,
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
                trips = f"{len(shift)} trip{'s' * (len(shift) > 1)}"
                yield from ("", f"Shift of {shift[0].vehicle}: {trips}, {measures.extent(shift)}")
            for trip in shift:
                which = f", trip {trip.order}" * instance.has_trips
                yield from (
                    "",
                    f"Route {trip.number}: {trip.vehicle}{which}, {measures.extent([trip])}",
                )
                yield from _stops(trip, measures)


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
        rows.append(
            [day.day, *sizes, *moved, Shown(distance), *[Shown(longest)] * measures.timed, cost]
        )
    return Table("days", "", [*header, *["Longest shift"] * measures.timed, "Running cost"], rows)


def _stops(trip: Trip, measures: Measures) -> Iterator[str]:
    width = 8 * measures.timed
    yield f"{'  arrive' * measures.timed}  usable  broken  on board after"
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
