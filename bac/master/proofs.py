"""Every step that raises a bound, closes a node, or drops an arc or a route, with its evidence.

Most rest on one fact. For duals of the right signs, however they were found, a plan of the node
costs at least their objective, plus the reduced costs of its routes and of its open depots.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.master.columns import ROUTE, Columns, Space
from bac.master.node import Decisions, Node, Proven
from bac.master.pricing import NodePricer, PricingRound
from bac.master.rows import Duals
from bac.pricing.last_route import leftovers
from bac.pricing.partition import Pool, cheapest_of_each_set, cheapest_partition
from bac.problem.plan import Plan
from bac.search.designs import Designs, overlap

CEILING_MARGIN = 0.01
"""Of the master's objective. An LP that passes a ceiling by this much has not done so by rounding."""


def is_closed(node: Node, cutoff: float) -> bool:
    """Say whether no plan of it is below the cutoff: it has no source or fleet left, or by its bound."""
    proven = node.proven
    too_few = proven.most_routes < node.designs.vehicles.start
    return not proven.arcs or too_few or proven.bound >= min(cutoff, proven.ceiling)


def at_start(pricer: NodePricer, decisions: Decisions) -> Proven:
    """The arcs that presolve has left to each source, but for any that alone costs as much as two plans."""
    space, arcs = pricer.space, {}
    for number in np.flatnonzero(decisions.designs.high[space.depot_of, space.vehicle_of]).tolist():
        source = pricer.source(number)
        if (left := source.arcs & (source.driving < space.tariff.most_for_arc)).any():
            arcs[number] = left
    return Proven(0.0, arcs, space.network.vehicle_count)


def inherited(proven: Proven, decisions: Decisions, cutoff: float) -> Proven:
    """Pass the proofs to a child, whose plans are among its parent's, and pay the floor of its designs.

    Each further vehicle adds its cost to that, which limits the fleet.
    """
    space, designs = decisions.space, designs_left(proven, decisions)
    if (floor := designs.floor(space.tariff)) < np.inf:
        running = floor - designs.least_fixed(space.tariff)
        designs = designs.affordable(space.tariff, cutoff - running)
    if designs.is_empty():
        return replace(proven, arcs={})
    arcs = {s: left for s, left in proven.arcs.items() if designs.high[space.sources[s]]}
    routes = min(proven.most_routes, space.tariff.instance.most_trips * (designs.vehicles.stop - 1))
    return replace(proven, bound=max(proven.bound, floor), arcs=arcs, most_routes=routes)


def by_earlier_solve(proven: Proven, bound: float) -> Proven:
    """Take a bound from a resumed result, on trust. The new result says so."""
    return replace(proven, bound=max(proven.bound, bound))


def _ceiling(proven: Proven, decisions: Decisions) -> float:
    """Give more than any plan of the node costs, so it serves as a cutoff.

    It is the tighter one where the node saves a vehicle, and may have no plan.
    """
    tariff = decisions.space.tariff
    if (designs := designs_left(proven, decisions)).is_empty():
        return 0.0
    running = tariff.most_running(designs.high > 0, designs.most, designs.vehicles.stop - 1)
    return CEILING_MARGIN + (1 + tolerances.CONTRADICTION) * (designs.most_fixed(tariff) + running)


def designs_left(proven: Proven, decisions: Decisions) -> Designs:
    """Keep the designs of the sources that have arcs, with no more vehicles than a plan can have routes."""
    space, designs, sources = decisions.space, decisions.designs, list(proven.arcs)
    in_use = np.zeros_like(designs.high)
    in_use[space.depot_of[sources], space.vehicle_of[sources]] = 1
    vehicles = overlap(designs.vehicles, 0, proven.most_routes)
    return designs.narrowed(high=designs.high * in_use, vehicles=vehicles)


