"""The step that lists routes under a gap that grows, and searches each list for a plan.

A short list near the LP's optimum often holds the best plan, which then narrows the gap. A list that
reaches the whole gap becomes the node's pool, on which pricing is a scan and subset rows are free.
"""

import math

from bac.master import proofs
from bac.master.columns import ROUTE, Columns
from bac.master.engine import audit
from bac.master.lp import Master
from bac.master.node import Forecast
from bac.master.pricing import PricingRound
from bac.master.relaxation import Relaxation
from bac.search.steps.state import BUDGET, State, Tools
from cuts.kit.work import Meter

FIRST_REACH, ROOMY = 0.6, 3
"""In stations' worth of the objective: the first list's reach, and the gap from which an LP has room."""
ROUTES_PER_WORK = 25_000
"""A list that settles a node may have this many routes for each unit of work that the node has had."""
GROWTH = 5
"""A list that only seeks a plan is this many times shorter than that, and as much longer than the last."""
TRUSTED = 4
"""A list's length is forecast up to this many times the reach of the last."""
PRECISION = 0.4
"""Before a list, the LP is solved as if its gap were this share of the reach."""
SHRUNK = 0.75
"""After a list that was too long, one without a forecast waits until the gap has fallen to this share."""
LISTING_WORK = 3e7
"""A list may take this many comparisons of labels, beyond eight times those of a pricing."""
FEW_ROUTES = 5
"""A search for a plan of more routes than that ends soon or never, so it gets ever fewer steps."""
MIP_ROUTES, MIP_NODES = 2000, 100
"""A list of up to so many routes goes to HiGHS's MIP, for so many nodes, if its search does not end."""


def station_value(lp: Relaxation) -> float:
    """Estimate what one station adds to the objective."""
    stations = len(lp.space.network.stations)
    if lp.space.for_cost:
        return lp.space.least_driving / stations or lp.master.value / stations / 100
    return ROUTE * lp.node.most_vehicles / stations


def has_room(lp: Relaxation) -> bool:
    """Whether the gap is so wide that a list holds little of it."""
    return not lp.master.has_artificials and lp.gap > ROOMY * station_value(lp)


def next_reach(tools: Tools, state: State, lp: Relaxation) -> float:
    """Choose how far above the bound the next list goes: infinity for the whole gap, and 0 for no list."""
    node, gap, forecast = state.node, lp.gap, state.node.hints.forecast
    if not tools.settings.master_fix_arcs:
        return 0
    if node.proven.pool is not None:
        return 0 if state.progress.listed is lp.priced else math.inf
    whole = math.inf if 0 < gap < SHRUNK * node.hints.gap_when_listed else 0
    if gap <= 0 or tools.is_last_node() or tools.cost.space.tariff.depot[node.designs.free].any():
        return whole  # no list would be searched
    if forecast is None:
        first = FIRST_REACH * station_value(lp)
        return min(first, whole) if 2 * first < gap else whole
    most = min(tools.settings.master_pool_size / 1.5, ROUTES_PER_WORK * state.own_work)
    enough = gap * _share_to_list(state) if forecast.length(gap) > most / GROWTH else gap
    fits = forecast.length(enough) < most
    if fits and enough < TRUSTED * forecast.reach:
        return math.inf if enough == gap else enough
    if fits or most > GROWTH**2 * state.progress.longest:
        return min(forecast.reach_of(most / GROWTH), enough / 2)
    is_quick = lp.space.for_cost and not (lp.pricing.is_slow() or lp.engine.has_long_routes())
    return whole if is_quick else 0  # it may well be too long, but it fixes arcs


def _share_to_list(state: State) -> float:
    """Give the share of the gap to list. Leaving out a plan's last route saves most with few routes."""
    routes = state.node.proven.most_routes
    if routes > FEW_ROUTES or state.progress.needs_pool or state.node.decisions.space.based.size:
        return 1
    return max(0.6, 1 - 1.2 / routes)


def list_routes(tools: Tools, state: State, lp: Relaxation, reach: float) -> None:
    """List the routes within the reach, and search them."""
    node, engine, progress = state.node, lp.engine, state.progress
    had_pool, most = node.proven.pool is not None, engine.settings.master_pool_size
    precision = math.inf if had_pool else PRECISION * min(reach, lp.gap)
    if not (priced := lp.solve_exactly(BUDGET, precision)):
        return
    limit, meter = engine.limit(node), Meter()
    below = min(limit, priced.bound + reach)
    comparisons = node.hints.comparisons * len(node.proven.arcs)
    work = min(8 * comparisons, comparisons + 1e8) + LISTING_WORK * (1 + state.own_work / 2)
    with engine.search.journal.timing("listing"):
        listed = proofs.listing(node, engine.pricer, priced, below, work, most)
    node.proven = proofs.by_listing(node, lp.space, listed, engine.host.cutoff())
    audit(engine.pricer, node, lp.master.rows, "arc fixing by reduced cost")
    if node.proven.pool is None:
        _learn(state, lp, below - priced.bound, listed.routes)
    if listed.routes is None:
        node.hints.gap_when_listed = lp.gap
    elif node.proven.pool is not None and not had_pool:
        lp.restart_from_pool(listed.routes)
    else:
        progress.listed, lp.near = lp.priced, listed.routes
        progress.needs_pool |= 2 * reach > limit - priced.bound
        if not tools.is_last_node() and engine.is_open(node):
            if _search(lp, priced, listed, meter.read()):
                progress.routes = None
            elif had_pool or progress.routes is None:
                progress.routes = listed.routes


def _learn(state: State, lp: Relaxation, reach: float, routes: Columns | None) -> None:
    """Renew the forecast. A list that was too long counts as twice the most that one may hold."""
    hints, progress = state.node.hints, state.progress
    length = 2 * lp.engine.settings.master_pool_size if routes is None else len(routes)
    expected = hints.forecast.length(reach) if hints.forecast else 0
    progress.longest = max(progress.longest, expected, length, 1)
    if reach > 0 and (routes is not None or hints.forecast):
        hints.forecast = Forecast(reach, 1 + length, len(lp.space.network.stations))


def _search(lp: Relaxation, priced: PricingRound, listed: proofs.Listing, spent: float) -> bool:
    """Search for about as long as the list has taken. Returns whether the search has ended."""
    node, engine, routes = lp.node, lp.engine, listed.routes
    assert routes is not None
    share = (1 + 30 * spent) * 0.4 ** max(0, node.proven.most_routes - FEW_ROUTES)
    work, cutoff = engine.settings.master_search_work * max(0.05, share), engine.host.cutoff()
    with engine.search.journal.timing("search of lists"):
        node.proven, plan, is_complete = proofs.by_search(
            node, engine.pricer, priced, listed, cutoff, work
        )
    lp.offer(plan)
    wants_plan = not (is_complete or plan) and (has_room(lp) or not lp.space.for_cost)
    if wants_plan and node.proven.pool is None and len(routes) <= MIP_ROUTES:
        _finish(lp, routes)
    return is_complete


def _finish(lp: Relaxation, routes: Columns) -> None:
    """Offer the best plan of these routes that HiGHS's MIP finds. That proves nothing."""
    engine = lp.engine
    rows = [row for row in lp.master.rows.rows if not row.removable]
    mip = Master(rows, routes, engine.search.whole)
    lp.offer(mip.whole_solution(engine.limit(lp.node), MIP_NODES).tours())
