"""Branch-and-cut: a small arc model, and the cut families in its callbacks."""

from bac.methods.branch_and_cut.base import Base
from bac.methods.branch_and_cut.callbacks import Callbacks
from bac.methods.heuristic import Heuristic
from bac.methods.mip import run_mip
from bac.methods.search import Search


def solve(search: Search) -> None:
    with Heuristic(search).supporting() as heuristic:
        prove(search, heuristic)


def prove(search: Search, heuristic: Heuristic) -> None:
    if not search.stopped():
        base = Base(search.instance, search.presolved)
        run_mip(
            search,
            base.model,
            base.arcs,
            Callbacks(search, base, heuristic),
            search.options.thread_count,
        )
