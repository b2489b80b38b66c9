"""Branch-price-and-cut: a tree of nodes, each with the master's LP over routes.

Read `work.py` first. `node_policy.py` only chooses what to try, and `bac.master.proofs` draws every
conclusion. A *source* is a depot with a vehicle type.
"""

from collections.abc import Sequence

from bac.methods import branch_and_cut, design_proofs, heuristic
from bac.methods.branch_price_cut.settings import Settings as Settings
from bac.methods.branch_price_cut.tree import Tree, TreeWorker
from bac.methods.branch_price_cut.work import TreePolicies
from bac.methods.design_proofs import Prover
from bac.problem.scale import Scale
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.search.stops import Stop, StopReason
from cuts.kit.priced_family import PricedFamily

GRAPH_BYTES = 2**30


def solve(search: Search) -> None:
    prove(search, heuristic.first_plan(search))


def prove(
    search: Search,
    helpers: Sequence[Task],
    policies: TreePolicies = TreePolicies(),  # noqa: B008
) -> None:
    """The `helpers` run beside it."""
    for scale in search.scales() if has_room(search) else ():
        tree = Tree(search, scale)
        provers = _provers(search, scale)
        workers = [TreeWorker(tree, policies, provers) for _ in range(search.options.thread_count)]
        tree.start(workers[0].root())
        Scheduler(search).run([*workers, *provers, *helpers], until=tree.is_done)
    if search.is_open() and search.instance.has_trips:
        words = "pricing has reached its limits, and no other method supports several trips"
        search.journal.stop = Stop(StopReason.PRECISION, words)
    elif search.is_open():
        search.journal.say("Pricing has reached its limits; going on by branch-and-cut")
        search.journal.stats["fell_back_to"] = "bac"
        branch_and_cut.prove(search, helpers, pricing=False)


def _provers(search: Search, scale: Scale) -> list[Prover]:
    """On all but small instances. One runs from the start if routes are long, and the others later.

    Their facts count a vehicle for each route, so there are none with trips.
    """
    if search.instance.has_trips:
        return []
    options, network, plan = search.options, search.presolved.network, search.ledger.plan
    settings, chosen = options.tuning(Settings), options.chosen_cuts(pricing=True)
    asked = any(issubclass(f, PricedFamily) and f.name in chosen for f in options.families)
    pays = plan and len(network.stations) >= settings.listed_stations and not options.node_limit
    pays = pays and search.presolved.type_count == 1
    if not (network.limits_routes and (asked or pays) and settings.proofs_share):
        return []
    at_once = asked or len(network.stations) >= settings.proofs_from * len(plan)
    count, share = options.thread_count, settings.proofs_share
    return design_proofs.provers(search, scale, count, share, True, waiting=count - at_once)


def has_room(search: Search) -> bool:
    """Each thread keeps about eight matrices for each source."""
    presolved = search.presolved
    entries = (presolved.network.reaches.sum(axis=1) ** 2).sum() * presolved.type_count
    return bool(64 * entries * search.options.thread_count <= GRAPH_BYTES)
