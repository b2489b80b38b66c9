"""The pricer: routes of a low reduced cost, by source or, as `network.pricer`, by depot, within an allowance.

The master and the cut families both price through it. A *source* is a depot with a vehicle type.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from threading import Lock
from typing import NamedTuple

import numpy as np

from bac.options import Settings
from bac.pricing import memories
from bac.pricing.labels import Memory
from bac.pricing.subproblem import LAST_STAGE, MOST_GUIDED_STATIONS, STAGES, Stage, Subproblem
from bac.pricing.workspace import OverBudgetError, Workspace
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff
from cuts.kit.host import WORK, Priced, Prices, Within
from cuts.kit.tables import stack

NO_ROUTES = np.zeros((0, 1), np.int32)
ANY_PRICE = 1e30
"""It stands for infinity in the kernels."""

UNGUIDED_WORK = 2e5
"""A call first tries this many comparisons of labels without completion bounds."""


class Rewards(NamedTuple):
    """A route's reduced cost is `weight` times its cost, less these. Minus infinity forbids."""

    arc: np.ndarray  # [from, to]
    visit: np.ndarray  # by node
    route: float = 0.0
    weight: float = 1.0


class Source(Subproblem):
    """The pricing problem of one source, under a tariff."""

    def __init__(
        self, tariff: Tariff, presolved: Presolved, depot: int, kind: int, loose: bool
    ) -> None:
        """Prepare one source. If it is `loose`, its routes may break the route limit."""
        network = replace(presolved.network, max_length=np.inf) if loose else presolved.network
        capacity = int(presolved.capacities[kind])
        super().__init__(network, depot, capacity, presolved.arcs_of_source(depot, kind))
        self.driving = tariff.driving(kind, tariff.distance[self.part])
        self.handling = tariff.handling(depot)[self.node]
        self._departure, self._loading = tariff.departure[kind], tariff.loading[depot]

    def set_rewards(self, rewards: Rewards, arcs: np.ndarray) -> None:
        """Set the costs from the rewards. The `arcs` are over its own nodes."""
        weight = rewards.weight
        cost = weight * self.driving - rewards.arc[self.part]
        cost[0] += weight * self._departure - rewards.route
        visit = weight * self.handling - rewards.visit[self.node]
        self.set_costs(cost, visit, float(weight * self._loading), arcs)

    def weak_bound(self) -> float:
        """Bound any route: it leaves the depot once, and each station at most once, by its cheapest arc."""
        leaving = self.forward.cost.min(axis=0) + self.forward.visit_cost
        return float(leaving[0] + np.minimum(leaving[1:], 0).sum())


