"""Column generation at one node, taken only as far as the next decision needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from bac import tolerances
from bac.methods.branch_price_cut import branching
from bac.methods.branch_price_cut.columns import Columns
from bac.methods.branch_price_cut.master import Duals, Master, NoSolutionError
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import UNLIMITED, Pricer
from bac.methods.branch_price_cut.rows import violated_links
from bac.methods.branch_price_cut.smoothing import Smoothing
from bac.pricing.stages import GOOD_STAGE, LAST_STAGE, WIDE_STAGE
from bac.pricing.workspace import OverBudgetError

LINKS_PER_ROUND = 60
LAST_PENALTY = 1e10
WIDE_BEAM_WORK = 1e7
ROUGH_ROUNDS = 2
"""Rounds of cuts in a row that go without exact pricing, at least."""
LP_WORK = 2e5
"""A solve of the master takes about as long as this many comparisons of labels."""
WIDEST_GAP = 0.03
"""Of the LP's value. The LP is solved to a share of its gap to the cutoff, or of this."""


class Proof(NamedTuple):
    """Duals that exact pricing has checked."""

    duals: Duals
    bound: float
    optimal: bool  # for the LP


class Generation:
    def __init__(
        self, pricer: Pricer, node: Node, master: Master, report: Callable[[], None]
    ) -> None:
        """`report` is called after each pricing, which may have raised the node's bound."""
        self.pricer, self.node, self.master, self._report = pricer, node, master, report
        self.search, self.space, self.settings = pricer.search, pricer.space, pricer.settings
        self.centre = Smoothing(self.settings.smoothing, node.prices or pricer.latest_prices)
        self.overreached = False  # cuts have been taken back
        self._allowance: float = UNLIMITED  # of work, for one pricing
        self._rough_rounds, self._rough_work = 0, 0.0  # since the last exact pricing
        self._tried = set(node.rows), node.remembers  # as that had them
        self._ceiling = node.ceiling()
        self._most_columns = 4.0 * self.settings.kept_columns

    def cutoff(self) -> float:
        return min(self.search.cutoff() * self.space.scale, self._ceiling)

    def closed(self) -> bool:
        """The search's own bound may be the higher one, if another method works beside this."""
        bound = max(self.node.bound, self.search.bound * self.space.scale)
        return bound >= self.cutoff() or not self.node.arcs

    def is_dear(self) -> bool:
        return self.node.work > 3 * self.settings.cheap_pricing * len(self.node.arcs)

    def owes_exact(self) -> bool:
        """Exact pricing gets about a quarter of the work, between rounds of cuts."""
        work = self.node.work
        return work == math.inf or (
            self._rough_rounds >= ROUGH_ROUNDS and self._rough_work > 3 * work
        )

    def has_untried(self) -> bool:
        """Whether there are subset rows or memories that exact pricing has not met."""
        rows, remembers = self._tried
        new = any(row.subset and row not in rows for row in self.master.rows.rows)
        return self.node.pool is None and (new or bool((remembers != self.node.remembers).any()))

    def run(self, exact: bool) -> Proof | None:
        """Nearly solve the LP, or close the node. An LP that is past the cutoff is solved in full.

        Dear pricing stops short of its exact stage, and gives no proof, unless `exact`. So it does
        at a point that is to be split on depots or vehicles anyway. If the latest subset rows and
        memories make pricing too dear, they are taken back.
        """
        self._rough_rounds += 1
        self._allowance = self.settings.dearest_pricing if self.has_untried() else UNLIMITED
        try:
            return self._generate(exact)
        except OverBudgetError:
            if not self.has_untried() or self.search.stopped():
                raise
        tried, self.node.remembers = self._tried
        rows = [row for row in self.master.rows.rows if not row.subset or row in tried]
        self.master.reload(rows, self.master.columns)
        self.overreached = True
        return self.run(exact)

    def _generate(self, exact: bool) -> Proof | None:
        master, centre, stage = self.master, self.centre, self._first_stage()
        centre.restart(master.rows)
        master.solve()
        passed: tuple[Duals, float] | None = (
            None  # by the stage before, with its least reduced cost
        )
        while not self.closed():
            if self.search.stopped():
                raise NoSolutionError
            plain = self._first_stage() == LAST_STAGE
            duals, least = passed or (master.duals if plain else centre.smooth(master.duals), 0.0)
            columns, least = self._price(duals, stage, least)
            bound, passed = duals.objective + self.node.most_routes * least, None
            if self.closed():
                break
            below_cutoff = master.value < self.cutoff()
            exact &= stage < LAST_STAGE or not self._very_dear()  # then one call is enough
            near = self._near_enough(bound, stage)
            improving = master.duals.reduced_costs(columns) < -tolerances.REDUCED_COST
            if not near and master.add_columns(columns[improving]):
                stage = max(min(stage, self._last_heuristic()), self._first_stage())
                self._shed_columns()
            elif not near and duals is not master.duals:
                centre.miss()
                continue
            elif below_cutoff and self._add_links():
                stage = self._first_stage()
            elif master.artificial > tolerances.INTEGRALITY and stage >= (
                GOOD_STAGE if below_cutoff else LAST_STAGE
            ):
                if master.penalty >= LAST_PENALTY:
                    raise NoSolutionError
                master.raise_penalty(10)
            elif stage == LAST_STAGE:
                return Proof(duals, bound, optimal=not near)
            elif below_cutoff and self._may_stop(stage, exact):
                return None
            else:
                stage = stage + 1 if stage < self._last_heuristic() else LAST_STAGE
                passed = duals, least
                centre.hit()
                continue
            centre.hit()
            master.solve()
        return None

    def _price(self, duals: Duals, stage: int, known: float) -> tuple[Columns, float]:
        """New columns, and the least reduced cost. Before the last stage that is only an estimate.

        Exact pricing looks only for routes that match the `known` one, which prunes more labels.
        """
        node, exact = self.node, stage == LAST_STAGE
        # Duals far past the cutoff close the node unless some route is far below zero.
        spare = max(0.0, duals.objective - self.cutoff() * (1 + 1e-9))
        below = min(0.99 * known, -spare / node.most_routes) if exact else 0.0
        columns, least, work = self.pricer.price(node, duals, stage, below, self._allowance)
        if not exact and duals is not self.master.duals:  # a beam may miss routes that the LP has
            least = duals.reduced_costs(self.master.columns).min(initial=least)
        bound = duals.objective + node.most_routes * least
        self.centre.report(duals, bound, stage)
        self._rough_work += work + LP_WORK
        if exact:
            self._rough_rounds, self._rough_work = 0, 0.0
            self._tried = set(duals.rows.rows), node.remembers
            node.work, node.bound = work, max(node.bound, bound)
        self._report()
        return columns, least

    def _near_enough(self, bound: float, stage: int) -> bool:
        """Whether more columns of this stage would change little."""
        value, settings = self.master.value, self.settings
        gap = self.cutoff() - value
        if gap <= 0:
            return stage < LAST_STAGE and bound > value + gap / 2
        share = settings.exact_tolerance if stage == LAST_STAGE else settings.rough_tolerance
        share *= 2 if stage == LAST_STAGE and self._very_dear() else 1
        return bound > value - share * min(gap, WIDEST_GAP * value)

    def _may_stop(self, stage: int, exact: bool) -> bool:
        if stage == 0 or self.master.artificial > tolerances.INTEGRALITY:
            return False
        candidates = branching.choices(self.space, self.node, self.master.feature_values(), 1)
        split = self.is_dear() and bool(candidates) and candidates[0].kind in branching.DESIGN
        return split or (not exact and stage >= GOOD_STAGE)

    def _first_stage(self) -> int:
        cheap = self.node.work < self.settings.cheap_pricing * len(self.node.arcs)
        return LAST_STAGE if cheap or self.node.pool is not None else 0

    def _very_dear(self) -> bool:
        return self.settings.sparing_pricing < self.node.work < math.inf

    def _last_heuristic(self) -> int:
        """The widest beam is no quicker than exact pricing, unless that is dear."""
        wide = WIDE_BEAM_WORK * len(self.node.arcs) < self.node.work < math.inf
        return WIDE_STAGE if wide else GOOD_STAGE

    def _add_links(self) -> bool:
        links = violated_links(self.space, self.master.feature_values(), LINKS_PER_ROUND)
        if links:
            self.master.add_rows(links)
            self.centre.restart(self.master.rows)
        return bool(links)

    def _shed_columns(self) -> None:
        """Each time allows more columns than the last, so that dropped ones cannot return forever."""
        master = self.master
        if len(master.columns) > self._most_columns + 2 * len(master.rows.rows):
            master.reload(master.rows.rows, master.worth_keeping(self.settings.kept_columns)[1])
            self._most_columns *= 1.05
