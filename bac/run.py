"""A one-day search, from presolve to the end of its method."""

import math
from collections.abc import Callable
from contextlib import suppress

from bac import branch_and_cut, compact, heuristic, methods
from bac.errors import InputError, LicenceError, PrecisionError
from bac.problem.plan import Plan
from bac.problem.scale import extremes
from bac.search.known_plan import KnownPlan
from bac.search.search import Search
from bac.search.stops import STALLED, Stop, StopReason, stop_for

METHODS = {
    "auto": methods.auto,
    "bac": branch_and_cut.solve,
    "bpc": methods.bpc,
    "compact": compact.solve,
    "heuristic": heuristic.solve,
}


def run(search: Search, method: str, known: tuple[Plan, float] | None = None) -> None:
    """`known` is a plan, with its cost, that no step may remove."""
    with search.journal.timing("presolve"):
        presolved = search.presolved
    _ = search.problem.restrictions  # so that a constraint that cannot start fails now
    if known:
        search.ledger.known = KnownPlan(search.instance, *known, presolved)
    if presolved.obstacle:
        search.journal.stats["reason"] = presolved.obstacle
        search.ledger.prove(math.inf)
        return
    if method != "compact":
        search.ledger.prove(search.problem.floor)
    with suppress(PrecisionError):
        _run_licensed(search, METHODS[method])
    if not search.is_open() or search.journal.stop:
        return
    if "heuristic" in (search.journal.method, search.journal.stats.get("fell_back_to")):
        search.journal.stop = STALLED
    elif parameters := search.journal.solver_parameters:
        words = f"the solver stopped where its parameters told it to ({', '.join(parameters)})"
        search.journal.stop = Stop(StopReason.SOLVER_LIMIT, words)
    else:
        best = f", the best plan found costs {search.ledger.cost:.10g}" * bool(search.ledger.plan)
        words = f"the numbers span too much for a proof: {extremes(search.instance)}{best}"
        search.journal.stop = Stop(StopReason.PRECISION, words)
        if search.options.time_limit is None:
            raise InputError(f"{words}; use coarser units, or give a time limit")


def _run_licensed(search: Search, method: Callable[[Search], None]) -> None:
    """If a licence fails in mid-solve, go on with another solver if that is allowed, or stop."""
    try:
        method(search)
    except LicenceError as error:
        if search.journal.solver is None:
            raise
        if search.journal.wanted_solver == "auto":
            search.journal.say(str(error).removesuffix("; try --solver scip"))
            search.journal.wanted_solver = "scip"
            method(search)
        else:
            search.journal.stop = stop_for(error)
