"""The step that lists routes under a gap that grows, and searches each list for a plan.

A short list near the LP's optimum often holds the best plan, which then narrows the gap. A list that
reaches the whole gap becomes the node's pool, on which pricing is a scan and subset rows are free.
"""

import math

from bac.master import proofs
from bac.master.audit import audit
from bac.master.columns import ROUTE, Columns
from bac.master.lp import Master
from bac.master.pricing import PricingRound
from bac.master.relaxation import Relaxation
from bac.search.steps.state import BUDGET, State, Tools

FIRST_REACH = 0.25
"""The first list reaches this share of what a station adds to the LP's value."""
GROWTH = 10
"""Each list is meant to be this many times as long as the last."""
SHRUNK = 0.75
"""After a list that was too long, the next waits until the gap has fallen to this share."""
LISTING_WORK = 3e7
"""A list may take this many comparisons of labels, beyond eight times those of a pricing."""
FEW_ROUTES, MANY_ROUTES_SHARE = 8, 0.05
"""A search for a plan of more routes than that ends soon or never, so it gets this share of the steps."""
MIP_ROUTES, MIP_NODES = 2000, 100
"""A list of up to so many routes goes to HiGHS's MIP, for so many nodes, if its search does not end."""


def is_due(state: State, lp: Relaxation) -> bool:
    node = state.node
    if not lp.engine.settings.master_fix_arcs:
        return False
    if node.proven.pool is not None:
        return state.progress.listed is not lp.priced
    return 0 < lp.engine.limit(node) - lp.master.value < SHRUNK * node.hints.gap_when_listed


def station_value(lp: Relaxation) -> float:
    """Estimate what one station adds to the objective."""
    stations = len(lp.space.network.stations)
    if lp.space.for_cost:
        return lp.space.least_driving / stations or lp.master.value / stations / 100
    return ROUTE * lp.node.most_vehicles / stations


def list_routes(tools: Tools, state: State, lp: Relaxation) -> None:
    """List and search once. Only where no depot is left to pay for does the gap grow by steps."""
    node, engine, progress, unit = state.node, lp.engine, state.progress, station_value(lp)
    searches, had_pool = not tools.is_last_node(), node.proven.pool is not None
    grows = searches and not (had_pool or tools.cost.space.tariff.depot[node.designs.free].any())
    if not (priced := lp.solve_exactly(BUDGET, FIRST_REACH * unit if grows else math.inf)):
        return
    limit = engine.limit(node)
    gap = limit - priced.bound
    if not (reach := _next_reach(state, lp, gap, unit) if grows else gap):
        node.hints.gap_when_listed, progress.lists = limit - lp.master.value, []
        return
    comparisons = node.hints.comparisons * len(node.proven.arcs)
    work = min(8 * comparisons, comparisons + 1e8) + LISTING_WORK * (1 + state.own_work / 2)
    below = limit if reach == gap else priced.bound + reach
    with engine.search.journal.timing("listing"):
        listed = proofs.listing(
            node, engine.pricer, priced, below, work, engine.settings.master_pool_size
        )
    node.proven = proofs.by_listing(node, lp.space, listed, engine.host.cutoff())
    audit(engine.pricer, node, lp.master.rows, "arc fixing by reduced cost")
    if listed.routes is None:
        node.hints.gap_when_listed, progress.lists = limit - lp.master.value, []
    elif node.proven.pool is not None and not had_pool:
        lp.restart_from_pool(listed.routes)
    else:
        progress.listed = lp.priced
        progress.lists.append((reach, len(listed.routes)))
        if searches and engine.is_open(node):
            if _search(lp, priced, listed):
                progress.routes = None
            elif had_pool or progress.routes is None:
                progress.routes = listed.routes


def _next_reach(state: State, lp: Relaxation, gap: float, unit: float) -> float:
    """Choose how far above the bound the next list goes. With 0 it would be too long.

    A list's length grows about as a power of its reach, so two lists predict the next.
    """
    lists, most = state.progress.lists, lp.engine.settings.master_pool_size / 3
    is_cheap_to_try = lp.space.for_cost and not lp.pricing.is_slow()
    if not lists:
        is_retry = is_cheap_to_try and state.node.hints.gap_when_listed < math.inf
        return gap if is_retry or gap < 2 * FIRST_REACH * unit else FIRST_REACH * unit
    (reach, length), power = lists[-1], 3.0
    if len(lists) > 1 and 0 < lists[-2][1] < length and lists[-2][0] < reach:
        power = max(1.2, math.log(length / lists[-2][1]) / math.log(reach / lists[-2][0]))
    if gap <= reach * ((most + 1) / (length + 1)) ** (1 / power):
        return gap
    if length * GROWTH > most:
        return gap if is_cheap_to_try or gap < 1.5 * reach else 0.0
    return min(gap, reach * min(3, GROWTH ** (1 / power)))


def _search(lp: Relaxation, priced: PricingRound, listed: proofs.Listing) -> bool:
    node, engine, routes = lp.node, lp.engine, listed.routes
    assert routes is not None
    work, cutoff = engine.settings.master_search_work, engine.host.cutoff()
    if node.proven.most_routes > FEW_ROUTES:
        work *= MANY_ROUTES_SHARE
    with engine.search.journal.timing("search of lists"):
        node.proven, plan, is_complete = proofs.by_search(node, priced, listed, cutoff, work)
    lp.offer(plan)
    if node.proven.pool is None and not (is_complete or plan) and len(routes) <= MIP_ROUTES:
        finish(lp, routes)
    return is_complete


def finish(lp: Relaxation, routes: Columns) -> None:
    """Offer the best plan of these routes that HiGHS's MIP finds. That proves nothing."""
    engine = lp.engine
    rows = [row for row in lp.master.rows.rows if not row.removable]
    mip = Master(rows, routes, engine.search.whole)
    lp.offer(mip.whole_solution(engine.limit(lp.node), MIP_NODES).tours())
