"""Pricing over all the sources of a node, at the master's duals."""

from typing import NamedTuple

import numpy as np

from bac.master.columns import Columns, Space
from bac.master.node import Node
from bac.master.rows import Duals
from bac.pricing import memories
from bac.pricing.labels import Memory
from bac.pricing.last_route import cheapest_through
from bac.pricing.pricer import Pricer, Rewards, Source
from bac.pricing.subproblem import LAST_STAGE, MOST_GUIDED_STATIONS, STAGES, Stage, pricing_lengths
from bac.pricing.workspace import OverBudgetError
from bac.search.host import Host
from cuts.kit.tables import stack
from cuts.kit.work import Step, count

CROWD, CROWDED_PRICING = 8, 5e7
"""With over so many stations in one place labels may multiply, so pricing gives up at this work."""
LONGER = 1.15
"""Where nothing limits a route, beams keep to this many times the best plan's longest."""


class PricingRound(NamedTuple):
    duals: Duals
    stage: int
    columns: Columns
    least: float  # the lowest reduced cost found, or 0
    bound: float  # that the duals give, if pricing was exact. Or else an estimate of it
    comparisons: float  # of labels, for each source
    optimal: bool = False  # it has shown that the master needs no more columns

    @property
    def exact(self) -> bool:
        return self.stage == LAST_STAGE


