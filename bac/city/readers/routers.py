"""A router's saved matrix: the shapes in which routers answer, and which row is which place."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bac.city.readers.cells import METRES, unit_in
from bac.city.readers.distance_tables import GivenMatrix
from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.distances import great_circle
from bac.problem.instance import MAX_PLACES, Place

SNAPPED = 300
"""Metres by which the router may have moved a point, to put it on a road."""
ROUNDING = 10
"""Metres or seconds by which a router's rounding may take a short way below 0."""


class Reply(NamedTuple):
    """A router's reply, as loose as its file: a table is rows of numbers, with None for no route."""

    distances: Any
    durations: Any  # in seconds
    unit: str | None  # of the distances, if the reply or its kind says
    sources: Any = None  # a point or a label for each row
    destinations: Any = None


def reply_of(data: Any) -> Reply | None:
    """Recognise a router's reply. None if it is in none of the shapes."""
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
    """Read OSRM, Mapbox, openrouteservice or GraphHopper. The first two have a code, and use metres."""
    _require_success(data.get("code", "Ok"))
    query = _within(data, "metadata", "query")
    unit = _unit(data, query) or ("m" if "code" in data or query else None)
    ends = data.get("sources"), data.get("destinations")
    return Reply(data.get("distances"), data.get("durations", data.get("times")), unit, *ends)


def _sources_to_targets(data: dict[str, Any]) -> Reply:
    """Read Valhalla's reply, which is in kilometres unless it says otherwise."""
    cells = data["sources_to_targets"]
    if isinstance(cells, dict):
        tables = cells.get("distances"), cells.get("durations")
    else:
        tables = _table(cells, "distance"), _table(cells, "time")
    sources, targets = (_unwrapped(data.get(key)) for key in ("sources", "targets"))
    return Reply(*tables, _unit(data) or "km", sources, targets)


def _rows_of_elements(data: dict[str, Any]) -> Reply:
    """Read Google's Distance Matrix. Its values are metres, whatever unit its texts are in."""
    _require_success(data.get("status", "OK"))
    rows = data.get("rows")
    cells = [_within(row, "elements") for row in rows] if isinstance(rows, list) else None
    tables = _table(cells, "distance", "value"), _table(cells, "duration", "value")
    return Reply(*tables, "m", data.get("origin_addresses"), data.get("destination_addresses"))


def _indexed_cells(cells: list[Any]) -> Reply:
    """Read Google's Routes, which leaves out any field that is 0, and both fields if there is no route."""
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
    """Collect one field of the cells. None if no cell has it."""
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
    """Take the list of points out of the one that older versions put around it."""
    is_wrapped = isinstance(points, list) and len(points) == 1 and _first(points[0])
    return points[0] if is_wrapped else points


def read(reply: Reply, places: Sequence[Place], times: bool, log: Log) -> GivenMatrix:
    """Give the reply's matrix between the places. With `times`, its durations go before its distances."""
    timed = reply.durations is not None and (times or reply.distances is None)
    key, unit = ("durations", "s") if timed else ("distances", reply.unit)
    table = _numbers(getattr(reply, key), key)
    if table.ndim != 2:
        raise InputError(f"{key}: should be rows of numbers from 0, or null for no route")
    rows = _matched(reply.sources, len(table), places, "sources", log)
    columns = _matched(reply.destinations, table.shape[1], places, "destinations", lambda _: None)
    matrix = np.where(np.isnan(table), np.inf, table)[np.ix_(rows, columns)]
    np.fill_diagonal(matrix, 0)
    cells = []
    for i, j in np.argwhere(matrix < 0).tolist():
        value = matrix[i, j]
        cells.append(
            f"{key}[{rows[i]}][{columns[j]}], from {places[i].id!r} to {places[j].id!r}, is {value:g}"
        )
        if value == -1 or value * METRES.get(unit or "m", 1) <= -ROUNDING:  # -1 may mark no route
            raise InputError(f"{cells[-1]}; it should be from 0, or null for no route")
    if cells:
        others = f", as are {len(cells) - 1} more" if len(cells) > 1 else ""
        log(f"{cells[0]}, and is read as 0{others}")
    return GivenMatrix(matrix.clip(0), unit, unit is not None)


def _matched(ends: Any, count: int, places: Sequence[Place], key: str, log: Log) -> np.ndarray:
    """The row or column of each place: by position, by id or name, or else in order."""
    ends = ends if isinstance(ends, list) else []
    points = list(map(_point, ends))
    if ends and None not in points and all(place.lat is not None for place in places):
        return _nearest(_numbers(points, key), count, places, key, log)
    labels = [end.strip().casefold() for end in ends if isinstance(end, str)]
    named = [
        [
            k
            for k, label in enumerate(labels)
            if label in (p.id.casefold(), (p.name or p.id).casefold())
        ]
        for p in places
    ]
    if len(labels) == count and all(len(found) == 1 for found in named):
        log("its points are matched to the places by their ids or names")
        return np.ravel(named)
    if count != len(places):
        raise InputError(
            f"it has {count} {key} for {len(places)} places, and no positions to match them by"
        )
    log("its points are taken in the order of the depots and then the stations")
    return np.arange(count)


def _point(end: Any) -> Any:
    """Give its longitude and latitude, if it has them."""
    if isinstance(end, dict):
        lon = end.get("lon", end.get("lng"))
        return end.get("location") if lon is None else [lon, end.get("lat")]
    found = re.fullmatch(r"\s*(-?\d+\.\d+)\s*,\s*(-?\d+\.\d+)\s*", str(end))
    return [found[2], found[1]] if found else None


def _nearest(
    points: np.ndarray, count: int, places: Sequence[Place], key: str, log: Log
) -> np.ndarray:
    if points.shape != (count, 2) or not np.isfinite(points).all():
        raise InputError(f"{key}: there should be {count}, each with a longitude and a latitude")
    away = great_circle(np.array([(place.lat, place.lon) for place in places]), points[:, ::-1])
    in_order = count == len(places) and (away.diagonal() <= away.min(axis=1) + SNAPPED / 10).all()
    nearest = np.arange(count) if in_order else away.argmin(axis=1)
    moved = away[np.arange(len(places)), nearest]
    if moved.max() > SNAPPED:
        lost = places[int(moved.argmax())].id
        raise InputError(
            f"none of its {count} {key} is within {SNAPPED} m of {lost!r}; ask the router for every place"
        )
    log(f"its points are matched to the places by position, within {moved.max():.0f} m")
    return nearest


def _numbers(rows: Any, key: str) -> np.ndarray:
    try:
        return np.array(rows, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key}: should be rows of numbers, all of one length") from None