def allowed(node: Node, columns: Columns) -> Columns:
    """The routes that the node's decisions and sources leave."""
    kept = np.isin(columns.source, list(node.proven.arcs))
    if node.decisions.forbidden:
        kept &= ~columns.using(node.decisions.forbidden)
    return columns if kept.all() else columns[kept]


def on_arrival(node: Node, cutoff: float) -> Proven:
    """Update a node: the cutoff may have fallen while it waited, and it has shared its parent's pool."""
    proven = inherited(node.proven, node.decisions, cutoff)
    pool = None if proven.pool is None else allowed(node, proven.pool)
    return replace(proven, pool=pool, ceiling=_ceiling(proven, node.decisions))


def limit(node: Node, space: Space, cutoff: float) -> float:
    """Give a value of the space's objective that no plan of the node reaches, if it is below the cutoff."""
    if space.for_cost:
        return min(cutoff, node.proven.ceiling)
    return ROUTE * node.most_vehicles + CEILING_MARGIN


def by_pricing(proven: Proven, priced: PricingRound) -> Proven:
    """The Lagrangian bound. Exact pricing has shown that no route's reduced cost is below `least`."""
    is_bound = priced.exact and priced.duals.rows.space.for_cost
    return replace(proven, bound=max(proven.bound, priced.bound)) if is_bound else proven


def by_fleet(decisions: Decisions, priced: PricingRound) -> Decisions:
    """The same bound on the objective for the fleet, to which a vehicle adds at most ROUTE."""
    if not priced.exact or priced.duals.rows.space.for_cost:
        return decisions
    too_few = math.floor((priced.bound - CEILING_MARGIN) / ROUTE)
    if too_few < decisions.designs.vehicles.start:
        return decisions
    return decisions.with_vehicles(too_few + 1, np.inf)


class Listing(NamedTuple):
    """All that the plans of a node can have, if their objective is under `below`."""

    arcs: dict[int, np.ndarray]
    routes: Columns | None  # None if they are too many
    below: float


def listing(
    node: Node, pricer: NodePricer, priced: PricingRound, below: float, work: float, most: int
) -> Listing:
    """Leave out each arc and route whose reduced cost alone takes a plan that far.

    Of two routes of a source through the same stations the costlier may go, since the other can take
    its place. With trips, that other must also be no longer, so that it fits in the same vehicle.
    A side constraint may forbid the swap, so then all stay.
    """
    proven, duals, pool = node.proven, priced.duals, node.proven.pool_for(pricer.space)
    if not priced.exact:
        return Listing(proven.arcs, pool, below)
    gap = below - priced.bound - np.maximum(duals.opening_cost, 0)[pricer.space.depot_of]
    if pool is not None:
        return Listing(proven.arcs, pool[duals.reduced_costs(pool) < gap[pool.source]], below)
    saving = _least_saving(pricer, node)
    arcs, pool = pricer.within(node, duals, gap, saving, work, most)
    if pool is not None:
        pool = pool[pool.within_limit() & pool.fit_depots()]
        length = pool.shares if pricer.space.length.size else np.zeros(len(pool))
        pool = pool[cheapest_of_each_set(pool.stations, pool.source, pool.cost, saving, length)]
    return Listing({s: left for s, left in arcs.items() if left.any()}, pool, below)


def by_listing(node: Node, space: Space, listed: Listing, cutoff: float) -> Proven:
    """A listing that reaches the node's limit has all that matters."""
    if listed.below < limit(node, space, cutoff):
        return node.proven
    return replace(node.proven, arcs=listed.arcs, pool=listed.routes)


def for_cost(proven: Proven) -> Proven:
    """A pool for the fleet has one route for each set of stations, which need not be the cheapest."""
    is_for_fleet = proven.pool is not None and not proven.pool.space.for_cost
    return replace(proven, pool=None) if is_for_fleet else proven


def _least_saving(pricer: NodePricer, node: Node) -> float:
    """Give the saving by which a route must beat another through the same stations, to take its place."""
    if pricer.search.options.constraints:
        return np.inf
    return tolerances.COST if node.decisions.keeps_ties else 0.0


