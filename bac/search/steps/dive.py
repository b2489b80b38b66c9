"""The dive: fix a route that the LP favours, price again, and so on. It finds plans, and proves nothing.

The LP keeps the first routes from wasting room, and other searches are better at the last ones. A dive on
listed routes adds subset rows as it goes, and ends with a search of the routes that are left. A dive on
all routes prices them by beams, and ends by annealing the stations that are left.
"""

from dataclasses import replace
from random import Random

import numpy as np

from bac import tolerances
from bac.heuristic.regions import complete_plan
from bac.master.columns import Columns
from bac.master.lp import Master
from bac.master.relaxation import Relaxation
from bac.master.rows import from_subset
from bac.pricing import subset_rows
from bac.pricing.partition import Pool, cheapest_partition
from bac.pricing.subproblem import DIVING
from bac.search.board import Mixture, whole_routes
from bac.search.designs import Design
from bac.search.steps.listing import has_room
from bac.search.steps.state import BUDGET, State, Tools
from cuts.kit.work import Meter, Step, count

COLUMNS = 500
"""The LP keeps so many beyond its basis."""
TOLERANCE = 0.02
"""Beams go on while a new route is under its prices by this share of a route's mean cost."""
NOISE = 0.7
"""A route's weight counts for between this share of it and all, so that dives differ."""
MOST_AT_ONCE, SUBSET_ROWS = 3, 30
MOST_ANNEALED = 130  # stations
SHRINK = 0.85
"""Annealing is tried again once the stations left have fallen to this share."""
SEARCHED_FROM, SEARCH_STEPS = 4000, 2e6
"""A list is searched, for so many steps, once it has no more routes than that."""


def suits(state: State, lp: Relaxation) -> bool:
    """Say whether to dive: if the LP has room, or a list for its fleet was too long to search."""
    if lp.space.based.size or not state.node.has_fixed_depots:
        return False
    return has_room(lp) or (not lp.space.for_cost and state.progress.routes is not None)


def dive(tools: Tools, state: State, lp: Relaxation) -> None:
    """Dive once. Dives by beams get less of the work each time."""
    meter, listed = Meter(), None if has_room(lp) else state.progress.routes
    if lp.master.solve():
        Dive(lp, listed, tools.random).run()
    state.dives += listed is None
    state.dive_credit -= max(meter.read(), BUDGET / 10) * (1 + state.dives / 4)


def seeks_plan(lp: Relaxation) -> bool:
    """Whether any plan of the node would win, and its LP says that there may well be one."""
    return not lp.space.for_cost and has_room(lp)