class Pricer:
    """A pricer for one task at a time. A call that runs out of its allowance raises OverBudgetError."""

    def __init__(self, tariff: Tariff, presolved: Presolved, workspace: Workspace) -> None:
        self.tariff, self.workspace, self._presolved = tariff, workspace, presolved
        self._sources: dict[tuple[int, int, bool], Source] = {}

    def source(self, depot: int, kind: int, loose: bool = False) -> Source:
        """Give a source's problem. Pricing that ignores the route limit is a relaxation, so its bounds hold.

        So does its enumeration, while of two routes the one that is cheaper to drive is the shorter.
        """
        follows = self.tariff.rate[kind] > 0 and not self.tariff.instance.has_durations
        key = depot, kind, bool(loose and follows)
        if key not in self._sources:
            self._sources[key] = Source(self.tariff, self._presolved, *key)
        return self._sources[key]

    def cheapest(
        self,
        source: Source,
        rewards: Rewards,
        arcs: np.ndarray,
        memory: Memory,
        stage: Stage,
        below: float,
        most: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find up to `most` routes under `below`, with their reduced costs. If exact, the least is one."""
        source.set_rewards(rewards, arcs if stage.all_arcs else arcs & source.likely_arcs)
        if stage.cheap_arcs and stage.first_labels:
            source.restrict(source.likely_arcs | source.cheap_arcs(stage.cheap_arcs))
        costs, stations = source.cheapest(self.workspace, memory, stage, below, most)
        if stage.all_arcs:
            source.note_arcs(stations)
        return costs, stations

    def within(
        self,
        source: Source,
        rewards: Rewards,
        arcs: np.ndarray,
        memory: Memory,
        stage: Stage,
        gap: float,
        most: int,
        compared: np.ndarray,
        saving: float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The arcs of the routes under `gap`, and those routes if they are `most` or fewer.

        A route is left out if another through the same stations beats it by `saving`, when each
        arc costs what `compared` says.
        """
        source.set_rewards(rewards, arcs)
        used, starts = source.within_gap(self.workspace, memory, stage, gap)
        if most <= 0:
            return used, None
        source.restrict(used)
        return used, source.enumerate(self.workspace, memory, starts, gap, most, compared, saving)


class PricerByDepot:
    def __init__(self, pricer: Pricer, presolved: Presolved, settings: Settings) -> None:
        self._pricer, self._presolved, self._settings = pricer, presolved, settings
        self._network = network = presolved.network
        guided = network.limits_routes and len(network.stations) <= MOST_GUIDED_STATIONS
        self._guided = STAGES[LAST_STAGE].guided(settings.master_first_labels * guided)
        self._unguided, self._lock = STAGES[LAST_STAGE].guided(0), Lock()

    def cheapest(
        self, depot: int, prices: Prices, below: float = 0.0, most: int = 30, work: float = WORK
    ) -> Priced:
        below, spent, first = min(float(below), ANY_PRICE), 0.0, UNGUIDED_WORK
        tries = [(self._unguided, min(first, work))]
        if work > first:
            tries.append((self._guided, work))
        with self._lock:
            for stage, allowed in tries:
                found = self._label(depot, prices, stage, below, max(most, 1), allowed)
                spent += self._pricer.workspace.spent
                if found is not None:
                    return Priced(found[1].min(initial=below), *found, True, spent)
            bound = np.inf
            for source in self._sources(depot, prices):
                source.set_rewards(self._rewards(prices), source.arcs)
                bound = min(bound, source.weak_bound())
        return Priced(bound, NO_ROUTES, np.zeros(0), False, spent)

    def within(
        self, depot: int, prices: Prices, gap: float, most: int = 10_000, work: float = WORK
    ) -> Within:
        pricer, rewards, gap = self._pricer, self._rewards(prices), min(float(gap), ANY_PRICE)
        stage = self._guided if work > WORK / 2 else self._unguided
        arcs, tables, is_listed = np.zeros_like(self._network.has_arc), list[np.ndarray](), True
        with self._lock:
            pricer.workspace.allow(work)
            for source in self._sources(depot, prices):
                paid = prices.own * source.driving - rewards.arc[source.part]
                try:
                    used, routes = pricer.within(
                        source, rewards, source.arcs, self._memory, stage, gap, most + 1, paid
                    )
                except OverBudgetError:
                    used, routes = source.arcs, None
                arcs[source.part] |= used
                if routes is None or len(routes) > most:
                    is_listed, most = False, -1
                else:
                    tables, most = [*tables, routes], most - len(routes)
            return Within(arcs, stack(tables) if is_listed else None, pricer.workspace.spent)

    def _label(
        self, depot: int, prices: Prices, stage: Stage, below: float, most: int, work: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The cheapest routes and their prices, or None if over budget."""
        pricer, rewards = self._pricer, self._rewards(prices)
        pricer.workspace.allow(work)
        try:
            found = [
                pricer.cheapest(source, rewards, source.arcs, self._memory, stage, below, most)
                for source in self._sources(depot, prices)
            ]
        except OverBudgetError:
            return None
        costs = np.concatenate([np.zeros(0), *(cost for cost, _ in found)])
        order = np.argsort(costs)[:most]
        return stack([table for _, table in found])[order], costs[order]

    def _sources(self, depot: int, prices: Prices) -> Iterator[Source]:
        """List the sources to price. Where costs do not count, the largest vehicle drives every route."""
        presolved, depots = self._presolved, self._network.depots
        if depot not in depots:
            raise ValueError(f"a depot is a number from 0 to {len(depots) - 1}: {depot}")
        kinds = np.flatnonzero(presolved.most_routes[depot]).tolist()
        kinds.sort(key=lambda kind: -presolved.capacities[kind])
        return (self._pricer.source(depot, kind) for kind in kinds[: None if prices.own else 1])

    def _rewards(self, prices: Prices) -> Rewards:
        network = self._network
        arc = -np.broadcast_to(prices.arc_cost, network.length.shape).astype(float)
        return Rewards(arc, prices.prize * network.is_station, weight=float(prices.own))

    @cached_property
    def _memory(self) -> Memory:
        nearest = memories.nearest(self._network, 1 + self._settings.master_neighbours)
        return memories.packed(self._network, nearest, [], np.zeros(0))
