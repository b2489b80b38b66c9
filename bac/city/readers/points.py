"""A position in one cell: "lat, lon", a WKT point or a GeoJSON one."""

import re

import pandas as pd

from bac.city.readers.cells import plain_number
from bac.errors import InputError

_DECIMAL = r"([-+]?\d+[.,]\d+(?:[eE][-+]?\d+)?)"
_PAIR = re.compile(rf"[\s\[(\"']*{_DECIMAL}[\s,;|\"']+{_DECIMAL}[\s\])\"']*")
_POINT = re.compile(r"(?is)(?=.*point).*?[\[(][\s\"]*([-+\d.eE]+)[\s,\"]+([-+\d.eE]+).*")


def pair(cell: str) -> tuple[float, float] | None:
    """Read the two numbers of a cell, in the order in which they are written."""
    found = _PAIR.fullmatch(text := plain_number(cell[:300])) or _POINT.fullmatch(text)
    try:
        return (
            (float(found[1].replace(",", ".")), float(found[2].replace(",", ".")))
            if found
            else None
        )
    except ValueError:
        return None


def holds_pairs(cells: pd.Series) -> bool:
    sample = cells[cells != ""][:50]
    return 2 * sum(pair(cell) is not None for cell in sample) > len(sample)


def has_geometry(cells: pd.Series) -> bool:
    return any(_POINT.fullmatch(cell[:300]) for cell in cells[:50])


def read(cells: pd.Series, key: str = "position") -> pd.DataFrame:
    """Split a column in two: lat and lon, or x and y. The key `latlon` or `lonlat` gives their order.

    A geometry has the longitude first, and plain text the latitude. A list in brackets has either.
    """
    pairs = pd.DataFrame([pair(cell) or (None, None) for cell in cells], cells.index, dtype=float)
    (first, second), heading = pairs.abs().median(), str(cells.name)
    if max(first, second) > 180:
        return pairs.set_axis(["x", "y"], axis=1)
    if key != "position":
        is_lon_first = key == "lonlat"
    elif max(first, second) > 90:
        is_lon_first = first > 90
    elif has_geometry(cells) or re.search(r"(?i)(lon|lng).*lat|geom|\.coordinates$", heading):
        is_lon_first = True
    elif any("[" in cell for cell in cells[:50]) and not re.search("(?i)lat|geo_?point", heading):
        raise InputError(
            f"the pairs under {heading!r} do not say if the latitude is first; "
            f"give --columns latlon={heading} or --columns lonlat={heading}"
        )
    else:
        is_lon_first = False
    return pairs.set_axis(["lon", "lat"] if is_lon_first else ["lat", "lon"], axis=1)
