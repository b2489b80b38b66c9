"""What to try: a first design, and then for each set of designs a question about a day, or a split.

The first design is that of the hardest day, enlarged until every day fits, and then pared down.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bac import tolerances
from bac.days.evidence import Bound, Question
from bac.days.oracle import DayPlan, Oracle, Request
from bac.search.designs import Designs

LEAD_GAP, LEAD_EFFORT = 0.004, 4
WIDEST_GAP, NARROWEST_GAP = 0.5, 0.01  # of a one-day solve that is not exact
ACCURACY = 0.25
"""The one-day solves of a node may leave this share of its gap open."""
MANY_SETS = 20
"""If a node has this many sets of depots, each day is first bounded for all of them at once."""


def find_first_plan(oracle: Oracle) -> None:
    needs, lead = oracle.needs, oracle.hardest_first()[0]
    whole = replace(needs.everything, forced=frozenset((lead, m) for m in needs.must_run))
    if needs.rules_out(whole) or not (plan := _own_design(oracle, lead, whole)):
        return
    fleet = oracle.plans.fleet([plan])
    while (day := _failing_day(oracle, _just(whole, fleet))) is not None:
        with_its_depots = whole.narrowed(opened=whole.opened | fleet.any(axis=1))
        if not (plan := _own_design(oracle, day, with_its_depots)):
            return
        if (plan.uses <= fleet).all() and not oracle.plans.cheapest(day, _just(whole, fleet)):
            return
        fleet = np.maximum(fleet, plan.uses)
    _pare(oracle, whole, fleet)


def _own_design(oracle: Oracle, day: int, designs: Designs) -> DayPlan | None:
    """The day's best plan, if it alone paid for the design."""
    question = Question(oracle.needs, day, designs, leads=True)
    threads = oracle.search.options.thread_count
    return next(iter(oracle.ask([Request(question, LEAD_GAP, np.inf, LEAD_EFFORT, threads)])), None)


def _just(whole: Designs, fleet: np.ndarray) -> Designs:
    return replace(whole, high=fleet, most=np.minimum(whole.most, fleet.sum(axis=0)))


def _failing_day(oracle: Oracle, designs: Designs) -> int | None:
    """The first for which the heuristic finds no plan. If there is none, the plans are offered."""
    days, width = oracle.hardest_first(), oracle.search.options.thread_count
    lacking = [day for day in days if not oracle.plans.cheapest(day, designs)]
    for first in range(0, len(lacking), width):
        batch = lacking[first : first + width]
        oracle.ask([Request(Question(oracle.needs, day, designs), guess=True) for day in batch])
        for day in batch:
            if not oracle.plans.cheapest(day, designs):
                return day
    oracle.plans.offer([oracle.plans.cheapest(day, designs) for day in range(len(days))])
    return None


def _pare(oracle: Oracle, whole: Designs, fleet: np.ndarray) -> None:
    """Take vehicles away, the costliest first, while every day still has a plan."""
    sources = sorted(np.argwhere(fleet).tolist(), key=lambda s: -oracle.needs.tariff.vehicle[s[1]])
    for depot, kind in sources:
        while fleet[depot, kind] > whole.low[depot, kind] and not oracle.search.stopped():
            fewer = fleet.copy()
            fewer[depot, kind] -= 1
            smaller = _just(whole, fewer)
            if oracle.evidence.bound(smaller.narrowed()).total == np.inf:
                break
            if _failing_day(oracle, smaller) is not None:
                break
            fleet = fewer