class NodePricer:
    """The pricer of a master, which turns its duals into rewards, and routes into columns."""

    def __init__(self, host: Host, space: Space) -> None:
        self.search = host.search
        self.money = host.money
        self.space = space
        self.settings = self.search.options.tuning
        self.tally = self.search.journal.stats.setdefault(
            "pricing", {"heuristic": 0, "exact": 0, "enumerated": 0}
        )
        self._pricer = Pricer(space.tariff, space.presolved, host.workspace)
        crowd = memories.together(space.network)[space.network.is_station].sum(axis=1).max()
        self._most_work = CROWDED_PRICING if crowd > CROWD else np.inf

    @property
    def spent(self) -> int:
        """Comparisons of labels, in the last call."""
        return self._pricer.workspace.spent

    def source(self, number: int, node: Node | None = None) -> Source:
        return self._pricer.source(*self.space.sources[number], bool(node and node.hints.loose))

    def price(
        self,
        node: Node,
        duals: Duals,
        stage: int,
        below: float = 0.0,
        work: float = np.inf,
        is_slow: bool | None = None,
    ) -> PricingRound | None:
        """Find routes of a reduced cost under `below`, 0 or less. None if that takes more than `work`."""
        self._allow(work)
        with self.search.journal.timing("pricing"):
            if (pool := node.proven.pool_for(self.space)) is not None:
                (columns, least), stage = self.scan(pool, duals), LAST_STAGE
            elif found := self._label(
                node, duals, self._stage(node, stage, is_slow), min(0.0, float(below))
            ):
                self.tally["exact" if stage == LAST_STAGE else "heuristic"] += 1
                columns, least = found
            else:
                return None
        bound = duals.objective + node.proven.most_routes * least
        return PricingRound(duals, stage, columns, least, bound, self.spent / len(node.proven.arcs))

    def scan(self, routes: Columns, duals: Duals) -> tuple[Columns, float]:
        """Pick the listed routes of the most negative reduced costs. Also returns the least, or 0."""
        cost, most = duals.reduced_costs(routes), self.settings.master_columns_per_round
        count(Step.POOL_ENTRY, routes.stations.size)
        negative = np.flatnonzero(cost < 0)
        return routes[negative[np.argsort(cost[negative])[:most]]], cost.min(initial=0)

    def within(
        self, node: Node, duals: Duals, gap: np.ndarray, saving: float, work: float, most: int
    ) -> tuple[dict[int, np.ndarray], Columns | None]:
        """The arcs of the routes under each source's `gap`, and those routes if `most` or fewer."""
        memory, price = self._prices(node, duals)
        left, tables, stage = dict(node.proven.arcs), [], self._stage(node, LAST_STAGE)
        self._allow(work)
        for source, arcs in node.proven.arcs.items():
            problem, rewards = self.source(source, node), self._rewards(price, source)
            try:
                left[source], routes = self._pricer.within(
                    problem,
                    rewards,
                    arcs,
                    memory,
                    stage,
                    gap[source],
                    most,
                    problem.driving,
                    saving,
                )
            except OverBudgetError:
                break
            most = 0 if routes is None else most - len(routes)
            tables += [] if routes is None else [routes]
        self.tally["enumerated"] += len(tables) == len(left)
        return left, self._columns(list(left), tables) if len(tables) == len(left) else None

    def through(
        self, node: Node, sets: np.ndarray, below: np.ndarray, work: float
    ) -> Columns | None:
        """Find each source's cheapest route through each set of stations, where it costs under `below`."""
        free, tables = np.zeros(self.space.size), list[np.ndarray]()
        for source, arcs in node.proven.arcs.items():
            problem = self.source(source)
            problem.set_rewards(self._rewards(free, source), arcs)
            routes, spent = cheapest_through(problem.forward, sets, below, work, self.search.crew)
            if routes is None:
                return None
            tables, work = [*tables, routes], work - spent
        return self._columns(list(node.proven.arcs), tables)

    def some_routes(self, node: Node, duals: Duals, effort: Stage) -> tuple[Columns, float] | None:
        """Give the routes that a beam finds, and their least reduced cost or 0. It bounds nothing."""
        self._allow(np.inf)
        with self.search.journal.timing("pricing"):
            return self._label(node, duals, self._kept_short(effort), 0.0)

    def _label(
        self, node: Node, duals: Duals, effort: Stage, below: float
    ) -> tuple[Columns, float] | None:
        memory, price = self._prices(node, duals)
        most = max(10, self.settings.master_columns_per_round // len(node.proven.arcs))
        least, tables = below, []
        for source, arcs in node.proven.arcs.items():
            problem, rewards = self.source(source, node), self._rewards(price, source)
            try:
                costs, stations = self._pricer.cheapest(
                    problem, rewards, arcs, memory, effort, below, most
                )
            except OverBudgetError:
                return None
            least = costs.min(initial=least)
            tables.append(stations)
        return self._columns(list(node.proven.arcs), tables), least

    def _kept_short(self, beam: Stage) -> Stage:
        """Limit a beam's routes where nothing else does, since early duals favour endless walks."""
        network, plan = self.space.network, self.search.ledger.plan
        if network.limits_routes or not plan:
            return beam
        steps = pricing_lengths(network)[0][0]
        longest = max(steps[list(tour.stations)].sum() for tour in plan)
        return beam._replace(longest=LONGER * longest)

    def _stage(self, node: Node, number: int, slow: bool | None = None) -> Stage:
        """Choose a stage's effort. Completion bounds pay where labelling is slow, and routes have a limit."""
        network, arcs, stage = self.space.network, node.proven.arcs, STAGES[number]
        stage = self._kept_short(stage) if number < LAST_STAGE else stage
        small = max(map(len, arcs.values())) <= MOST_GUIDED_STATIONS
        if slow is None:
            slow = node.hints.comparisons > self.settings.master_cheap_pricing
        is_guided = network.limits_routes and small and slow
        return stage.guided(self.settings.master_first_labels if is_guided else 0)

    def _prices(self, node: Node, duals: Duals) -> tuple[Memory, np.ndarray]:
        priced, price = [k for k in duals.rows.subsets if duals.value[k]], duals.price.copy()
        rows = [subset for k in priced if (subset := duals.rows.rows[k].subset)]
        price[list(node.decisions.forbidden)] = -np.inf
        return memories.packed(
            self.space.network, node.hints.memories, rows, -duals.value[priced]
        ), price

    def _rewards(self, price: np.ndarray, source: int) -> Rewards:
        space = self.space
        arc = space.arc_prices(price, source)
        return Rewards(arc, price[space.visit[source]], price[space.route[source]])

    def _columns(self, sources: list[int], tables: list[np.ndarray]) -> Columns:
        return self.space.columns(np.repeat(sources, list(map(len, tables))), stack(tables))

    def _allow(self, work: float) -> None:
        self._pricer.workspace.allow(0 if self.search.stopped() else min(work, self._most_work))
