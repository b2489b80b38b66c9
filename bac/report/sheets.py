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
    rows = [
        ({} if day.day is None else {"day": day.day}) | row
        for day in itineraries(instance, result.routes)
        for trip in day.trips
        for row in _rows(trip, measures)
    ]
    write_text(path, "\ufeff" + to_csv([rows[0].keys(), *(row.values() for row in rows)]))


def _rows(trip: Trip, measures: Measures) -> Iterator[dict[str, Any]]:
    """Programs read these columns, so a new one goes last."""
    for number, stop in enumerate(trip.stops):
        usable, broken = stop.change
        row = {
            "route": trip.number,
            "vehicle": trip.route.vehicle,
            "stop": number,
            "id": stop.place.id,
            "name": stop.place.name,
            "usable_change": usable,
            "broken_change": broken,
            "usable_on_board": stop.load[0],
            "broken_on_board": stop.load[1],
            "distance_so_far": f"{stop.distance:.10g}",
            "distance_unit": measures.units.distance,
            "depot": trip.route.depot,
            "unit": trip.unit,
            "trip": trip.order,
            "task": stop.task,
        }
        times = {
            "arrival": f"{stop.arrival:.6g}",
            "departure": f"{stop.departure:.6g}",
            "time_unit": measures.units.duration,
        }
        yield row | (times if measures.timed else {})
