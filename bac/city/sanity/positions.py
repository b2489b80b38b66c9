"""Positions: degrees under x and y, swapped or lost signs, 0,0 and far outliers."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bac.city.readers.docks import called
from bac.formats.files import Log
from bac.problem.distances import euclidean, great_circle
from bac.problem.instance import Place

P = TypeVar("P", bound=Place)
CITY_DEGREES = 1.0
"""Half the places of a bike-share system lie within this of its middle."""
FAR, FAR_METRES, FAR_FLAT = 8, 5000, 20
"""An outlier is FAR times the median distance from the middle, and FAR_METRES. On a plane, FAR_FLAT."""
TOWN = 3
"""So many far places together are a town of their own, and no mistake."""


def settled(places: list[P], log: Log, lengths: bool, keep_unplaced: bool) -> list[P]:
    """The rows of a table, with none at 0,0, and with degrees as lat and lon.

    With `lengths`, x and y are known not to be degrees.
    """
    flat, degrees = _points(places, "x", "y"), _points(places, "lat", "lon")
    if flat is not None and degrees is not None:
        if _same_scale(flat, degrees):
            log("Both x, y and lat, lon are given, and agree; x and y are used")
        else:
            log("x and y are not metres between the given lat and lon, which are used instead")
            places = [place.model_copy(update={"x": None, "y": None}) for place in places]
    elif flat is not None and not lengths and (order := degrees_under_x_and_y(flat, log)):
        places = [
            place.model_copy(update={"x": None, "y": None, **dict(zip(order, point))})
            for place, point in zip(places, flat.tolist())
        ]
    kept = []
    for place in places:
        if not place.lat == place.lon == 0:
            kept.append(place)
        elif keep_unplaced:
            log(f"The position of {called(place)} is 0,0, and is taken as unknown")
            kept.append(place.model_copy(update={"lat": None, "lon": None}))
        else:
            log(f"Dropped {called(place)}: its position is 0,0")
    return kept


def degrees_under_x_and_y(points: ArrayLike, log: Log) -> tuple[str, str] | None:
    if order := _as_degrees(np.asarray(points)) if np.size(points) else None:
        log(
            f"x and y look like degrees, and are read as {' and '.join(order)}; "
            "if they are metres, head them 'x (m)' and 'y (m)'"
        )
    return order


def doubts(places: Sequence[Place], lengths: bool) -> Iterator[str]:
    if not lengths and (flat := _points(places, "x", "y")) is not None and _as_degrees(flat):
        yield "x and y look like degrees, but are taken as a plane; degrees go under lon and lat"
    on_earth = [place for place in places if place.lat is not None]
    on_plane = [place for place in places if place.x is not None]
    keys = ("lat", "lon") if on_earth else ("x", "y")
    # A depot that was put at a station is no second opinion.
    by_point = {tuple(getattr(p, key) for key in keys): p for p in on_earth or on_plane}
    if len(by_point) >= 3:
        yield from _outliers(list(by_point.values()), np.array(list(by_point)), bool(on_earth))


def _outliers(places: list[Place], points: np.ndarray, on_earth: bool) -> Iterator[str]:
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
            yield f"{doubt}; perhaps {slip}: {mended[best, 0]:.10g}, {mended[best, 1]:.10g}"
        elif (away(points, points[k]) <= near).sum() < TOWN:
            yield f"{doubt}; check its position"


def _points(places: Sequence[Place], first: str, second: str) -> np.ndarray | None:
    points = [(getattr(place, first), getattr(place, second)) for place in places]
    return np.array(points) if points and all(None not in point for point in points) else None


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
    """Feet, degrees and web maps' stretched metres all fail this."""
    plane, globe = euclidean(flat[:200]), great_circle(degrees[:200], degrees[:200])
    apart = globe > 0
    return not apart.any() or bool(abs(np.median(plane[apart] / globe[apart]) - 1) < 0.03)
