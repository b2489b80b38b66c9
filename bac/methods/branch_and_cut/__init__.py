"""Branch-and-cut: a small arc model, and the cut families in its callbacks."""

import time
from functools import partial

from bac.methods.branch_and_cut.base import Base
from bac.methods.branch_and_cut.callbacks import Callbacks
from bac.methods.branch_and_cut.settings import Settings
from bac.methods.heuristic import Heuristic
from bac.methods.host import Host
from bac.methods.mip import run_mip
from bac.methods.search import Search
from bac.methods.workers import beside
from cuts.kit.proofs.priced_family import PricedFamily
from cuts.kit.proofs.prover import Prover


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        prove(search, heuristic)


def prove(search: Search, heuristic: Heuristic, pricing: bool = True) -> None:
    """Without `pricing`, the families that need it are left out."""
    presolved, options = search.presolved, search.options
    if (
        presolved.network.has_arc.sum() * (presolved.fleet > 0).sum()
        > options.tuning(Settings).most_arcs
    ):
        search.log("The arc model would be too large; going on with the heuristic alone")
        search.stats["fell_back_to"] = "heuristic"
        heuristic.finish_alone()
        return
    chosen = options.chosen_cuts(pricing=False) if pricing else options.arc_cuts()
    for scale in search.scales(from_any_plan=True):
        host = Host(search, scale, heuristic.suggest)
        separator = host.separator(chosen)
        priced = any(isinstance(family, PricedFamily) for family in separator.families)
        provers = options.thread_count // 2 * priced
        jobs = [partial(_prove_designs, host, heuristic, provers) for _ in range(provers)]
        threads = options.thread_count - provers
        with beside(search, jobs):
            try:
                base = Base(host)
                callbacks = Callbacks(search, base, heuristic, separator)
                run_mip(search, scale, base.model, base.arcs, callbacks, threads)
            finally:
                host.end()


def _prove_designs(host: Host, heuristic: Heuristic, provers: int) -> None:
    """Beside the solver. What it proves reaches the solver as rows, through the families."""
    prover = host.shared(Prover)
    prover.helped = True
    while not host.stopped():
        heuristic.busy_threads = 1 + provers
        with host.search.timing("design proofs"):
            worked = prover.work()
        if not worked:
            heuristic.busy_threads = 1
            time.sleep(0.02)
