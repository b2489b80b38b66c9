"""The ways to split a node. Each gives sides that share out all its plans, of which some may be empty.

If the depots, the fleet, the edges and the sources of the stations are all whole, the point is a plan.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bac import tolerances
from bac.master.columns import Space
from bac.master.lp import Master
from bac.master.node import Decisions, Node
from bac.master.rows import MasterRow, Scope, row
from bac.options import Settings
from bac.problem.fleet import serving_sets

PROBE_ITERATIONS = 60
"""Strong branching gives each side of a candidate this many simplex iterations."""


@dataclass(frozen=True, eq=False)
class Split:
    """A split by one sum of features, which is whole in every plan."""

    features: np.ndarray
    value: float  # of their sum, at the LP's point
    coefficient: np.ndarray | float = 1.0

    @classmethod
    def most_fractional(cls, sums: np.ndarray, values: np.ndarray, most: int) -> list[Self]:
        """Choose the most fractional candidates. Each row of `sums` lists the features of one."""
        totals = values[sums].sum(axis=1)
        distance = np.abs(totals - totals.round())
        best = np.argsort(-distance, kind="stable")[:most]
        return [cls(sums[k], totals[k]) for k in best if distance[k] > tolerances.INTEGRALITY]

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return [(-np.inf, math.floor(self.value)), (math.floor(self.value) + 1, np.inf)]

    def row(self, lower: float, upper: float) -> MasterRow:
        return row((self.coefficient, self.features), lower=lower, upper=upper, scope=Scope.NODE)

    def sides(self, decisions: Decisions) -> list[Decisions]:
        down, up = (decisions.with_row(self.row(*side)) for side in self.ranges)
        if 0 < self.value < 1 and np.min(self.coefficient) > 0:
            down = replace(down, forbidden=(*down.forbidden, *self.features.tolist()))
        return [down, up]


class OnTotal(Split):
    """On the number of depots or of vehicles, three ways: fewer, just so many, or more."""

    def sides(self, decisions: Decisions) -> list[Decisions]:
        on_depots = self.features[0] == decisions.space.opened[0]
        within = decisions.with_depots if on_depots else decisions.with_vehicles
        whole = math.ceil(self.value - tolerances.INTEGRALITY)
        ranges = (-np.inf, whole - 1), (whole, whole), (whole + 1, np.inf)
        return [within(*side) for side in ranges]


class OnDepots(Split):
    """The first depot is closed, or else the second, and so on, or none of them is."""

    def sides(self, decisions: Decisions) -> list[Decisions]:
        if decisions.designs.depots.stop == 2 and (sets := smallest_sets(decisions)) is not None:
            return each_set(decisions, sets)
        sides = []
        for depot in (self.features - decisions.space.opened[0]).tolist():
            sides.append(decisions.with_depot(depot, False))
            decisions = decisions.with_depot(depot, True)
        return [*sides, decisions]


class OnType(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        kind = decisions.space.vehicle_of[self.features[0] - decisions.space.fleet[0]]
        parts = decisions.designs.by_type(kind, math.floor(self.value))
        return [decisions.with_row(self.row(*side), part) for side, part in zip(self.ranges, parts)]


class OnSource(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        source = decisions.space.sources[self.features[0] - decisions.space.fleet[0]]
        parts = decisions.designs.by_source(source, math.floor(self.value))
        return [decisions.with_row(self.row(*side), part) for side, part in zip(self.ranges, parts)]


class OnArcs(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        """Make the sides. Unless one just bars arcs, a route through the same stations may leave it."""
        return [
            side if side.forbidden != decisions.forbidden else replace(side, keeps_ties=True)
            for side in super().sides(decisions)
        ]


def candidates(node: Node, space: Space, values: np.ndarray, settings: Settings) -> list[Split]:
    """Find those of the first rule that has any. An LP for the fleet has no row on the total."""
    rules = [on_design, on_fleet, on_arcs]
    if not space.for_cost:
        rules = [on_sources, on_arcs] if len(node.proven.arcs) > 1 else [on_arcs]
    found = (rule(node.decisions, values, settings.bpc_probes) for rule in rules)
    return next(filter(None, found), [])


def is_on_routes(split: Split) -> bool:
    """Whether its sides have the same designs, and differ only in their routes."""
    return type(split) in (Split, OnArcs)


def on_design(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    """Split on the depots or the fleet. Totals go first, even whole ones, or each subtree would fix them."""
    if spread := on_depots(decisions, values, most):
        total = on_loose_total(decisions, values)
        return [total] if total and decisions.designs.depots.stop > 2 else spread
    return [*OnTotal.most_fractional(decisions.space.fleet[None], values, most)]


def on_depots(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    return [*OnDepots.most_fractional(decisions.space.opened[:, None], values, most)]


def on_loose_total(decisions: Decisions, values: np.ndarray) -> Split | None:
    """Free vehicles with trips are left loose, since each larger fleet has the same routes again."""
    space, designs = decisions.space, decisions.designs
    totals = [(designs.depots, space.opened)]
    if space.tariff.vehicle.any() or not space.based.size:
        totals.append((designs.vehicles, space.fleet))
    return next((OnTotal(sum_, values[sum_].sum()) for left, sum_ in totals if len(left) > 1), None)


def on_whole_depots(decisions: Decisions, values: np.ndarray) -> Split | None:
    """Split on all the depots that the point opens, and that the node has not fixed."""
    opened = decisions.space.opened
    free = np.flatnonzero((values[opened] > 0.5) & ~decisions.designs.opened)
    return OnDepots(opened[free], len(free)) if len(free) else None


def on_fleet(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    """Split on the vehicles of a type, else on those of a source, else on the number of trips."""
    space = decisions.space
    types = space.fleet.reshape(len(space.opened), -1).T
    return [
        *(
            OnType.most_fractional(types, values, most)
            or on_sources(decisions, values, most)
            or Split.most_fractional(space.route[None], values, most)
        )
    ]


def on_sources(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    return [*OnSource.most_fractional(decisions.space.fleet[:, None], values, most)]


def on_arcs(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    """Split on an edge, or on which source serves a station, and last on an arc."""
    arc, visit = decisions.space.arc, decisions.space.visit
    used = values[arc] > tolerances.INTEGRALITY
    low, high = np.triu(used | used.T).nonzero()
    edges = OnArcs.most_fractional(np.column_stack([arc[low, high], arc[high, low]]), values, most)
    visits = Split.most_fractional(visit[values[visit] > 0, None], values, (most + 2) // 3)
    return [*edges, *visits] or [*OnArcs.most_fractional(arc[used, None], values, most)]


def at_most_vehicles(decisions: Decisions, most: int) -> list[Decisions]:
    return [decisions.with_vehicles(0, most), decisions.with_vehicles(most + 1, np.inf)]


def at_most_depots(decisions: Decisions, most: int) -> list[Decisions]:
    return [decisions.with_depots(0, most), decisions.with_depots(most + 1, np.inf)]


def smallest_sets(decisions: Decisions) -> np.ndarray | None:
    """List as flags each set of the node's fewest depots. None if there are too many."""
    network, designs = decisions.space.network, decisions.designs
    return serving_sets(network, designs.depots.start, designs.opened, designs.allowed)


