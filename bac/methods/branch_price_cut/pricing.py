"""Pricing over all sources: ng-memories, threads, and the reductions that a known gap allows."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from bac.methods.branch_price_cut.columns import Columns, Space, stack
from bac.methods.branch_price_cut.labels import COST_ONLY, EXACT, Memory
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

T = TypeVar("T")
UNLIMITED = 2**62
WORTH_THREADS = 30_000
"""Label comparisons in a round."""


class Priced(NamedTuple):
    columns: Columns
    least: float  # the lowest reduced cost found, or 0. It gives a bound only if pricing was exact
    work: int


class Pricer:
    def __init__(self, search: Search, space: Space, settings: Settings) -> None:
        self.search, self.space, self.settings = search, space, settings
        self.tally = search.stats["pricing"] = dict.fromkeys(
            ("heuristic", "exact", "enumerated"), 0
        )
        self.subproblems: list[Subproblem] = []
        for source in range(len(space.sources)):
            if not search.stopped():
                self.subproblems.append(Subproblem(space, search.presolved, source))
        self.remembers = self._neighbourhoods()
        self.latest_prices: dict[Row, float] = {}
        self._workspaces: dict[int, Workspace] = {}
        self._work = dict.fromkeys(range(EXACT + 1), 0)  # in the last round of each level
        self._threads = ThreadPoolExecutor(search.options.thread_count)
        search.on_halt.append(self._abort)

    def close(self) -> None:
        self._threads.shutdown()
        self._workspaces.clear()

    def price(self, node: Node, duals: Duals, level: int) -> Priced:
        if node.pool is not None:
            cost = duals.reduced_costs(node.pool)
            negative = np.flatnonzero(cost < 0)
            best = negative[np.argsort(cost[negative])[: self.settings.columns_per_round]]
            return Priced(node.pool[best], cost.min(initial=0), 0)

        memory, price = self._memory(duals), self._prices(node, duals)
        most = max(10, self.settings.columns_per_round // len(node.arcs))

        def cheapest(problem: Subproblem, space: Workspace) -> tuple[np.ndarray, np.ndarray]:
            arcs = node.arcs[problem.source]
            problem.set_prices(price, arcs & problem.short_arcs if level == COST_ONLY else arcs)
            return problem.cheapest(space, memory, level, most)

        self.tally["exact" if level == EXACT else "heuristic"] += 1
        found, self._work[level] = self._each(node, cheapest, UNLIMITED, self._work[level])
        costs, tables = zip(*found)
        columns = self._columns(list(node.arcs), list(tables))
        return Priced(columns, np.concatenate(costs).min(initial=0), self._work[level])

    def reduce(self, node: Node, duals: Duals, gap: float, budget: float) -> None:
        """Drop what no plan within `gap` of the duals' bound can use, and list the rest if it is few.

        A plan costs at least the bound, plus the reduced cost of any one of its routes, plus that
        of opening its depot.
        """
        allowance = gap - np.maximum(duals.opening_cost, 0)[self.space.depot_of]
        if node.pool is not None:
            node.pool = node.pool[duals.reduced_costs(node.pool) < allowance[node.pool.source]]
            return
        memory, price = self._memory(duals), self._prices(node, duals)
        room = [self.settings.pool_size]

        def narrow(problem: Subproblem, space: Workspace) -> tuple[np.ndarray, np.ndarray | None]:
            arcs, below = node.arcs[problem.source], allowance[problem.source]
            problem.set_prices(price, arcs)
            try:
                arcs, forward = problem.within_gap(space, memory, below)
            except OverBudgetError:
                room[0] = 0
                return arcs, None
            problem.set_prices(price, arcs)
            most = room[0]
            routes = None
            if most > 0:
                routes = problem.enumerate(
                    space, memory, forward, below, node.constrains_arcs, most
                )
            room[0] = 0 if routes is None else room[0] - len(routes)
            return arcs, routes

        narrowed, _ = self._each(node, narrow, budget, WORTH_THREADS)
        tables = [routes for _, routes in narrowed if routes is not None]
        if len(tables) == len(narrowed):
            node.pool = _cheapest_of_each_set(
                self._columns(list(node.arcs), tables), node.constrains_arcs
            )
            self.tally["enumerated"] += 1
        node.arcs = {s: arcs for s, (arcs, _) in zip(node.arcs, narrowed) if arcs.any()}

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

    def _each(
        self, node: Node, task: Callable[[Subproblem, Workspace], T], budget: float, expected: int
    ) -> tuple[list[T], int]:
        """The task's result for each source of the node, and the work that they took together."""

        def run(source: int) -> tuple[T, int]:
            space = self._workspaces.setdefault(threading.get_ident(), Workspace())
            space.work[:] = min(budget, UNLIMITED), 0
            if self.search.halted:
                raise OverBudgetError
            return task(self.subproblems[source], space), int(space.work[1])

        if (
            self.search.options.thread_count > 1
            and len(node.arcs) > 1
            and expected >= WORTH_THREADS
        ):
            jobs = [self._threads.submit(run, source) for source in node.arcs]
            for job in jobs:  # none may still be running when a failure is raised
                job.exception()
            done = [job.result() for job in jobs]
        else:
            done = [run(source) for source in node.arcs]
        return [result for result, _ in done], sum(work for _, work in done)

    def _abort(self) -> None:
        for space in list(self._workspaces.values()):
            space.work[0] = -1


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
