"""Checks on data that is valid, but probably not what was meant: positions, large stations and distances."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bac.city.readers.cells import METRES
from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.distances import euclidean, great_circle
from bac.problem.instance import Depot, Instance, Place, Station, require_size
from bac.problem.plan import by_day
from bac.problem.presolve import presolve

if TYPE_CHECKING:  # checking an instance needs no pandas
    import pandas as pd

CITY_DEGREES = 1.0
"""Half the places of a bike-share system lie within this of its middle."""
FAR, FAR_METRES, FAR_FLAT = 8, 5000, 20
"""An outlier is FAR times the median distance from the middle, and FAR_METRES. On a plane, FAR_FLAT."""
TOWN = 3
"""So many far places together are a town of their own, and no mistake."""
LEAST_DETOUR, MOST_DETOUR = 0.95, 3.0
"""The median ratio of a road distance to the straight line lies between these."""
LEAST_METRES = 20
"""Where no positions can tell, typical distances under this are not taken as metres."""
SLACK = 100
"""Metres by which a router may have moved a place, to put it on a road."""
MOST_PRESOLVED = 2000  # places; its shortest paths take cubic time
MOST_LISTED = 10  # warnings of one kind


def called(place: Any) -> str:
    """Name a station or a depot, or a row of one, as messages do."""
    kind = "depot" if isinstance(place, Depot) else "station"
    return f"{kind} {place.id} ({place.name})" if place.name else f"{kind} {place.id}"


def settled_positions(
    rows: pd.DataFrame, are_lengths: bool, is_strict: bool, log: Log
) -> pd.DataFrame:
    """Put degrees under lat and lon, and make 0,0 no position. Unless `is_strict`, nor is one off the globe.

    Degrees go before x and y, but a strict table keeps both if they agree.
    """
    plane, globe = rows[["x", "y"]].dropna().to_numpy(), rows[["lat", "lon"]].dropna().to_numpy()
    if len(plane) and len(globe):
        if is_strict and len(plane) == len(globe) == len(rows) and _same_scale(plane, globe):
            log("Both x, y and lat, lon are given, and agree; x and y are used")
        else:
            log("x and y are left out, and lat and lon are used instead")
            rows = rows.assign(x=np.nan, y=np.nan)
    elif len(plane) and not are_lengths and (order := _as_degrees(plane)):
        log(
            f"x and y look like degrees, and are read as {' and '.join(order)}; "
            "if they are metres, head them 'x (m)' and 'y (m)'"
        )
        rows = rows.assign(**dict(zip(order, (rows.x, rows.y))), x=np.nan, y=np.nan)
    is_void = (rows.lat == 0) & (rows.lon == 0)
    if not is_strict:
        is_void |= ~(rows.lat.abs().le(90) & rows.lon.abs().le(180))
        rows.loc[rows.x.isna() | rows.y.isna(), ["x", "y"]] = np.nan
    rows.loc[is_void, ["lat", "lon"]] = np.nan
    return rows


def require_positions(rows: pd.DataFrame) -> None:
    """Refuse to drop a place that the user has listed, for want of its position."""
    for row in rows[rows.lat.isna() & rows.x.isna()].itertuples():
        raise InputError(
            f"{row.Index}: {row.id!r} has no position, or is at 0,0; "
            f"give it one, give --distances, or leave a station out with --where 'HEADER!={row.id}'"
        )


def position_doubts(
    places: Sequence[Place], lengths: bool, refuses_slips: bool = False
) -> Iterator[str]:
    """List the doubtful positions. A slip is a far one that a sign or a swap would explain."""
    on_earth = [place for place in places if place.lat is not None]
    on_plane = [place for place in places if place.x is not None]
    if on_plane and not lengths and _as_degrees(np.array([(p.x, p.y) for p in on_plane])):
        yield "x and y look like degrees, but are taken as a plane; degrees go under lon and lat"
    keys = ("lat", "lon") if on_earth else ("x", "y")
    # A depot that was put at a station is no second opinion.
    by_point = {tuple(getattr(p, key) for key in keys): p for p in on_earth or on_plane}
    if len(by_point) >= 3:
        yield from _outliers(
            list(by_point.values()), np.array(list(by_point)), bool(on_earth), refuses_slips
        )


def _outliers(
    places: list[Place], points: np.ndarray, on_earth: bool, refuses_slips: bool
) -> Iterator[str]:
    def away(some: np.ndarray, centre: np.ndarray) -> np.ndarray:
        return great_circle(centre[None], some)[0] if on_earth else np.hypot(*(some - centre).T)

    middle = np.median(points, axis=0)
    distance = away(points, middle)
    typical = np.median(distance)
    near = max(FAR * typical, FAR_METRES) if on_earth else FAR_FLAT * typical
    for k in np.flatnonzero(distance > near):
        signs = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]])
        mended = np.vstack([signs * points[k], signs * points[k, ::-1]])
        best = int(away(mended, middle).argmin())
        how_far = f"{distance[k] / 1000:,.0f} km" if on_earth else f"{distance[k]:,.6g}"
        doubt = f"{called(places[k])} is {how_far} from the middle of the rest"
        if not points[k].any():
            yield f"{doubt}, at 0,0"
        elif away(mended, middle)[best] <= near / 2:
            slip = "a sign is wrong" if best < len(signs) else "its coordinates are swapped"
            doubt += f"; perhaps {slip}: {mended[best, 0]:.10g}, {mended[best, 1]:.10g}"
            if refuses_slips and on_earth:
                raise InputError(f"{doubt}. Correct it, or leave it out with --box")
            yield doubt
        elif (away(points, points[k]) <= near).sum() < TOWN:
            yield f"{doubt}; check its position"


def _as_degrees(points: np.ndarray) -> tuple[str, str] | None:
    """What x and y are, if they are fractions in one small patch of the globe, away from 0,0."""
    middle = np.median(points, axis=0)
    spread = np.median(np.hypot(*(points - middle).T))
    whole = (points * 100 == (points * 100).round()).all() and spread > 0.1
    if whole or not 0 < spread < min(CITY_DEGREES, np.hypot(*middle) / 10):
        return None
    widest, tallest = np.abs(points).max(axis=0)
    if widest <= 180 and tallest <= 90:
        return "lon", "lat"
    return ("lat", "lon") if widest <= 90 and tallest <= 180 else None


def _same_scale(flat: np.ndarray, degrees: np.ndarray) -> bool:
    """Say whether x and y are true metres. Feet, degrees and web maps' stretched metres are not."""
    plane, globe = euclidean(flat[:200]), great_circle(degrees[:200], degrees[:200])
    apart = globe > 0
    return not apart.any() or bool(abs(np.median(plane[apart] / globe[apart]) - 1) < 0.03)


