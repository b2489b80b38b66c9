"""Route sheets as CSV: a row for each stop, the depot at both ends included."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bac.formats.files import write_text
from bac.problem.instance import Instance
from bac.problem.result import Result
from bac.report.itinerary import Measures, Trip, itineraries
from bac.report.table import to_csv


def write_route_sheets(instance: Instance, result: Result, path: Path) -> None:
    """The mark at its start makes spreadsheets read UTF-8."""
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
    write_text(path, "\ufeff" + to_csv((row.values() for row in rows), [*rows[0]]))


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
