"""Which duals to price, how hard, and when the master is solved well enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bac import tolerances
from bac.master.lp import Master
from bac.master.node import Node
from bac.master.pricing import PricingRound
from bac.master.rows import Duals
from bac.options import Settings
from bac.pricing.subproblem import GOOD_STAGE, LAST_STAGE, last_beam

SLOW = 3
"""Exact pricing is slow from this multiple of `master.cheap_pricing`."""
OVERRUN = 25
"""Pricing that was expected to be cheap is given up at this multiple."""
VERY_SLOW, TAKEN_BACK = 6e7, 4e8
"""Comparisons of labels at which exact pricing gets no more subset rows, or loses its newest ones."""
ROUGH_TOLERANCE, EXACT_TOLERANCE = 0.4, 0.25
"""Beams, and exact pricing, stop once more columns could lower the LP by this share of the gap."""
WIDEST_GAP = 0.03
"""For that, the gap counts as at most this share of the LP's value."""
UNPROVEN = 0.1
"""A node is split without exact pricing only while that would close less than this share of its gap."""
SHED_TO = 1200
"""A master keeps only this many columns once it has 2.5 times as many."""
LINKS_PER_STATION = 1.1


class Passed(NamedTuple):
    """Duals for which one stage has found too little, so that the next tries them again."""

    duals: Duals
    least: float  # the lowest reduced cost that it knew of


