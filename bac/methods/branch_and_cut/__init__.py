"""Branch-and-cut: a small arc model, and the cut families in its callbacks."""

from bac.methods.branch_and_cut.base import Base
from bac.methods.branch_and_cut.callbacks import Callbacks
from bac.methods.heuristic import Heuristic
from bac.methods.mip import Until, run_mip
from bac.methods.search import Search

MAX_ARC_VARIABLES = 350_000


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        prove(search, heuristic)


def prove(search: Search, heuristic: Heuristic, until: Until | None = None) -> None:
    presolved = search.presolved
    if presolved.network.has_arc.sum() * (presolved.fleet > 0).sum() > MAX_ARC_VARIABLES:
        search.log("The arc model would be too large; going on with the heuristic alone")
        search.stats["fell_back_to"] = "heuristic"
        heuristic.finish_alone()
        return
    for scale in search.scales():
        base = Base(scale.instance, presolved)
        run_mip(search, scale, base.model, base.arcs, Callbacks(search, base, heuristic), until)
