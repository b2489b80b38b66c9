"""Which duals to price, how hard, and when the master is solved well enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bac import tolerances
from bac.master.duals import Duals
from bac.master.lp import Master
from bac.master.node import Node
from bac.master.pricing import NodePricer, PricingRound
from bac.pricing.stages import GOOD_STAGE, LAST_STAGE, WIDE_STAGE
from cuts.kit.work import Meter


class Passed(NamedTuple):
    """Duals for which one stage has found too little, so that the next tries them again."""

    duals: Duals
    least: float  # the lowest reduced cost that it knew of


class PricingPolicy:
    def __init__(
        self, node: Node, master: Master, pricer: NodePricer, cutoff: Callable[[], float]
    ) -> None:
        self.node, self.master, self.settings, self.cutoff = node, master, pricer.settings, cutoff
        self._pricer = pricer
        self.wants_exact = True  # whether the next round must end with an exact pricing
        self.wants_bound = False  # even if its design is about to be split
        self.wants_optimum = False  # and with the LP solved in full
        self.overreached = False  # cuts have been taken back
        self._stage = 0
        self._passed: Passed | None = None
        self._rounds, self._since_exact = 0, Meter()  # since the last exact pricing
        self._this_pricing = Meter()
        self._tried = set(master.rows.rows), node.hints.memories  # as that had them
        self._most_columns = 2.5 * self.settings.shed_to

    def slow_from(self) -> float:
        """The comparisons of labels above which a pricing is slow."""
        return 3 * self.settings.cheap_pricing * len(self.node.proven.arcs)

    def is_slow(self) -> bool:
        return self.node.hints.comparisons > self.slow_from()

    def splits_design(self) -> bool:
        """Whether the node is about to be split on its depots or its number of routes."""
        return not self.master.has_whole_design()

    def has_untried(self) -> bool:
        """Whether there are subset rows or memories that exact pricing has not met."""
        rows, memories = self._tried
        new = any(row.subset and row not in rows for row in self.master.rows.rows)
        return self.node.proven.pool is None and (
            new or (memories != self.node.hints.memories).any()
        )

    def next_round(self) -> None:
        """Exact pricing gets about a quarter of the work, and at most every third round of cuts."""
        hints = self.node.hints
        is_due = self._rounds >= 2 and self._since_exact.read() > 3 * hints.exact_work
        self.wants_exact |= hints.comparisons == math.inf or is_due
        self._rounds += 1

    def begin(self) -> None:
        """The master has new rows."""
        self._stage, self._passed = self._first_stage(), None

    def next_pricing(self) -> tuple[Duals, int, float, float]:
        """The duals, the stage, the reduced cost to look under, and the most work.

        Exact pricing prunes more labels if it looks only for routes that match one already found.
        And duals far past the cutoff close the node, unless some route is far below zero.
        """
        self._this_pricing.lap()
        duals, known = self.master.duals, 0.0
        if self._passed:
            (duals, known), self._passed = self._passed, None
        spare = (
            max(0.0, duals.objective - self.cutoff() * (1 + tolerances.COST))
            / self.node.proven.most_routes
        )
        below = min(0.99 * known, -spare) if self._stage == LAST_STAGE else 0.0
        return duals, self._stage, below, self.most_comparisons()

    def most_comparisons(self) -> float:
        return self.settings.slowest_pricing if self.has_untried() else math.inf

    def recovers(self) -> bool:
        """Pricing has gone over its budget. Drop the subset rows and memories that are new to it."""
        if not self.has_untried():
            return False
        tried, self.node.hints.memories = self._tried
        rows = [row for row in self.master.rows.rows if not row.subset or row in tried]
        self.master.reload(rows, self.master.columns)
        self.overreached = True
        self.begin()
        return True

    def is_enough(self, priced: PricingRound) -> bool:
        """Whether more columns of this stage would change little."""
        bound, value, settings = self._learn(priced), self.master.value, self.settings
        if (gap := self.cutoff() - value) <= 0:
            return not priced.exact and bound > value + gap / 2
        share = settings.rough_tolerance
        if priced.exact:
            share = settings.exact_tolerance * (1 + self._is_very_slow()) * (not self.wants_optimum)
        return bound > value - share * min(gap, settings.widest_gap * value)

    def found_columns(self) -> None:
        """Each shedding allows more columns than the last, so that none can return for ever."""
        self._stage = max(min(self._stage, self._last_heuristic()), self._first_stage())
        master = self.master
        if len(master.columns) > self._most_columns + 2 * len(master.rows.rows):
            master.reload(master.rows.rows, master.best_columns(self.settings.shed_to))
            self._most_columns *= 1.05

    def most_links(self) -> int:
        stations = len(self.master.space.network.stations)
        return int(self.settings.links_per_station * stations) * (self.master.value < self.cutoff())

    def blames_penalty(self, priced: PricingRound) -> bool:
        """Whether artificial columns stay because they are too cheap, and not for want of routes."""
        return priced.stage >= (
            self._good_stage() if self.master.value < self.cutoff() else LAST_STAGE
        )

    def may_stop(self, priced: PricingRound) -> bool:
        """Without a bound. So it may, if pricing is slow and the design is to be split anyway."""
        if (
            priced.stage == 0
            or self.master.value >= self.cutoff()
            or self.wants_optimum
            or self.wants_bound
        ):
            return False
        if not self.wants_exact and priced.stage >= self._good_stage():
            return True
        return self.is_slow() and self.splits_design()

    def try_harder(self, priced: PricingRound) -> None:
        self._stage = priced.stage + 1 if priced.stage < self._last_heuristic() else LAST_STAGE
        self._passed = Passed(priced.duals, self._least)

    def _learn(self, priced: PricingRound) -> float:
        """Take note of a pricing. Returns its bound, given that a beam may miss routes of the LP."""
        duals, self._least = priced.duals, priced.least
        if not priced.exact and duals is not self.master.duals:
            self._least = duals.reduced_costs(self.master.columns).min(initial=priced.least)
        bound = duals.objective + self.node.proven.most_routes * self._least
        if priced.exact:
            self._rounds, self._since_exact, hints = 0, Meter(), self.node.hints
            hints.comparisons, hints.exact_work = priced.comparisons, self._this_pricing.read()
            self._tried = set(duals.rows.rows), self.node.hints.memories
            self.wants_exact &= not self._is_very_slow()  # then one call is enough
        return bound

    def _first_stage(self) -> int:
        """Beside a large LP, pricing counts as cheap for longer."""
        sources = len(self.node.proven.arcs)
        cheap = self.node.hints.comparisons < self.settings.cheap_pricing * sources
        large = len(self.master.rows.rows) > self.settings.large_master and not self.is_slow()
        return LAST_STAGE if cheap or large or self.node.proven.pool is not None else 0

    def _good_stage(self) -> int:
        return min(GOOD_STAGE, self._last_heuristic())

    def _is_very_slow(self) -> bool:
        return self.settings.sparing_pricing < self.node.hints.comparisons < math.inf

    def _last_heuristic(self) -> int:
        """A beam is no quicker than exact pricing, unless that is slow enough."""
        work = self.node.hints.comparisons / len(self.node.proven.arcs)
        if work < self.settings.narrow_pricing:
            return GOOD_STAGE - 1
        return WIDE_STAGE if self.settings.wide_pricing < work < math.inf else GOOD_STAGE
