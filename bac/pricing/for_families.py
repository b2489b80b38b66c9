"""`network.pricer`: the pricer by depot, over all vehicle types, with an answer when over budget."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from threading import Lock

import numpy as np

from bac.pricing import memories
from bac.pricing.labels import Memory
from bac.pricing.pricer import Pricer, Rewards, Source
from bac.pricing.subproblem import LAST_STAGE, MOST_GUIDED_STATIONS, STAGES, Stage
from bac.pricing.workspace import OverBudgetError
from bac.problem.presolve import Presolved
from bac.settings import Settings
from cuts.kit.host import WORK, Priced, Prices, Within
from cuts.kit.tables import stack

NO_ROUTES = np.zeros((0, 1), np.int32)
ANY_PRICE = 1e30
"""It stands for infinity in the kernels."""

UNGUIDED_WORK = 2e5
"""A call first tries this many comparisons of labels without completion bounds."""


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
        tries = [(self._unguided, min(first, work)), *[(self._guided, work)] * (work > first)]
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
