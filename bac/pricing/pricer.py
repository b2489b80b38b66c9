"""The pricer: routes of a low reduced cost, a source at a time, within an allowance of work.

The master and the cut families both price through it. A *source* is a depot with a vehicle type.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bac.pricing.labels import Memory
from bac.pricing.subproblem import Stage, Subproblem
from bac.pricing.workspace import Workspace
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff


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
