"""From the rows of a table or a feed, on one day or several, to the stations and their demands."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from bac.city.demand import Demand, clipped, without_returns
from bac.city.readers import states
from bac.city.readers.docks import Dock, called
from bac.city.readers.place_tables import PlaceTable
from bac.city.sanity import counts, positions
from bac.city.selection import Selection, Site
from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.instance import Place, Station

T = TypeVar("T")
Days = Mapping[str, Sequence[T]]
"""Rows by the id of their day. A single day may have an empty id."""


def of_demands(
    table: PlaceTable, path: Path, selection: Selection, keep_unplaced: bool, log: Log
) -> dict[str, list[Station]]:
    districts = {station.id: name for station, name in zip(table.rows, table.districts)}
    faults = [states.fault(state, None) for state in table.states]
    working = {station.id for station, fault in zip(table.rows, faults) if not fault}
    closed = {(day, s.id): fault for s, day, fault in zip(table.rows, table.days, faults) if fault}
    stations = placed(_first_of_each(table.rows), table.flat, path, keep_unplaced, log)
    sites = [Site((districts[station.id],), point_of(station)) for station in stations]
    stations = [stations[k] for k in selection.in_area(sites, log)]
    why = {id_: fault for (_, id_), fault in closed.items() if id_ not in working}
    for station in stations:
        if station.id in why:
            log(f"Dropped {called(station)}: {why[station.id]}")
    if not (stations := [station for station in stations if station.id in working]):
        raise InputError("no station is left to serve")
    stations = [stations[k] for k in selection.closest(stations, log)]
    chosen, ages = {station.id for station in stations}, dict[str, float]()
    served: dict[str, list[Station]] = {day: [] for day in table.days}
    for station, day, state, age in zip(table.rows, table.days, table.states, table.days_behind):
        if station.id in chosen and (day, station.id) not in closed:
            if not state.returning:
                usable = without_returns(station, station.usable, on_day(day, log, len(served)))
                station = station.model_copy(update={"usable": usable})
            served[day].append(station)
            ages[called(station)] = max(age, ages.get(called(station), 0))
    counts.warn_of_stale(ages, log)
    return _every_day(stations, served, log, closed)


def of_counts(
    days: Days[Dock], demand: Demand, selection: Selection, capacity: int | None, log: Log
) -> dict[str, list[Station]]:
    """With a `capacity`, a station asks for no more than that."""
    docks = [dock for own in days.values() for dock in own]
    if len(days) > 1:  # each station, as it is on a day when it is in service
        docks = _first_of_each(sorted(docks, key=lambda dock: bool(demand.fault(dock))), docks)
    sites = [Site(dock.districts, point_of(dock)) for dock in docks]
    docks = demand.in_service([docks[k] for k in selection.in_area(sites, log)], log)
    docks = [docks[k] for k in selection.closest(docks, log)]
    chosen, served = {dock.id for dock in docks}, dict[str, Sequence[Station]]()
    faults: dict[tuple[str, str], str] = {}
    used = [d for own in days.values() for d in own if d.id in chosen and not demand.fault(d)]
    counts.warn_of_stale(
        {called(d): d.days_behind for d in sorted(used, key=lambda d: d.days_behind)}, log
    )
    for line in demand.assumptions(used):
        log(line)
    for day, own in days.items():
        note = on_day(day, log, len(days))
        own = [dock for dock in own if dock.id in chosen]
        faults |= {(day, dock.id): fault for dock in own if (fault := demand.fault(dock))}
        served[day] = demand.stations([dock for dock in own if not demand.fault(dock)], note)
        if capacity is not None:
            served[day] = [clipped(station, capacity, note) for station in served[day]]
    return _every_day(demand.stations(docks, lambda _: None), served, log, faults)


def uncapped(days: Days[Dock], log: Log) -> dict[str, list[Dock]]:
    """Each day is judged on its own. A cap is a trait of the source, so it is told once."""
    doubts: list[str] = []
    mended = {day: counts.uncapped(docks, doubts.append) for day, docks in days.items()}
    if doubts:
        log(doubts[0] + f" (on {len(doubts)} of {len(days)} days)" * (len(days) > 1))
    return mended


def docks_of_table(table: PlaceTable, path: Path, log: Log) -> Days[Dock]:
    """Degrees go before x and y, which may be degrees themselves."""
    docks: list[Dock] = table.rows
    if any(dock.lat is not None for dock in docks):
        return by_day([replace(dock, x=None, y=None) for dock in docks], table.days)
    points = [(dock.x, dock.y) for dock in docks if dock.x is not None and dock.y is not None]
    if not table.flat and (
        axes := positions.degrees_under_x_and_y(points, lambda line: log(f"{path}: {line}"))
    ):
        docks = [
            replace(dock, x=None, y=None, **dict[str, Any](zip(axes, (dock.x, dock.y))))
            for dock in docks
        ]
    return by_day(docks, table.days)


def placed(places: list[Any], flat: bool, path: Path, keep_unplaced: bool, log: Log) -> list[Any]:
    places = positions.settled(places, lambda line: log(f"{path}: {line}"), flat, keep_unplaced)
    if not places:
        raise InputError(f"{path}: every position is 0,0; give positions, or --distances")
    return places


def by_day(rows: Sequence[T], days: Sequence[str]) -> dict[str, list[T]]:
    grouped = defaultdict(list)
    for row, day in zip(rows, days):
        grouped[day].append(row)
    return grouped


def _every_day(
    stations: list[Station],
    days: Days[Station],
    log: Log,
    faults: Mapping[tuple[str, str], str] | None = None,
) -> dict[str, list[Station]]:
    """A station is visited every day. When it is missing or closed, it has no bikes to move."""
    filled, absences = dict[str, list[Station]](), defaultdict(list)
    for day, own in days.items():
        given, filled[day] = {station.id: station for station in own}, []
        for station in stations:
            demand = (
                given[station.id].model_dump(include={"usable", "broken"})
                if station.id in given
                else {}
            )
            filled[day].append(station.model_copy(update={"usable": 0, "broken": 0} | demand))
            if not demand:
                absences[
                    called(station), (faults or {}).get((day, station.id), "it is missing")
                ].append(day)
    for (station_name, why), when in absences.items():
        log(f"No bikes move at {station_name} on {', '.join(when)}: {why}")
    if len(days) > 1:
        log(f"{len(days)} days of equal weight, from {next(iter(days))} to {list(days)[-1]}")
    return filled


def _first_of_each(rows: Sequence[Any], order: Sequence[Any] = ()) -> list[Any]:
    first = {row.id: row for row in reversed(rows)}
    return [first[id_] for id_ in dict.fromkeys(row.id for row in order or rows)]


def on_day(day: str, log: Log, days: int) -> Log:
    return log if days == 1 else lambda line: log(f"Day {day}: {line}")


def point_of(place: Place | Dock) -> tuple[float, float] | None:
    return None if place.lat is None or place.lon is None else (place.lat, place.lon)
