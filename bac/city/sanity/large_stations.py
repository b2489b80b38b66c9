"""A station is visited once, so one with more bikes than a vehicle holds leaves no plan."""

from collections.abc import Iterator

import numpy as np

from bac.city.sanity.positions import called
from bac.formats.files import Log
from bac.problem.instance import Instance, Station, require_size


def visits(station: Station, capacity: int) -> int:
    """The fewest that can move all its bikes."""
    return max(1, -(-station.room // capacity)) if capacity else 1


def doubts(instance: Instance) -> Iterator[str]:
    capacity = largest_vehicle(instance)
    for station in _on_fullest_days(instance):
        if (needed := visits(station, capacity)) > 1:
            yield (
                f"the instance is infeasible: {called(station)} needs room for {station.room} "
                f"bikes, and a vehicle holds {capacity}; --split-large gives it {needed} visits"
            )


def split(instance: Instance, log: Log) -> Instance:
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
