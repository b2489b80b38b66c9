"""The work on one set of depots, in steps between which it can be paused.

A *survey* comes first. An LP for the fleet rules out the sizes that are too small, and if no size is
left that would be a clear gain, a rough LP for the cost bounds the others. Then each size that is
still open is *settled*, by tightening those LPs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bac.master.columns import ROUTE
from bac.master.engine import Engine, Formulation
from bac.master.node import Decisions
from bac.methods.design_proofs.design_lp import DesignLP, Experience
from bac.methods.design_proofs.settings import Settings
from bac.problem.scale import Scale
from bac.search.designs import Design, overlap
from bac.search.host import Host
from bac.search.search import Search
from cuts.capacity import Capacity
from cuts.connectivity import Connectivity

Steps = Iterator[None]

NEAR_CEILING = 0.95
"""Share of its ceiling from which an LP for the fleet gets cuts on arcs."""
VAIN_FLEETS = 4
"""After so many vain LPs for the fleet in a row, designs that are no clear gain get none."""


def advances(steps: Steps) -> bool:
    """Take one step. False if there was none left."""
    return next(steps, False) is None


def would_win(search: Search, design: Design) -> bool:
    """Whether a plan of the design would beat the best one, even if it cost half as much again to run."""
    ledger, problem = search.ledger, search.problem
    if not ledger.plan:
        return True
    tariff, allowed = problem.tariff, problem.designs.most > 0
    vehicle, best = tariff.vehicle[allowed].min(), sorted({tour.depot for tour in ledger.plan})
    fixed = tariff.depot[best].sum() + vehicle * len(ledger.plan)
    own = tariff.depot[list(design.depots)].sum() + vehicle * design.routes
    instance = tariff.instance
    handling = (
        tariff.usable.min() * instance.usable.sum() + tariff.broken.min() * instance.broken.sum()
    )
    return bool(own + (ledger.cost - fixed - handling) / 2 < fixed)


class Examiner:
    """What one prover's examinations share: an engine for each objective, and its experience."""

    def __init__(self, search: Search, scale: Scale) -> None:
        self.search, self.host, options = search, Host(search, scale), search.options
        self.settings = options.tuning(Settings)
        chosen = {*options.chosen_cuts(pricing=True)} & {*options.arc_cuts()}
        self._separator = self.host.separator({*chosen, Connectivity.name, Capacity.name}, {})
        self.vain_fleets = 0  # surveys in a row whose LPs for the fleet have ruled out nothing
        self._engines: dict[float | None, Engine] = {}
        self._for_cost = Experience(self.settings, search.budget.work)
        self._for_fleet = Experience(self.settings, search.budget.work)

    def prices_quickly(self) -> bool:
        return self._for_cost.is_quick and self._for_fleet.is_quick

    def has_long_routes(self, design: Design) -> bool:
        return self._engine(None).has_long_routes(design.routes)

    def cost_lp(self, design: Design, start: DesignLP | None, fewest: int = 0) -> DesignLP:
        """For the plans of just this design, or also for those with down to `fewest` routes."""
        engine = self._engine(None)
        decisions = Decisions(engine.space, self.search.problem.designs)
        for depot in design.depots:
            decisions = decisions.with_depot(depot, True)
        decisions = decisions.with_depots(0, len(design.depots))
        decisions = decisions.with_vehicles(fewest or design.routes, design.routes)
        return DesignLP(engine, decisions, design, self._for_cost, start)

    def fleet_lp(self, design: Design, start: DesignLP | None) -> DesignLP:
        """For the plans that open no other depot, and have no more routes."""
        limited = 0 < self.search.presolved.network.max_length < np.inf
        engine = self._engine(self.settings.by_length * (limited and self.has_long_routes(design)))
        designs = self.search.problem.designs.only_at(design.depots)
        designs = designs.narrowed(vehicles=overlap(designs.vehicles, 0, design.routes))
        return DesignLP(engine, Decisions(engine.space, designs), design, self._for_fleet, start)

    def _engine(self, by_length: float | None) -> Engine:
        """For the cost, or for the fleet with this part of a route's count going by its length."""
        if by_length not in self._engines:
            presolved, tariff = self.search.presolved, self.host.tariff
            if by_length is not None:
                tariff = tariff.counting_routes(presolved.network, ROUTE, by_length)
            formulation = Formulation.of(presolved, tariff, for_cost=by_length is None)
            self._engines[by_length] = Engine(self.host, formulation, self._separator)
        return self._engines[by_length]


