"""One station of a feed at one moment, and the loose JSON values that it is read from."""

import math
from dataclasses import dataclass
from typing import Any

from bac.errors import InputError
from bac.problem.instance import Depot, Place

Entry = dict[str, Any]


@dataclass(frozen=True)
class Dock:
    id: str
    name: str | None = None
    lat: float | None = None
    lon: float | None = None
    districts: tuple[str, ...] = ()  # its names in the feed's languages
    capacity: float | None = None
    bikes: float | None = None
    free: float | None = None  # docks that can take a bike now
    disabled: float | None = None
    x: float | None = None
    y: float | None = None
    service: float = 0.0
    blocked: float | None = None  # docks that are out of order, or hold other vehicles
    summed: bool = False  # whether one of its counts is made from the others
    returning: bool = True  # whether it takes bikes
    days_behind: float = 0.0  # by which its last report is older than the others'
    fault: str | None = None  # why it cannot be used


def entries(rows: Any, where: str, key: str) -> list[Entry]:
    """A list of objects that each have an id under `key`."""
    if not isinstance(rows, list):
        raise InputError(f"{where}: should be a list")
    for place, row in enumerate(rows):
        named = isinstance(row, dict) and type(row.get(key)) in (str, int)
        if not named or not str(row[key]).strip():
            raise InputError(f"{where}[{place}]: has no {key}")
    return rows


def number(row: Entry, *keys: str) -> float | None:
    """The first of the keys that is there. Some feeds write their numbers as strings."""
    try:
        value = float(next(row[key] for key in keys if row.get(key) is not None))
    except (StopIteration, TypeError, ValueError, OverflowError):
        return None
    return value if math.isfinite(value) else None


def primary(language: str) -> str:
    """The language of a tag, without its script or region: fr of fr-CA."""
    return language.replace("_", "-").split("-")[0].casefold()


def called(place: Dock | Place) -> str:
    """How a message names a station or a depot."""
    kind = "depot" if isinstance(place, Depot) else "station"
    return f"{kind} {place.id}" + (f" ({place.name})" if place.name else "")
