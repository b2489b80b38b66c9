"""A station is visited once, so one with more bikes than a vehicle holds leaves no plan."""

from collections.abc import Iterator

import numpy as np

from bac.formats.files import Log
from bac.problem.instance import Instance, Station, require_size
from bac.sanity.positions import called


def visits(station: Station, capacity: int) -> int:
    """The fewest that can move all its bikes."""
    return max(1, -(-station.room // capacity)) if capacity else 1


def doubts(instance: Instance) -> Iterator[str]:
    capacity = _largest(instance)
    for station in instance.stations:
        if (needed := visits(station, capacity)) > 1:
            yield (
                f"the instance is infeasible: {called(station)} needs room for {station.room} "
                f"bikes, and a vehicle holds {capacity}; --split-large gives it {needed} visits"
            )


def split(instance: Instance, log: Log) -> Instance:
    """Each large station becomes several in the same place, which share its bikes evenly."""
    capacity, first = _largest(instance), len(instance.depots)
    counts = [visits(station, capacity) for station in instance.stations]
    require_size(first + sum(counts))
    data, rows = instance.to_dict(), []
    for station, row, count in zip(instance.stations, data["stations"], counts):
        if count > 1:
            log(f"Split {called(station)} into {count}, as a vehicle holds {capacity}")
        # Odd usable bikes go to the last parts, and odd broken ones to the first.
        rows += [
            row
            | {"usable": (station.usable + k) // count}
            | {"broken": (station.broken + count - 1 - k) // count}
            | ({"id": f"{station.id}#{k + 1}"} if count > 1 else {})
            for k in range(count)
        ]
    for vehicle in data["vehicles"]:
        if vehicle["count"] == len(counts):  # a free fleet stays free
            vehicle["count"] = len(rows)
    nodes = np.repeat(np.arange(len(instance.places)), [1] * first + counts).tolist()
    distances = [[data["distances"][i][j] for j in nodes] for i in nodes]
    return Instance.from_dict(data | {"stations": rows, "distances": distances})


def _largest(instance: Instance) -> int:
    return max((vehicle.capacity for vehicle in instance.vehicles if vehicle.count), default=0)
