"""What `bac convert` can add to any instance: days with random broken bikes, and a shift in minutes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from random import Random
from typing import Any, TypeVar

import numpy as np

from bac.city.sanity import largest_vehicle
from bac.errors import InputError
from bac.formats.files import Assumption, Log
from bac.problem.instance import MAX_DAYS, Day, Instance, Units
from bac.problem.schema import MAX_AMOUNT

T = TypeVar("T")
MOST_RATE = 100
TIMES = ("stop_time", "bike_time", "depot_time")
MOST_MINUTES = 100_000
UNITS = Units(distance="m", duration="min")


def options(group: type[T], given: Mapping[str, Any]) -> T:
    return group(**{f.name: given[f.name] for f in fields(group) if f.name in given})  # type: ignore[arg-type]


def refuse(given: set[str], purpose: str) -> None:
    if given:
        raise InputError(f"--{min(given).replace('_', '-')} is for {purpose} only")


@dataclass(frozen=True)
class Scenarios:
    scenarios: int
    broken_rate: float = 1.0  # as in the paper's case study
    seed: int = 0
    split_large: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.broken_rate <= MOST_RATE:
            raise InputError(f"--broken-rate is in bikes a station, from 0 to {MOST_RATE}")

    def of(self, instance: Instance, log: Log) -> Instance:
        """Repeat each of its days so many times, with broken bikes drawn afresh by Poisson's law."""
        usable = tuple(station.usable for station in instance.stations)
        days = instance.days or [Day(id="scenario", weight=1, usable=usable, broken=())]
        if len(days) * self.scenarios > MAX_DAYS:
            raise InputError(f"--scenarios would make more than the limit of {MAX_DAYS} days")
        capacity = largest_vehicle(instance)
        random, rows, clipped = Random(self.seed), [], 0
        for day in days:
            for number in range(1, self.scenarios + 1):
                drawn = [self._draw(random) for _ in day.usable]
                room = [
                    math.inf if self.split_large else max(0, capacity - max(0, n))
                    for n in day.usable
                ]
                broken = [min(pair) for pair in zip(drawn, room)]
                clipped += sum(drawn) - int(sum(broken))
                rows.append(
                    {
                        "id": f"{day.id}-{number}",
                        "weight": day.weight / self.scenarios,
                        "usable": day.usable,
                        "broken": broken,
                    }
                )
        log(
            Assumption(
                f"{len(rows)} scenarios, whose broken bikes are drawn in place of any given: "
                f"{self.broken_rate:g} a station on average (--broken-rate), "
                f"with the seed {self.seed} (--seed)"
            )
        )
        if clipped:
            log(f"Clipped {clipped} of them, as a vehicle holds {capacity} (--no-split-large)")
        data = instance.to_dict()
        stations = [row | {"usable": 0, "broken": 0} for row in data["stations"]]
        return Instance.from_dict(
            data | {"format": max(2, instance.format), "stations": stations, "days": rows}
        )

    def _draw(self, random: Random) -> int:
        count, product = 0, random.random()
        while product > math.exp(-self.broken_rate):
            count, product = count + 1, product * random.random()
        return count


@dataclass(frozen=True)
class ShiftTimes:
    """All are in minutes, but for the speed in km/h."""

    shift: float
    stop_time: float = 0.0
    bike_time: float = 0.0
    depot_time: float = 0.0
    speed: float | None = None

    def __post_init__(self) -> None:
        for name in ("shift", *TIMES):
            if not 0 <= (value := getattr(self, name)) <= MOST_MINUTES:
                raise InputError(
                    f"--{name.replace('_', '-')} is in minutes, from 0 to {MOST_MINUTES}, not {value:g}"
                )
        require_speed(self.speed)

    def of(self, instance: Instance, log: Log) -> Instance:
        """The instance with its limit, its durations and its service in minutes."""
        timed = self._with_durations(instance, log)
        kept = self._kept_service(instance, log)
        days = [instance.on(day) for day in instance.days] or [instance]
        bikes = np.max([np.abs(day.usable) + day.broken for day in days], axis=0)
        service = kept + self.stop_time + self.bike_time * bikes
        service[: len(instance.depots)] = kept[: len(instance.depots)] + self.depot_time
        log(
            Assumption(
                f"A vehicle's shift is {self.shift:g} minutes (--shift). A stop takes {self.stop_time:g} "
                f"(--stop-time), each bike there {self.bike_time:g} (--bike-time), and the start of "
                f"each route {self.depot_time:g} (--depot-time)"
            )
        )
        if instance.days and self.bike_time:
            log(
                Assumption(
                    "A station gets, on every day, the time of the day on which it moves most bikes"
                )
            )
        if service.max() > MAX_AMOUNT:
            raise InputError(
                f"a stop would take {service.max():g} minutes; the limit is {MAX_AMOUNT:g}"
            )
        places = [
            place.model_copy(update={"service": minutes})
            for place, minutes in zip(instance.places, service.round(6).tolist())
        ]
        depots, stations = places[: len(instance.depots)], places[len(instance.depots) :]
        timed = replace(timed, depots=tuple(depots), stations=tuple(stations))  # type: ignore[arg-type]
        return timed.with_max_distance(self.shift)

    def _with_durations(self, instance: Instance, log: Log) -> Instance:
        if self.speed is not None:
            log(
                Assumption(
                    f"Distances are taken as metres, and driven at {self.speed:g} km/h (--speed)"
                )
            )
            return instance.with_durations(self._minutes(instance.distances), UNITS)
        if not instance.has_durations:
            raise InputError(
                "--shift needs a --speed in km/h, or --distances from a router with durations"
            )
        if instance.units.duration is None:
            log(Assumption("Its durations name no unit, and are taken as minutes"))
        elif instance.units.duration != UNITS.duration:
            raise InputError(
                f"its durations are in {instance.units.duration!r}, not minutes; give --speed"
            )
        return replace(
            instance, units=instance.units.model_copy(update={"duration": UNITS.duration})
        )

    def _kept_service(self, instance: Instance, log: Log) -> np.ndarray:
        """Give each node's service in minutes. The times that are given replace any that the instance had."""
        if not instance.service.any():
            return instance.service
        if any(getattr(self, name) for name in TIMES):
            log("Warning: the service that the places had is replaced by the times that are given")
            return 0 * instance.service
        if instance.has_durations:
            log(Assumption("The service that the places have is taken as minutes"))
            return instance.service
        log(
            Assumption(
                "The service that the places have is taken as metres, and timed at that speed"
            )
        )
        return self._minutes(instance.service)

    def _minutes(self, metres: np.ndarray) -> np.ndarray:
        assert self.speed
        return (metres * 0.06 / self.speed).round(6)


def require_speed(speed: float | None) -> None:
    if speed is not None and not 0 < speed <= 300:
        raise InputError(f"--speed is in km/h, from above 0 to 300, not {speed:g}")
