"""An instance of the problem, and its plain-data form (formats 1 to 3)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from bac.errors import InputError
from bac.problem.distances import (
    as_row,
    as_written,
    euclidean,
    from_rows,
    great_circle,
    require_amounts,
)
from bac.problem.schema import (
    MAX_BIKES,
    Amount,
    Change,
    Count,
    Id,
    Positive,
    Real,
    Record,
    Rows,
    Text,
    require_format,
    row_count,
    validate,
)

MAX_PLACES = 5000
MAX_VEHICLE_TYPES = 50
MAX_DAYS = 1000
NEW_IN = {2: "days and max_routes", 3: "max_trips, durations, units and a depot's service"}


class Place(Record):
    id: Id
    name: Text | None = None
    x: Real | None = None
    y: Real | None = None
    lat: Annotated[Real, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Real, Field(ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _whole_pairs(self) -> Place:
        for first, second in (("x", "y"), ("lat", "lon")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"give both {first} and {second}, or neither")
        return self


class Depot(Place):
    fixed_cost: Amount
    usable_cost: Amount
    broken_cost: Amount
    capacity: Count | None = None
    max_routes: Count | None = None  # of vehicles
    service: Amount = 0.0  # once for each route


class Station(Place):
    usable: Change
    broken: Count
    service: Amount = 0.0

    @property
    def room(self) -> int:
        """The least capacity of a vehicle that serves it."""
        return max(self.usable + self.broken, 0) - min(self.usable, 0)


class VehicleType(Record):
    id: Id
    count: Count
    capacity: Count
    fixed_cost: Amount
    distance_cost: Amount


class Day(Record):
    """One day's demand, or one scenario's, by station."""

    id: Id
    weight: Annotated[Amount, Field(gt=0)]
    usable: Rows[Change]
    broken: Rows[Count]


class Units(Record):
    """The names of the units, for outputs to show. They change no number."""

    distance: Text | None = None
    duration: Text | None = None


class _Limit(Record):
    max_route_distance: Amount | None = None


class _InstanceFile(_Limit):
    format: Any
    name: Text | None = None
    depots: Rows[Depot]
    stations: Rows[Station]
    vehicles: Rows[VehicleType]
    max_trips: Positive = 1
    distances: Any = None
    durations: Any = None
    units: Units = Units()
    days: Rows[Day] | None = None
    assumptions: Rows[Text] = ()


@dataclass(frozen=True, eq=False)
class Instance:
    """Depots, stations, a fleet and distances. Make one with `bac.read` or `from_dict`.

    Nodes are numbered with the depots first. `distances[i, j]` is infinite where there is no
    arc, which includes the diagonal and every pair of depots. If there are `days`, the stations'
    own demands count for nothing. A vehicle runs up to `max_trips` routes a day, and their lengths
    together keep to `max_route_distance`.
    """

    name: str | None
    max_route_distance: float | None
    depots: tuple[Depot, ...]
    stations: tuple[Station, ...]
    vehicles: tuple[VehicleType, ...]
    _matrix: np.ndarray = field(repr=False)  # as given, with the entries that are ignored
    notes: tuple[str, ...] = ()  # what its reader had to assume
    days: tuple[Day, ...] = ()
    assumptions: tuple[str, ...] = ()  # the notes that its file keeps: what it was made under
    max_trips: int = 1
    _durations: np.ndarray | None = field(default=None, repr=False)  # as given
    units: Units = Units()  # noqa: RUF009
    rounding: str | None = None  # that its reader was told to apply to the distances
    has_own_limit: bool = True  # its route limit is that of its file

    @classmethod
    def from_dict(cls, data: Any) -> Instance:
        """Validate the contents of an instance file."""
        version = require_format(data, "an instance")
        require_size(row_count(data, "depots") + row_count(data, "stations"))
        if row_count(data, "vehicles") > MAX_VEHICLE_TYPES:
            raise InputError(f"vehicles: the limit is {MAX_VEHICLE_TYPES} types")
        if row_count(data, "days") > MAX_DAYS:
            raise InputError(f"days: the limit is {MAX_DAYS}")
        file = validate(_InstanceFile, _with_demands(data))
        for key in ("depots", "stations", "vehicles", "days"):
            if getattr(file, key) is None:
                continue
            ids = Counter(row.id for row in getattr(file, key))
            if not ids:
                raise InputError(f"{key}: there must be at least one")
            repeated, times = ids.most_common(1)[0]
            if times > 1:
                raise InputError(f"{key}: the id {repeated!r} is used {times} times")

        places = [*file.depots, *file.stations]
        if file.distances is None:
            matrix = from_coordinates(places)
        else:
            matrix = from_rows(file.distances, len(places), "distances")
        days = _checked_days(file.days or (), len(file.stations))
        instance = cls(
            file.name,
            file.max_route_distance,
            file.depots,
            file.stations,
            file.vehicles,
            matrix,
            file.assumptions,
            days,
            assumptions=file.assumptions,
            max_trips=file.max_trips,
            units=file.units,
        )
        if file.durations is not None:
            instance = instance.with_durations(file.durations, file.units)
        if instance.format > version:
            raise InputError(f'format: {NEW_IN[instance.format]} need "format": {instance.format}')
        require_amounts(instance.distances, [place.id for place in places], "distances")
        return instance

    def to_dict(self) -> dict[str, Any]:
        """The contents of an instance file, in the oldest format that holds it."""
        return {
            key: list(map(as_row, value)) if isinstance(value, np.ndarray) else value
            for key, value in self.contents().items()
        }

    def contents(self) -> dict[str, Any]:
        """Give what `to_dict` does, with the matrices as arrays. Lists would take four times the memory."""
        idle = self.days and not (self.usable.any() or self.broken.any())
        return {
            "format": self.format,
            **({} if self.name is None else {"name": self.name}),
            **({"assumptions": list(self.assumptions)} if self.assumptions else {}),
            "max_route_distance": as_written(self.max_route_distance),
            **({"max_trips": self.max_trips} if self.has_trips else {}),
            **({"units": _row(self.units)} if self.units != Units() else {}),
            "depots": [_row(depot) for depot in self.depots],
            "stations": [_row(s, {"usable", "broken"} if idle else None) for s in self.stations],
            "vehicles": [_row(vehicle) for vehicle in self.vehicles],
            **({"days": [day.model_dump(mode="json") for day in self.days]} if self.days else {}),
            "distances": self._matrix,
            **({} if self._durations is None else {"durations": self._durations}),
        }

    @property
    def format(self) -> int:
        timed = self.has_durations or any(depot.service for depot in self.depots)
        if timed or self.has_trips or self.units != Units():
            return 3
        return 2 if self.days or any(depot.max_routes is not None for depot in self.depots) else 1

    @property
    def has_trips(self) -> bool:
        """Whether a vehicle may run several routes."""
        return self.max_trips > 1

    @property
    def has_durations(self) -> bool:
        return self._durations is not None

    @property
    def most_trips(self) -> int:
        """The most routes of a vehicle, which can be no more than the stations."""
        return min(self.max_trips, len(self.stations))

    def __repr__(self) -> str:
        sizes = f"{len(self.depots)} depots, {len(self.stations)} stations"
        if self.days:
            sizes += f", {len(self.days)} days"
        return f"<Instance {self.name!r}: {sizes}, {sum(v.count for v in self.vehicles)} vehicles>"

    def _repr_html_(self) -> str:
        from bac.report import notebook

        return notebook.instance_html(self)

    def with_max_distance(self, limit: float | None) -> Instance:
        """The same instance under another route limit. None or infinity is no limit."""
        valid = validate(_Limit, {"max_route_distance": as_written(limit)})
        return replace(self, max_route_distance=valid.max_route_distance, has_own_limit=False)

    def with_durations(self, durations: Any, units: Units) -> Instance:
        """Add durations, which are a file's rows, or an array in which infinity is no arc."""
        timed = replace(
            self, _durations=from_rows(durations, len(self.places), "durations"), units=units
        )
        require_amounts(timed.travel, [place.id for place in self.places], "durations")
        return timed

    def on(self, day: Day) -> Instance:
        """The one-day instance that has this demand."""
        stations = tuple(
            station.model_copy(update={"usable": usable, "broken": broken})
            for station, usable, broken in zip(self.stations, day.usable, day.broken)
        )
        return replace(self, stations=stations, days=())

    def part(self, depots: Sequence[int], stations: Sequence[int] | None = None) -> Instance:
        """Keep only these depots and stations, in this order. Both are given as nodes."""
        m = len(self.depots)
        stations = range(m, len(self.places)) if stations is None else stations

        def narrowed(day: Day) -> Day:
            demands = {"usable": day.usable, "broken": day.broken}
            kept = {
                key: tuple(bikes[node - m] for node in stations) for key, bikes in demands.items()
            }
            return day.model_copy(update=kept)

        part = np.ix_([*depots, *stations], [*depots, *stations])
        return replace(
            self,
            days=tuple(map(narrowed, self.days)),
            depots=tuple(self.depots[node] for node in depots),
            stations=tuple(self.stations[node - m] for node in stations),
            _matrix=self._matrix[part],
            _durations=None if self._durations is None else self._durations[part],
        )

    def require_one_day(self, purpose: str) -> None:
        if self.days:
            raise InputError(f"{purpose} is not supported for an instance with days")

    def require_one_trip(self, purpose: str) -> None:
        if self.has_trips:
            raise InputError(f"{purpose} is not supported for an instance with max_trips above 1")

    @cached_property
    def most_routes(self) -> np.ndarray:
        """The most vehicles, [depot, type]. No day can use more than there are stations."""
        counts = [min(vehicle.count, len(self.stations)) for vehicle in self.vehicles]
        return np.asarray(np.minimum.outer(self.depot_limits, counts))

    @cached_property
    def depot_limits(self) -> np.ndarray:
        """Each depot's `max_routes`, or more than it could be."""
        return np.array([MAX_BIKES if d.max_routes is None else d.max_routes for d in self.depots])

    @cached_property
    def distances(self) -> np.ndarray:
        return self._on_arcs(self._matrix)

    @cached_property
    def travel(self) -> np.ndarray:
        """What an arc counts towards the limit, service aside: its duration, or else its distance."""
        return self.distances if self._durations is None else self._on_arcs(self._durations)

    @property
    def lengths(self) -> np.ndarray:
        """The travel on each arc, plus the service at its end."""
        return np.asarray(self.travel + self.service)

    def _on_arcs(self, given: np.ndarray) -> np.ndarray:
        """An arc that lacks its distance or its duration does not exist."""
        matrix = given.copy()
        if self._durations is not None:
            matrix[np.isinf(self._matrix) | np.isinf(self._durations)] = np.inf
        np.fill_diagonal(matrix, np.inf)
        matrix[: len(self.depots), : len(self.depots)] = np.inf
        matrix.setflags(write=False)
        return matrix

    @cached_property
    def places(self) -> tuple[Place, ...]:
        return (*self.depots, *self.stations)

    @cached_property
    def usable(self) -> np.ndarray:
        return self._by_node("usable", np.int64)

    @cached_property
    def broken(self) -> np.ndarray:
        return self._by_node("broken", np.int64)

    @cached_property
    def service(self) -> np.ndarray:
        return self._by_node("service", np.float64)

    @cached_property
    def capacities(self) -> np.ndarray:
        """By vehicle type, the room that can be of use: no route need carry more than all bikes."""
        bikes = int(np.abs(self.usable).sum() + self.broken.sum())
        return np.array([min(vehicle.capacity, max(bikes, 1)) for vehicle in self.vehicles])

    def _by_node(self, key: str, dtype: type) -> np.ndarray:
        return np.array([getattr(place, key, 0) for place in self.places], dtype)


