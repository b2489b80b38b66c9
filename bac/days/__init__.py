"""Several days: a search over designs, whose bounds and plans come from one-day solves.

A *design* is the vehicles of each type based at each depot. Its *fixed cost* is that of those
vehicles and depots. A day's *running cost* is its distance and handling. Read `tree.py` first.
`evidence.py` derives the bounds, and `oracle.py` and `tree.py` record them. `policy.py` only chooses
what to try.
"""

from bac.days.evidence import Needs
from bac.days.oracle import Oracle
from bac.days.policy import find_first_plan
from bac.days.tree import DayTree
from bac.search.budget import STALLED
from bac.search.search import Search


def solve(search: Search, method: str) -> None:
    needs = Needs(search)
    if needs.obstacle:
        search.journal.stats["reason"] = needs.obstacle
        search.ledger.prove(float("inf"))
        return
    oracle = Oracle(search, needs, method)
    search.ledger.prove(oracle.evidence.bound(needs.everything).total)
    find_first_plan(oracle)
    if method != "heuristic":
        DayTree(oracle).run()
    elif not search.stopped():
        search.journal.stop = STALLED