class Examination:
    def __init__(self, examiner: Examiner, depots: tuple[int, ...]) -> None:
        self._examiner, self._search, self._depots = examiner, examiner.search, depots
        self._fleets: dict[int, DesignLP] = {}  # the LP of each size that it could not rule out
        self._costs: dict[int, DesignLP] = {}
        self._done: set[int] = set()
        self.is_surveyed = False  # it has had its cheap bounds

    def steps(self) -> Steps:
        """Long routes are slow to price, so there the sizes that matter most have a pass first."""
        if self._search.presolved.type_count > 1:
            yield from self._bound_all_sizes()
        designs = [Design(self._depots, routes) for routes in self._waiting(math.inf)]
        winning = [design for design in designs if self._would_win(design)]
        is_slow = winning and self._examiner.has_long_routes(winning[-1])
        for most in (winning[-1].routes if is_slow else 0, math.inf):
            self.is_surveyed = False
            yield from self._survey(most)
            self.is_surveyed = True
            yield from self._cut_smallest_fleet(most)
            yield from self._settle_all(most)

    def _survey(self, most: float) -> Steps:
        """Where no size would be a clear gain, LPs for the fleet go first only while they often pay."""
        examiner, before = self._examiner, self._waiting(most)
        if not before:
            return
        if self._would_win(Design(self._depots, min(before))):
            yield from self._rule_out_fleets(most)
        elif examiner.vain_fleets < VAIN_FLEETS:
            yield from self._rule_out_fleets(most)
            has_paid = len(self._waiting(most)) < len(before)
            examiner.vain_fleets = 0 if has_paid else examiner.vain_fleets + 1
        while sizes := [routes for routes in self._waiting(most) if routes not in self._costs]:
            if self._would_win(design := Design(self._depots, min(sizes))):
                return
            self._costs[design.routes] = examiner.cost_lp(design, self._fleets.get(design.routes))
            yield from self._costs[design.routes].solve_roughly()

    def _waiting(self, most: float) -> dict[int, float]:
        """The sizes of fleet that are open and untried, each with its bound."""
        ledger = self._search.ledger
        sizes = ledger.table.open_sizes(self._depots, ledger.cutoff())
        return {k: bound for k, bound in sizes.items() if k <= most and k not in self._done}

    def _would_win(self, design: Design) -> bool:
        return would_win(self._search, design)

    def _bound_all_sizes(self) -> Steps:
        """In one LP for the cost. A count says little of a fleet whose vehicles differ."""
        if (sizes := self._waiting(math.inf)) and self._search.ledger.cutoff() < math.inf:
            design = Design(self._depots, max(sizes))
            yield from self._examiner.cost_lp(design, None, fewest=min(sizes)).tighten()

    def _rule_out_fleets(self, most: float) -> Steps:
        """From the largest size down, since a fleet that is too small rules out all below it."""
        lp = None
        while sizes := self._waiting(most):
            design, plan = Design(self._depots, max(sizes)), self._search.ledger.plan
            if 0 < len(plan) <= design.routes and {t.depot for t in plan} <= set(design.depots):
                most = len(plan) - 1
                continue
            lp = self._examiner.fleet_lp(design, lp)
            yield from lp.solve_roughly()
            if not lp.is_open():
                return
            self._fleets[design.routes] = lp
            lp.guide_heuristic(lp.master.weight.sum())
            most = min(design.routes - 1, lp.fewer_routes())

    def _cut_smallest_fleet(self, most: float) -> Steps:
        """If the LP nearly fills it."""
        if not self._fleets:
            return
        lp = self._fleets[min(self._fleets)]
        routes = min(lp.design.routes, lp.fewer_routes() + 1)
        if routes in self._waiting(most) and routes not in self._fleets:
            design = Design(self._depots, int(routes))
            lp = self._examiner.fleet_lp(design, lp)
            yield from lp.solve_roughly()
            self._fleets |= {design.routes: lp} if lp.is_open() else {}
        if lp.is_open() and lp.master.value > NEAR_CEILING * lp.cutoff():
            yield from lp.cut_arcs()

    def _settle_all(self, most: float) -> Steps:
        """Each step goes to the size with the lowest bound."""
        settling: dict[int, Steps] = {}
        while sizes := self._waiting(most):
            routes = min(sizes, key=sizes.__getitem__)
            if not advances(
                settling.setdefault(routes, self._settle(Design(self._depots, routes)))
            ):
                self._done.add(routes)
            yield

    def _settle(self, design: Design) -> Steps:
        start = fleet = self._fleets.pop(design.routes, None)
        if fleet and fleet.master.value < fleet.cutoff() - ROUTE:
            fleet = None  # no cuts will take up a whole route to spare
        cost = self._costs.pop(design.routes, None)
        if fleet and (self._would_win(design) or fleet.is_tight()):
            for _ in fleet.tighten():
                yield
                if not (self._would_win(design) or fleet.is_tight()):
                    break
        if self._search.ledger.cutoff() < math.inf:
            yield from (cost or self._examiner.cost_lp(design, start)).tighten()
        if fleet and fleet.is_quick() and not fleet.was_tightened:  # it may have no plan after all
            yield from fleet.tighten()
