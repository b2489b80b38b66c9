"""The task that dives: which of the designs that LPs have suggested to try next."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from random import Random

from bac.master.columns import Columns
from bac.master.engine import Engine, Formulation
from bac.methods.heuristic.dive import Dive
from bac.methods.heuristic.settings import Settings
from bac.problem.scale import Scale
from bac.search.board import Mixture, whole_routes
from bac.search.designs import Design
from bac.search.host import Host
from bac.search.scheduler import Task
from bac.search.search import Search

AMPLE = 0.8
"""The part of a route that an LP has to spare, from which a dive is likely to succeed."""
LEAST_CHANCE = 0.05


@dataclass
class Lead:
    mixture: Mixture
    columns: Columns | None = None  # that its last dive started from
    tries: int = 0
    is_spent: bool = False  # a dive has ended before its first choice, so another would too


class Diver(Task):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._settings, self._random = search.options.tuning(Settings), Random(search.options.seed)
        self._leads: dict[tuple[int, ...], Lead] = {}
        self._dive: Generator[None, None, None] | None = None
        self._failures = 0  # since the last clear gain
        self._vehicle = float(search.problem.tariff.vehicle.min())

    def share(self) -> float:
        """Easy instances are solved before it starts, and it gets less with each failure."""
        self._read_suggestions()
        if not (self.search.whole.budget.is_hard() and (self._dive or self._best_design())):
            return 0.0
        return self._settings.dive_share / (1 + self._failures / self._settings.dive_patience)

    def begin(self) -> None:
        if not self._dive and (design := self._best_design()):
            self._dive = self._try(design, self._leads[design.depots])

    def step(self) -> bool:
        with self.search.journal.timing("dives"):
            if self._dive and next(self._dive, False) is False:
                self._dive = None
        return self._dive is not None

    def close(self) -> None:
        if self._dive:
            self._dive.close()
        self._dive = None

    def _try(self, design: Design, lead: Lead) -> Generator[None, None, None]:
        engine, before = self._engine, self.search.ledger.cost
        columns = lead.columns or engine.space.of_plan(lead.mixture.tours)
        dive, lead.tries = Dive(engine, design, columns, self._random), lead.tries + 1
        yield from dive.steps()
        lead.columns, lead.is_spent = dive.first_columns, not dive.fixed
        has_won = self.search.ledger.cost < self._settings.promising * before
        self._failures = 0 if has_won else self._failures + 1
        self.search.journal.stats["dives"] = self.search.journal.stats.get("dives", 0) + 1

    def _read_suggestions(self) -> None:
        """Of the LPs for one set of depots, it keeps the cheapest."""
        mixtures = self.search.whole.board.mixtures
        while mixtures:
            design, mixture = mixtures.popleft()
            depots = tuple(sorted({*design.depots, *self.search.presolved.opened}))
            lead = self._leads.setdefault(depots, Lead(mixture))
            lead.mixture = min(lead.mixture, mixture, key=lambda known: known.cost)

    def _best_design(self) -> Design | None:
        """Of those that save a vehicle or a depot: by the saving, times a guess at its chance."""
        ledger, best, highest = self.search.whole.ledger, None, 0.0
        wanted = min(ledger.cost * self._settings.promising, ledger.cutoff())
        best_depots = tuple({tour.depot for tour in ledger.plan})
        fixed = self._fixed_cost(best_depots, len(ledger.plan)) if ledger.plan else math.inf
        for depots, lead in self._leads.items():
            needed = sum(lead.mixture.weights)
            for routes in range(whole := whole_routes(needed), whole + 2):
                cost = lead.mixture.cost + self._vehicle * (routes - needed)
                chance = min(1, max(LEAST_CHANCE, (routes - needed) / AMPLE))
                promise = chance * (1 - cost / ledger.cost) / (1 + lead.tries) ** 2
                saves = cost < wanted and self._fixed_cost(depots, routes) < fixed
                if saves and promise > highest and not lead.is_spent:
                    best, highest = Design(depots, whole), promise
        return best

    def _fixed_cost(self, depots: tuple[int, ...], routes: int) -> float:
        opening = self.search.problem.tariff.depot[sorted(depots)].sum()
        return float(opening + self._vehicle * routes)

    @cached_property
    def _engine(self) -> Engine:
        search = self.search
        host = Host(search, Scale.of(search.instance, search.ledger.target))
        formulation = Formulation.of(search.presolved, host.tariff)
        return Engine(host, formulation, host.separator((), {}))
