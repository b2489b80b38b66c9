"""Branch on the number of routes of a vehicle type, and then of a source."""

import math

import numpy as np

from bac.master.node import Decisions
from bac.methods.branch_price_cut.branching.split import Split


class OnType(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        kind = decisions.space.vehicle_of[self.features[0] - decisions.space.route[0]]
        parts = decisions.designs.by_type(kind, math.floor(self.value))
        return [decisions.with_row(self.row(*side), part) for side, part in zip(self.ranges, parts)]


class OnSource(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        source = decisions.space.sources[self.features[0] - decisions.space.route[0]]
        parts = decisions.designs.by_source(source, math.floor(self.value))
        return [decisions.with_row(self.row(*side), part) for side, part in zip(self.ranges, parts)]


def find(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    route = decisions.space.route
    by_type = OnType.most_fractional(route.reshape(len(decisions.space.opened), -1).T, values, most)
    return [*(by_type or OnSource.most_fractional(route[:, None], values, most))]