def require_size(places: int) -> None:
    if places > MAX_PLACES:
        raise InputError(f"{places} depots and stations; the limit is {MAX_PLACES}")


def _with_demands(data: dict[str, Any]) -> dict[str, Any]:
    """Give the stations a demand of 0 where there are days, since they then need none of their own."""
    if not data.get("days") or not isinstance(data.get("stations"), list | tuple):
        return data
    none = {"usable": 0, "broken": 0}
    return data | {"stations": [none | s if isinstance(s, dict) else s for s in data["stations"]]}


def _checked_days(days: tuple[Day, ...], stations: int) -> tuple[Day, ...]:
    for day, key in product(days, ("usable", "broken")):
        if (given := len(getattr(day, key))) != stations:
            raise InputError(f"day {day.id!r}: {key} has {given} numbers, for {stations} stations")
    if days and abs((total := sum(day.weight for day in days)) - 1) > 1e-6:
        raise InputError(f"days: the weights should sum to 1, not {total:.9g}")
    return days


def from_coordinates(places: Sequence[Place]) -> np.ndarray:
    if all(place.x is not None for place in places):
        return euclidean(np.array([(place.x, place.y) for place in places]))
    if all(place.lat is not None for place in places):
        points = np.array([(place.lat, place.lon) for place in places])
        return great_circle(points, points)
    key, pair = ("lat", "lat and lon") if places[0].lat is not None else ("x", "x and y")
    lacking = next(place for place in places if getattr(place, key) is None)
    raise InputError(f"distances: is missing, and {lacking.id!r} has no {pair} to compute it from")


def _row(record: Record, left_out: set[str] | None = None) -> dict[str, Any]:
    fields = record.model_dump(exclude_defaults=True, exclude=left_out)
    order = sorted(fields, key=lambda key: key != "id" and key in Place.model_fields)
    return {key: as_written(fields[key]) for key in order}