class DayPolicy:
    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.search, self.needs = oracle, oracle.search, oracle.needs
        self.plans, self.settings = oracle.plans, oracle.settings
        self._bounded: dict[int, list[Question]] = {}  # by the number of depots

    def requests(self, designs: Designs, bound: Bound) -> list[Request]:
        """List the solves to finish before the designs are split, the most useful first."""
        if not self.plans.best and (days := self._days_without_plans()):
            return days
        if len(designs.free):
            return self._unasked(self._for_all_sets(designs))
        if (designs.fewest < designs.most).any():
            return self._unasked(self._leading(designs, bound))
        requests = [
            request
            for day in self.oracle.hardest_first()
            if (request := self._day(day, designs, bound))
        ]
        return sorted(requests, key=lambda request: self.oracle.timed_out[request.question.key])

    def split(self, designs: Designs) -> list[Designs] | None:
        """Split by depots, then by fleet, then by where the fleet is. None if the days agree on that."""
        if len(designs.depots) > 1:
            return designs.by_number_of_depots()
        if len(free := designs.free):
            unmet = self.needs.serving[~(self.needs.serving @ designs.opened)][:, free]
            scarce = unmet[unmet.sum(axis=1).argmin()] if len(unmet) else np.ones(len(free))
            return designs.by_depot(free[(scarce * (1 + unmet.sum(axis=0))).argmax()])
        if (spare := designs.most - designs.fewest).any():
            kind = int(((1 + self.needs.tariff.vehicle) * (spare > 0)).argmax())
            return designs.by_type(kind, designs.fewest[kind] + (spare[kind] - 1) // 2)
        plans = [plan for plan in self.day_plans(designs) if plan]
        if len(plans) < len(self.needs.days):
            return None
        if source := self._contested(designs, plans):
            uses = [max(plan.uses[source], designs.low[source]) for plan in plans]
            middle = (min(uses) + max(uses) - 1) // 2
            return designs.by_source(source, max(middle, designs.low[source]))
        fleet = np.maximum(self.plans.fleet(plans), designs.low)
        if fleet.sum() < self.needs.sizes.start and (designs.low < designs.high).any():
            depot, kind = np.argwhere(designs.low < designs.high)[0]  # where are the idle vehicles?
            return designs.by_source((depot, kind), designs.low[depot, kind])
        idle = self.plans.idle(plans)
        if not idle:
            return None
        # The depot must run a route on one of the days. These parts overlap.
        days = range(len(self.needs.days))
        return [replace(designs, forced=designs.forced | {(day, idle[0])}) for day in days]

    def day_plans(self, designs: Designs) -> list[DayPlan | None]:
        return [self.plans.cheapest(day, designs) for day in range(len(self.needs.days))]

    def would_win(self, designs: Designs) -> bool:
        """Whether its fixed cost is so far below the incumbent's that any plan of it should win."""
        if not (best := self.plans.best):
            return True
        fixed = self.plans.fixed_cost(best)
        return (
            designs.least_fixed(self.needs.tariff) < fixed - (self.search.ledger.cost - fixed) / 4
        )

    def _contested(self, designs: Designs, plans: list[DayPlan]) -> tuple[int, int] | None:
        """A depot and type at which the days, taken together, need more than the designs have."""
        uses = np.maximum([plan.uses for plan in plans], designs.low)
        fleet = uses.max(axis=0)
        crowded = fleet.sum(axis=1) > self.needs.instance.depot_limits
        over = (crowded[:, None] | (fleet.sum(axis=0) > designs.most)) & (fleet > designs.low)
        depot, kind = np.unravel_index((over * (1 + np.ptp(uses, axis=0))).argmax(), over.shape)
        return (int(depot), int(kind)) if over.any() else None

    def _days_without_plans(self) -> list[Request]:
        """Ask about the days that have no plan yet, since one may have none with any design."""
        whole = self.needs.everything
        questions = [Question(self.needs, day, whole) for day in self.oracle.hardest_first()]
        return [
            Request(question, WIDEST_GAP)
            for question in questions
            if question.key not in self.oracle.spent
            and not self.plans.cheapest(question.day, whole)
        ]

    def _unasked(self, requests: Iterator[Request]) -> list[Request]:
        asked, running = self.oracle.asked, self.oracle.running
        return [
            request
            for request in requests
            if not asked[request.question.key] or running[request.question.key]
        ]

    def _for_all_sets(self, designs: Designs) -> Iterator[Request]:
        """Ask for root bounds on the running costs. A price on depots stands in for their number."""
        size, best = designs.depots.start, self.plans.best
        sets = math.comb(len(designs.free), size - int(designs.opened.sum()))
        if len(designs.depots) > 1 or not best:
            return
        if size not in self._bounded and sets >= MANY_SETS:
            avoidable = [plan.cost for plan in best] - self.needs.least_running
            budget = self.search.ledger.cutoff() - self.needs.weight @ self.needs.least_running
            wide = replace(self.needs.everything, depots=designs.depots).affordable(
                self.needs.tariff, budget
            )
            self._bounded[size] = [
                Question(self.needs, day, wide, price=max(0.0, float(cost)) / (2 * size + 1))
                for day, cost in enumerate(avoidable)
            ]
        yield from (Request(q, NARROWEST_GAP, node_limit=1) for q in self._bounded.get(size, ()))

    def _leading(self, designs: Designs, bound: Bound) -> Iterator[Request]:
        """The hardest day rules out the fleets that are too small for these depots, all at once."""
        day, whole = self.oracle.hardest_first()[0], self.needs.everything
        at_depots = whole.narrowed(opened=designs.opened, high=whole.high * designs.opened[:, None])
        others = self.needs.weight @ bound.running - self.needs.weight[day] * bound.running[day]
        gap = (
            ACCURACY
            * self.needs.tariff.vehicle.min()
            / (designs.most_fixed(self.needs.tariff) or 1)
        )
        if self.needs.tariff.vehicle.any():
            enough = (self.search.ledger.cutoff() - others) * (1 + tolerances.CONTRADICTION)
            yield Request(
                Question(self.needs, day, at_depots, leads=True), min(gap, WIDEST_GAP), enough
            )

    def _day(self, day: int, designs: Designs, bound: Bound) -> Request | None:
        """Ask about the day, unless its running cost is known well enough for now."""
        search = self.search
        question = Question(self.needs, day, designs)
        plan = self.plans.cheapest(day, designs)
        gap, least = search.ledger.cutoff() - bound.total, bound.running[day]
        allowed = max(ACCURACY * gap, 0.5 * search.options.gap * bound.total)
        known = plan or (self.plans.best and self.plans.best[day])
        share = min(allowed / (known.cost or 1), WIDEST_GAP) if known else WIDEST_GAP
        small = len(search.instance.stations) <= self.settings.days_exact_stations
        if share < NARROWEST_GAP or (small and not self.would_win(designs)):
            share = 0.0
        settled = plan and plan.cost * (1 - share - tolerances.OPTIMAL_GAP) <= least
        if settled or question.key in self.oracle.spent:
            return None
        weight = self.needs.weight
        spare = (
            search.ledger.cutoff() - designs.least_fixed(self.needs.tariff) - weight @ bound.running
        )
        enough = least + (spare + tolerances.CONTRADICTION * bound.total) / weight[day]
        return Request(question, 0.9 * share, enough)
