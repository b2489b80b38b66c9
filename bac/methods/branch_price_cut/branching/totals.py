"""Branch on the number of depots or of routes, three ways: fewer, just so many, or more."""

import math

import numpy as np

from bac import tolerances
from bac.methods.branch_price_cut.branching.split import Split
from bac.methods.branch_price_cut.node import Decisions


class Total(Split):
    on_design = True

    def sides(self, decisions: Decisions) -> list[Decisions]:
        kind = "depots" if self.features[0] == decisions.space.opened[0] else "routes"
        whole = math.ceil(self.value - tolerances.INTEGRALITY)
        ranges = (-np.inf, whole - 1), (whole, whole), (whole + 1, np.inf)
        return [decisions.with_total(kind, *side) for side in ranges]


class Routes(Split):
    """Two ways: at most `value` routes, or more."""

    def sides(self, decisions: Decisions) -> list[Decisions]:
        return [decisions.with_total("routes", *side) for side in self.ranges]


def find(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    return [*Total.most_fractional(decisions.space.route[None], values, most)]


def find_first(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    """Totals are fixed before one of several depots is, even whole ones, or each subtree would."""
    spread = Split.most_fractional(decisions.space.opened[:, None], values, 1)
    total = loose(decisions, values)
    return [total] if total and spread and decisions.depots.stop > 2 else []


def loose(decisions: Decisions, values: np.ndarray) -> Split | None:
    space = decisions.space
    totals = (decisions.depots, space.opened), (decisions.routes, space.route)
    return next((Total(sum_, values[sum_].sum()) for left, sum_ in totals if len(left) > 1), None)
