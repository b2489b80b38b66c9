"""The master's rows as arrays, and prices on them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bac import tolerances
from bac.master.columns import Columns, Space
from bac.master.rows import MasterRow
from bac.pricing import subset_rows
from bac.pricing.pools import route_prices
from cuts.kit.work import Step, count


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
        """[column, row]"""
        matrix = columns.features @ self.by_feature
        if len(self.subsets):
            matrix += self._spread(
                subset_rows.coefficients(columns.stations, self.masks), self.subsets
            )
        if len(self.rank1):
            matrix += self._spread(self.floors(columns, self.rank1), self.rank1)
        return matrix

    def floors(self, columns: Columns, rows: np.ndarray) -> np.ndarray:
        """[column, row] for these rank-1 cuts."""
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
        """By feature."""
        return self.rows.by_feature @ self.value

    @cached_property
    def design_cost(self) -> np.ndarray:
        """The reduced cost of each design variable."""
        return self.rows.space.design_cost - self.price[self.rows.space.design]

    @property
    def opening_cost(self) -> np.ndarray:
        """Those of the depots."""
        return self.design_cost[: len(self.rows.space.opened)]

    @cached_property
    def terms(self) -> np.ndarray:
        """Each dual times the side of its row."""
        lower, upper = self.rows.lower, self.rows.upper
        return self.value * np.where(self.value > 0, lower, np.where(self.value < 0, upper, 0))

    @cached_property
    def objective(self) -> float:
        """A plan costs at least this, plus the reduced costs of its routes."""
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
