"""Put stations, depots, a fleet and distances together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bac.city import sanity
from bac.city.demand import Demands
from bac.city.distances import Geography, distances, minutes
from bac.city.readers.places import read_depots
from bac.city.readers.tables import Reading
from bac.city.stations import records
from bac.city.variants import UNITS
from bac.formats.files import Assumption, Log, naming
from bac.problem.instance import Depot, Instance, Place, Station, require_size

STATIONS_PER_DEPOT = 3.7


@dataclass(frozen=True)
class System:
    """The fleet and the costs. The defaults are those of the paper's case study."""

    vehicles: int | None = None  # by default, an ample number
    capacity: int = 25
    vehicle_cost: float = 350_000
    distance_cost: float = 2.92
    depot_cost: float = 1_000_000
    usable_cost: float = 10
    broken_cost: float = 100
    max_distance: float = 4000
    split_large: bool = True

    @property
    def depot_costs(self) -> dict[str, float]:
        return {
            "fixed_cost": self.depot_cost,
            "usable_cost": self.usable_cost,
            "broken_cost": self.broken_cost,
        }

    def terms(self, own_depots: bool) -> Iterator[str]:
        def told(name: str) -> str:
            value, default = getattr(self, name), getattr(System, name)
            origin = "the paper's, " if value == default else ""
            return f"{value:,.10g} ({origin}--{name.replace('_', '-')})"

        yield (
            f"A vehicle's capacity is {told('capacity')}, its cost {told('vehicle_cost')}, "
            f"and its cost a metre {told('distance_cost')}"
        )
        yield (
            f"{'Where the table of depots gives no cost, a' if own_depots else 'A'} depot costs "
            f"{told('depot_cost')}, a usable bike in or out of it {told('usable_cost')}, and a broken "
            f"one into it {told('broken_cost')}"
        )


def build(
    name: str,
    demands: Demands,
    system: System,
    geography: Geography,
    reading: Reading,
    log: Log,
    estimated: bool,
) -> Instance:
    """Make the instance. The demands are `estimated` unless a table gave them."""
    stations, usable, broken = demands
    require_size(len(stations))
    areas, limit = 1, system.max_distance if geography.shift is None else math.inf
    if geography.depots:
        table = read_depots(geography.depots, reading, system.depot_costs, log)
        with naming(geography.depots):
            sanity.require_positions(table[:0] if geography.distances else table)
        depots = [Depot(**row) for row in records(table, Depot)]
        require_size(len(depots) + len(stations))
        matrix = distances([*depots, *stations], len(depots), geography, reading, log)
        durations = minutes([*depots, *stations], len(depots), geography, reading, log)
        depot_rows = [depot.model_dump() for depot in depots]
    else:
        between = distances(stations, 0, geography, reading, log)
        hosts, areas = _hosts(stations, between, geography.spread, limit, log)
        nodes = [*hosts, *range(len(stations))]
        matrix = between[np.ix_(nodes, nodes)]
        if (durations := minutes(stations, 0, geography, reading, log)) is not None:
            durations = durations[np.ix_(nodes, nodes)]
        depot_rows = [
            stations[host].model_dump(include=set(Place.model_fields))
            | {"id": f"D{number}"}
            | system.depot_costs
            for number, host in enumerate(hosts, 1)
        ]
    count = _ample_fleet(demands, system, areas) if system.vehicles is None else system.vehicles
    truck = {"id": "truck", "count": count, "capacity": system.capacity}
    data: dict[str, Any] = {
        "format": 3,
        "name": name,
        "depots": depot_rows,
        "stations": [station.model_dump() for station in stations],
        "vehicles": [
            truck | {"fixed_cost": system.vehicle_cost, "distance_cost": system.distance_cost}
        ],
        "distances": matrix,
    }
    days = [
        {"id": day, "weight": 1 / len(usable), "usable": own, "broken": others}
        for day, own, others in zip(
            usable.index, usable.to_numpy().tolist(), broken.to_numpy().tolist()
        )
    ]
    if len(days) > 1:
        data["days"] = days
    else:
        for station, *bikes in zip(data["stations"], days[0]["usable"], days[0]["broken"]):
            station["usable"], station["broken"] = bikes
    given_whole = geography.depots and geography.distances and not estimated
    for line in system.terms(own_depots=bool(geography.depots)):
        log(line if given_whole else Assumption(line))
    sizes = f"{len(stations)} stations, {len(depot_rows)} depots, {count} vehicles"
    log(f"{sizes}, route limit {limit:g}" if geography.shift is None else sizes)
    instance = Instance.from_dict(data).with_max_distance(limit)
    return instance if durations is None else instance.with_durations(durations, UNITS)


