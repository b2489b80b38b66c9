"""A saved reply of OSRM's table service: metres, or seconds, between points that have no ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bac.errors import InputError
from bac.formats.distance_tables import Cells
from bac.formats.files import Log
from bac.problem.distances import great_circle
from bac.problem.instance import Place

SNAPPED = 300
"""Metres by which the router may have moved a point, to put it on a road."""


def recognise(data: Any) -> bool:
    return isinstance(data, dict) and bool(data.keys() & {"code", "durations", "distances"})


def read(reply: dict[str, Any], places: Sequence[Place], times: bool, log: Log) -> Cells:
    """With `times`, its durations go before its distances."""
    if reply.get("code", "Ok") != "Ok":
        raise InputError(f"the router answered {str(reply['code'])[:40]!r}, and gave no table")
    order = ("durations", "distances") if times else ("distances", "durations")
    key = next((key for key in order if reply.get(key) is not None), "distances")
    table = _numbers(reply.get(key), key)
    if table.ndim != 2 or (table < 0).any():
        raise InputError(f"{key}: should be rows of numbers from 0, or null for no route")
    rows = _matched(reply.get("sources"), len(table), places, "sources", log)
    columns = _matched(
        reply.get("destinations"), table.shape[1], places, "destinations", lambda _: None
    )
    matrix = np.where(np.isnan(table), np.inf, table)[np.ix_(rows, columns)]
    np.fill_diagonal(matrix, 0)
    return Cells(matrix, "s" if key == "durations" else "m", True)


def _matched(waypoints: Any, count: int, places: Sequence[Place], key: str, log: Log) -> np.ndarray:
    """The row or column of each place."""
    located = isinstance(waypoints, list) and all(
        isinstance(w, dict) and "location" in w for w in waypoints
    )
    if not located or any(place.lat is None for place in places):
        if count != len(places):
            raise InputError(
                f"it has {count} {key} for {len(places)} places, and no positions to match them by"
            )
        log("its points are taken in the order of the depots and then the stations")
        return np.arange(count)
    points = _numbers([waypoint["location"] for waypoint in waypoints], key)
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
