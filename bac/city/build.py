"""Put stations, depots, a fleet and distances together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bac.city.demand import Demand, clipped
from bac.city.selection import Selection, Site
from bac.errors import InputError
from bac.formats import csv_tables, feeds
from bac.formats.csv_tables import Log
from bac.formats.sheet import Dialect
from bac.problem.distances import rounded
from bac.problem.instance import Instance, Place, Station, from_coordinates, require_size

STATIONS_PER_DEPOT = 3.7
DETOUR = 1.3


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

    @property
    def depot_costs(self) -> dict[str, float]:
        return {
            "fixed_cost": self.depot_cost,
            "usable_cost": self.usable_cost,
            "broken_cost": self.broken_cost,
        }


@dataclass(frozen=True)
class Geography:
    """Where depots and distances come from."""

    depots: Path | None = None
    spread: int | None = None
    distances: Path | None = None
    symmetric: bool = False
    detour: float | None = None
    rounding: str | None = None

    def __post_init__(self) -> None:
        if self.depots and self.spread:
            raise InputError("give --depots or --spread, not both")
        if self.distances and (self.detour or self.rounding):
            raise InputError("--detour and --rounding are for coordinates, not for --distances")
        if self.detour is not None and not 1 <= self.detour <= 10:
            raise InputError(f"--detour is a factor from 1 to 10, not {self.detour}")


def stations_of_table(
    path: Path, dialect: Dialect, selection: Selection, log: Log
) -> list[Station]:
    rows = csv_tables.read_stations(path, dialect, log)
    sites = [Site((district,), _point(station)) for station, district in rows]
    stations = [rows[k][0] for k in selection.in_area(sites, log)]
    return [stations[k] for k in selection.closest(stations, log)]


def stations_of_feed(
    docks: Sequence[feeds.Dock], demand: Demand, selection: Selection, capacity: int, log: Log
) -> list[Station]:
    sites = [Site(dock.districts, _point(dock)) for dock in docks]
    stations = demand.stations([docks[k] for k in selection.in_area(sites, log)], log)
    return [clipped(stations[k], capacity, log) for k in selection.closest(stations, log)]


def build(
    name: str,
    stations: list[Station],
    system: System,
    geography: Geography,
    dialect: Dialect,
    log: Log,
) -> Instance:
    require_size(len(stations))
    if geography.depots:
        depots = csv_tables.read_depots(geography.depots, dialect, log, system.depot_costs)
        require_size(len(depots) + len(stations))
        distances = _distances([*depots, *stations], len(depots), geography, dialect, log)
        depot_rows = [depot.model_dump() for depot in depots]
    else:
        between = _distances(stations, 0, geography, dialect, log)
        hosts = spread(between, geography.spread or math.ceil(len(stations) / STATIONS_PER_DEPOT))
        log(
            f"{len(hosts)} candidate depots are spread over the stations (--spread, or --depots for your own)"
        )
        nodes = [*hosts, *range(len(stations))]
        distances = between[np.ix_(nodes, nodes)]
        depot_rows = [
            stations[host].model_dump(include=set(Place.model_fields))
            | {"id": f"D{number}"}
            | system.depot_costs
            for number, host in enumerate(hosts, 1)
        ]
    count = _ample_fleet(stations, system.capacity) if system.vehicles is None else system.vehicles
    truck = {"id": "truck", "count": count, "capacity": system.capacity}
    data = {
        "format": 1,
        "name": name,
        "depots": depot_rows,
        "stations": [station.model_dump() for station in stations],
        "vehicles": [
            truck | {"fixed_cost": system.vehicle_cost, "distance_cost": system.distance_cost}
        ],
        "distances": distances,
    }
    log(
        f"{len(stations)} stations, {len(depot_rows)} depots, {count} vehicles, route limit "
        f"{system.max_distance:g}"
    )
    return Instance.from_dict(data).with_max_distance(system.max_distance)


def _ample_fleet(stations: list[Station], capacity: int) -> int:
    """The case study's 5 for 11 stations, or twice what the net load needs if that is more."""
    usable, broken = sum(s.usable for s in stations), sum(s.broken for s in stations)
    loads = math.ceil(max(-usable, broken, usable + broken) / capacity)
    return min(len(stations), max(math.ceil(5 * len(stations) / 11), 2 * loads))


def _point(place: Place | feeds.Dock) -> tuple[float, float] | None:
    return None if place.lat is None or place.lon is None else (place.lat, place.lon)


def _distances(
    places: Sequence[Place], depots: int, geography: Geography, dialect: Dialect, log: Log
) -> np.ndarray:
    if geography.distances:
        ids = [place.id for place in places]
        return csv_tables.read_matrix(
            geography.distances, ids, depots, dialect, geography.symmetric, log
        )
    straight, flat = from_coordinates(places), all(place.x is not None for place in places)
    detour = geography.detour or (1 if flat else DETOUR)
    log(
        f"Distances are {'straight lines' if flat else 'great-circle metres'} times {detour:g} (--detour)"
    )
    return rounded(
        straight * detour if flat else (straight * detour).round(2), geography.rounding or "none"
    )


def spread(distances: np.ndarray, count: int) -> list[int]:
    """Stations to host depots: farthest first, then each moved to the centre of those it is nearest."""
    trip = np.nan_to_num(distances + distances.T, posinf=1e15)
    hosts = [int(trip.max(axis=1).argmin())]
    while len(hosts) < count and (away := trip[hosts].min(axis=0)).max() > 0:
        hosts.append(int(away.argmax()))
    for _ in range(10):
        nearest = trip[hosts].argmin(axis=0)
        groups = [group for k in range(len(hosts)) if len(group := np.flatnonzero(nearest == k))]
        hosts = [int(group[trip[np.ix_(group, group)].max(axis=1).argmin()]) for group in groups]
    return sorted(hosts)
