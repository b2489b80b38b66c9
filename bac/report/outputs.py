"""What `--plot` and `bac plot` write, by the file's suffix. GeoJSON and route sheets are made here."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bac.errors import InputError
from bac.formats.files import write_json, write_text
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Route, by_day, to_plan
from bac.problem.result import Result
from bac.report.figure import PICTURES
from bac.report.plan_text import Measures, Trip, itineraries
from bac.report.plots import plot_result
from bac.report.text import open_depots, to_csv
from bac.report.web_map import write_map

Feature = dict[str, Any]


def require_positions(instance: Instance) -> None:
    for place in instance.places:
        if place.lat is None:
            raise InputError(
                f"a map needs a lat and a lon for every place, and {place.id!r} has none"
            )


def features(instance: Instance, result: Result) -> list[Feature]:
    """The routes and then the stations, of each day in turn. Then the depots."""
    found, opened = list[Feature](), open_depots(result)
    for id_, day, routes in by_day(instance, check(instance, result.routes).routes):
        found += _of_day(day, routes, {} if id_ is None else {"day": id_})
    return found + [
        _feature("Point", [d.lon, d.lat], kind="depot", id=d.id, name=d.name, open=d.id in opened)
        for d in instance.depots
    ]


def _of_day(instance: Instance, routes: list[Route], day: dict[str, str]) -> Iterator[Feature]:
    where = [[place.lon, place.lat] for place in instance.places]
    visits = dict[str, dict[str, int]]()
    for number, (route, tour) in enumerate(zip(routes, to_plan(instance, routes)), 1):
        path = [where[node] for node in (tour.depot, *tour.stations, tour.depot)]
        yield _feature(
            "LineString", path, kind="route", route=number, **route.model_dump(mode="json"), **day
        )
        visits |= {
            id_: {"route": number, "stop": stop} for stop, id_ in enumerate(route.stations, 1)
        }
    for station in instance.stations:
        about = station.model_dump(include={"id", "name", "usable", "broken"}) | visits.get(
            station.id, {}
        )
        yield _feature("Point", [station.lon, station.lat], kind="station", **about, **day)


def _feature(shape: str, coordinates: list, **properties: Any) -> Feature:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": properties,
    }


def write_geojson(instance: Instance, result: Result, path: Path) -> None:
    write_json(path, {"type": "FeatureCollection", "features": features(instance, result)})


def write_route_sheets(instance: Instance, result: Result, path: Path) -> None:
    """Write a row for each stop. The mark at the file's start makes spreadsheets read UTF-8."""
    measures = Measures.of(instance)
    axes = [
        a
        for a in ("lat", "lon", "x", "y")
        if any(getattr(p, a) is not None for p in instance.places)
    ]
    rows = [
        ({} if day.day is None else {"day": day.day}) | row
        for day in itineraries(instance, result.routes)
        for trip in day.trips
        for row in _rows(trip, measures, axes)
    ]
    write_text(path, "\ufeff" + to_csv((row.values() for row in rows), [*rows[0]], "\r\n"))


def _rows(trip: Trip, measures: Measures, axes: list[str]) -> Iterator[dict[str, Any]]:
    """The depot, the type and the unit together name the vehicle. Minutes are whole."""
    time = "{:.0f}" if measures.units.duration == "min" else "{:.6g}"
    for number, stop in enumerate(trip.stops):
        row = {
            "route": trip.number,
            "vehicle": trip.route.vehicle,
            "unit": trip.unit,
            "depot": trip.route.depot,
            "trip": trip.order,
            "stop": number,
            "id": stop.place.id,
            "name": stop.place.name,
            "task": stop.task,
        }
        if measures.timed:
            row["arrival"], row["departure"] = map(time.format, (stop.arrival, stop.departure))
            row["time_unit"] = measures.units.duration
        yield row | {
            **{axis: getattr(stop.place, axis) for axis in axes},
            "usable_change": stop.change[0],
            "broken_change": stop.change[1],
            "usable_on_board": stop.load[0],
            "broken_on_board": stop.load[1],
            "distance_so_far": f"{stop.distance:.10g}",
            "distance_unit": measures.units.distance,
        }


WRITERS = dict.fromkeys(PICTURES, plot_result) | {
    ".html": write_map,
    ".geojson": write_geojson,
    ".csv": write_route_sheets,
}


def require_possible(instance: Instance, path: Path) -> None:
    """Fail before the solve, not after it."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: the name should end in {', '.join(WRITERS)}")
    if path.suffix.lower() in (".html", ".geojson"):
        require_positions(instance)


def write(instance: Instance, result: Result, path: Path) -> None:
    WRITERS[path.suffix.lower()](instance, result, path)
