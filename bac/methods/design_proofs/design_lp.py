"""The master's LP for one design, and the facts that it leaves in the ledger."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from bac import tolerances
from bac.master import proofs
from bac.master.cutting import add_cuts
from bac.master.duals import Duals
from bac.master.engine import Engine
from bac.master.node import Decisions
from bac.master.policy.pricing import PricingPolicy
from bac.master.policy.tightening import Effort, TighteningPolicy
from bac.master.pricing import PricingRound
from bac.master.relaxation import Policies, Relaxation
from bac.methods.design_proofs.settings import Settings
from bac.pricing.stages import LAST_STAGE
from bac.search.board import moved_to
from bac.search.designs import Design
from bac.search.facts import ArcsLeft, DesignBound, exclusion
from cuts.kit.separator import TailingOff
from cuts.kit.work import Account, Step

ARC_CUTS_GAIN = 0.2
"""Share of the way to the ceiling that a round of cuts on arcs must go, for another to follow."""


class Experience:
    """What one LP leaves for the next of its objective."""

    def __init__(self, settings: Settings, account: Account) -> None:
        self.settings, self._account = settings, account
        self.comparisons = 0.0  # of the last exact pricing, for each source
        self.routes: dict[int, np.ndarray] = {}  # by depot, as rows
        self.latest = np.zeros((0, 3), np.int32)  # the last LP's routes
        self.is_quick = True

    def budget(self) -> float:
        """For one pricing, so that none takes longer than all the work before it."""
        earned = self._account.steering / Step.COMPARISON.ticks
        return min(self.settings.first_budget + earned, self.settings.last_budget)


class DesignPricing(PricingPolicy):
    """The design is given, and each pricing has a budget, so that other designs get their turn."""

    def __init__(self, *arguments, experience: Experience) -> None:  # type: ignore[no-untyped-def]
        super().__init__(*arguments)
        self._experience = experience
        self._known_duals = self._pricer.latest_duals

    def next_pricing(self) -> tuple[Duals, int, float, float]:
        """The duals of the last design go first. They give good routes, and often close this one too."""
        duals, stage, below, work = super().next_pricing()
        if last := self._known_duals:
            rows, known, self._known_duals = duals.rows, dict(zip(last.rows.rows, last.value)), None
            duals, below = Duals(rows, np.array([known.get(row, 0.0) for row in rows.rows])), 0.0
        return duals, stage, below, work

    def splits_design(self) -> bool:
        return False

    def most_links(self) -> int:
        return 0

    def most_comparisons(self) -> float:
        """Pricing that is taken to be quick may not be, so it soon gives way to heuristic stages."""
        most = self.slow_from() if self._is_trusted() else self._experience.budget()
        self._allowed = min(super().most_comparisons(), most)
        return self._allowed

    def recovers(self) -> bool:
        """The budget grows with the work, so it tries again, unless memory was what ran out."""
        if super().recovers():
            return True
        may_grow = self._allowed < min(
            2 * self._pricer.spent, self._experience.settings.last_budget
        )
        goes_on, hints = self._is_trusted() or may_grow, self.node.hints
        hints.comparisons = max(hints.comparisons, self._allowed + 1)
        self.begin()
        return goes_on

    def _is_trusted(self) -> bool:
        return self._first_stage() == LAST_STAGE and not self.is_slow()


class DesignTightening(TighteningPolicy):
    """No branching follows. So its tries are small while cuts still gain, and its last one is large."""

    def reduction(self, priced: PricingRound) -> Effort | None:
        if self.is_last:
            self.node.hints.gap_when_reduced = math.inf
        effort = super().reduction(priced)
        is_small = effort and not (self.is_last or self.pricing.is_slow())
        return (
            (self.settings.listing_work / 6, self.settings.pool_size // 10) if is_small else effort
        )

    def search_work(self) -> float:
        has_pool = self.node.proven.pool is not None
        return self.settings.search_work * has_pool * (15 if self.is_last else 1 / 3)


class DesignLP(Relaxation):
    def __init__(
        self,
        engine: Engine,
        decisions: Decisions,
        design: Design,
        experience: Experience,
        start: DesignLP | None,
    ) -> None:
        """It starts with the routes of the LP `start`, and with those that earlier LPs have left."""
        super().__init__(engine, engine.first_node(decisions))
        self.design, self._experience, hints = design, experience, self.node.hints
        self.was_tightened = self._has_ended = False
        self._fewest = decisions.designs.vehicles.start if engine.space.for_cost else design.routes
        self._recorded, self._transferred = -math.inf, -math.inf
        known = [experience.routes[m] for m in design.depots if m in experience.routes]
        if len(known) < len(design.depots) and not experience.is_quick:
            known.append(moved_to(design.depots, experience.latest, self.search.presolved))
        for routes in [*known, *([start.master.columns.as_rows()] if start else [])]:
            hints.columns += self.space.of_rows(routes)
        hints.comparisons = experience.comparisons * len(self.node.proven.arcs)
        if self.goes_on():
            self.load(Policies(partial(DesignPricing, experience=experience), DesignTightening))
        self._record()

    def is_open(self) -> bool:
        return self.goes_on() and not self._has_ended

    def is_quick(self) -> bool:
        return self.node.proven.pool is not None or not self.pricing.is_slow()

    def is_tight(self) -> bool:
        """Whether the LP is so near its ceiling that few routes can be left."""
        settings = self._experience.settings
        share = settings.quick_tight if self.is_quick() else settings.slow_tight
        return bool(self.master.value > share * self.cutoff())

    def fewer_routes(self) -> float:
        """The largest fleet that is too small for the LP's solution so far."""
        routes = math.ceil(self.master.weight.sum() - tolerances.INTEGRALITY)
        return math.inf if self.master.has_artificials else routes - 1

    def cost_bound(self) -> DesignBound:
        """Of an LP for the cost: what it has proven so far."""
        fact = proofs.design_bound(
            self.node, self.cutoff(), self.search.ledger, self.engine.host.scale
        )
        assert fact, "a design LP decides nothing but an outline"
        return fact

    def solve_roughly(self) -> Iterator[None]:
        """Slow pricing stops short of a proof, unless one is near."""
        if self.is_open():
            self.pricing.wants_exact = False
            yield from self._generate()

    def cut_arcs(self) -> Iterator[None]:
        """Cuts on arcs, which cost pricing little, while they gain much."""
        tailing = TailingOff(ARC_CUTS_GAIN, patience=1)
        while self.is_open() and not tailing.stalled(self.master.value, 1.005 * self.cutoff()):
            values = self.master.feature_values()
            if not add_cuts(self.engine, self.node, self.master, values, True, False):
                return
            yield from self._generate()

    def tighten(self) -> Iterator[None]:
        """Rounds of cuts narrow the routes, until they can be listed and searched."""
        self.was_tightened = True
        if self.is_open():
            self.pricing.wants_exact = True
        while self.is_open() and (priced := (yield from self._generate())):
            values = self.master.feature_values()
            if self.master.is_whole():
                rows = self.master.rows  # they change if the plan is refused
                self._has_ended = self.offer_plan(values, priced) or (
                    rows is self.master.rows and self.master.value < self.cutoff()
                )
                continue
            if self.master.weight.sum() < self.design.routes + tolerances.INTEGRALITY:
                self.guide_heuristic(max(self.master.weight.sum(), self._fewest))
            narrowed = self.reduce_by_gap(priced) or self.search_pool(priced)
            self._record()
            yield
            if self.has_plan and not self.space.for_cost:
                break
            if narrowed or self.add_cuts(values, priced) or self.tightening.prices_again():
                self.tightening.is_last = False
            elif self.tightening.is_last:
                break
            else:
                self.tightening.is_last = True
                self.pricing.wants_exact = self.pricing.wants_optimum = True
        self._record()
        if self.space.for_cost and not self.is_closed():
            self.search.ledger.add(ArcsLeft(self.design, proofs.arcs_left(self.node, self.pricer)))

    def _generate(self) -> Generator[None, None, PricingRound | None]:
        steps = self.generate_columns()
        try:
            while True:
                next(steps)
                self._record()
                if self.goes_on():  # or its examination might end before it has left its facts
                    yield
        except StopIteration as end:
            self._has_ended = end.value is None
            self._transfer()
            self._record()
            self._leave_experience()
            return end.value

    def _record(self) -> None:
        """What it has proven of its own design."""
        ledger, bound = self.search.ledger, np.inf if self.is_closed() else self.node.proven.bound
        if bound <= self._recorded:
            return
        self._recorded = bound
        if self.space.for_cost:
            ledger.add(self.cost_bound())
        elif self.is_closed():
            depots, routes = self.design
            if routes in ledger.table.open_sizes(depots, np.inf):
                ledger.add(exclusion(self.node.designs.flags(depots), routes))

    def _transfer(self) -> None:
        """What its best duals prove of every design. Only quick pricing is repeated for other depots."""
        ledger, priced = self.search.ledger, self.best
        if not priced or priced.bound <= self._transferred or self.node.proven.pool is not None:
            return
        self._transferred, table = priced.bound, ledger.table
        matters = np.asarray(table.sets.any(axis=0) | (not table.complete))
        work = matters * self.is_quick() * self._experience.settings.transfer_work
        row = proofs.for_every_design(self.node, self.pricer, priced, work)
        if self.space.for_cost:
            ledger.add(proofs.in_money(row, self.engine.host.scale))
        elif cover := proofs.as_cover(row):
            ledger.add(cover)

    def _leave_experience(self) -> None:
        experience, master, proven = self._experience, self.master, self.node.proven
        if proven.pool is not None or len(master.rows.subsets) or not hasattr(master, "duals"):
            return
        experience.comparisons = self.node.hints.comparisons / len(proven.arcs)
        experience.is_quick = self.is_quick()
        experience.latest = routes = master.best_columns(2 * len(master.rows.rows)).as_rows()
        experience.routes |= {m: routes[routes[:, 0] == m] for m in self.design.depots}
