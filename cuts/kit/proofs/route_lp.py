"""An LP over some routes of one design: each station is visited once, under cuts.

Its objective is the fleet or the cost. For the fleet, a route counts as ROUTE, less a part for the
length that it leaves unused, which makes pricing quicker. For the cost, the number of routes is
fixed, and what every plan pays for its vehicles and stations is left out.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cuts.kit import subset_rows
from cuts.kit.host import Routes
from cuts.kit.inequality import Cut
from cuts.kit.network import Network
from cuts.kit.pricer import CutPrices, Prices
from cuts.kit.proofs.designs import Design
from cuts.kit.subset_rows import SubsetRow
from cuts.kit.tables import arcs_of, stack

ROUTE = 100.0


class Columns(NamedTuple):
    depot: np.ndarray
    table: np.ndarray
    cost: np.ndarray  # in the objective

    def where(self, chosen: np.ndarray) -> Columns:
        return Columns(*(column[chosen] for column in self))

    @property
    def routes(self) -> Routes:
        return Routes(self.depot, self.table)


def joined(parts: Sequence[Routes]) -> Routes:
    return Routes(np.concatenate([p.depot for p in parts]), stack([p.table for p in parts]))


class Objective:
    def __init__(self, network: Network, design: Design, by_length: float | None) -> None:
        """`by_length` is the part of a route's count that goes by its length. None is the cost."""
        self.network, self.design, self.by_length = network, design, by_length
        self.is_cost, floors = by_length is None, network.host.floors
        self._arc = np.zeros(network.length.shape)
        self._starts = ~network.is_station[:, None] & network.has_arc
        if by_length is None:
            self._arc[self._starts] = -floors.vehicle
            self.fixed = floors.depot[list(design.depots)].sum() + floors.visit.sum()
            self.fixed += floors.vehicle * design.routes
        else:
            self._arc[self._starts] = ROUTE * (1 - by_length)
            if by_length:
                length = np.where(network.has_arc, network.length, 0)
                self._arc += ROUTE * by_length * length / network.max_length
        self._visit = floors.visit * self.is_cost

    def limit(self) -> float:
        """Every plan of the design that is of interest has a lower value."""
        if self.is_cost:
            return self.network.cutoff() - self.fixed
        return ROUTE * (self.design.routes + 1e-5)

    def columns(self, routes: Routes) -> Columns:
        cost = self._arc.ravel()[arcs_of(*routes, self.network.size)].sum(axis=1)
        if self.is_cost:
            cost += self.network.pricer.costs(*routes)
            cost -= self._visit[np.maximum(routes.table, 0)].sum(axis=1)
        return Columns(*routes, cost)

    def prices(self, duals: np.ndarray, cuts: CutPrices) -> Prices:
        """Under which a route's price is its reduced cost."""
        network = self.network
        prize = self._visit + np.pad(duals[1 : 1 + len(network.stations)], (network.depot_count, 0))
        return Prices(prize, self._arc - duals[0] * self._starts, float(self.is_cost), cuts)


class Rows:
    """In order: the number of routes, the stations, and cuts over arcs or on subsets."""

    def __init__(self, objective: Objective, cuts: Sequence[Cut | SubsetRow]) -> None:
        self.objective, self.network, self.cuts = objective, objective.network, list(cuts)
        self.first_cut = 1 + len(self.network.stations)
        on_subset = np.array([isinstance(cut, SubsetRow) for cut in cuts], bool)
        self._of_arcs, self._of_subsets = (
            self.first_cut + np.flatnonzero(kind) for kind in (~on_subset, on_subset)
        )
        self.subsets = [cut for cut in cuts if isinstance(cut, SubsetRow)]
        self._masks = subset_rows.masks(self.subsets, self.network.size)
        self._by_arc = np.zeros((self.network.size**2, len(self._of_arcs)), np.int8)
        self.side = np.ones(self.first_cut + len(cuts))
        self.side[0] = objective.design.routes * objective.is_cost
        for place, cut in enumerate(cut for cut in cuts if isinstance(cut, Cut)):
            self._by_arc[cut.index, place] = cut.coefficient
            self.side[self._of_arcs[place]] = cut.bound

    def coefficients(self, columns: Columns) -> np.ndarray:
        """[column, row]"""
        network, table = self.network, columns.table
        entries = np.zeros((len(table), len(self.side)))
        route, place = (table >= 0).nonzero()
        np.add.at(entries, (route, table[route, place] - network.depot_count + 1), 1)
        entries[:, 0] = self.objective.is_cost
        if len(self._of_arcs):
            arcs = arcs_of(columns.depot, table, network.size)
            entries[:, self._of_arcs] = self._by_arc[arcs].sum(axis=1)
        if self.subsets:
            entries[:, self._of_subsets] = subset_rows.coefficients(table, self._masks)
        return entries

    def prices(self, duals: np.ndarray, remembers: np.ndarray) -> Prices:
        arc, penalty = -duals[self._of_arcs], -duals[self._of_subsets]
        priced = np.flatnonzero(arc)
        by_arc = np.einsum("ij,j", self._by_arc[:, priced], arc[priced]).reshape(remembers.shape)
        rows = [row for row, paid in zip(self.subsets, penalty) if paid]
        return self.objective.prices(
            duals, CutPrices(by_arc, rows, penalty[penalty != 0], remembers)
        )

    def reduced_costs(self, columns: Columns, duals: np.ndarray) -> np.ndarray:
        network, table = self.network, columns.table
        prize = np.pad(duals[1 : self.first_cut], (network.depot_count, 1))
        cost = columns.cost - duals[0] - prize[table].sum(axis=1)
        if len(self._of_arcs):
            by_arc = np.einsum("ij,j", self._by_arc, duals[self._of_arcs])
            cost -= by_arc[arcs_of(columns.depot, table, network.size)].sum(axis=1)
        if self.subsets:
            pairs = subset_rows.coefficients(table, self._masks)
            cost -= np.einsum("ij,j", pairs, duals[self._of_subsets])
        return cost


