"""The shapes in which routers answer a request for a matrix. Each is brought to one `Reply`."""

from typing import Any, NamedTuple

import numpy as np

from bac.city.readers.cells import METRES, unit_in
from bac.errors import InputError
from bac.problem.instance import MAX_PLACES


class Reply(NamedTuple):
    """As loose as the file: a table is rows of numbers, with None for no route."""

    distances: Any
    durations: Any  # in seconds
    unit: str | None  # of the distances, if the reply or its kind says
    sources: Any = None  # a point or a label for each row
    destinations: Any = None


def reply_of(data: Any) -> Reply | None:
    """None if it is in none of the shapes."""
    if isinstance(data, list):
        is_routes = any(isinstance(cell, dict) and "originIndex" in cell for cell in data)
        return _indexed_cells(data) if is_routes else None
    if not isinstance(data, dict):
        return None
    if "sources_to_targets" in data:
        return _sources_to_targets(data)
    if "origin_addresses" in data or "elements" in _first(data.get("rows")):
        return _rows_of_elements(data)
    return (
        _plain_tables(data) if data.keys() & {"code", "distances", "durations", "times"} else None
    )


def _plain_tables(data: dict[str, Any]) -> Reply:
    """OSRM, Mapbox, openrouteservice and GraphHopper. The first two, which have a code, use metres."""
    _require_success(data.get("code", "Ok"))
    query = _within(data, "metadata", "query")
    unit = _unit(data, query) or ("m" if "code" in data or query else None)
    ends = data.get("sources"), data.get("destinations")
    return Reply(data.get("distances"), data.get("durations", data.get("times")), unit, *ends)


def _sources_to_targets(data: dict[str, Any]) -> Reply:
    """Valhalla, in kilometres unless it says otherwise."""
    cells = data["sources_to_targets"]
    if isinstance(cells, dict):
        tables = cells.get("distances"), cells.get("durations")
    else:
        tables = _table(cells, "distance"), _table(cells, "time")
    sources, targets = (_unwrapped(data.get(key)) for key in ("sources", "targets"))
    return Reply(*tables, _unit(data) or "km", sources, targets)


def _rows_of_elements(data: dict[str, Any]) -> Reply:
    """Google's Distance Matrix. Its values are metres, whatever unit its texts are in."""
    _require_success(data.get("status", "OK"))
    rows = data.get("rows")
    cells = [_within(row, "elements") for row in rows] if isinstance(rows, list) else None
    tables = _table(cells, "distance", "value"), _table(cells, "duration", "value")
    return Reply(*tables, "m", data.get("origin_addresses"), data.get("destination_addresses"))


def _indexed_cells(cells: list[Any]) -> Reply:
    """Google's Routes, which leaves out any field that is 0, and both fields if there is no route."""
    ends = [
        [_within(cell, key) or 0 for key in ("originIndex", "destinationIndex")] for cell in cells
    ]
    if not all(type(end) is int and 0 <= end < MAX_PLACES for pair in ends for end in pair):
        raise InputError(f"originIndex and destinationIndex should be from 0 to {MAX_PLACES - 1}")
    distances, durations = np.full((2, *(np.max(ends, axis=0) + 1)), None)
    for (i, j), cell in zip(ends, cells):
        stated = any(_within(cell, key) is not None for key in ("distanceMeters", "duration"))
        condition = _within(cell, "condition") or ("ROUTE_EXISTS" if stated else None)
        if condition == "ROUTE_EXISTS" and not _within(cell, "status", "code"):
            distances[i, j] = _within(cell, "distanceMeters") or 0
            durations[i, j] = str(_within(cell, "duration") or 0).removesuffix("s")
    tables = [
        table.tolist() if any(_within(cell, key) for cell in cells) else None
        for table, key in ((distances, "distanceMeters"), (durations, "duration"))
    ]
    return Reply(tables[0], tables[1], "m")


def _require_success(code: Any) -> None:
    if str(code).upper() != "OK":
        raise InputError(f"the router answered {str(code)[:40]!r}, and gave no table")


def _unit(*places: Any) -> str | None:
    for stated in filter(
        None, (_within(place, key) for place in places for key in ("units", "unit"))
    ):
        if (unit := unit_in(str(stated))) not in METRES:
            raise InputError(f"its unit {str(stated)[:30]!r} is not one of {', '.join(METRES)}")
        return unit
    return None


def _table(cells: Any, *path: str) -> list[list[Any]] | None:
    """None if no cell has the field."""
    if not isinstance(cells, list) or not all(isinstance(row, list) for row in cells):
        raise InputError("the reply should have a row of cells for each source")
    table = [[_within(cell, *path) for cell in row] for row in cells]
    return table if any(value is not None for row in table for value in row) else None


def _within(data: Any, *path: str) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def _first(rows: Any) -> dict[str, Any]:
    return rows[0] if isinstance(rows, list) and rows and isinstance(rows[0], dict) else {}


def _unwrapped(points: Any) -> Any:
    """Older versions put the list of points inside another."""
    is_wrapped = isinstance(points, list) and len(points) == 1 and _first(points[0])
    return points[0] if is_wrapped else points