class PricingPolicy:
    def __init__(
        self, node: Node, master: Master, settings: Settings, target: Callable[[], float]
    ) -> None:
        """Start a node's policy. The `target` is the next value of the LP that would prove something."""
        self.node, self.master, self.target = node, master, target
        self._cheap = settings.master_cheap_pricing
        self.wants_exact = True  # whether the next round must end with an exact pricing
        self.widest_gap = math.inf  # the most that the gap counts as. 0 solves the LP in full
        self.precision = math.inf  # likewise, until an exact pricing ends a round
        self.overreached = False  # cuts have been taken back
        self._stage, self._least = 0, 0.0
        self._passed: Passed | None = None
        self._rounds, self._since_exact = 0, 0.0  # rounds and work since the last exact pricing
        self._tried = set(master.rows.rows), node.hints.memories  # as that had them
        self._most_columns = 2.5 * SHED_TO

    def is_slow(self) -> bool:
        return self.node.hints.comparisons > SLOW * self._cheap

    def is_very_slow(self) -> bool:
        return VERY_SLOW < self.node.hints.comparisons * len(self.node.proven.arcs) < math.inf

    def has_untried(self) -> bool:
        """Whether there are subset rows or memories that exact pricing has not met."""
        rows, memories = self._tried
        new = any(row.subset and row not in rows for row in self.master.rows.rows)
        return self.node.proven.pool is None and (
            new or (memories != self.node.hints.memories).any()
        )

    def next_round(self) -> None:
        """Begin a round of cuts. Exact pricing gets about a quarter of the work, and at most every third."""
        hints = self.node.hints
        is_due = self._rounds >= 2 and self._since_exact > 3 * hints.exact_work
        self.wants_exact |= hints.comparisons == math.inf or is_due
        self._rounds += 1
        self.begin()

    def begin(self) -> None:
        """Start again from the first stage, since the master has new rows."""
        self._stage, self._passed = self._first_stage(), None

    def next_pricing(self) -> tuple[Duals, int, float]:
        """Choose the duals, the stage, and the reduced cost to look under.

        Exact pricing prunes more labels if it looks only for routes that match one already found.
        And duals far past the target reach it, unless some route is far below zero.
        """
        duals, known = self._passed or (self.master.duals, 0.0)
        self._passed = None
        spare = max(0.0, duals.objective - self.target() * (1 + tolerances.COST))
        below = min(0.99 * known, -0.999 * spare / self.node.proven.most_routes)
        return duals, self._stage, below if self._stage == LAST_STAGE else 0.0

    def most_comparisons(self) -> float:
        """Limit one pricing. One that was expected to be cheap is soon given up, and tried again as slow."""
        if self.has_untried():
            return TAKEN_BACK
        is_cheap = self.node.hints.comparisons <= self._cheap
        return OVERRUN * self._cheap * len(self.node.proven.arcs) + 1 if is_cheap else math.inf

    def takes_back(self) -> bool:
        """Drop the subset rows and memories that are new to exact pricing, if there are any."""
        if not self.has_untried():
            return False
        tried, self.node.hints.memories = self._tried
        rows = [row for row in self.master.rows.rows if not row.subset or row in tried]
        self.master.reload(rows, self.master.columns)
        self.overreached = True
        self.begin()
        return True

    def is_enough(self, priced: PricingRound, work: float) -> bool:
        """Take note of a round and its work. Returns whether more of this stage would change little."""
        bound, value = self._learn(priced, work), self.master.value
        if (gap := self.target() - value) <= 0:
            return not priced.exact and bound > value + gap / 2
        share = EXACT_TOLERANCE * (1 + self.is_very_slow()) if priced.exact else ROUGH_TOLERANCE
        return bound > value - share * min(gap, WIDEST_GAP * value, self.widest_gap, self.precision)

    def found_columns(self) -> None:
        """Shed columns if they are many. Each time allows more than the last, so none can return for ever."""
        self._stage = max(min(self._stage, self._last_beam()), self._first_stage())
        master = self.master
        if len(master.columns) > self._most_columns + 2 * len(master.rows.rows):
            master.reload(master.rows.rows, master.best_columns(SHED_TO))
            self._most_columns *= 1.05

    def most_links(self) -> int:
        if self.node.has_fixed_depots or self.master.value >= self.target():
            return 0
        return int(LINKS_PER_STATION * len(self.master.space.network.stations))

    def blames_penalty(self, priced: PricingRound) -> bool:
        """Whether artificial columns stay because they are too cheap, and not for want of routes."""
        return priced.stage >= (
            self._good_stage() if self.master.value < self.target() else LAST_STAGE
        )

    def may_stop(self, priced: PricingRound) -> bool:
        """Whether the round may end without a bound, as it may before a split on the design."""
        if priced.stage == 0 or self.master.value >= self.target() or not self.widest_gap:
            return False
        if not self.wants_exact and priced.stage >= self._good_stage():
            return True
        is_to_split = not (self.node.has_fixed_depots or self.master.has_whole_design())
        gain, gap = (value - self.node.proven.bound for value in (self.master.value, self.target()))
        return self.is_slow() and is_to_split and gain < UNPROVEN * gap

    def try_harder(self, priced: PricingRound) -> None:
        self._stage = priced.stage + 1 if priced.stage < self._last_beam() else LAST_STAGE
        self._passed = Passed(priced.duals, self._least)

    def _learn(self, priced: PricingRound, work: float) -> float:
        """Learn from a round, and return its bound, given that a beam may miss routes of the LP."""
        duals, self._least = priced.duals, priced.least
        self._since_exact += work
        if not priced.exact and duals is not self.master.duals:
            self._least = duals.reduced_costs(self.master.columns).min(initial=priced.least)
        if priced.stage == 1:
            self.node.hints.beam_work = work
        if priced.exact:
            self._rounds, self._since_exact, hints = 0, 0.0, self.node.hints
            hints.comparisons, hints.exact_work = priced.comparisons, work
            self._tried = set(duals.rows.rows), hints.memories
            needs_precision = min(self.widest_gap, self.precision) < math.inf
            if self.is_very_slow() and not needs_precision:  # then one call is enough
                self.wants_exact = False
        return duals.objective + self.node.proven.most_routes * self._least

    def _first_stage(self) -> int:
        is_cheap = self.node.hints.comparisons < self._cheap
        return LAST_STAGE if is_cheap or self.node.proven.pool is not None else 0

    def _good_stage(self) -> int:
        return min(GOOD_STAGE, self._last_beam())

    def _last_beam(self) -> int:
        hints = self.node.hints
        is_known = hints.comparisons < math.inf
        return last_beam(hints.beam_work, hints.exact_work) if is_known else GOOD_STAGE