def each_set(decisions: Decisions, sets: np.ndarray) -> list[Decisions]:
    """Make a side for each of the node's `smallest_sets`, and one for more depots."""
    fewest, more = at_most_depots(decisions, decisions.designs.depots.start)
    sides = []
    for flags in sets:
        side = fewest
        for depot in np.flatnonzero(flags & ~decisions.designs.opened).tolist():
            side = side.with_depot(depot, True)
        sides.append(side)
    return [*sides, more]


def each_mix(decisions: Decisions, mixes: np.ndarray) -> list[Decisions]:
    """Make a side for each mix of types. One whose ceiling is under the node's bound then closes."""
    space, sides = decisions.space, []
    for mix in mixes:
        side, designs = decisions, decisions.designs.narrowed(fewest=mix, most=mix)
        for kind in np.unique(space.vehicle_of):
            vehicles = 1, space.fleet[space.vehicle_of == kind]
            just = row(vehicles, lower=mix[kind], upper=mix[kind], scope=Scope.NODE)
            side = side.with_row(just, designs)
        sides.append(side)
    return sides


def strongest(master: Master, splits: list[Split], cutoff: float) -> Split:
    """Choose the split whose two sides raise the LP most, by the product of the gains."""
    if len(splits) == 1:
        return splits[0]
    gains = np.minimum(probe(master, splits, PROBE_ITERATIONS), cutoff) - master.value
    return splits[int(np.maximum(gains, 1e-6).prod(axis=1).argmax())]


def probe(master: Master, splits: list[Split], iterations: int) -> list[list[float]]:
    """Estimate the LP's value on each side of each split, without pricing."""
    most = [3 * master.space.network.size * np.abs(split.coefficient).max() for split in splits]
    rows = [split.row(-reach, reach) for split, reach in zip(splits, most)]
    return master.probe(rows, [split.ranges for split in splits], iterations)
