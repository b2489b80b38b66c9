"""Bring a plan within the user's restrictions, of which the annealer knows nothing."""

from collections import deque
from random import Random

from bac.problem.plan import Plan
from bac.problem.walk import Walk
from bac.search.search import Search

MOST_ROWS, TRIES = 24, 4


class Repair:
    """It learns a constraint's rows from the plans that break them."""

    def __init__(self, search: Search, random: Random, moves: int) -> None:
        self._search, self._random, self._moves = search, random, moves
        network = search.presolved.network
        self._walk = Walk(search.instance, search.presolved)
        self._fixed = [network.opened([depot]) >= 1 for depot in search.presolved.opened]
        if search.presolved.has_least_fleet:
            self._fixed.append(network.routes() >= search.presolved.min_routes)
        self._learnt: deque = deque(maxlen=MOST_ROWS)

    def offer(self, plan: Plan, cost: float) -> bool:
        """Returns whether it, or a plan near it, keeps to them all."""
        for _ in range(TRIES):
            known = {row.key for row in self._learnt}
            broken = self._search.problem.restrictions.broken_rows(plan)
            self._learnt.extend(row for _, row in broken if row.key not in known)
            rows, seed = [*self._fixed, *self._learnt], self._random.getrandbits(32)
            plan = self._walk.within(plan, rows, cost, self._moves, seed)
            if self._search.ledger.offer(plan):
                return True
        return False
