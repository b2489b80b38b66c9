"""What `--plot` and `bac plot` write, chosen by the file's suffix."""

from collections.abc import Iterator
from pathlib import Path

from bac.errors import InputError
from bac.formats.files import require_writable, write_text
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Route, by_day, to_plan
from bac.problem.result import Result
from bac.report.figure import PICTURES
from bac.report.geojson import require_positions, write_geojson
from bac.report.plots import plot_result
from bac.report.table import to_csv

SHEET = (
    "route",
    "vehicle",
    "stop",
    "id",
    "name",
    "usable_change",
    "broken_change",
    "usable_on_board",
    "broken_on_board",
    "distance_so_far",
)


def write_route_sheets(instance: Instance, result: Result, path: Path) -> None:
    """A row for each stop, the depot at both ends included. The mark makes spreadsheets read UTF-8."""
    rows: list[tuple] = [("day",) * bool(instance.days) + SHEET]
    for id_, day, routes in by_day(instance, check(instance, result.routes).routes):
        rows += [(id_,) * bool(instance.days) + row for row in _stops(day, routes)]
    write_text(path, "\ufeff" + to_csv(rows))


def _stops(instance: Instance, routes: list[Route]) -> Iterator[tuple]:
    for number, (route, tour) in enumerate(zip(routes, to_plan(instance, routes)), 1):
        nodes, loads = (tour.depot, *tour.stations, tour.depot), (*(route.loads or ()), (0, 0))
        before, distance = (0, 0), 0.0
        for stop, (node, load) in enumerate(zip(nodes, loads)):
            distance += instance.distances[nodes[stop - 1], node] if stop else 0
            place, change = instance.places[node], (load[0] - before[0], load[1] - before[1])
            visit = number, route.vehicle, stop, place.id, place.name
            yield (*visit, *change, *load, f"{distance:.10g}")
            before = load


def _write_map(instance: Instance, result: Result, path: Path) -> None:
    from bac.report.web_map import write_map  # folium is slow to import

    write_map(instance, result, path)


WRITERS = dict.fromkeys(PICTURES, plot_result) | {
    ".html": _write_map,
    ".geojson": write_geojson,
    ".csv": write_route_sheets,
}


def require_possible(instance: Instance, path: Path, *inputs: Path) -> None:
    """Fail before the solve, not after it."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: the name should end in {', '.join(WRITERS)}")
    if path.suffix.lower() in (".html", ".geojson"):
        require_positions(instance)
    require_writable(path, *inputs)


def write(instance: Instance, result: Result, path: Path) -> None:
    WRITERS[path.suffix.lower()](instance, result, path)
