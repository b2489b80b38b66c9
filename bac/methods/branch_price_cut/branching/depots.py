"""Branch on depots: the first is closed, or else the second, and so on, or none of them is."""

import numpy as np

from bac.methods.branch_price_cut.branching.split import Split
from bac.methods.branch_price_cut.node import Decisions
from cuts.kit.depot_sets import serving_sets


class Depots(Split):
    on_design = True

    def sides(self, decisions: Decisions) -> list[Decisions]:
        if decisions.depots.stop == 2:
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
    free = sorted(set(np.flatnonzero(values[opened] > 0.5).tolist()) - decisions.opened)
    return Depots(opened[free], len(free)) if free else None


def one_each(decisions: Decisions) -> list[Decisions]:
    """The node's plans that open a single depot, by that depot. It must reach every station."""
    single, network = decisions.with_total("depots", 1, 1), decisions.space.network
    able = np.flatnonzero(network.reaches.sum(axis=1) == len(network.stations)).tolist()
    return [
        single.with_depot(m, True) for m in able if m not in single.closed and single.opened <= {m}
    ]


def smallest_sets(decisions: Decisions) -> np.ndarray | None:
    """Flags, a row for each set that the node's plans with fewest depots can open. None if too many."""
    size, closed = decisions.depots.start, list(decisions.closed)
    sets = serving_sets(
        decisions.space.network,
        decisions.opened,
        lambda sets: (sets.sum(axis=1) <= size) & ~sets[:, closed].any(axis=1),
    )
    return None if sets is None else sets[sets.sum(axis=1) == size]


class EachSet(Split):
    """More depots than the fewest, or each set of the fewest, those nearest the stations first."""

    def sides(self, decisions: Decisions) -> list[Decisions]:
        size, sets = decisions.depots.start, smallest_sets(decisions)
        if sets is None:
            return [decisions]
        sides = [decisions.with_total("depots", size + 1, np.inf)]
        network = decisions.space.network
        trips = (network.shortest + network.shortest.T)[: network.depot_count, network.is_station]
        for flags in sorted(sets, key=lambda flags: trips[flags].min(axis=0).sum()):
            side = decisions.with_total("depots", size, size)
            for depot in set(np.flatnonzero(flags).tolist()) - decisions.opened:
                side = side.with_depot(depot, True)
            sides.append(side)
        return sides


class EachDepot(Split):
    """Several depots; or each single one, with two routes fewer than `value`, one fewer, or not."""

    def sides(self, decisions: Decisions) -> list[Decisions]:
        fewer = round(self.value) - 1
        sizes = (0, fewer - 1), (fewer, fewer), (fewer + 1, np.inf)
        fleets = [decisions.with_total("routes", *size) for size in sizes]
        singles = [single for fleet in fleets for single in one_each(fleet)]
        return [decisions.with_total("depots", 2, np.inf), *singles]
