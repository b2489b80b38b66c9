"""The units in which solvers see an instance, so that the instance's own never change an answer.

Money is measured against the best plan's cost, and bikes against a vehicle's load. A price above
twice that cost is lowered to it. That is valid: no plan's cost rises, so bounds hold, and a plan
that pays such a price even once still costs more than the best one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from bac import tolerances
from bac.errors import PrecisionError
from bac.problem.instance import Instance
from bac.problem.tariff import Tariff
from cuts import Network


@dataclass(frozen=True)
class Scale:
    instance: Instance  # with its fixed and handling costs lowered
    reference: float  # the cost that sets the unit of money
    highest_price: float  # what no single arc, depot or vehicle costs more than
    provisional: bool = False  # any plan outdates it

    @classmethod
    def of(cls, instance: Instance, best: float, provisional: bool = False) -> Scale:
        """For a search below the cost `best`. With no plan yet, the largest cost sets the scale."""
        if best == math.inf:
            return cls(
                instance, max(_largest_costs(instance).values()) or 1.0, math.inf, provisional
            )
        lowered = _with_prices_up_to(instance, 2 * best)
        if _largest_costs(lowered)["handling usable bikes"] > tolerances.WIDEST_HANDLING * best:
            raise PrecisionError
        return cls(lowered, best or 1.0, 2 * best)

    def suits(self, best: float) -> bool:
        """Whether a solver's tolerances, at this scale, can prove a plan of this cost optimal."""
        if self.provisional:
            return best == math.inf
        return best * tolerances.WIDEST_SCALE >= self.reference

    @property
    def money(self) -> float:
        """What one unit of the instance's money is to the master and to the cut families."""
        return tolerances.MASTER_COST / self.reference

    def tariff(self, network: Network) -> Tariff:
        """The lowered prices, in that unit."""
        tariff = Tariff.of(self.instance, network.has_arc, self.money)
        return replace(tariff, most_for_arc=self.money * self.highest_price)

    @property
    def error(self) -> float:
        """How far a solver's bound may be too high, in money."""
        return tolerances.PROOF * self.reference


def bike_unit(capacity: int) -> float:
    """The bikes that count as one in a flow, for vehicles of this capacity."""
    return max(1.0, power_of_two(2 * capacity / tolerances.ROW_SIZE))


def extremes(instance: Instance) -> str:
    """The numbers that make an instance hard for floating point, for a message."""
    what, largest = max(_largest_costs(instance).items(), key=lambda item: item[1])
    bikes = np.abs(instance.usable) + instance.broken
    return f"{what} may cost up to {largest:.6g}, and a station has up to {bikes.max()} bikes"


def power_of_two(least: float) -> float:
    return math.ldexp(1.0, math.frexp(least)[1])


def _largest_costs(instance: Instance) -> dict[str, float]:
    depots, vehicles = instance.depots, instance.vehicles
    longest = instance.distances[np.isfinite(instance.distances)].max(initial=0)
    usable, broken = int(np.abs(instance.usable).sum()), int(instance.broken.sum())
    return {
        "a depot": max(depot.fixed_cost for depot in depots),
        "a vehicle": max(vehicle.fixed_cost for vehicle in vehicles),
        "an arc": max(vehicle.distance_cost for vehicle in vehicles) * float(longest),
        "handling usable bikes": max(depot.usable_cost for depot in depots) * usable,
        "handling broken bikes": max(depot.broken_cost for depot in depots) * broken,
    }


def _with_prices_up_to(instance: Instance, most: float) -> Instance:
    """A depot handles bikes in multiples of the common divisor of the stations' numbers."""
    usable, broken = (int(np.gcd.reduce(b)) or 1 for b in (instance.usable, instance.broken))
    limits = {"fixed_cost": most, "usable_cost": most / usable, "broken_cost": most / broken}

    def lowered(rows: tuple) -> tuple:
        return tuple(
            row.model_copy(update={k: v for k, v in limits.items() if getattr(row, k, 0) > v})
            for row in rows
        )

    return replace(instance, depots=lowered(instance.depots), vehicles=lowered(instance.vehicles))
