"""Branch-price-and-cut: a set-partitioning master over routes, under the same cut families."""

import heapq
import itertools
import math
from contextlib import closing

from bac.methods import branch_and_cut
from bac.methods.branch_price_cut.bounding import Bounding
from bac.methods.branch_price_cut.branching import one_depot_each, with_total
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

DEFAULT = Settings()
SCALED_COST = 1e4
LONG_ROUTE = 8
EXPECTED_COLUMNS = 5000
"""What a licence must allow for `--solver auto` to take it: the master grows as it goes."""


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        prove(search, heuristic)


def prove(search: Search, heuristic: Heuristic, settings: Settings = DEFAULT) -> None:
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
            branch_and_cut.prove(search, heuristic)


def _search_tree(pricer: Pricer, solver: Solver, heuristic: Heuristic) -> None:
    """Best bound first."""
    search, space = pricer.search, pricer.space
    separator = search.new_separator(pricing=True)
    root = Node(
        rows=list(base_rows(space, search.presolved)),
        columns=space.of_plan(search.plan),
        bound=search.bound * space.scale,
        arcs={problem.source: problem.arcs for problem in pricer.subproblems if problem.arcs.any()},
        depots=range(search.presolved.min_depots, space.network.depot_count + 1),
        routes=range(search.presolved.min_routes, space.network.vehicle_count + 1),
    )
    order = itertools.count()
    waiting: list[tuple[float, float, int, Node]] = []
    settled = math.inf  # the least bound of a node whose LP optimum was a plan

    def push(nodes: list[Node]) -> None:
        for node in nodes:
            if node.arcs and node.depots and node.routes:
                node.bound = max(node.bound, node.floor())
                heapq.heappush(waiting, (node.bound, node.estimate, next(order), node))

    def least_bound() -> float:
        return min(settled, waiting[0][0]) if waiting else settled

    if _one_depot_and_long_routes(search):
        fleet = len(search.plan)
        push([with_total(space, root, "depots", 2, math.inf)])
        for sizes in ((1, fleet - 1), (fleet, math.inf)):
            push(one_depot_each(space, with_total(space, root, "routes", *sizes)))
    else:
        push([root])
    while waiting and not search.stopped():
        node = heapq.heappop(waiting)[-1]
        if node.bound < search.cutoff() * space.scale:
            children = Bounding(pricer, solver, heuristic, separator, node, least_bound()).run()
            search.nodes += 1
            if children is None:
                settled = min(settled, node.bound)
            push(children or [])
        search.prove(least_bound() / space.scale)
    search.prove(least_bound() / space.scale)


def _one_depot_and_long_routes(search: Search) -> bool:
    """Then pricing is dear, and an LP spread over all depots converges slowly: skip it."""
    depots = {tour.depot for tour in search.plan}
    return len(depots) == 1 and len(search.instance.stations) >= LONG_ROUTE * len(search.plan)
