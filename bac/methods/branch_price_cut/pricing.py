"""Pricing over all sources: ng-memories, stages, and the reductions that a known gap allows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bac.methods.branch_price_cut.columns import Columns, Space, stack
from bac.methods.branch_price_cut.labels import COST_ONLY, EXACT, IGNORE_MEMORY, Memory
from bac.methods.branch_price_cut.master import Duals
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.rows import Row
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.branch_price_cut.subproblem import (
    OverBudgetError,
    Subproblem,
    Workspace,
    pricing_lengths,
)
from bac.methods.search import Search

UNLIMITED = 2**62
STAGES = (COST_ONLY, IGNORE_MEMORY, EXACT, EXACT)
"""The dominance rule of each stage of pricing. All but the last keep to the likely arcs."""
LAST_STAGE = len(STAGES) - 1


class Priced(NamedTuple):
    columns: Columns
    least: float  # the lowest reduced cost found, or 0. It gives a bound only if pricing was exact
    work: int


class Pricer:
    """One thread's subproblems and labels."""

    def __init__(self, search: Search, space: Space, settings: Settings) -> None:
        self.search, self.space, self.settings = search, space, settings
        self.tally = search.stats.setdefault(
            "pricing", {"heuristic": 0, "exact": 0, "enumerated": 0}
        )
        self.subproblems: list[Subproblem] = []
        for source in range(len(space.sources)):
            if not search.stopped():
                self.subproblems.append(Subproblem(space, search.presolved, source))
        self.remembers = self._neighbourhoods()
        self.latest_prices: dict[Row, float] = {}
        self._workspace = Workspace()
        search.on_halt.append(self._abort)

    def price(self, node: Node, duals: Duals, stage: int) -> Priced:
        """Routes of negative reduced cost. Only the last of the STAGES gives a bound."""
        if node.pool is not None:
            cost = duals.reduced_costs(node.pool)
            negative = np.flatnonzero(cost < 0)
            best = negative[np.argsort(cost[negative])[: self.settings.columns_per_round]]
            return Priced(node.pool[best], cost.min(initial=0), 0)

        memory, price = self._memory(duals), self._prices(node, duals)
        most = max(10, self.settings.columns_per_round // len(node.arcs))
        self.tally["exact" if stage == LAST_STAGE else "heuristic"] += 1
        self._allow(UNLIMITED)
        least, tables = 0.0, []
        for source, arcs in node.arcs.items():
            problem = self.subproblems[source]
            problem.set_prices(price, arcs if stage == LAST_STAGE else arcs & problem.likely_arcs)
            costs, stations = problem.cheapest(self._workspace, memory, STAGES[stage], most)
            least = costs.min(initial=least)
            tables.append(stations)
            if stage == LAST_STAGE:
                problem.note_arcs(stations)
        return Priced(self._columns(list(node.arcs), tables), least, int(self._workspace.work[1]))

    def reduce(self, node: Node, duals: Duals, gap: float, budget: float) -> None:
        """Drop what no plan within `gap` of the duals' bound can use, and list the rest if it is few.

        A plan costs at least the bound, plus the reduced cost of any one of its routes, plus that
        of opening its depot.
        """
        allowance = gap - np.maximum(duals.opening_cost, 0)[self.space.depot_of]
        if node.pool is not None:
            node.pool = node.pool[duals.reduced_costs(node.pool) < allowance[node.pool.source]]
            return
        memory, price, space = self._memory(duals), self._prices(node, duals), self._workspace
        narrowed, tables, room = dict(node.arcs), [], self.settings.pool_size
        self._allow(budget)
        for source, arcs in node.arcs.items():
            problem, below = self.subproblems[source], allowance[source]
            problem.set_prices(price, arcs)
            try:
                narrowed[source], forward = problem.within_gap(space, memory, below)
            except OverBudgetError:
                break
            if room > 0:
                problem.set_prices(price, narrowed[source])
                routes = problem.enumerate(
                    space, memory, forward, below, node.constrains_arcs, room
                )
                room = 0 if routes is None else room - len(routes)
                tables += [] if routes is None else [routes]
        if len(tables) == len(narrowed):
            pool = self._columns(list(narrowed), tables)
            node.pool = _cheapest_of_each_set(pool, node.constrains_arcs)
            self.tally["enumerated"] += 1
        node.arcs = {source: arcs for source, arcs in narrowed.items() if arcs.any()}

    def forbid_cycles(self, columns: Columns) -> bool:
        """Have the stations of each cycle remember the one that it repeats. Returns whether any did."""
        grown = False
        for tour in columns.tours():
            last: dict[int, int] = {}
            for position, station in enumerate(tour.stations):
                between = list(tour.stations[last.get(station, position) + 1 : position])
                last[station] = position
                if (
                    between
                    and self.remembers[between].sum(axis=1).max() < self.settings.most_neighbours
                ):
                    grown |= not self.remembers[between, station].all()
                    self.remembers[between, station] = True
        return grown

    def still_priceable(self, columns: Columns) -> Columns:
        """Those that the memories, as they are now, do not forbid."""
        remembers, rows = np.pad(self.remembers, (0, 1)), np.arange(len(columns))
        held, fine = np.zeros((len(columns), len(remembers)), bool), np.ones(len(columns), bool)
        for stations in columns.stations.T:  # the padding, -1, is the row added above
            fine &= ~held[rows, stations]
            held &= remembers[stations]
            held[rows, stations] = stations >= 0
        return columns[fine]

    def _neighbourhoods(self) -> np.ndarray:
        """[j, k]: a route at j remembers a visit to k. It may return to a station only once forgotten.

        Stations so close that a cycle among them would use almost none of the limit always remember
        each other, so that labelling ends.
        """
        network = self.space.network
        _, shortest, limit = pricing_lengths(network)
        apart = np.minimum(network.shortest, network.shortest.T)
        apart[:, ~network.is_station] = np.inf
        remembers = (shortest + shortest.T < limit / (4 * network.size)) & (network.broken == 0)
        nearest = np.argsort(apart, axis=1, kind="stable")[:, : self.settings.neighbours]
        np.put_along_axis(remembers, nearest, True, axis=1)
        np.fill_diagonal(remembers, True)
        return remembers & network.is_station

    def _memory(self, duals: Duals) -> Memory:
        remembered, member, penalty = duals.subsets
        first = self.space.network.depot_count
        near, itself = (
            _pack(self.remembers[:, first:]),
            _pack(np.eye(len(member), dtype=bool)[:, first:]),
        )
        kept, own = np.hstack([near, _pack(remembered)]), np.hstack([itself, _pack(member)])
        return Memory(kept, own, np.append(np.zeros(64 * near.shape[1]), penalty), near.shape[1])

    @staticmethod
    def _prices(node: Node, duals: Duals) -> np.ndarray:
        price = duals.price.copy()
        price[node.forbidden] = -np.inf
        return price

    def _columns(self, sources: list[int], tables: list[np.ndarray]) -> Columns:
        return self.space.columns(
            np.repeat(sources, [len(table) for table in tables]), stack(tables)
        )

    def _allow(self, work: float) -> None:
        self._workspace.work[:] = min(work, UNLIMITED), 0
        if self.search.stopped():
            raise OverBudgetError

    def _abort(self) -> None:
        self._workspace.work[0] = -1


def _pack(flags: np.ndarray) -> np.ndarray:
    """Each row of flags as 64-bit words."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


def _cheapest_of_each_set(columns: Columns, keep_ties: bool) -> Columns:
    """Of the routes of one source through the same stations, only the cheapest can be in an optimum."""
    key = np.column_stack([np.sort(columns.stations, axis=1), columns.source])
    order = np.lexsort((columns.cost, *key.T))
    first = np.ones(len(order), bool)
    first[1:] = (key[order[1:]] != key[order[:-1]]).any(axis=1)
    cost = columns.cost[order]
    tied = cost <= cost[first][first.cumsum() - 1] + 1e-9
    return columns[order[tied if keep_ties else first]]
