"""A one-day search, from presolve to the end of its method, and the choice between the exact methods."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from bac import branch_and_cut, compact, heuristic
from bac.errors import InputError, LicenceError, PrecisionError
from bac.problem.plan import Plan
from bac.problem.tariff import extremes
from bac.search.budget import STALLED, Stop, StopReason, stop_for
from bac.search.ledger import KnownPlan
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.search.steps.state import Formulations
from bac.search.steps.team import Helper, can_price, plant

LONGEST_PRICED, LONGEST_UNLIMITED = 20, 9
"""`auto` takes `bpc` for routes of up to so many stations, if a limit ends them and if none does."""


def run(search: Search, method: str, known: tuple[Plan, float] | None = None) -> None:
    """Run the method. `known` is a plan, with its cost, that no step may remove."""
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
        words = f"the numbers span too much for a proof: {extremes(search.instance)}"
        if search.ledger.plan:
            words += f", the best plan found costs {search.ledger.cost:.10g}"
        search.journal.stop = Stop(StopReason.PRECISION, words)
        if search.options.time_limit is None:
            raise InputError(f"{words}; use coarser units, or give a time limit")


def _run_licensed(search: Search, method: Callable[[Search], None]) -> None:
    """Run it. If a licence fails in mid-solve, go on with another solver if that is allowed, or stop."""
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


def auto(search: Search) -> None:
    helpers = heuristic.first_plan(search)
    search.journal.method = "bpc" if _suits_pricing(search) else "bac"
    search.journal.say(f"Method: {search.journal.method}")
    (prove_by_tree if search.journal.method == "bpc" else branch_and_cut.prove)(search, helpers)


def bpc(search: Search) -> None:
    prove_by_tree(search, heuristic.first_plan(search))


def prove_by_tree(search: Search, helpers: Sequence[Task]) -> None:
    """Search the tree, with the `helpers` beside it. If pricing gives out, branch-and-cut goes on."""
    for scale in search.scales() if can_price(search) else ():
        search.journal.use_lp_solver()
        tree, workers = plant(search, Formulations(search, scale), search.options.thread_count)
        idle = [Helper(search, tree) for _ in workers[1:]]
        Scheduler(search).run([*workers, *helpers, *idle], until=tree.is_done)
    if search.is_open() and search.instance.has_trips:
        words = "pricing has reached its limits, and no other method supports several trips"
        search.journal.stop = Stop(StopReason.PRECISION, words)
    elif search.is_open():
        search.journal.say("Pricing has reached its limits; going on by branch-and-cut")
        search.journal.stats["fell_back_to"] = "bac"
        branch_and_cut.prove(search, helpers, pricing=False)


def _suits_pricing(search: Search) -> bool:
    if search.options.rules or search.instance.has_trips:
        return True
    network, routes = search.presolved.network, len(search.ledger.plan)
    if search.options.load_families or routes == 1:
        return False
    longest = LONGEST_PRICED if network.limits_routes else LONGEST_UNLIMITED
    return len(network.stations) / (routes or network.vehicle_count) <= longest


METHODS = {
    "auto": auto,
    "bac": branch_and_cut.solve,
    "bpc": bpc,
    "compact": compact.solve,
    "heuristic": heuristic.solve,
}
