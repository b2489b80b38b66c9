"""The rows of the master, as arrays too, and prices on them.

A variable v(s) counts the vehicles of source s, and pays for them. The LP holds the routes only to the
total length and the total trips of those vehicles. A whole solution must still be packed into them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bac import tolerances
from bac.master.columns import Columns, Space
from bac.pricing import subset_rows
from bac.pricing.partition import route_prices
from bac.pricing.subset_rows import SubsetRow
from bac.problem.fleet import fleet_rows, serving_depots
from bac.problem.plan import Plan, Shift, Tour, UndecidedError, length_of, pack, shifts, spread
from bac.solvers.interface import make_row
from cuts import Cut
from cuts.kit.inequality import Rank1
from cuts.kit.work import Step, count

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
    """Make the rows of every node. The stations come first."""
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
    """Find broken rows of this kind: a station is served from a depot no more than the depot is open."""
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


class RowSet:
    """Rows as arrays."""

    def __init__(self, space: Space, rows: Sequence[MasterRow]) -> None:
        self.space, self.rows = space, list(rows)
        self.lower, self.upper = np.array([(row.lower, row.upper) for row in rows], float).T
        values = np.concatenate([row.coefficient for row in rows])
        features = np.concatenate([row.feature for row in rows])
        starts = np.cumsum([0, *(len(row.feature) for row in rows)])
        self.by_feature = csr_array((values, features, starts), (len(rows), space.size)).T.tocsr()
        self.subsets = np.flatnonzero([bool(row.subset) for row in rows])
        self.rank1 = np.flatnonzero([row.rank1 is not None for row in rows])

    @cached_property
    def masks(self) -> subset_rows.Masks:
        return subset_rows.masks([r.subset for r in self.rows if r.subset], self.space.network.size)

    def coefficients(self, columns: Columns) -> csr_array:
        """Give the columns' coefficients, as [column, row]."""
        matrix = columns.features @ self.by_feature
        if len(self.subsets):
            matrix += self._spread(
                subset_rows.coefficients(columns.stations, self.masks), self.subsets
            )
        if len(self.rank1):
            matrix += self._spread(self.floors(columns, self.rank1), self.rank1)
        return matrix

    def floors(self, columns: Columns, rows: np.ndarray) -> np.ndarray:
        """Give the columns' coefficients in these rank-1 cuts, as [column, row]."""
        cuts = [cut for number in rows if (cut := self.rows[number].rank1) is not None]
        numerators = np.zeros((self.space.network.size, len(cuts)), np.int64)
        for number, cut in enumerate(cuts):
            numerators[list(cut.stations), number] = cut.numerators
        count(Step.POOL_ENTRY, columns.stations.size * len(cuts) // 8)
        return subset_rows.floors(
            columns.stations, numerators, np.array([c.denominator for c in cuts])
        )

    def _spread(self, entries: np.ndarray, rows: np.ndarray) -> csr_array:
        """Place the entries of some rows among all of them."""
        column, row = entries.nonzero()
        starts = np.searchsorted(column, np.arange(len(entries) + 1))
        return csr_array((entries[column, row], rows[row], starts), (len(entries), len(self.rows)))


class Duals:
    """Prices of the rows. Any give a bound, however found, since those of a wrong sign become 0."""

    def __init__(self, rows: RowSet, value: np.ndarray) -> None:
        wrong = np.isinf(np.where(value > 0, rows.lower, rows.upper)) | (
            np.abs(value) < tolerances.ZERO_DUAL
        )
        self.rows, self.value = rows, np.where(wrong, 0, value)

    @cached_property
    def price(self) -> np.ndarray:
        """The price of each feature."""
        return self.rows.by_feature @ self.value

    @cached_property
    def design_cost(self) -> np.ndarray:
        """The reduced cost of each design variable."""
        return self.rows.space.design_cost - self.price[self.rows.space.design]

    @property
    def opening_cost(self) -> np.ndarray:
        """The reduced cost of each depot."""
        return self.design_cost[: len(self.rows.space.opened)]

    @cached_property
    def terms(self) -> np.ndarray:
        """Each dual times the side of its row."""
        lower, upper = self.rows.lower, self.rows.upper
        return self.value * np.where(self.value > 0, lower, np.where(self.value < 0, upper, 0))

    @cached_property
    def objective(self) -> float:
        """The dual objective. A plan costs at least this, plus the reduced costs of its routes."""
        gains = np.minimum(self.design_cost, 0) * self.rows.space.design_most
        return float(self.terms.sum() + gains.sum())

    def reduced_costs(self, columns: Columns) -> np.ndarray:
        space, price, source = columns.space, self.price, columns.source
        arc, visit = price[: space.arc.size].reshape(space.arc.shape), price[space.visit]
        penalty, depot = -self.value[self.rows.subsets], space.depot_of[source]
        along = route_prices(columns.stations, depot, source, arc, visit, self.rows.masks, penalty)
        if (typed := price[space.typed]).any():
            arcs = space.arcs(source, columns.stations)
            along += typed.reshape(len(typed), -1)[space.vehicle_of[source, None], arcs].sum(axis=1)
        if (by_length := price[space.length]).any():
            along += by_length[source] * columns.shares
        if len(priced := self.rows.rank1[self.value[self.rows.rank1] != 0]):
            along += self.rows.floors(columns, priced) @ self.value[priced]
        return columns.cost - along - price[space.route][source]


def vehicle_rows(space: Space) -> Iterator[MasterRow]:
    """Make the rows of the vehicles. There are none if each route has a vehicle of its own."""
    instance, based, most = space.tariff.instance, space.based, space.presolved.vehicles
    if not instance.has_trips:
        return
    yield row((1, based), lower=space.presolved.min_vehicles)
    for kind in np.unique(space.vehicle_of):
        yield row((1, based[space.vehicle_of == kind]), upper=most.by_type[kind])
    for depot, opened in enumerate(space.opened):
        own = based[space.depot_of == depot]
        yield row((1, own), (-1, opened), lower=0)
        yield row((1, own), (-most.by_depot[depot], opened), upper=0)
    for route, vehicles in zip(space.route, based):
        yield row((1, route), (-instance.most_trips, vehicles), upper=0)
    for route, vehicles in zip(space.route, based) if space.presolved.has_least_fleet else ():
        yield row((1, route), (-1, vehicles), lower=0)
    for length, vehicles in zip(space.length, based):
        yield row((1, length), (-1, vehicles), upper=0)


def with_whole_vehicles(rows: RowSet, values: np.ndarray) -> np.ndarray:
    """The same point with the vehicles that cost nothing rounded up, if the rows allow that.

    It is then another optimum of the LP, and it spares a split.
    """
    space, whole = rows.space, values.copy()
    free = space.based[space.tariff.vehicle[space.vehicle_of] == 0]
    whole[free] = np.ceil(values[free] - tolerances.INTEGRALITY)
    sums = whole @ rows.by_feature
    excess = np.maximum(rows.lower - sums, sums - rows.upper)
    return whole if excess.max() <= tolerances.INTEGRALITY else values


def pack_or_cut(
    space: Space, plan: Plan, values: np.ndarray, goes_on: Callable[[], bool]
) -> tuple[Plan, list[MasterRow]]:
    """The routes of a whole point, in its vehicles where they fit, and a row for each source where not.

    Raises UndecidedError if it may not go on.
    """
    instance, tours, rows = space.tariff.instance, list[Tour](), []
    shift = Shift.of(instance)
    for source, vehicles in enumerate(values[space.based].round().astype(int).tolist()):
        own = [tour for tour in plan if (tour.depot, tour.vehicle) == space.sources[source]]
        lengths = [length_of(instance, tour) for tour in own]
        if units := pack(lengths, shift, vehicles, goes_on):
            own = [tour._replace(unit=1 + unit) for tour, unit in zip(own, units)]
            own = spread(shifts(own), vehicles if space.presolved.has_least_fleet else 0)
        elif own and max(lengths) <= shift.length:  # else it is no route, and a cut family says so
            rows.append(_unpackable(space, source, own, vehicles))
        tours += own
    return tours, rows


def _unpackable(space: Space, source: int, tours: list[Tour], vehicles: int) -> MasterRow:
    """Let these routes need more than so many vehicles, and let T be their *terms*: each one's arcs, and
    the visit of its first station by this source. Then

        v(s) >= vehicles + 1 - (the terms of T that the plan lacks)

    Valid: a plan that lacks k terms runs all but k of the routes from this source. Those need more than
    `vehicles` - k, or else the k others could have a vehicle each.
    """
    instance = space.tariff.instance
    tours = sorted(tours, key=lambda tour: -length_of(instance, tour))
    lengths = [length_of(instance, tour) for tour in tours]
    with suppress(UndecidedError):
        while pack(lengths[: len(tours) - 1], Shift.of(instance), vehicles) is None:
            tours.pop()
    terms = [space.arc[arc] for tour in tours for arc in tour.arcs]
    terms += [space.visit[source, tour.stations[0]] for tour in tours]
    return row(
        (1, terms), (-1, space.based[source]), upper=len(terms) - vehicles - 1, removable=True
    )
