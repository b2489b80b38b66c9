"""A plan from the master: fix a route that the LP favours, price again, and so on.

The LP keeps the first routes from wasting room, and annealing is better at the last ones. So it is
given the stations that are left, each time that they have shrunk enough. A dive proves nothing.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from random import Random

import numpy as np

from bac import tolerances
from bac.master import proofs
from bac.master.columns import Columns
from bac.master.engine import Engine
from bac.master.lp import Master
from bac.master.node import Decisions
from bac.methods.heuristic.regions import complete_plan
from bac.pricing.stages import DIVING
from bac.problem.plan import Tour
from bac.search.board import Mixture, whole_routes
from bac.search.designs import Design

COLUMNS = 800
"""Those that the LP keeps, beyond its basis, once it has three times as many."""
TOLERANCE = 0.02
"""Share of a route's mean cost by which a new route must be under its prices, for pricing to go on."""
NOISE = 0.7
"""A route's weight counts for between this share of it and all, so that dives differ."""
MOST_AT_ONCE = 3
MOST_ANNEALED = 130  # stations
SHRINK = 0.85
"""Annealing is tried again once the stations left have fallen to this share."""


class Dive:
    """With the depots of a design, and as many routes as its LP comes to need."""

    def __init__(self, engine: Engine, design: Design, columns: Columns, random: Random) -> None:
        self._engine = engine
        self._search = engine.search
        self._design = design
        self._random = random
        decisions = Decisions(engine.space, engine.search.problem.designs.only_at(design.depots))
        for depot in design.depots:
            decisions = decisions.with_depot(depot, True)
        self._node = node = engine.first_node(decisions)
        node.hints.memories, node.hints.loose = np.ones_like(node.hints.memories), False
        self._rows = [*engine.base_rows, *decisions.rows]
        columns = proofs.allowed(node, columns + engine.harvested(node))
        self.first_columns = columns[columns.within_limit()].remembered(node.hints.memories)
        self.fixed, self._left = list[Tour](), len(engine.space.network.stations)

    def steps(self) -> Iterator[None]:
        """Until the LP, with a whole number of routes, would not beat the best plan."""
        engine, annealed_at = self._engine, MOST_ANNEALED / SHRINK
        with closing(Master(self._rows, self.first_columns, self._search)) as lp:
            while self._left and self._node.proven.arcs:
                yield from self._price_out(lp)
                if not lp.solve() or lp.has_artificials:
                    return
                if not self.fixed:
                    self.first_columns = lp.best_columns(COLUMNS)
                routes = max(self._design.routes, whole_routes(lp.weight.sum()))
                lacking = max(0, routes - lp.weight.sum()) * engine.space.tariff.vehicle.min()
                if lp.value + lacking >= engine.cutoff():
                    return
                if self._left < SHRINK * annealed_at:
                    annealed_at = self._left
                    self._anneal(lp, self._design._replace(routes=routes))
                    yield
                self._fix(lp)
        if not self._left:
            self._search.ledger.offer(self.fixed)

    def _price_out(self, lp: Master) -> Iterator[None]:
        stage, pricer = 0, self._engine.pricer
        while stage < len(DIVING) and lp.solve():
            if len(lp.columns) > 3 * COLUMNS + len(self._rows):
                lp.reload(self._rows, lp.best_columns(COLUMNS))
            elif found := pricer.some_routes(self._node, lp.duals, DIVING[stage]):
                enough = TOLERANCE * lp.weight @ lp.columns.cost / max(1, lp.weight.sum())
                stage += not (found[1] < -enough and lp.add_columns(found[0]))
            else:
                return
            yield

    def _anneal(self, lp: Master, design: Design) -> None:
        columns, weight = lp.support()
        free = self._not_fixed(columns)
        mixture = Mixture(columns[free].tours(), weight[free].tolist(), lp.value)
        with self._search.journal.timing("heuristic"):
            complete_plan(self._search, design, self.fixed, mixture, self._random)

    def _fix(self, lp: Master) -> None:
        """A heavy route, and a few whole ones. No other route may then visit their stations."""
        (columns, weight), node = lp.support(), self._node
        free = self._not_fixed(columns)
        first = max(free, key=lambda k: weight[k] * self._random.uniform(NOISE, 1))
        whole = free[(free != first) & (weight[free] > 1 - tolerances.INTEGRALITY)]
        chosen = columns[np.append(first, whole)[:MOST_AT_ONCE]]
        stations = chosen.stations[chosen.stations >= 0]
        self.fixed, self._left = self.fixed + chosen.tours(), self._left - len(stations)
        visits = lp.space.visit[:, stations].ravel().tolist()
        node.decisions = replace(node.decisions, forbidden=(*node.decisions.forbidden, *visits))
        lp.reload(self._rows, lp.columns[~lp.columns.using(visits)] + chosen)

    def _not_fixed(self, columns: Columns) -> np.ndarray:
        return np.flatnonzero([tour not in self.fixed for tour in columns.tours()])
