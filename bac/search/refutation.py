"""During a solve, a short search for a feasible plan that a plug-in's cut removes."""

from functools import cached_property

import numpy as np

from bac.problem.checker import check
from bac.problem.packing import packed
from bac.problem.plan import Plan, to_routes
from bac.problem.points import plan_point
from bac.problem.walk import Walk
from bac.search.search import Search
from cuts import Cut
from cuts.kit.separator import removes

MOVES = 4000
"""So many are spent in seeking a plan that one cut removes."""
FIRST_CUTS = 100
"""These are all screened. Later ones ever more seldom, so that it takes little of a long solve."""


class Refutation:
    def __init__(self, search: Search, money: float) -> None:
        self._search, self._money = search, money
        self._seen: set[int] = set()

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self._search.instance, self._search.presolved)

    def refutes(self, cut: Cut) -> bool:
        """True only with a checked plan in hand. False shows nothing."""
        search, seen = self._search, len(self._seen)
        self._seen.add(hash(cut.key))
        if len(self._seen) == seen or seen % (1 + seen // FIRST_CUTS) or search.stopped():
            return False
        with search.screening():
            return self._finds_plan(cut, seen)

    def _finds_plan(self, cut: Cut, seed: int) -> bool:
        search = self._search
        plan = self._walk.against(search.ledger.plan, cut, self._money, MOVES, seed)
        if (
            not removes(cut, self._values(plan, 0.0))
            and self._walk.network.cost_index not in cut.index
        ):
            return False
        plan = packed(search.instance, plan, search.problem.sizes.start)
        costs = check(search.instance, to_routes(search.instance, plan)).costs
        if costs is None or search.problem.restrictions.fault(plan):
            return False
        return bool(removes(cut, self._values(plan, costs.total)))

    def _values(self, plan: Plan, cost: float) -> np.ndarray:
        return plan_point(self._walk.network, plan, cost * self._money).values
