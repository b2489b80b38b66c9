"""Put stations, depots, a fleet and distances together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bac.city.demand import Demand, clipped
from bac.city.depots import covering, spread
from bac.city.selection import Selection, Site
from bac.errors import InputError, require_choice
from bac.formats import csv_tables
from bac.formats.docks import Dock
from bac.formats.files import Log, naming
from bac.formats.sheet import Dialect
from bac.formats.units import METRES
from bac.problem.distances import rounded
from bac.problem.instance import Instance, Place, Station, from_coordinates, require_size
from bac.sanity import large_stations, matrices, positions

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
    split_large: bool = False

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
    unit: str | None = None
    detour: float | None = None
    rounding: str | None = None

    def __post_init__(self) -> None:
        if self.depots and self.spread:
            raise InputError("give --depots or --spread, not both")
        if self.distances and (self.detour or self.rounding):
            raise InputError("--detour and --rounding are for coordinates, not for --distances")
        if self.unit is not None:
            require_choice("unit", self.unit, METRES)
            if not self.distances:
                raise InputError("--unit is that of --distances")
        if self.detour is not None and not 1 <= self.detour <= 10:
            raise InputError(f"--detour is a factor from 1 to 10, not {self.detour}")


def stations_of_table(
    path: Path, dialect: Dialect, selection: Selection, geography: Geography, log: Log
) -> list[Station]:
    table = csv_tables.read_stations(path, dialect, log)
    districts = {station.id: name for station, name in zip(table.places, table.districts)}
    stations = _placed(table, path, geography, log)
    sites = [Site((districts[station.id],), _point(station)) for station in stations]
    stations = [stations[k] for k in selection.in_area(sites, log)]
    return [stations[k] for k in selection.closest(stations, log)]


def stations_of_feed(
    docks: Sequence[Dock], demand: Demand, selection: Selection, system: System, log: Log
) -> list[Station]:
    sites = [Site(dock.districts, _point(dock)) for dock in docks]
    docks = demand.in_service([docks[k] for k in selection.in_area(sites, log)], log)
    stations = demand.stations([docks[k] for k in selection.closest(docks, log)], log)
    return stations if system.split_large else [clipped(s, system.capacity, log) for s in stations]


def _placed(table: csv_tables.Table, path: Path, geography: Geography, log: Log) -> list[Any]:
    places = positions.settled(
        table.places, lambda line: log(f"{path}: {line}"), table.flat, bool(geography.distances)
    )
    if not places:
        raise InputError(f"{path}: every position is 0,0; give positions, or --distances")
    return places


def build(
    name: str,
    stations: list[Station],
    system: System,
    geography: Geography,
    dialect: Dialect,
    log: Log,
) -> Instance:
    require_size(len(stations))
    areas = 1
    if geography.depots:
        table = csv_tables.read_depots(geography.depots, dialect, log, system.depot_costs)
        depots = _placed(table, geography.depots, geography, log)
        require_size(len(depots) + len(stations))
        distances = _distances([*depots, *stations], len(depots), geography, dialect, log)
        depot_rows = [depot.model_dump() for depot in depots]
    else:
        between = _distances(stations, 0, geography, dialect, log)
        hosts, areas = _hosts(stations, between, geography.spread, system.max_distance, log)
        nodes = [*hosts, *range(len(stations))]
        distances = between[np.ix_(nodes, nodes)]
        depot_rows = [
            stations[host].model_dump(include=set(Place.model_fields))
            | {"id": f"D{number}"}
            | system.depot_costs
            for number, host in enumerate(hosts, 1)
        ]
    count = _ample_fleet(stations, system, areas) if system.vehicles is None else system.vehicles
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


def _hosts(
    stations: list[Station], between: np.ndarray, count: int | None, limit: float, log: Log
) -> tuple[list[int], int]:
    """The stations that get a candidate depot, and about how few would reach all the others."""
    trip = np.minimum(between + between.T, 1e15)
    service = np.array([station.service for station in stations])
    reaches = (trip + service <= min(limit, 1e14)) | np.eye(len(stations), dtype=bool)
    hosts = spread(trip, reaches, count or math.ceil(len(stations) / STATIONS_PER_DEPOT), not count)
    fewest = len(covering(reaches, []))
    log(
        f"{len(hosts)} candidate depots are spread over the stations "
        "(--spread, or --depots for your own)"
    )
    if not reaches[hosts].any(axis=0).all():
        log(f"Warning: they do not reach every station directly; --spread {fewest} would")
    return hosts, fewest


def _ample_fleet(stations: list[Station], system: System, areas: int) -> int:
    """The case study's 5 for 11 visits, or twice what the net load or the separate areas need."""
    usable, broken = sum(s.usable for s in stations), sum(s.broken for s in stations)
    loads = math.ceil(max(-usable, broken, usable + broken) / system.capacity)
    visits = sum(large_stations.visits(s, system.capacity * system.split_large) for s in stations)
    return min(visits, max(math.ceil(5 * visits / 11), 2 * loads, 2 * areas))


def _point(place: Place | Dock) -> tuple[float, float] | None:
    return None if place.lat is None or place.lon is None else (place.lat, place.lon)


def _distances(
    places: Sequence[Place], depots: int, geography: Geography, dialect: Dialect, log: Log
) -> np.ndarray:
    if geography.distances:
        return _matrix(geography.distances, places, depots, geography, dialect, log)
    straight, flat = from_coordinates(places), all(place.x is not None for place in places)
    detour = geography.detour or (1 if flat else DETOUR)
    log(
        f"Distances are {'straight lines' if flat else 'great-circle metres'} times {detour:g} (--detour)"
    )
    return rounded(
        straight * detour if flat else (straight * detour).round(2), geography.rounding or "none"
    )


def _matrix(
    path: Path,
    places: Sequence[Place],
    depots: int,
    geography: Geography,
    dialect: Dialect,
    log: Log,
) -> np.ndarray:
    ids, symmetric = [place.id for place in places], geography.symmetric
    cells, named = csv_tables.read_matrix(path, ids, dialect, symmetric, log)
    if geography.unit is None and named not in (None, "m"):
        advice = f"give --unit {named}" if named in METRES else "multiply them by a speed"
        log(
            f"Warning: {path}: its heading names {named}, but its cells are taken as metres; {advice}"
        )
    with naming(path):
        matrix = matrices.settled(cells, depots, symmetric, lambda line: log(f"{path}: {line}"))
    return (
        matrix
        if geography.unit in (None, "m")
        else (matrix * METRES[geography.unit or "m"]).round(6)
    )
