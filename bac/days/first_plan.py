"""A first design: that of the hardest day, enlarged until every day fits, and then pared down."""

from dataclasses import replace

import numpy as np

from bac.days.evidence import Question
from bac.days.oracle import Oracle, Request
from bac.days.plans import DayPlan
from bac.search.designs import Designs

LEAD_GAP, LEAD_EFFORT = 0.004, 4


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
