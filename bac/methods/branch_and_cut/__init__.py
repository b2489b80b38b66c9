"""Branch-and-cut: one MIP over arcs, with the cut families in its callbacks."""

from collections.abc import Sequence

from bac.methods import design_proofs, heuristic
from bac.methods.branch_and_cut.base import Base
from bac.methods.branch_and_cut.callbacks import Callbacks
from bac.methods.branch_and_cut.settings import Settings
from bac.methods.design_proofs import Prover
from bac.methods.mip import MipTask
from bac.problem.scale import Scale
from bac.search.host import Host
from bac.search.scheduler import Task
from bac.search.search import Search
from cuts.design_hull import DesignHull
from cuts.kit.priced_family import PricedFamily


def solve(search: Search) -> None:
    prove(search, heuristic.first_plan(search))


def prove(search: Search, helpers: Sequence[Task], pricing: bool = True) -> None:
    """The `helpers` run beside it. Without `pricing`, the families that need it are left out."""
    presolved, options = search.presolved, search.options
    arcs = presolved.network.has_arc.sum() * presolved.type_count
    if arcs > options.tuning(Settings).most_arcs:
        search.journal.say("The arc model would be too large; going on with the heuristic alone")
        search.journal.stats["fell_back_to"] = "heuristic"
        heuristic.solve(search)
        return
    chosen = options.chosen_cuts(pricing=False) if pricing else options.arc_cuts()
    for scale in search.scales(from_any_plan=True):
        task = BranchAndCut(search, scale, chosen)
        task.run([*task.provers, *helpers], spared=len(task.provers))


class BranchAndCut(MipTask):
    """If a priced family runs, design proofs beside the solver supply its facts."""

    def __init__(self, search: Search, scale: Scale, chosen: list[str]) -> None:
        super().__init__(search, scale)
        host = Host(self.search, scale)
        separator = host.separator(chosen, loads=True)
        base = Base(host, separator.needs_loads)
        self.load(base.model, base.arcs, Callbacks(base, separator))
        self.provers: list[Prover] = []
        if any(isinstance(family, PricedFamily) for family in separator.families):
            threads = search.options.thread_count
            count = threads // 2 if self.solver.IS_PARALLEL else threads
            bounds = DesignHull.name in chosen  # its row on the cost need not wait for a callback
            self.provers = design_proofs.provers(search, scale, max(1, count), 1.0, bounds)
        self._lead = search.options.tuning(design_proofs.Settings).lead

    def share(self) -> float:
        """Promising proofs go first, since they often leave the solver nothing to do."""
        leads = any(prover.is_promising and prover.share() for prover in self.provers)
        return 1 / self._lead if leads else 1.0
