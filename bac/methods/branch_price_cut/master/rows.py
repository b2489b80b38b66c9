"""The rows of the master problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bac.methods.branch_price_cut.master.columns import Space
from bac.methods.fleet import fleet_rows
from bac.methods.presolve import Presolved
from bac.solvers.interface import make_row
from cuts import Cut
from cuts.kit.depot_sets import serving_depots
from cuts.kit.subset_rows import SubsetRow


@dataclass(frozen=True, eq=False)
class Row:
    """`lower <= coefficient . features[feature] <= upper`, or a subset row if it has `subset`."""

    feature: np.ndarray
    coefficient: np.ndarray
    lower: float
    upper: float
    removable: bool = False
    subset: SubsetRow | None = None
    shortfall_cost: float = np.inf  # if finite, the LP may fall short of `lower` at this price
    for_all_plans: bool = True  # or only for those below a cutoff


def row(
    *terms: tuple[ArrayLike, ArrayLike],
    lower: float = -np.inf,
    upper: float = np.inf,
    removable: bool = False,
) -> Row:
    return Row(*make_row(*terms, lower=lower, upper=upper), removable)


def from_cut(cut: Cut) -> Row:
    return Row(
        cut.index, cut.coefficient, -np.inf, cut.bound, True, for_all_plans=cut.below == np.inf
    )


def from_subset(subset: SubsetRow) -> Row:
    return Row(np.zeros(0, int), np.zeros(0), -np.inf, 1, True, subset)


def base_rows(
    space: Space, presolved: Presolved, fleets: bool = True, covers: bool = True
) -> Iterator[Row]:
    """The rows of `fleets` and of `covers` only tighten the LP."""
    network = space.network
    for station in network.stations:
        yield row((1, space.visit[:, station]), lower=1, upper=1)
    yield row((1, space.opened), lower=presolved.min_depots)
    yield row((1, space.route), lower=presolved.min_routes)
    for serving in serving_depots(network) if covers else ():
        yield row((1, space.opened[serving]), lower=1)
    for kind in np.unique(space.vehicle_of):
        yield row((1, space.route[space.vehicle_of == kind]), upper=presolved.fleet[kind])
    for weight, need in fleet_rows(space.instance, presolved) if fleets else ():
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


def violated_links(space: Space, values: np.ndarray, most: int) -> list[Row]:
    """A station is served from a depot no more than the depot is open."""
    depots = space.network.depot_count
    served = values[space.visit].reshape(depots, -1, space.network.size).sum(axis=1)
    excess = served - values[space.opened, None]
    worst = np.argsort(-excess, axis=None, kind="stable")[: min(most, (excess > 1e-4).sum())]
    return [
        row(
            (1, space.visit[space.depot_of == m, j]), (-1, space.opened[m]), upper=0, removable=True
        )
        for m, j in zip(*np.unravel_index(worst, excess.shape))
    ]
