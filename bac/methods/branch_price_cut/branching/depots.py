"""Branch on depots: the first is closed, or else the second, and so on, or none of them is."""

from typing import NamedTuple

import numpy as np

from bac.master.node import Decisions
from bac.methods.branch_price_cut.branching.split import Split
from bac.problem.depot_sets import serving_sets


class Depots(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        if decisions.designs.depots.stop == 2:
            return one_each(decisions)
        sides = []
        for depot in (self.features - decisions.space.opened[0]).tolist():
            sides.append(decisions.with_depot(depot, False))
            decisions = decisions.with_depot(depot, True)
        return [*sides, decisions]


def find(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    return [*Depots.most_fractional(decisions.space.opened[:, None], values, most)]


def whole(decisions: Decisions, values: np.ndarray) -> Split | None:
    """On all the depots that the point opens, and that the node has not fixed."""
    opened = decisions.space.opened
    free = np.flatnonzero((values[opened] > 0.5) & ~decisions.designs.opened)
    return Depots(opened[free], len(free)) if len(free) else None


def one_each(decisions: Decisions) -> list[Decisions]:
    """The node's plans that open a single depot, by that depot. It must reach every station."""
    single, network = decisions.with_depots(1, 1), decisions.space.network
    able = (network.reaches.sum(axis=1) == len(network.stations)) & single.designs.allowed
    return [single.with_depot(depot, True) for depot in np.flatnonzero(able).tolist()]


def smallest_sets(decisions: Decisions) -> np.ndarray | None:
    """Flags, a row for each set that the node's plans with fewest depots can open. None if too many."""
    designs, size = decisions.designs, decisions.designs.depots.start
    sets = serving_sets(
        decisions.space.network,
        np.flatnonzero(designs.opened).tolist(),
        lambda sets: (sets.sum(axis=1) <= size) & ~sets[:, ~designs.allowed].any(axis=1),
    )
    return None if sets is None else sets[sets.sum(axis=1) == size]


class EachSet:
    """More depots than the fewest, or each set of the fewest, those nearest the stations first."""

    def sides(self, decisions: Decisions) -> list[Decisions]:
        size, sets = decisions.designs.depots.start, smallest_sets(decisions)
        if sets is None:
            return [decisions]
        sides = [decisions.with_depots(size + 1, np.inf)]
        for flags in sets:
            side = decisions.with_depots(size, size)
            for depot in np.flatnonzero(flags & ~decisions.designs.opened).tolist():
                side = side.with_depot(depot, True)
            sides.append(side)
        return sides


class EachDepot(NamedTuple):
    """Several depots; or each single one, with two vehicles fewer than `vehicles`, one fewer, or not."""

    vehicles: int | None  # with None, the fleet is left open

    def sides(self, decisions: Decisions) -> list[Decisions]:
        sizes = [(0, np.inf)]
        if self.vehicles is not None:
            fewer = self.vehicles - 1
            sizes = [(0, fewer - 1), (fewer, fewer), (fewer + 1, np.inf)]
        singles = [single for size in sizes for single in one_each(decisions.with_vehicles(*size))]
        return [decisions.with_depots(2, np.inf), *singles]
