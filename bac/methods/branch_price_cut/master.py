"""The restricted master LP of one node: depot variables, route columns and artificial columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from bac.errors import GaveUpError
from bac.methods.branch_price_cut.columns import Columns, Space
from bac.methods.branch_price_cut.rows import Row
from bac.solvers.interface import Solver
from cuts.kit import subset_rows


class NoSolutionError(GaveUpError):
    """The LP solver gave up, or ran out of time. Nothing follows from that about the node."""


class RowSet:
    """Rows as arrays."""

    def __init__(self, space: Space, rows: Sequence[Row]) -> None:
        self.space, self.rows = space, list(rows)
        self.lower, self.upper = np.array([(row.lower, row.upper) for row in rows], float).T
        self.shortfall_cost = np.array([row.shortfall_cost for row in rows])
        values = np.concatenate([row.coefficient for row in rows])
        features = np.concatenate([row.feature for row in rows])
        starts = np.cumsum([0, *(len(row.feature) for row in rows)])
        self.by_feature = csr_array((values, features, starts), (len(rows), space.size)).T.tocsr()
        self.subsets = np.flatnonzero([bool(row.subset) for row in rows])

    @cached_property
    def masks(self) -> subset_rows.Masks:
        return subset_rows.masks([r.subset for r in self.rows if r.subset], self.space.network.size)

    def duals(self, value: np.ndarray) -> Duals:
        """A solver's duals, without the noise that would give them a wrong sign or size."""
        wrong_sign = np.isinf(np.where(value > 0, self.lower, self.upper))
        value = np.where(wrong_sign | (np.abs(value) < 1e-11), 0, value)
        return Duals(self, np.minimum(value, self.shortfall_cost))

    def coefficients(self, columns: Columns) -> csr_array:
        """[column, row]"""
        linear = columns.features @ self.by_feature
        if not len(self.subsets):
            return linear
        pairs = subset_rows.coefficients(columns.stations, self.masks)
        column, subset = pairs.nonzero()
        starts = np.searchsorted(column, np.arange(len(columns) + 1))
        return linear + csr_array(
            (pairs[column, subset], self.subsets[subset], starts), linear.shape
        )


@dataclass(frozen=True, eq=False)
class Duals:
    """Prices of the rows. Any prices of the right signs give a bound, however they were found."""

    rows: RowSet
    value: np.ndarray

    @cached_property
    def price(self) -> np.ndarray:
        """By feature."""
        return self.rows.by_feature @ self.value

    @cached_property
    def opening_cost(self) -> np.ndarray:
        """The reduced cost of each depot."""
        return self.rows.space.depot_cost - self.price[self.rows.space.opened]

    @cached_property
    def objective(self) -> float:
        """A plan costs at least this, plus the reduced costs of its routes."""
        side = np.where(
            self.value > 0, self.rows.lower, np.where(self.value < 0, self.rows.upper, 0)
        )
        return float(self.value @ side + np.minimum(self.opening_cost, 0).sum())

    def reduced_costs(self, columns: Columns) -> np.ndarray:
        cost = columns.cost - columns.features @ self.price
        if len(self.rows.subsets):
            pairs = subset_rows.coefficients(columns.stations, self.rows.masks)
            penalty = -self.value[self.rows.subsets]
            cost += np.einsum("ij,j->i", pairs, penalty)
        return cost


