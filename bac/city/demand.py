"""The bikes to move at each station of a feed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bac.errors import InputError
from bac.formats.feeds import Dock
from bac.problem.instance import Station
from bac.problem.schema import MAX_BIKES


@dataclass(frozen=True)
class Demand:
    """Each station is brought to a share of its capacity, or to its count in a second snapshot."""

    fill: float = 0.5
    target: dict[str, Dock] | None = None
    broken: int = 0  # where the feed does not count them

    def __post_init__(self) -> None:
        if not 0 <= self.fill <= 1:
            raise InputError(f"--fill is a share from 0 to 1, not {self.fill}")

    def stations(self, docks: Sequence[Dock], log: Callable[[str], None]) -> list[Station]:
        stations = []
        for dock in docks:
            if fault := self._fault(dock):
                log(f"Dropped {_called(dock)}: {fault}")
                continue
            wanted = (
                self.target[dock.id].bikes
                if self.target
                else math.floor(self.fill * (dock.capacity or 0) + 0.5)
            )
            usable = int((dock.bikes or 0) - (wanted or 0))
            broken = self.broken if dock.disabled is None else int(dock.disabled)
            stations.append(
                Station(
                    id=dock.id,
                    name=dock.name,
                    lat=dock.lat,
                    lon=dock.lon,
                    usable=usable,
                    broken=broken,
                )
            )
        if not stations:
            raise InputError("no station is left to serve")
        if uncounted := sum(dock.disabled is None and not self._fault(dock) for dock in docks):
            log(
                f"{uncounted} stations have no count of broken bikes, and are given {self.broken} (--broken)"
            )
        return stations

    def _fault(self, dock: Dock) -> str | None:
        if dock.fault:
            return dock.fault
        if (
            dock.lat is None
            or dock.lon is None
            or abs(dock.lat) > 90
            or abs(dock.lon) > 180
            or dock.lat == dock.lon == 0
        ):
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


def clipped(station: Station, capacity: int, log: Callable[[str], None]) -> Station:
    """A station is visited once, so it can ask for no more than one vehicle holds."""
    broken = min(station.broken, capacity)
    usable = max(-capacity, min(station.usable, capacity - broken))
    if (usable, broken) != (station.usable, station.broken):
        log(
            f"Clipped {_called(station)}: {station.usable} usable and {station.broken} broken bikes "
            f"become {usable} and {broken}, as a vehicle holds {capacity}"
        )
    return station.model_copy(update={"usable": usable, "broken": broken})


def _is_count(value: float | None) -> bool:
    return value is not None and 0 <= value <= MAX_BIKES and value == int(value)


def _called(station: Dock | Station) -> str:
    return f"station {station.id}" + (f" ({station.name})" if station.name else "")
