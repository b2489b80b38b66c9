"""The restricted master LP of one node: design variables, route columns and artificial columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, hstack

from bac import tolerances
from bac.master.columns import ROUTE, Columns
from bac.master.rows import Duals, MasterRow, RowSet, with_whole_vehicles
from bac.search.search import Search
from bac.solvers.highs import LinearProgram
from cuts.kit.point import Routes, WeightedRoute

FIRST_PENALTY, LAST_PENALTY = 2 * tolerances.MASTER_COST, 1e10
"""What an artificial column costs."""


class Master:
    """A row that zero does not satisfy has an artificial column, so the LP is always feasible."""

    def __init__(self, rows: Sequence[MasterRow], columns: Columns, search: Search) -> None:
        self.space, self._search = columns.space, search
        self.penalty, self.value = FIRST_PENALTY if self.space.for_cost else 1.01 * ROUTE, np.nan
        self.has_artificials = True
        self._load(rows, columns)

    def _load(self, rows: Sequence[MasterRow], columns: Columns) -> None:
        self._lp = LinearProgram(tolerances.SIMPLEX)
        self.rows, self.columns = RowSet(self.space, rows), columns[np.zeros(0, int)]
        self._keys, self._solved = set[bytes](), False
        self._lp.add_rows(csr_array((len(rows), 0)), self.rows.lower, self.rows.upper)
        space = self.space
        self._lp.add_columns(
            self.rows.by_feature[space.design], space.design_cost, space.design_most
        )
        self._width = len(space.design)
        self._routes = np.zeros(0, int)  # where the LP has each route, and each artificial
        self._artificials: list[int] = []
        self._add_artificials(0, self.rows)
        self.add_columns(columns)

    def reload(self, rows: Sequence[MasterRow], columns: Columns) -> None:
        self.close()
        self._load(rows, columns)

    def close(self) -> None:
        self._lp.close()

    def add_columns(self, columns: Columns) -> int:
        """Add the columns that are new, and return how many those are."""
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

    def add_rows(self, rows: Sequence[MasterRow]) -> None:
        if not rows:
            return
        first, added, self._solved = len(self.rows.rows), RowSet(self.space, rows), False
        self._lp.add_rows(self._across(added), added.lower, added.upper)
        self.rows = RowSet(self.space, [*self.rows.rows, *rows])
        self._add_artificials(first, added)

    def raise_penalty(self) -> bool:
        """Make the artificial columns costlier, and say whether an LP solver can still handle that."""
        self.penalty, self._solved = 10 * self.penalty, False
        self._lp.set_costs(self._artificials, self.penalty)
        return self.penalty <= LAST_PENALTY

    def solve(self) -> bool:
        """Solve it if it has changed. False if the solver gave up or ran out of time, which shows nothing."""
        if self._solved:
            return True
        with self._search.journal.timing("master LP"):
            value = self._lp.solve(self._search.budget.solver_seconds())
            if value is None and not self._search.stopped():  # a fresh start mends most trouble
                self.reload(self.rows.rows, self.columns)
                value = self._lp.solve(self._search.budget.solver_seconds())
        if value is not None:
            primal, self._solved = self._lp.primal(), True
            self.value, self.weight = value, primal[self._routes]
            self.has_artificials = primal[self._artificials].sum() > tolerances.INTEGRALITY
            self._design = primal[: len(self.space.design)]
            if self.space.based.size:
                whole = with_whole_vehicles(self.rows, self.feature_values())
                self._design = whole[self.space.design]
            self.duals = Duals(self.rows, self._lp.dual())
        return self._solved

    def whole_solution(self, cutoff: float, nodes: int) -> Columns:
        """Seek a choice of its routes that keeps to its rows, by HiGHS's MIP. None may be found."""
        with self._search.journal.timing("MIP over listed routes"):
            found = self._lp.whole_solution(self._artificials, cutoff, nodes, self._search.stopped)
        return self.columns[np.zeros(0, int) if found is None else found[self._routes] > 0.5]

    def support(self) -> tuple[Columns, np.ndarray]:
        used = np.flatnonzero(self.weight > tolerances.ZERO_WEIGHT)
        return self.columns[used], self.weight[used]

    def routes(self) -> Routes:
        """Give its present solution as families read it."""
        columns, weight = self.support()
        return lambda: (
            WeightedRoute(w, *tour[:3]) for w, tour in zip(weight.tolist(), columns.tours())
        )

    def feature_values(self) -> np.ndarray:
        columns, weight = self.support()
        values = weight @ columns.features
        values[self.space.design] = self._design
        return values

    def is_whole(self) -> bool:
        """Whether its solution is a choice of routes."""
        return bool((np.abs(self.weight - self.weight.round()) < tolerances.INTEGRALITY).all())

    def has_whole_design(self) -> bool:
        """Whether its solution opens whole depots, and has a whole number of vehicles if they are dear."""
        if not self.space.for_cost:  # it only counts the routes, from depots that are given
            return True
        opened, based = np.split(self._design, [len(self.space.opened)])
        totals = np.append(
            opened, [based.sum(), self.weight.sum()] if self.space.has_dear_fleet else []
        )
        return bool((np.abs(totals - totals.round()) <= tolerances.INTEGRALITY).all())

    def binding_rows(self) -> list[MasterRow]:
        return [
            row
            for row, price in zip(self.rows.rows, self.duals.value)
            if price or not row.removable
        ]

    def best_columns(self, spare: int) -> Columns:
        """A column for each binding row, and `spare` more that are closest to entering."""
        cost = self.duals.reduced_costs(self.columns)
        cost[: len(self.weight)][self.weight > 0] = -np.inf
        return self.columns[np.argsort(cost, kind="stable")[: spare + len(self.binding_rows())]]

    def probe(
        self,
        rows: Sequence[MasterRow],
        bounds: Sequence[Sequence[tuple[float, float]]],
        iterations: int,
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
                value = self._lp.estimate(self._search.budget.solver_seconds(), iterations)
                values[-1].append(np.inf if value is None else value)
            self._lp.set_row_bounds(number, row.lower, row.upper)
        return values

    def _across(self, rows: RowSet) -> csr_array:
        """Give the rows' coefficients, as [row, LP column]."""
        parts = [rows.by_feature[self.space.design].T, rows.coefficients(self.columns).T]
        matrix = hstack(parts, format="csr")
        position = np.append(np.arange(len(self.space.design)), self._routes)
        return csr_array(
            (matrix.data, position[matrix.indices], matrix.indptr), (len(rows.rows), self._width)
        )

    def _add_artificials(self, first: int, rows: RowSet) -> None:
        sign = (rows.lower > 0) * 1.0 - (rows.upper < 0)
        needy = sign.nonzero()[0]
        if len(needy):
            shape = len(needy), first + len(sign)
            matrix = csr_array((sign[needy], first + needy, np.arange(len(needy) + 1)), shape)
            self._artificials += self._append(matrix, np.full(len(needy), self.penalty))

    def _append(self, matrix: csr_array, cost: np.ndarray) -> range:
        self._lp.add_columns(matrix, cost, np.inf)
        self._width, self._solved = self._width + len(cost), False
        return range(self._width - len(cost), self._width)
