"""A router's saved matrix, between points that have no ids: which row is which place."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bac.city.readers.cells import METRES
from bac.city.readers.distance_tables import GivenMatrix
from bac.city.readers.router_replies import Reply
from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.distances import great_circle
from bac.problem.instance import Place

SNAPPED = 300
"""Metres by which the router may have moved a point, to put it on a road."""
ROUNDING = 10
"""Metres or seconds by which a router's rounding may take a short way below 0."""


def read(reply: Reply, places: Sequence[Place], times: bool, log: Log) -> GivenMatrix:
    """With `times`, its durations go before its distances."""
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
        log(f"{cells[0]}, and is read as 0" + f", as are {len(cells) - 1} more" * (len(cells) > 1))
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
    """Longitude and latitude, if it has them."""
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
