"""Branch-and-cut: one MIP over arcs, with the cut families in its callbacks."""

from collections.abc import Sequence

from bac import heuristic
from bac.branch_and_cut.base import Base
from bac.branch_and_cut.callbacks import Callbacks
from bac.branch_and_cut.mip import MipTask
from bac.problem.scale import Scale
from bac.search.host import Host
from bac.search.scheduler import Task
from bac.search.search import Search
from bac.search.steps.state import Formulations
from bac.search.steps.team import can_price, plant
from bac.search.tree import Worker
from cuts.design_hull import DesignHull

TREE_LEADS = 8
"""While the tree gains, it gets this many times the work of the MIP solver."""


def solve(search: Search) -> None:
    prove(search, heuristic.first_plan(search))


def prove(search: Search, helpers: Sequence[Task], pricing: bool = True) -> None:
    """The `helpers` run beside it. Without `pricing`, the families that need it are left out."""
    presolved, options = search.presolved, search.options
    arcs = presolved.network.has_arc.sum() * presolved.type_count
    if arcs > options.tuning.bac_most_arcs:
        search.journal.say("The arc model would be too large; going on with the heuristic alone")
        search.journal.stats["fell_back_to"] = "heuristic"
        heuristic.solve(search)
        return
    chosen = options.chosen_cuts(pricing=False) if pricing else options.arc_cuts()
    for scale in search.scales(from_any_plan=True):
        task = BranchAndCut(search, scale, chosen)
        task.run([*task.workers, *helpers], spared=len(task.workers))


class BranchAndCut(MipTask):
    """If `design-hull` runs, so does the tree over designs, without its splits on arcs."""

    def __init__(self, search: Search, scale: Scale, chosen: list[str]) -> None:
        super().__init__(search, scale)
        host = Host(self.search, scale)
        separator = host.separator(chosen, loads=True)
        base = Base(host, separator.needs_loads)
        self.load(base.model, base.arcs, Callbacks(base, separator))
        self.workers: list[Worker] = []
        if can_price(search) and any(isinstance(f, DesignHull) for f in separator.families):
            threads = search.options.thread_count
            count = max(1, threads // 2) if self.solver.IS_PARALLEL else threads
            self.workers = plant(search, Formulations(search, scale), count, splits_arcs=False)[1]

    def share(self) -> float:
        """The tree goes first, since it often leaves the solver nothing to do."""
        return 1 / TREE_LEADS if any(worker.share() for worker in self.workers) else 1.0
