"""The rows of the master problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike

from bac.master.columns import Space
from bac.pricing.subset_rows import SubsetRow
from bac.problem.depot_sets import serving_depots
from bac.problem.fleet import fleet_rows
from bac.solvers.interface import make_row
from cuts import Cut
from cuts.kit.inequality import Rank1

LEAST_EXCESS = 1e-4
"""By which a point must break a link between a station and a depot, for the row to be added."""


class Scope(Enum):
    """Which plans a row holds for."""

    EVERY_PLAN = auto()
    BELOW_CUTOFF = auto()
    NODE = auto()  # those of the node that has decided it


@dataclass(frozen=True, eq=False)
class MasterRow:
    """`lower <= coefficient . features[feature] <= upper`, unless it has `subset` or `rank1`."""

    feature: np.ndarray
    coefficient: np.ndarray
    lower: float
    upper: float
    removable: bool = False
    subset: SubsetRow | None = None
    scope: Scope = Scope.EVERY_PLAN
    rank1: Rank1 | None = None  # labels cannot price it, so only a node with a pool has one


def row(
    *terms: tuple[ArrayLike, ArrayLike],
    lower: float = -np.inf,
    upper: float = np.inf,
    removable: bool = False,
    scope: Scope = Scope.EVERY_PLAN,
) -> MasterRow:
    return MasterRow(*make_row(*terms, lower=lower, upper=upper), removable, scope=scope)


def from_cut(cut: Cut) -> MasterRow:
    scope = Scope.EVERY_PLAN if cut.below == np.inf else Scope.BELOW_CUTOFF
    rank1 = cut if isinstance(cut, Rank1) else None
    return MasterRow(cut.index, cut.coefficient, -np.inf, cut.bound, True, scope=scope, rank1=rank1)


def from_subset(subset: SubsetRow) -> MasterRow:
    return MasterRow(np.zeros(0, int), np.zeros(0), -np.inf, len(subset.subset) // 2, True, subset)


def base_rows(space: Space) -> Iterator[MasterRow]:
    """The stations come first."""
    network, presolved = space.network, space.presolved
    for station in network.stations:
        yield row((1, space.visit[:, station]), lower=1, upper=1)
    yield row((1, space.opened), lower=presolved.min_depots)
    yield row((1, space.route), lower=presolved.min_routes)
    for serving in serving_depots(network):
        yield row((1, space.opened[serving]), lower=1)
    for kind in np.unique(space.vehicle_of):
        yield row((1, space.route[space.vehicle_of == kind]), upper=presolved.fleet[kind])
    for weight, need in fleet_rows(space.tariff.instance, presolved):
        yield row((weight[space.vehicle_of], space.route), lower=need)
    for depot, types, most in presolved.limits:
        counted = space.route[(space.depot_of == depot) & types[space.vehicle_of]]
        yield row((1, counted), (-most, space.opened[depot]), upper=0)
    for depot in network.depots:
        own, opened = space.depot_of == depot, space.opened[depot]
        yield row((1, space.route[own]), (-1, opened), lower=0)
        yield row((1 / network.vehicle_count, space.route[own]), (-1, opened), upper=0)
        capacity = network.depot_capacity[depot]
        if capacity < network.broken.sum():
            unit = max(capacity, 1)
            yield row(
                (network.broken / unit, space.visit[own]), (-capacity / unit, opened), upper=0
            )


def violated_links(space: Space, values: np.ndarray, most: int) -> list[MasterRow]:
    """A station is served from a depot no more than the depot is open."""
    if most <= 0:
        return []
    depots = space.network.depot_count
    served = values[space.visit].reshape(depots, -1, space.network.size).sum(axis=1)
    excess = served - values[space.opened, None]
    worst = np.argsort(-excess, axis=None, kind="stable")[
        : min(most, (excess > LEAST_EXCESS).sum())
    ]
    return [
        row(
            (1, space.visit[space.depot_of == m, j]), (-1, space.opened[m]), upper=0, removable=True
        )
        for m, j in zip(*np.unravel_index(worst, excess.shape))
    ]