class Dive:
    def __init__(self, lp: Relaxation, listed: Columns | None, random: Random) -> None:
        self._start, self._engine, self._random, self._listed = lp, lp.engine, random, listed
        everything = np.ones_like(lp.node.hints.memories)
        self._node = replace(
            lp.node, hints=replace(lp.node.hints, memories=everything, loose=False)
        )
        rows = [row for row in lp.master.binding_rows() if listed is not None or not row.subset]
        columns = lp.master.best_columns(COLUMNS)
        if listed is None:
            columns += self._engine.harvested(self._node)
        columns = columns[columns.within_limit()].remembered(everything)
        self._lp = Master(rows, columns, self._engine.search.whole)
        self._fixed, self._left = columns[np.zeros(0, int)], lp.space.network.is_station.copy()
        self._annealed_at = MOST_ANNEALED / SHRINK

    def run(self) -> None:
        """Go on until the LP passes the node's limit."""
        while self._left.any():
            if not (self._start.goes_on() and self._price_out() and self._gap() > 0):
                return
            if self._listed is None:
                self._anneal()
            elif not (self._cut() and self._gap() > 0) or self._search():
                return
            self._fix()
        self._start.offer(self._fixed.tours())

    def _gap(self) -> float:
        return 0 if self._lp.has_artificials else self._engine.limit(self._node) - self._lp.value

    def _price_out(self) -> bool:
        lp, stage = self._lp, 0
        while stage < len(DIVING) and lp.solve():
            if len(lp.columns) > 4 * COLUMNS + len(lp.rows.rows):
                lp.reload(lp.rows.rows, lp.best_columns(COLUMNS))
            elif self._listed is not None:
                cost = lp.duals.reduced_costs(self._listed)
                count(Step.POOL_ENTRY, self._listed.stations.size)
                best = np.flatnonzero(cost < -tolerances.MIP)
                if not lp.add_columns(self._listed[best[np.argsort(cost[best])[: COLUMNS // 2]]]):
                    break
            elif found := self._engine.pricer.some_routes(self._node, lp.duals, DIVING[stage]):
                enough = TOLERANCE * lp.weight @ lp.columns.cost / max(1, lp.weight.sum())
                stage += not (found[1] < -enough and lp.add_columns(found[0]))
            else:
                return False
        return lp.solve()

    def _cut(self) -> bool:
        """Add subset rows, which keep the LP from routes that fit together only in halves."""
        columns, weight = self._lp.support()
        found = subset_rows.separate(
            columns.space.network, columns.stations, weight, SUBSET_ROWS, None
        )
        self._lp.add_rows([from_subset(subset) for subset in found])
        return self._price_out()

    def _search(self) -> bool:
        """Drop the routes that the gap rules out, and search the rest. Returns whether that was all."""
        assert self._listed is not None
        loss, paid = self._lp.duals.reduced_costs(self._listed), self._fixed.cost.sum()
        self._listed = routes = self._listed[kept := loss < self._gap()]
        if not len(routes) or len(routes) > SEARCHED_FROM:
            return not len(routes)
        depots, node = list(self._node.depots), self._node
        use, room = (routes + self._fixed).resources(depots)
        room = room - use[len(routes) :].sum(axis=0)
        paid += routes.space.tariff.depot[depots].sum()
        pool = Pool(
            routes.stations,
            routes.cost,
            loss[kept].clip(0),
            self._lp.value - paid,
            use[: len(routes)],
            room,
        )
        sizes = range(node.proven.most_routes - len(self._fixed) + 1)
        with self._engine.search.journal.timing("search of lists"):
            found = cheapest_partition(
                pool,
                self._left,
                sizes,
                self._engine.limit(node) - paid,
                SEARCH_STEPS,
                self._engine.search.crew,
            )
        if len(found.routes):
            self._start.offer((self._fixed + routes[found.routes]).tours())
        return found.complete

    def _anneal(self) -> None:
        search, (columns, weight) = self._engine.search, self._lp.support()
        if self._left.sum() >= SHRINK * self._annealed_at:
            return
        self._annealed_at = self._left.sum()
        free, before = self._not_fixed(columns), search.ledger.cost
        mixture = Mixture(columns[free].tours(), weight[free].tolist(), self._lp.value)
        routes = (
            self._node.most_vehicles if not columns.space.for_cost else whole_routes(weight.sum())
        )
        with search.journal.timing("heuristic"):
            design = Design(self._node.depots, routes)
            complete_plan(search, design, self._fixed.tours(), mixture, self._random)
        self._start.has_plan |= search.ledger.cost < before

    def _fix(self) -> None:
        """Fix a heavy route, and a few whole ones. No other route may then visit their stations."""
        lp, node, (columns, weight) = self._lp, self._node, self._lp.support()
        free = self._not_fixed(columns)
        first = max(free, key=lambda k: weight[k] * self._random.uniform(NOISE, 1))
        whole = free[(free != first) & (weight[free] > 1 - tolerances.INTEGRALITY)]
        chosen = columns[np.append(first, whole)[:MOST_AT_ONCE]]
        self._fixed += chosen
        self._left[chosen.stations[chosen.stations >= 0]] = False
        visits = lp.space.visit[:, lp.space.network.is_station & ~self._left].ravel().tolist()
        node.decisions = replace(
            node.decisions, forbidden=(*self._start.node.decisions.forbidden, *visits)
        )
        if self._listed is not None:
            self._listed = self._fitting(self._listed)
        lp.reload(lp.binding_rows(), self._fitting(lp.best_columns(2 * COLUMNS)) + self._fixed)

    def _fitting(self, columns: Columns) -> Columns:
        return columns[np.append(self._left, True)[columns.stations].all(axis=1)]

    def _not_fixed(self, columns: Columns) -> np.ndarray:
        return np.flatnonzero(self._left[columns.stations[:, 0]])
