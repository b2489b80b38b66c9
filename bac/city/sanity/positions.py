"""Positions: degrees under x and y, swapped or lost signs, 0,0 and far outliers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.distances import euclidean, great_circle
from bac.problem.instance import Depot, Place

if TYPE_CHECKING:  # checking an instance needs no pandas
    import pandas as pd

CITY_DEGREES = 1.0
"""Half the places of a bike-share system lie within this of its middle."""
FAR, FAR_METRES, FAR_FLAT = 8, 5000, 20
"""An outlier is FAR times the median distance from the middle, and FAR_METRES. On a plane, FAR_FLAT."""
TOWN = 3
"""So many far places together are a town of their own, and no mistake."""


def called(place: Any) -> str:
    """Name a station or a depot, or a row of one, as messages do."""
    kind = "depot" if isinstance(place, Depot) else "station"
    return f"{kind} {place.id} ({place.name})" if place.name else f"{kind} {place.id}"


def settled(rows: pd.DataFrame, are_lengths: bool, is_strict: bool, log: Log) -> pd.DataFrame:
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


def require_all(rows: pd.DataFrame) -> None:
    """Refuse to drop a place that the user has listed, for want of its position."""
    for row in rows[rows.lat.isna() & rows.x.isna()].itertuples():
        raise InputError(
            f"{row.Index}: {row.id!r} has no position, or is at 0,0; "
            f"give it one, give --distances, or leave a station out with --where 'HEADER!={row.id}'"
        )


def doubts(places: Sequence[Place], lengths: bool, refuses_slips: bool = False) -> Iterator[str]:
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