class RouteLP:
    """One artificial column meets every row, at a cost above the limit, so there is an optimum."""

    def __init__(self, rows: Rows, columns: Columns) -> None:
        self.rows, self.columns, self.network = rows, columns, rows.network
        self._lp, side = self.network.host.linear_program(), rows.side
        lower = np.where(np.arange(len(side)) < rows.first_cut, side, -np.inf)
        self._lp.add_rows(csr_array((len(side), 0)), lower, side)
        self._artificial = np.vstack([side, np.eye(len(side))[1 : rows.first_cut]])
        dearest = 2 * abs(rows.objective.limit()) + 1
        cost = np.full(rows.first_cut, dearest if rows.objective.is_cost else ROUTE)
        cost[0] = dearest
        self._lp.add_columns(csr_array(self._artificial), cost, np.inf)
        self._lp.add_columns(csr_array(rows.coefficients(columns)), columns.cost, np.inf)
        self.value, self.weight, self.duals = dearest, np.zeros(0), np.zeros(len(side))
        self.is_real = False

    def solve(self) -> bool:
        """False if the solver fails."""
        value = self._lp.solve(np.inf)
        if value is None:
            return False
        first, primal = self.rows.first_cut, self._lp.primal()
        self.value, self.weight, self.duals = value, primal[first:], self._lp.dual()
        self.is_real = primal[:first].sum() < 1e-6  # it needs no artificial column
        self.duals[first:] = np.minimum(self.duals[first:], 0)  # as validity needs
        self.duals[0] *= self.rows.objective.is_cost
        self.duals[np.abs(self.duals) < 1e-10] = 0
        return True

    def add_columns(self, columns: Columns) -> bool:
        """Those that would improve it, if any."""
        entries = self.rows.coefficients(columns)
        improving = columns.cost - entries @ self.duals < -1e-6
        if improving.any():
            columns = columns.where(improving)
            self._lp.add_columns(csr_array(entries[improving]), columns.cost, np.inf)
            cost = np.append(self.columns.cost, columns.cost)
            self.columns = Columns(*joined([self.columns.routes, columns.routes]), cost)
        return bool(improving.any())

    def add_cuts(self, cuts: Sequence[Cut | SubsetRow]) -> None:
        new, first = Rows(self.rows.objective, cuts), self.rows.first_cut
        artificial = np.zeros((first, len(cuts)))
        artificial[0] = side = new.side[first:]
        entries = np.vstack([artificial, new.coefficients(self.columns)[:, first:]])
        self._lp.add_rows(csr_array(entries.T), np.full(len(cuts), -np.inf), side)
        self.rows = Rows(self.rows.objective, [*self.rows.cuts, *cuts])

    def support(self) -> tuple[Routes, np.ndarray]:
        used = np.flatnonzero(self.weight > 1e-7)
        return self.columns.where(used).routes, self.weight[used]

    def best_columns(self, count: int) -> Columns:
        cost = self.rows.reduced_costs(self.columns, self.duals)
        cost[: len(self.weight)][self.weight > 0] = -np.inf
        return self.columns.where(np.argsort(cost, kind="stable")[:count])
