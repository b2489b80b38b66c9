"""Seeded scenarios of broken bikes, as the days of an instance."""

import math
from dataclasses import dataclass
from random import Random

from bac.city.sanity.large_stations import largest_vehicle
from bac.errors import InputError
from bac.formats.files import Assumption, Log
from bac.problem.instance import MAX_DAYS, Day, Instance

MOST_RATE = 100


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
