"""Every step that raises a bound, closes a node, or drops an arc or a route, with its evidence.

Most rest on one fact. For duals of the right signs, however they were found, a plan of the node
costs at least their objective, plus the reduced costs of its routes and of its open depots.
"""

from dataclasses import replace

import numpy as np

from bac import tolerances
from bac.master.columns import ROUTE, Columns
from bac.master.duals import Duals
from bac.master.node import Decisions, Node, Proven
from bac.master.pricing import NodePricer, PricingRound
from bac.master.rows import Scope
from bac.pricing.partition import Pool, cheapest_partition
from bac.pricing.pools import cheapest_of_each_set
from bac.problem.plan import Plan
from bac.problem.scale import Scale
from bac.search.designs import Designs, overlap
from bac.search.facts import DesignBound
from bac.search.ledger import Ledger
from cuts.kit.facts import CostRow, Cover

CEILING_MARGIN = 0.01
"""Of the master's objective. An LP that passes a ceiling by this much has not done so by rounding."""


def is_closed(node: Node, cutoff: float) -> bool:
    """No plan of it is below the cutoff: it has no source or no fleet left, or its bound says so."""
    proven = node.proven
    too_few = proven.most_routes < node.designs.vehicles.start
    return not proven.arcs or too_few or proven.bound >= cutoff


def at_start(pricer: NodePricer, decisions: Decisions) -> Proven:
    """The arcs that presolve has left to each source, but for any that alone costs as much as two plans."""
    space, arcs = pricer.space, {}
    for number in np.flatnonzero(decisions.designs.high[space.depot_of, space.vehicle_of]).tolist():
        source = pricer.source(number)
        if (left := source.arcs & (source.driving < space.tariff.most_for_arc)).any():
            arcs[number] = left
    return Proven(0.0, arcs, space.network.vehicle_count)


def inherited(proven: Proven, decisions: Decisions, cutoff: float) -> Proven:
    """A child's plans are among its parent's. They pay at least the floor of its designs.

    Each further vehicle adds its cost to that, which limits the fleet.
    """
    space, designs = decisions.space, _designs_left(proven, decisions)
    if (floor := designs.floor(space.tariff)) < np.inf:
        running = floor - designs.least_fixed(space.tariff)
        designs = designs.affordable(space.tariff, cutoff - running)
    if designs.is_empty():
        return replace(proven, arcs={})
    arcs = {s: left for s, left in proven.arcs.items() if designs.high[space.sources[s]]}
    routes = min(proven.most_routes, space.tariff.instance.most_trips * (designs.vehicles.stop - 1))
    return Proven(max(proven.bound, floor), arcs, routes, proven.pool)


def ceiling(node: Node) -> float:
    """More than any plan of the node costs, so it serves as a cutoff.

    It is the tighter one where the node saves a vehicle, and may have no plan.
    """
    decisions, tariff = node.decisions, node.decisions.space.tariff
    if (designs := _designs_left(node.proven, decisions)).is_empty():
        return 0.0
    running = tariff.most_running(designs.high > 0, designs.most, designs.vehicles.stop - 1)
    return CEILING_MARGIN + (1 + tolerances.CONTRADICTION) * (designs.most_fixed(tariff) + running)


def _designs_left(proven: Proven, decisions: Decisions) -> Designs:
    """Those of the sources that have arcs, and of no more vehicles than a plan can have routes."""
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
    """The cutoff may have fallen while it waited. And until now it has shared its parent's pool."""
    proven = inherited(node.proven, node.decisions, cutoff)
    return replace(proven, pool=None if proven.pool is None else allowed(node, proven.pool))


def by_ledger(node: Node, ledger: Ledger, money: float) -> Proven:
    """What any method has proven about the cost of the node's designs."""
    bound = money * ledger.bound_of(_designs_left(node.proven, node.decisions))
    return replace(node.proven, bound=max(node.proven.bound, bound))


def by_pricing(proven: Proven, priced: PricingRound) -> Proven:
    """The Lagrangian bound. Exact pricing has shown that no route's reduced cost is below `least`."""
    return replace(proven, bound=max(proven.bound, priced.bound)) if priced.exact else proven


def by_gap(
    node: Node, pricer: NodePricer, priced: PricingRound, cutoff: float, work: float, most: int
) -> Proven:
    """Drop each arc and route whose reduced cost alone takes a plan to the cutoff. List the rest if few.

    Of two routes of a source through the same stations the costlier may go, since the other can take
    its place. With trips, that other must also be no longer, so that it fits in the same vehicle.
    A side constraint may forbid the swap, so then all stay.
    """
    proven, duals, pool = node.proven, priced.duals, node.proven.pool
    if not priced.exact:
        return proven
    gap = cutoff - priced.bound - np.maximum(duals.opening_cost, 0)[pricer.space.depot_of]
    if pool is not None:
        return replace(proven, pool=pool[duals.reduced_costs(pool) < gap[pool.source]])
    saving = _least_saving(pricer, node)
    arcs, pool = pricer.within(node, duals, gap, saving, work, most)
    if pool is not None:
        pool = pool[pool.within_limit() & pool.fit_depots()]
        length = pool.shares if pricer.space.length.size else np.zeros(len(pool))
        pool = pool[cheapest_of_each_set(pool.stations, pool.source, pool.cost, saving, length)]
    return replace(proven, arcs={s: left for s, left in arcs.items() if left.any()}, pool=pool)


