"""Branch-price-and-cut: a set-partitioning master over routes, under the same cut families."""

from collections.abc import Callable
from contextlib import suppress

from bac import tolerances
from bac.methods import branch_and_cut
from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.master import NoSolutionError
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.branch_price_cut.tree import Tree
from bac.methods.heuristic import Heuristic
from bac.methods.search import Search
from bac.pricing.workspace import OverBudgetError

DEFAULT = Settings()
GRAPH_BYTES = 2**30
EXPECTED_COLUMNS = 5000
"""What a licence must allow for `--solver auto` to take it: the master grows as it goes."""


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        prove(search, heuristic)


def prove(
    search: Search,
    heuristic: Heuristic,
    settings: Settings = DEFAULT,
    errand: Callable[[], None] | None = None,
) -> None:
    """One thread runs the `errand` before it joins the search of the tree."""
    if search.stopped():
        return
    size = EXPECTED_COLUMNS if search.options.solver == "auto" else 1
    solver = search.choose_solver(size, 1)
    with suppress(OverBudgetError, NoSolutionError):
        _require_room(search)
        for scale in search.scales():
            money = tolerances.MASTER_COST / scale.reference
            space = Space(scale.instance, search.presolved, money, scale.dearest)
            Tree(search, scale, space, solver, heuristic, settings).run(errand)
    if search.is_open():
        search.log("Pricing has reached its limits; going on by branch-and-cut")
        search.stats["fell_back_to"] = "bac"
        branch_and_cut.prove(search, heuristic, pricing=False)


def _require_room(search: Search) -> None:
    """Each thread keeps about eight matrices for each depot and vehicle type."""
    presolved = search.presolved
    entries = (presolved.network.reaches.sum(axis=1) ** 2).sum() * (presolved.fleet > 0).sum()
    if 64 * entries * search.options.thread_count > GRAPH_BYTES:
        raise OverBudgetError
