"""The bikes to move at each station of a feed, or of a table that counts bikes as a feed does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

from bac.errors import InputError
from bac.formats.docks import Dock
from bac.formats.files import Log
from bac.problem.instance import Station
from bac.problem.schema import MAX_BIKES, validate


@dataclass(frozen=True)
class Demand:
    """Each station is brought to a share of its capacity, or to its count in a second snapshot."""

    fill: float = 0.5
    target: dict[str, Dock] | None = None
    broken: int = 0  # where the feed does not count them
    needs_positions: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.fill <= 1:
            raise InputError(f"--fill is a share from 0 to 1, not {self.fill}")

    def in_service(self, docks: Sequence[Dock], log: Log) -> list[Dock]:
        for dock in docks:
            if fault := self.fault(dock):
                log(f"Dropped {called(dock)}: {fault}")
        kept = [dock for dock in docks if not self.fault(dock)]
        if not kept:
            raise InputError("no station is left to serve")
        return kept

    def stations(self, docks: Sequence[Dock], log: Log) -> list[Station]:
        if uncounted := sum(dock.disabled is None for dock in docks):
            log(
                f"{uncounted} stations have no count of broken bikes, "
                f"and are given {self.broken} (--broken)"
            )
        return [self._station(dock, log) for dock in docks]

    def _station(self, dock: Dock, log: Log) -> Station:
        """No target is below zero, so no more bikes are taken than there are."""
        share = math.floor(self.fill * (dock.capacity or 0) + 0.5)
        wanted = self.target[dock.id].bikes if self.target else share
        usable = int((dock.bikes or 0) - (wanted or 0))
        if _is_count(dock.free) and -usable > (free := int(dock.free or 0)):
            log(f"Limited {called(dock)}: it lacks {-usable} bikes, but has {free} free docks")
            usable = -free
        broken = self.broken if dock.disabled is None else int(dock.disabled)
        row = {
            "id": dock.id,
            "name": dock.name,
            "usable": usable,
            "broken": broken,
            "service": dock.service,
        }
        return validate(Station, row | _position(dock), called(dock))

    def fault(self, dock: Dock) -> str | None:
        if dock.fault:
            return dock.fault
        if self.needs_positions and not _position(dock):
            return "it has no valid position"
        if not _is_count(dock.bikes) or not _is_count(dock.disabled or 0):
            return "it has no valid count of bikes"
        if self.target is None:
            return (
                None if dock.capacity and _is_count(dock.capacity) else "it has no capacity to fill"
            )
        later = self.target.get(dock.id)
        if later is None or later.fault or not _is_count(later.bikes):
            return f"in the second snapshot, {(later and later.fault) or 'it has no count'}"
        return None


def clipped(station: Station, capacity: int, log: Log) -> Station:
    """A station is visited once, so it can ask for no more than one vehicle holds."""
    broken = min(station.broken, capacity)
    usable = max(-capacity, min(station.usable, capacity - broken))
    if (usable, broken) != (station.usable, station.broken):
        log(
            f"Clipped {called(station)}: {station.usable} usable and {station.broken} broken bikes "
            f"become {usable} and {broken}, as a vehicle holds {capacity}; "
            "--split-large moves them all"
        )
    return station.model_copy(update={"usable": usable, "broken": broken})


def with_random_bikes(docks: Sequence[Dock], random: Random) -> list[Dock]:
    """Each station has from none to as many as its docks, all equally likely."""
    drawn = [math.floor(random.random() * ((dock.capacity or 0) + 1)) for dock in docks]
    return [replace(dock, bikes=bikes, free=None) for dock, bikes in zip(docks, drawn)]


def _position(dock: Dock) -> dict[str, float]:
    if dock.x is not None and dock.y is not None:
        return {"x": dock.x, "y": dock.y} if dock.x or dock.y else {}
    if dock.lat is None or dock.lon is None or abs(dock.lat) > 90 or abs(dock.lon) > 180:
        return {}
    return {"lat": dock.lat, "lon": dock.lon} if dock.lat or dock.lon else {}


def _is_count(value: float | None) -> bool:
    return value is not None and 0 <= value <= MAX_BIKES and value == int(value)


def called(station: Dock | Station) -> str:
    return f"station {station.id}" + (f" ({station.name})" if station.name else "")
