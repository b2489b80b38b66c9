"""The exact methods, and the choice between them."""

from collections.abc import Sequence

from bac import branch_and_cut, heuristic
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.search.steps.state import Formulations
from bac.search.steps.team import Helper, can_price, plant
from bac.search.stops import Stop, StopReason

LONGEST_PRICED, LONGEST_UNLIMITED = 20, 9
"""`auto` takes `bpc` for routes of up to so many stations, if a limit ends them and if none does."""


def auto(search: Search) -> None:
    helpers = heuristic.first_plan(search)
    search.journal.method = "bpc" if _suits_pricing(search) else "bac"
    search.journal.say(f"Method: {search.journal.method}")
    (prove_by_tree if search.journal.method == "bpc" else branch_and_cut.prove)(search, helpers)


def bpc(search: Search) -> None:
    prove_by_tree(search, heuristic.first_plan(search))


def prove_by_tree(search: Search, helpers: Sequence[Task]) -> None:
    """The `helpers` run beside it. If pricing gives out, branch-and-cut goes on."""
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
