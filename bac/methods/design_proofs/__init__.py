"""Design proofs: the master's LP for one design at a time, with no branching.

A design is here a set of open depots and a number of routes. What an LP proves goes to the ledger as
facts, which bound other designs too. Branch-and-cut turns them into rows, and the tree of
branch-price-and-cut bounds its nodes by them. All of this package is policy.
"""

from bac.methods.design_proofs.agenda import Agenda
from bac.methods.design_proofs.prover import Prover
from bac.methods.design_proofs.settings import Settings as Settings
from bac.problem.scale import Scale
from bac.search.search import Search


def provers(
    search: Search,
    scale: Scale,
    count: int,
    share: float = 1.0,
    bounds_solve: bool = False,
    waiting: int = 0,
) -> list[Prover]:
    """Tasks that share out the designs, of which some are `waiting` until they are needed.

    With `bounds_solve`, the lowest open design bounds the solve.
    """
    agenda = Agenda(search, scale, bounds_solve)
    return [Prover(agenda, share, at_once=number >= waiting) for number in range(count)]