class Master:
    """A row that zero does not satisfy has an artificial column, so the LP is always feasible."""

    def __init__(
        self,
        solver: Solver,
        rows: Sequence[Row],
        columns: Columns,
        penalty: float,
        seconds_left: Callable[[], float],
    ) -> None:
        self.solver, self.space, self.penalty = solver, columns.space, penalty
        self._seconds_left = seconds_left
        self._load(rows, columns)

    def _load(self, rows: Sequence[Row], columns: Columns) -> None:
        self._lp = self.solver.linear_program()
        self.rows, self.columns = RowSet(self.space, rows), columns[np.zeros(0, int)]
        self._keys: set[bytes] = set()
        self._lp.add_rows(csr_array((len(rows), 0)), self.rows.lower, self.rows.upper)
        self._lp.add_columns(self.rows.by_feature[self.space.opened], self.space.depot_cost, 1)
        self._width = len(self.space.opened)
        self._routes = np.zeros(0, int)  # where the LP has each route, and each artificial
        self._artificials: list[int] = []
        self._add_artificials(0, self.rows)
        self.add_columns(columns)

    def reload(self, rows: Sequence[Row], columns: Columns) -> None:
        self.close()
        self._load(rows, columns)

    def close(self) -> None:
        self._lp.close()

    def add_columns(self, columns: Columns) -> int:
        """Returns how many of them are new."""
        fresh = {key: k for k, key in enumerate(columns.keys()) if key not in self._keys}
        if fresh:
            if len(fresh) < len(columns):
                columns = columns[np.array(list(fresh.values()))]
            self._keys.update(fresh)
            self._routes = np.append(
                self._routes, self._append(self.rows.coefficients(columns), columns.cost)
            )
            self.columns += columns
        return len(fresh)

    def add_rows(self, rows: Sequence[Row]) -> None:
        first, added = len(self.rows.rows), RowSet(self.space, rows)
        self._lp.add_rows(self._across(added), added.lower, added.upper)
        self.rows = RowSet(self.space, [*self.rows.rows, *rows])
        self._add_artificials(first, added)

    def raise_penalty(self, factor: float) -> None:
        self.penalty *= factor
        self._lp.set_costs(self._artificials, self.penalty)

    def solve(self) -> None:
        value = self._lp.solve(self._seconds_left())
        if value is None and self._seconds_left() > 0:  # a fresh start mends most numerical trouble
            self.reload(self.rows.rows, self.columns)
            value = self._lp.solve(self._seconds_left())
        if value is None:
            raise NoSolutionError
        primal, dual = self._lp.primal(), self._lp.dual()
        self.value, self.weight = value, primal[self._routes]
        self.artificial = float(primal[self._artificials].sum())
        self._opened = primal[: len(self.space.opened)]
        self.duals = self.rows.duals(dual)

    def support(self) -> tuple[Columns, np.ndarray]:
        used = np.flatnonzero(self.weight > 1e-9)
        return self.columns[used], self.weight[used]

    def feature_values(self) -> np.ndarray:
        columns, weight = self.support()
        values = weight @ columns.features
        values[self.space.opened] = self._opened
        return values

    def worth_keeping(self, spare: int) -> tuple[list[Row], Columns]:
        """The rows that bind, a column for each, and `spare` more that are closest to entering."""
        priced = zip(self.rows.rows, self.duals.value)
        rows = [row for row, price in priced if price or not row.removable]
        cost = self.duals.reduced_costs(self.columns)
        cost[: len(self.weight)][self.weight > 0] = -np.inf
        return rows, self.columns[np.argsort(cost, kind="stable")[: spare + len(rows)]]

    def probe(
        self, rows: Sequence[Row], bounds: Sequence[Sequence[tuple[float, float]]]
    ) -> list[list[float]]:
        """The LP's value with each row under each of its narrower bounds, without pricing.

        The rows' own bounds must be finite, and bind nowhere. The LP is of no further use afterwards.
        """
        first, added = len(self.rows.rows), RowSet(self.space, rows)
        self._lp.add_rows(self._across(added), added.lower, added.upper)
        values: list[list[float]] = []
        for number, (row, sides) in enumerate(zip(rows, bounds), first):
            values.append([])
            for lower, upper in sides:
                self._lp.set_row_bounds(number, max(lower, row.lower), min(upper, row.upper))
                value = self._lp.solve(self._seconds_left())
                values[-1].append(np.inf if value is None else value)
            self._lp.set_row_bounds(number, row.lower, row.upper)
        return values

    def _across(self, rows: RowSet) -> csr_array:
        """[row, LP column]"""
        parts = [rows.by_feature[self.space.opened].T, rows.coefficients(self.columns).T]
        matrix = hstack(parts, format="csr")
        position = np.append(np.arange(len(self.space.opened)), self._routes)
        return csr_array(
            (matrix.data, position[matrix.indices], matrix.indptr), (len(rows.rows), self._width)
        )

    def _add_artificials(self, first: int, rows: RowSet) -> None:
        sign = (rows.lower > 0) * 1.0 - (rows.upper < 0)
        needy = sign.nonzero()[0]
        if len(needy):
            shape = len(needy), first + len(sign)
            matrix = csr_array((sign[needy], first + needy, np.arange(len(needy) + 1)), shape)
            cost = rows.shortfall_cost[needy]
            places = self._append(matrix, np.where(np.isinf(cost), self.penalty, cost))
            self._artificials += np.array(places)[np.isinf(cost)].tolist()

    def _append(self, matrix: csr_array, cost: np.ndarray) -> range:
        self._lp.add_columns(matrix, cost, np.inf)
        self._width += len(cost)
        return range(self._width - len(cost), self._width)
