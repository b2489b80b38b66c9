"""Pricing over all sources: its stages, and the reductions that a known gap allows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bac.methods.branch_price_cut.columns import Columns, Space
from bac.methods.branch_price_cut.master import Duals
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.rows import Row
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.branch_price_cut.source import Source
from bac.methods.search import Search
from bac.pricing import memories
from bac.pricing.labels import Memory
from bac.pricing.stages import LAST_STAGE, MOST_GUIDED_STATIONS, STAGES, Stage
from bac.pricing.subproblem import pricing_lengths
from bac.pricing.workspace import OverBudgetError, Workspace
from cuts.kit.tables import stack

UNLIMITED = 2**62
WORK_A_SECOND, ROUND_SECONDS = 2e7, 0.005  # about
LONGER = 1.15  # than the best plan's routes, in heuristic pricing with no route limit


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
        self.subproblems: list[Source] = []
        for source in range(len(space.sources)):
            if search.stopped():
                raise OverBudgetError
            self.subproblems.append(Source(space, search.presolved, source))
        self.latest_prices: dict[Row, float] = {}
        self._workspace, self._effort = Workspace(), 0.0
        self.limited = space.network.limits_routes
        crowd = memories.together(space.network)[space.network.is_station].sum(axis=1).max()
        self._most_work = settings.crowded_pricing if crowd > settings.crowd else UNLIMITED
        search.on_halt.append(self._abort)

    def price(
        self, node: Node, duals: Duals, stage: int, below: float = 0.0, allowance: float = UNLIMITED
    ) -> Priced:
        """Routes of a reduced cost under `below`, 0 or less. Only the last of the STAGES gives a bound."""
        self._effort += ROUND_SECONDS
        if node.pool is not None:
            cost = duals.reduced_costs(node.pool)
            negative = np.flatnonzero(cost < 0)
            best = negative[np.argsort(cost[negative])[: self.settings.columns_per_round]]
            return Priced(node.pool[best], cost.min(initial=0), 0)

        memory, price = self._memory(node, duals), self._prices(node, duals)
        most = max(10, self.settings.columns_per_round // len(node.arcs))
        self.tally["exact" if stage == LAST_STAGE else "heuristic"] += 1
        self._allow(allowance)
        least, tables, effort = below, [], self._stage(node, stage)
        if not self.limited and stage < LAST_STAGE:
            effort = effort._replace(longest=LONGER * self._longest_route())
        for source, arcs in node.arcs.items():
            problem = self.subproblems[source]
            problem.set_prices(price, arcs if effort.all_arcs else arcs & problem.likely_arcs)
            costs, stations = problem.cheapest(self._workspace, memory, effort, float(below), most)
            least = costs.min(initial=least)
            tables.append(stations)
            if effort.all_arcs:
                problem.note_arcs(stations)
        work = int(self._workspace.work[1])
        self._effort += work / WORK_A_SECOND
        return Priced(self._columns(list(node.arcs), tables), least, work)

    def take_effort(self) -> float:
        """Roughly the seconds of column generation since the last call, but the same on every run."""
        effort, self._effort = self._effort, 0.0
        return effort

    def reduce(self, node: Node, duals: Duals, gap: float, budget: float) -> None:
        """Drop what no plan within `gap` of the duals' bound can use, and list the rest if it is few.

        A plan costs at least the bound, plus the reduced cost of any one of its routes, plus that
        of opening its depot.
        """
        allowance = gap - np.maximum(duals.opening_cost, 0)[self.space.depot_of]
        if node.pool is not None:
            node.pool = node.pool[duals.reduced_costs(node.pool) < allowance[node.pool.source]]
            return
        memory, price, space = (
            self._memory(node, duals),
            self._prices(node, duals),
            self._workspace,
        )
        narrowed, tables, room = dict(node.arcs), [], self.settings.pool_size
        self._allow(budget)
        for source, arcs in node.arcs.items():
            problem, below = self.subproblems[source], allowance[source]
            problem.set_prices(price, arcs)
            try:
                narrowed[source], forward = problem.within_gap(
                    space, memory, self._stage(node, LAST_STAGE), below
                )
            except OverBudgetError:
                break
            if room > 0:
                problem.restrict(narrowed[source])
                routes = problem.enumerate(
                    space, memory, forward, below, room, problem.driving, node.keeps_ties
                )
                room = 0 if routes is None else room - len(routes)
                tables += [] if routes is None else [routes]
        if len(tables) == len(narrowed):
            pool = self._columns(list(narrowed), tables)
            node.pool = _cheapest_of_each_set(pool, node.keeps_ties)
            self.tally["enumerated"] += 1
        node.arcs = {source: arcs for source, arcs in narrowed.items() if arcs.any()}

    def _longest_route(self) -> float:
        """Of the best plan. Where nothing limits a route, early duals favour useless endless walks."""
        steps = pricing_lengths(self.space.network)[0][0]
        return max((steps[list(tour.stations)].sum() for tour in self.search.plan), default=np.inf)

    def _stage(self, node: Node, number: int) -> Stage:
        """Completion bounds pay where labelling is dear, and something real limits a route."""
        small = max(map(len, node.arcs.values())) <= MOST_GUIDED_STATIONS
        dear = node.work > self.settings.cheap_pricing * len(node.arcs)
        return STAGES[number].seeded(self.settings.seeds * (self.limited and small and dear))

    def _memory(self, node: Node, duals: Duals) -> Memory:
        priced = [k for k in duals.rows.subsets if duals.value[k]]
        rows = [subset for k in priced if (subset := duals.rows.rows[k].subset)]
        return memories.packed(self.space.network, node.remembers, rows, -duals.value[priced])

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
        self._workspace.work[:] = min(work, self._most_work), 0
        if self.search.stopped():
            raise OverBudgetError

    def _abort(self) -> None:
        self._workspace.work[0] = -1


def _cheapest_of_each_set(columns: Columns, keep_ties: bool) -> Columns:
    """Of the routes of one source through the same stations, only the cheapest can be in an optimum."""
    key = np.column_stack([np.sort(columns.stations, axis=1), columns.source])
    order = np.lexsort((columns.cost, *key.T))
    first = np.ones(len(order), bool)
    first[1:] = (key[order[1:]] != key[order[:-1]]).any(axis=1)
    cost = columns.cost[order]
    tied = cost <= cost[first][first.cumsum() - 1] + 1e-9
    return columns[order[tied if keep_ties else first]]