def _least_saving(pricer: NodePricer, node: Node) -> float:
    """By which a route must beat another through the same stations, to take its place."""
    if pricer.search.options.constraints:
        return np.inf
    return tolerances.COST if node.decisions.keeps_ties else 0.0


def by_search(node: Node, priced: PricingRound, cutoff: float, work: float) -> tuple[Proven, Plan]:
    """Try every partition of the pool whose reduced costs fit in the gap. Also returns the best.

    The search knows the fleet and the depots' capacities, but not the node's other rows, so it tries
    more plans than the node has. If it ends, none costs less than the best that it has met. It can pay
    for no depot, and for no vehicle but through a route.
    """
    proven, designs, pool = node.proven, node.designs, node.proven.pool
    if pool is None or not priced.exact:
        return proven, ()
    space, depots = pool.space, list(node.depots)
    if (space.tariff.depot * ~designs.opened)[depots].any() or space.based.size:
        return proven, ()
    fixed = space.tariff.depot @ designs.opened
    loss = priced.duals.reduced_costs(pool) - priced.least
    sizes = range(designs.vehicles.start, proven.most_routes + 1)
    listed = Pool(
        pool.stations, pool.cost, loss.clip(0), priced.bound - fixed, *pool.resources(depots)
    )
    found = cheapest_partition(listed, space.network.is_station, sizes, cutoff - fixed, work)
    if found.complete:
        bound = found.cost + fixed if len(found.routes) else cutoff
        proven = replace(proven, bound=max(proven.bound, bound))
    return proven, pool[found.routes].tours()


def by_arcs(
    node: Node,
    pricer: NodePricer,
    duals: Duals,
    arcs: np.ndarray,
    reduced: np.ndarray,
    cutoff: float,
) -> Proven:
    """From duals of the node's LP over arcs, and the reduced cost of each of its columns.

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
    return Proven(
        max(proven.bound, bound), left, min(proven.most_routes, (trips < gap).sum()), proven.pool
    )


def for_every_design(
    node: Node, pricer: NodePricer, priced: PricingRound, work: np.ndarray
) -> CostRow:
    """A bound on the objective of every plan, in the node or not, from the rows that hold for all.

    Each source is priced afresh, with its depot's `work`. That is spared where exact pricing has seen
    all the source's routes, and the rows that are left out gave each of them the same reward.
    """
    space, duals, proven = pricer.space, priced.duals, node.proven
    scopes = [row.scope for row in duals.rows.rows]
    general = Duals(duals.rows, duals.value * [scope is Scope.EVERY_PLAN for scope in scopes])
    least = priced.least + (duals.price - general.price)[space.route]
    alike = {*scopes} <= {Scope.EVERY_PLAN, Scope.OUTLINE} and priced.exact and proven.pool is None
    seen = [s for s, left in proven.arcs.items() if alike and (left == pricer.source(s).arcs).all()]
    others = {s: work[depot] for s, (depot, _) in enumerate(space.sources) if s not in seen}
    least[list(others)] = pricer.least_costs(node, general, others)
    by_depot = least.reshape(len(space.opened), -1).min(axis=1)
    error = tolerances.ROUNDING * len(scopes) * np.abs(duals.terms).sum()
    highest = 2 * tolerances.MASTER_COST  # a depot with no route would have an infinite one
    return CostRow(general.opening_cost, by_depot.clip(max=highest), general.terms.sum() - error)


def as_cover(counted: CostRow) -> Cover | None:
    """From such a bound on the fleet. No route counts for more than ROUTE, and an open depot has one."""
    need = counted.constant / ROUTE - tolerances.OPTIMAL_GAP
    most = 1 - (counted.least + np.minimum(counted.opening, 0)) / ROUTE
    return Cover(most.clip(0, need), need) if need > 0 else None


def in_money(row: CostRow, scale: Scale) -> CostRow:
    """From such a bound on the cost."""
    money = scale.money
    return CostRow(row.opening / money, row.least / money, row.constant / money - scale.error)


def design_bound(node: Node, cutoff: float, ledger: Ledger, scale: Scale) -> DesignBound | None:
    """What a node's cost says of its designs, if it has all their plans."""
    if not node.decisions.is_outline:
        return None
    bound = np.inf if is_closed(node, cutoff) else node.proven.bound / scale.money
    return DesignBound(node.designs, ledger.trusted(bound, scale))


def arcs_left(node: Node, pricer: NodePricer) -> np.ndarray:
    """[from, to]: fixing by reduced cost has kept every arc of every plan below the cutoff."""
    arcs = np.zeros_like(pricer.space.network.has_arc)
    for source, left in node.proven.arcs.items():
        arcs[pricer.source(source).part] |= left
    return arcs