def _hosts(
    stations: list[Station], between: np.ndarray, count: int | None, limit: float, log: Log
) -> tuple[list[int], int]:
    """The stations that get a candidate depot, and about how few would reach all the others."""
    trip = np.minimum(between + between.T, 1e15)
    service = np.array([station.service for station in stations])
    reaches = (trip + service <= min(limit, 1e14)) | np.eye(len(stations), dtype=bool)
    hosts = spread(trip, reaches, count or math.ceil(len(stations) / STATIONS_PER_DEPOT), not count)
    fewest = len(covering(reaches, []))
    placed_by = "(--spread, or --depots for your own)"
    log(Assumption(f"{len(hosts)} candidate depots are spread over the stations {placed_by}"))
    if not reaches[hosts].any(axis=0).all():
        log(f"Warning: they do not reach every station directly; --spread {fewest} would")
    return hosts, fewest


def _ample_fleet(demands: Demands, system: System, areas: int) -> int:
    """Take the case study's 5 for 11 visits, or twice what the net load or the separate areas need."""

    def loads(usable: np.ndarray, broken: np.ndarray) -> np.ndarray:
        return np.asarray(
            np.ceil(np.maximum.reduce([-usable, broken, usable + broken]) / system.capacity)
        )

    usable, broken = demands.usable.to_numpy(), demands.broken.to_numpy()
    visits = loads(usable, broken).clip(1).sum(axis=1)
    needed = 2 * loads(usable.sum(axis=1), broken.sum(axis=1)).clip(areas)
    return int(np.minimum(visits, np.maximum(np.ceil(5 * visits / 11), needed)).max())


def covering(reaches: np.ndarray, hosts: list[int]) -> list[int]:
    """The hosts, and more until every station is reached. Each new one reaches the most."""
    hosts, left = list(hosts), ~reaches[hosts].any(axis=0)
    while (gain := reaches[:, left].sum(axis=1)).any():
        hosts.append(int(gain.argmax()))
        left &= ~reaches[hosts[-1]]
    return hosts


def spread(trip: np.ndarray, reaches: np.ndarray, count: int, may_add: bool) -> list[int]:
    """Choose hosts at the centres of `count` groups of stations, given the round trips between them.

    If those leave a station out of reach, it is other hosts that do not, or with `may_add`, more.
    """
    hosts = _farthest_first(trip, [int(trip.max(axis=1).argmin())], count)
    for _ in range(10):
        nearest = trip[hosts].argmin(axis=0)
        groups = [group for k in range(len(hosts)) if len(group := np.flatnonzero(nearest == k))]
        hosts = [int(group[trip[np.ix_(group, group)].max(axis=1).argmin()]) for group in groups]
    if len(extended := covering(reaches, hosts)) > len(hosts):
        fewest = min(_farthest_first(trip, covering(reaches, []), count), extended, key=len)
        hosts = fewest if may_add or len(fewest) <= count else hosts
    return sorted(hosts)


def _farthest_first(trip: np.ndarray, hosts: list[int], count: int) -> list[int]:
    while len(hosts) < count and (away := trip[hosts].min(axis=0)).max() > 0:
        hosts.append(int(away.argmax()))
    return hosts