def by_search(
    node: Node,
    pricer: NodePricer,
    priced: PricingRound,
    listed: Listing,
    cutoff: float,
    work: float,
) -> tuple[Proven, Plan, bool]:
    """Try every partition of the listed routes. Also returns the best, and whether the search ended.

    The search knows the fleet and the depots' capacities, but not the node's other rows, so it tries
    more plans than the node has. If it ends, no plan under the listing's reach is better than the best
    that it has met. It can pay for no depot, and for no vehicle but through a route.
    """
    proven, designs, pool = node.proven, node.designs, listed.routes
    if pool is None or not priced.exact:
        return proven, (), False
    space, depots = pool.space, list(node.depots)
    if (space.tariff.depot * ~designs.opened)[depots].any() or space.based.size:
        return proven, (), False
    fixed, most = space.tariff.depot @ designs.opened, limit(node, space, cutoff)
    loss = (priced.duals.reduced_costs(pool) - priced.least).clip(0)
    sizes, below = range(designs.vehicles.start, proven.most_routes + 1), listed.below
    reach = below - priced.bound - max(0, priced.duals.opening_cost[depots].max())
    routes = Pool(pool.stations, pool.cost, loss, priced.bound - fixed)
    if below < most <= priced.bound + 2 * reach:
        last = _last_routes(node, pricer, routes, sizes, reach, most - fixed, work)
        if last is not None:
            pool, loss, below = pool + last, np.append(loss, np.full(len(last), reach)), most
    routes = Pool(pool.stations, pool.cost, loss, routes.base, *pool.resources(depots))
    found = cheapest_partition(
        routes, space.network.is_station, sizes, most - fixed, work, pricer.search.crew
    )
    bound = min(below, found.cost + fixed if len(found.routes) else most)
    if found.complete and bound >= most:
        proven = replace(proven, arcs={})
    elif found.complete and space.for_cost:
        proven = replace(proven, bound=max(proven.bound, bound))
    return proven, pool[found.routes].tours(), found.complete


def _last_routes(
    node: Node,
    pricer: NodePricer,
    listed: Pool,
    sizes: range,
    reach: float,
    most: float,
    work: float,
) -> Columns | None:
    """Find the routes that a list lacks, if it reaches half of the way to the cost `most`.

    Each route that it lacks loses at least the reach, so a plan has at most one. That one visits the
    stations that the plan's other routes leave, and the cheapest route through them can take its place.
    """
    is_station, others = pricer.space.network.is_station, range(sizes.start - 1, sizes.stop - 1)
    if not (left := leftovers(listed, is_station, others, most - listed.base - reach, work)):
        return None
    return pricer.through(node, left[0], most - left[1], work)


def by_arcs(
    node: Node,
    pricer: NodePricer,
    duals: Duals,
    arcs: np.ndarray,
    reduced: np.ndarray,
    cutoff: float,
) -> Proven:
    """Bound the node and fix arcs, from duals of its LP over arcs and that LP's reduced costs.

    A plan has at most two arcs for each station. Each route leaves a depot by an arc of its own,
    and comes back by another.
    """
    network, proven = pricer.space.network, node.proven
    bound = duals.objective + 2 * len(network.stations) * reduced.min(initial=0)
    gap, least = cutoff - bound, np.full(network.length.shape, np.inf)
    np.minimum.at(least.ravel(), arcs, np.maximum(reduced, 0))
    left = {s: kept & (least[pricer.source(s).part] < gap) for s, kept in proven.arcs.items()}
    m = network.depot_count
    trips = np.sort(least[:m].min(axis=0)).cumsum() + np.sort(least[:, :m].min(axis=1)).cumsum()
    left = {source: kept for source, kept in left.items() if kept[0].any()}
    routes = min(proven.most_routes, int((trips < gap).sum()))
    return replace(proven, bound=max(proven.bound, bound), arcs=left, most_routes=routes)
