"""The bikes to move at each station of a feed, or of a table that counts bikes as a feed does."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from bac.city.readers.docks import Dock, called
from bac.errors import InputError
from bac.formats.files import Assumption, Log
from bac.problem.instance import Station
from bac.problem.schema import MAX_BIKES, validate

BALANCED = "balanced"
"""As a share to fill: that which the stations now hold, so that no bike comes from a depot."""


@dataclass(frozen=True)
class Demand:
    """Each station is brought to a share of its capacity, or to its count in a second snapshot."""

    fill: float | str = 0.5  # or BALANCED
    target: dict[str, Dock] | None = None
    broken: int = 0  # where the feed does not count them
    needs_positions: bool = True

    def __post_init__(self) -> None:
        if self.fill != BALANCED and not (isinstance(self.fill, float) and 0 <= self.fill <= 1):
            raise InputError(f"--fill is a share from 0 to 1, or {BALANCED}, not {self.fill}")

    def assumptions(self, docks: Sequence[Dock]) -> Iterator[Assumption]:
        if self.target is not None:
            yield Assumption(
                "Each station is brought to its count in the second snapshot (--target)"
            )
        elif self.fill == BALANCED:
            yield Assumption(
                "Each station is brought to the share of its docks that the stations together hold, "
                f"{_share_held(docks):.1%} (--fill)"
            )
        else:
            share = "half full" if self.fill == 0.5 else f"{100 * float(self.fill):.4g}% full"
            yield Assumption(
                f"Each station is brought to {share} (--fill {self.fill:g}, or --target)"
            )
        if uncounted := len({dock.id for dock in docks if dock.disabled is None}):
            yield Assumption(
                f"{uncounted} stations have no count of broken bikes, "
                f"and are given {self.broken} (--broken)"
            )

    def in_service(self, docks: Sequence[Dock], log: Log) -> list[Dock]:
        for dock in docks:
            if fault := self.fault(dock):
                log(f"Dropped {called(dock)}: {fault}")
        kept = [dock for dock in docks if not self.fault(dock)]
        if not kept:
            raise InputError("no station is left to serve")
        return kept

    def stations(self, docks: Sequence[Dock], log: Log) -> list[Station]:
        return [self._station(*pair, log) for pair in zip(docks, self._targets(docks))]

    def _targets(self, docks: Sequence[Dock]) -> list[float]:
        """None is below zero, so no more bikes are taken than there are."""
        if self.target:
            return [self.target[dock.id].bikes or 0 for dock in docks]
        if self.fill == BALANCED:
            return _balanced(docks)
        return [math.floor(float(self.fill) * (dock.capacity or 0) + 0.5) for dock in docks]

    def _station(self, dock: Dock, target: float, log: Log) -> Station:
        usable = int((dock.bikes or 0) - target)
        if not dock.returning:
            usable = without_returns(dock, usable, log)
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


def without_returns(station: Dock | Station, usable: int, log: Log) -> int:
    if usable < 0:
        log(f"Limited {called(station)}: it lacks {-usable} bikes, but takes no returns")
    return max(usable, 0)


def _share_held(docks: Sequence[Dock]) -> float:
    return sum(d.bikes or 0 for d in docks) / (sum(d.capacity or 0 for d in docks) or 1)


def _balanced(docks: Sequence[Dock]) -> list[float]:
    """Equal shares, which sum to the bikes that there are. The largest remainders are rounded up.

    A station that cannot take its share gets what it can, and the others share out the rest.
    """
    size = np.array([dock.capacity or 0 for dock in docks], float)
    held = np.array([dock.bikes or 0 for dock in docks], float)
    free = [(d.free if _is_count(d.free) else np.inf) if d.returning else 0 for d in docks]
    most, full = held + np.array(free, float), np.zeros(len(docks), bool)
    exact = most
    while not full.all():
        exact = np.where(full, most, size * (held.sum() - most[full].sum()) / size[~full].sum())
        if not (exact > most).any():
            break
        full |= exact > most
    targets = np.floor(np.minimum(exact, most))
    spare = max(0, round(held.sum() - targets.sum()))
    targets[np.argsort((targets - exact).round(9), kind="stable")[:spare]] += 1
    return targets.tolist()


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
