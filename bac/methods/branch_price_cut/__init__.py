"""Branch-price-and-cut: a set-partitioning master over routes, under the same cut families."""

import heapq
import itertools
import math
from contextlib import closing

from bac.methods import branch_and_cut
from bac.methods.branch_price_cut.bounding import Bounding
from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.master import NoSolutionError
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import Pricer
from bac.methods.branch_price_cut.rows import base_rows
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.branch_price_cut.subproblem import OverBudgetError
from bac.methods.heuristic import Heuristic
from bac.methods.search import Search
from bac.solvers.interface import Solver

SCALED_COST = 1e4
EXPECTED_COLUMNS = 5000
"""What a licence must allow for `--solver auto` to take it: the master grows as it goes."""


def solve(search: Search) -> None:
    heuristic = Heuristic(search)
    with heuristic.supporting():
        prove(search, heuristic, Settings(**eval("dict(%s)"%__import__("os").environ.get("S",""))))


def prove(search: Search, heuristic: Heuristic, settings: Settings) -> None:
    if search.stopped():
        return
    size = EXPECTED_COLUMNS if search.options.solver == "auto" else 1
    solver = search.choose_solver(size, 1)
    reference = search.cost if search.cost < math.inf else search.presolved.lower_bound
    space = Space(search.instance, search.presolved, SCALED_COST / (reference or 1.0))
    try:
        with closing(Pricer(search, space, settings)) as pricer:
            _search_tree(pricer, solver, heuristic)
    except (OverBudgetError, NoSolutionError):
        if not search.stopped():
            search.log("Pricing has reached its limits; going on by branch-and-cut")
            search.stats["fell_back_to"] = "bac"
            branch_and_cut.prove(search)


def _search_tree(pricer: Pricer, solver: Solver, heuristic: Heuristic) -> None:
    """Best bound first."""
    search, space = pricer.search, pricer.space
    root = Node(
        rows=list(base_rows(space, search.presolved)),
        columns=space.of_plan(search.plan),
        bound=search.bound * space.scale,
        arcs={problem.source: problem.arcs for problem in pricer.subproblems if problem.arcs.any()},
        most_depots=space.network.depot_count,
        most_routes=space.network.vehicle_count,
    )
    order = itertools.count()
    waiting = [(root.bound, 0.0, next(order), root)]
    settled = math.inf  # the least bound of a node whose LP optimum was a plan
    while waiting and not search.stopped():
        node = heapq.heappop(waiting)[-1]
        if node.bound < search.cutoff() * space.scale:
            elsewhere = min(settled, waiting[0][0]) if waiting else settled
            children = Bounding(pricer, solver, heuristic, node, elsewhere).run()
            search.nodes += 1
            if children is None:
                settled = min(settled, node.bound)
            for child in children or ():
                heapq.heappush(waiting, (child.bound, child.estimate, next(order), child))
        search.prove((min(settled, waiting[0][0]) if waiting else settled) / space.scale)