def visits(station: Station, capacity: int) -> int:
    """The fewest that can move all its bikes."""
    return max(1, -(-station.room // capacity)) if capacity else 1


def large_station_doubts(instance: Instance) -> Iterator[str]:
    capacity = largest_vehicle(instance)
    for station in _on_fullest_days(instance):
        if (needed := visits(station, capacity)) > 1:
            yield (
                f"the instance is infeasible: {called(station)} needs room for {station.room} "
                f"bikes, and a vehicle holds {capacity}; --split-large gives it {needed} visits"
            )


def split_large(instance: Instance, log: Log) -> Instance:
    """Make each large station several in the same place, which share its bikes evenly."""
    capacity, first = largest_vehicle(instance), len(instance.depots)
    counts = [visits(station, capacity) for station in _on_fullest_days(instance)]
    require_size(first + sum(counts))
    data, rows = instance.to_dict(), []
    for station, row, count in zip(instance.stations, data["stations"], counts):
        if count > 1:
            log(f"Split {called(station)} into {count}, as a vehicle holds {capacity}")
        rows += [row | ({"id": f"{station.id}#{k + 1}"} if count > 1 else {}) for k in range(count)]
    own = _shared(instance.usable[first:].tolist(), instance.broken[first:].tolist(), counts)
    rows = [row | dict(zip(own, demand)) for row, *demand in zip(rows, *own.values())]
    for day in data.get("days", ()):
        day |= _shared(day["usable"], day["broken"], counts)
    for vehicle in data["vehicles"]:
        if vehicle["count"] == len(counts):  # a free fleet stays free
            vehicle["count"] = len(rows)
    nodes = np.repeat(np.arange(len(instance.places)), [1] * first + counts).tolist()
    for key in data.keys() & {"distances", "durations"}:
        data[key] = [[data[key][i][j] for j in nodes] for i in nodes]
    return Instance.from_dict(data | {"stations": rows})


def _shared(usable: list[int], broken: list[int], counts: list[int]) -> dict[str, list[int]]:
    """Share out the bikes. Odd usable ones go to a station's last parts, and odd broken ones to its first."""
    return {
        "usable": [(bikes + k) // n for bikes, n in zip(usable, counts) for k in range(n)],
        "broken": [(bikes + n - 1 - k) // n for bikes, n in zip(broken, counts) for k in range(n)],
    }


def _on_fullest_days(instance: Instance) -> list[Station]:
    days = [instance.on(day).stations for day in instance.days] or [instance.stations]
    return [max(same, key=lambda station: station.room) for same in zip(*days)]


def largest_vehicle(instance: Instance) -> int:
    return max((vehicle.capacity for vehicle in instance.vehicles if vehicle.count), default=0)


def settled_matrix(matrix: np.ndarray, depots: int, symmetric: bool, log: Log) -> np.ndarray:
    """A table's cells as distances. With `symmetric`, a half that is left out is filled in."""
    matrix = matrix.copy()
    for mark in _marks(matrix):
        if _is_customary(mark):
            log(f"{(matrix == mark).sum()} cells hold {mark:.12g}, which is read as no route")
            matrix[matrix == mark] = np.inf
    if _half_is_blank(matrix, depots):
        if not symmetric:
            raise InputError(
                "no pair has a distance both ways: half is empty or 0; "
                "if it stands for the other half, give --symmetric"
            )
        matrix = np.where(matrix == 0, np.nan_to_num(matrix.T, posinf=0), matrix)
    if symmetric:
        matrix = np.where(np.isinf(matrix), matrix.T, matrix)
    if missing := np.isinf(matrix).sum() - np.isinf(matrix[:depots, :depots]).sum():
        log(f"{missing} cells have no distance, so those arcs do not exist")
    return matrix


def matrix_doubts(instance: Instance, flat_metres: bool) -> Iterator[str]:
    matrix = instance.distances
    for mark in _marks(matrix):
        yield (
            f"{(matrix == mark).sum()} arcs are {mark:.12g} long, far more than any other; "
            "if that marks no route, leave those distances out"
        )
    if _half_is_blank(matrix, len(instance.depots)):
        yield "half of the distances are 0 or missing, and the ways back are not"
    elif (straight := _straight_lines(instance.places, flat_metres)) is not None:
        if misfit := _misfit(matrix, straight, instance.places):
            yield misfit
        elif (short := matrix < 0.7 * straight - SLACK).any():
            worst = divmod(int(np.where(short, straight - matrix, 0).argmax()), len(matrix))
            example = _example(matrix, straight, instance.places, *worst)
            yield f"{short.sum()} distances are shorter than the straight line: {example}"


def require_metres(matrix: np.ndarray, places: Sequence[Place]) -> None:
    """Refuse distances of no certain unit, unless they can be metres and none can be a mark."""
    straight, given = _straight_lines(places, True), matrix[np.isfinite(matrix) & (matrix > 0)]
    if misfit := _misfit(matrix, straight, places) if straight is not None else None:
        raise InputError(f"{misfit}, or --unit m if they are")
    if (
        len(given)
        and np.median(given) < LEAST_METRES
        and not (straight is not None and (straight > 0).any())
    ):
        raise InputError(
            f"its distances are about {np.median(given):.3g}, in no stated unit; give --unit"
        )
    for mark in _marks(matrix):
        raise InputError(
            f"{mark:.12g} is far more than any other distance. If it marks no route, empty those cells; "
            "if it is a distance, give --unit"
        )


def are_metres(instance: Instance) -> bool:
    """Whether the places have degrees, and the distances suit them."""
    straight = _straight_lines(instance.places, False)
    return (
        straight is not None
        and bool((straight > 0).any())
        and not _misfit(instance.distances, straight, instance.places)
    )


def _marks(matrix: np.ndarray) -> list[float]:
    """The largest values, while each stands far above the next. A far place gives many values."""
    values, marks = np.unique(matrix[np.isfinite(matrix) & (matrix > 0)]).tolist(), []
    while len(values) > 2 and values[-1] > values[-2] * (2 if _is_customary(values[-1]) else 20):
        marks.append(values.pop())
    return marks


def _is_customary(value: float) -> bool:
    """Say whether it is all nines, the top of an integer type, a round million, or beyond the equator."""
    pattern = r"9{4,}(\.9+)?|10{6,}|32767|65535"
    return value > 4e7 or re.fullmatch(pattern, f"{value:.12g}") is not None


def _half_is_blank(matrix: np.ndarray, depots: int) -> bool:
    """Whether nearly every pair has a distance one way only."""
    given = (np.isfinite(matrix) & (matrix > 0))[depots:, :]
    back = (np.isfinite(matrix) & (matrix > 0))[:, depots:].T
    return bool((given ^ back).sum() > max(1, 9 * (given & back).sum()))


def _straight_lines(places: Sequence[Place], flat_metres: bool) -> np.ndarray | None:
    """Measure the straight lines. They are not a number where a place has no position."""
    if any(place.lat is not None for place in places):
        points = np.array([(place.lat, place.lon) for place in places], float)
        return great_circle(points, points)
    return euclidean(np.array([(p.x, p.y) for p in places], float)) if flat_metres else None


def _misfit(matrix: np.ndarray, straight: np.ndarray, places: Sequence[Place]) -> str | None:
    """Say so if the typical distance cannot be the metres of a road."""
    if not (known := np.isfinite(matrix) & (straight > 0)).any():
        return None
    ratio = matrix[known] / straight[known]
    middle = int(np.argsort(ratio)[len(ratio) // 2])
    if LEAST_DETOUR <= ratio[middle] <= MOST_DETOUR:
        return None
    side = "shorter than the coordinates allow" if ratio[middle] < 1 else "longer than roads are"
    fitting = [u for u, m in METRES.items() if LEAST_DETOUR <= ratio[middle] * m <= MOST_DETOUR]
    advice = (
        f"give --unit {' or '.join(fitting)}" if fitting else "for times, give --unit and --speed"
    )
    example = _example(matrix, straight, places, *np.argwhere(known)[middle])
    return f"the distances are far {side}: {example}. They seem not to be metres; {advice}"


def _example(
    matrix: np.ndarray, straight: np.ndarray, places: Sequence[Place], i: int, j: int
) -> str:
    way = f"from {places[i].id} to {places[j].id}"
    return f"{way} is {matrix[i, j]:.6g}, and the straight line is {straight[i, j]:.0f} m"


def review(instance: Instance, log: Log, is_city: bool = False) -> None:
    """Warn of each doubt. If it `is_city`, it is made from tables, whose x and y are metres."""
    large = list(large_station_doubts(instance))
    for doubts in (
        list(position_doubts(instance.places, is_city, is_city)),
        list(matrix_doubts(instance, is_city)),
        large,
    ):
        for doubt in doubts[:MOST_LISTED]:
            log(f"Warning: {doubt}")
        if len(doubts) > MOST_LISTED:
            log(f"Warning: and {len(doubts) - MOST_LISTED} more of this kind")
    if not large and len(instance.places) ** 3 * max(1, len(instance.days)) <= MOST_PRESOLVED**3:
        for id_, day, _ in by_day(instance, ()):
            if obstacle := presolve(day).obstacle:
                when = f"on day {id_!r}, " if id_ else ""
                log(f"Warning: the instance is infeasible: {when}{obstacle}")
                break
