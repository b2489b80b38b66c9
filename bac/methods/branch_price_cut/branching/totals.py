"""Branch on the number of depots or of vehicles, three ways: fewer, just so many, or more."""

import math
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.master.node import Decisions
from bac.methods.branch_price_cut.branching.split import Split


class Total(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        on_depots = self.features[0] == decisions.space.opened[0]
        within = decisions.with_depots if on_depots else decisions.with_vehicles
        whole = math.ceil(self.value - tolerances.INTEGRALITY)
        ranges = (-np.inf, whole - 1), (whole, whole), (whole + 1, np.inf)
        return [within(*side) for side in ranges]


class AtMostVehicles(NamedTuple):
    """Two ways: at most so many vehicles, or more."""

    most: int

    def sides(self, decisions: Decisions) -> list[Decisions]:
        return [
            decisions.with_vehicles(0, self.most),
            decisions.with_vehicles(self.most + 1, np.inf),
        ]


def find(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    return [*Total.most_fractional(decisions.space.fleet[None], values, most)]


def find_trips(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    """On the number of routes, which only with trips can be fractional when that of vehicles is whole."""
    return Split.most_fractional(decisions.space.route[None], values, most)


def find_first(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    """Totals are fixed before one of several depots is, even whole ones, or each subtree would."""
    spread = Split.most_fractional(decisions.space.opened[:, None], values, 1)
    total = loose(decisions, values)
    return [total] if total and spread and decisions.designs.depots.stop > 2 else []


def loose(decisions: Decisions, values: np.ndarray) -> Split | None:
    """Free vehicles with trips are left loose, since each larger fleet has the same routes again."""
    space, designs = decisions.space, decisions.designs
    totals = [(designs.depots, space.opened)]
    if space.tariff.vehicle.any() or not space.based.size:
        totals.append((designs.vehicles, space.fleet))
    return next((Total(sum_, values[sum_].sum()) for left, sum_ in totals if len(left) > 1), None)
