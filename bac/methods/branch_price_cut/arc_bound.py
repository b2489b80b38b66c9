"""A start for a node with one source: its LP over single arcs, in place of routes.

A route costs at least as much as its arcs, and the duals that keep the flow at each station cancel
along it. So the duals of the arc LP bound the node. That takes a tenth of the time of pricing long
routes, and often shows that a fleet is too small.
"""

from contextlib import closing

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.master import Duals, RowSet
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import Pricer
from bac.methods.branch_price_cut.rows import Row, from_cut, row
from bac.methods.search import Search
from bac.solvers.interface import Solver
from cuts.separator import Separator, TailingOff

PENALTY = 1e6
MOST_ROUNDS = 60


def start_from_arcs(node: Node, pricer: Pricer, solver: Solver, separator: Separator) -> None:
    """Give the node a bound and cuts, and drop the arcs and the fleet sizes that they rule out."""
    space, search = pricer.space, pricer.search
    ((source, arcs),) = node.arcs.items()
    places = pricer.subproblems[source].node
    tail, head = (places[end] for end in arcs.nonzero())
    features, cost = _arc_columns(space, source, tail, head)
    implied = [row((1, space.arc[:, j]), (-1, space.arc[j]), lower=0, upper=0) for j in places[1:]]
    if 0 < space.network.max_length < np.inf:
        share = space.network.length[tail, head] / space.network.max_length
        implied.append(row((share, space.arc[tail, head]), (-1, space.route[source]), upper=0))
    cutoff = min(search.cutoff() * space.scale, node.ceiling())
    duals = _cut(space, search, solver, separator, features, cost, implied + node.rows, cutoff)
    if duals is None:
        return

    reduced = cost - features @ duals.price
    bound = duals.objective + 2 * len(places) * reduced.min(initial=0)
    gap, reduced = cutoff - bound, np.maximum(reduced, 0)
    node.bound = max(node.bound, bound)
    priced = list(zip(duals.rows.rows, duals.value))[len(implied) :]
    node.rows = [kept for kept, price in priced if price or not kept.removable]
    narrowed = arcs.copy()
    narrowed[arcs] = reduced < gap
    node.arcs = {source: narrowed} if narrowed.any() else {}
    # Each route leaves the depot by an arc of its own, and comes back by another.
    leaving, returning = (np.sort(reduced[end == places[0]]).cumsum() for end in (tail, head))
    most = max(node.routes.start, sum(out + back < gap for out, back in zip(leaving, returning)))
    node.routes = range(node.routes.start, min(node.routes.stop, most + 1))


def _arc_columns(
    space: Space, source: int, tail: np.ndarray, head: np.ndarray
) -> tuple[csr_array, np.ndarray]:
    """The features and the cost of each arc, with the visit at its head but no initial load."""
    network, count = space.network, len(tail)
    arrives, starts = network.is_station[head], ~network.is_station[tail]
    feature = [space.arc[tail, head], space.visit[source, head], [space.route[source]] * count]
    amount = np.column_stack([np.ones(count), arrives, starts]).ravel()
    entries = amount, np.column_stack(feature).ravel(), 3 * np.arange(count + 1)
    handling = (
        space.usable_cost[source] * network.usable + space.broken_cost[source] * network.broken
    )
    cost = space.driving(source, space.distance[tail, head]) + handling[head]
    return csr_array(entries, (count, space.size)), cost + starts * space.vehicle_cost[source]


def _cut(
    space: Space,
    search: Search,
    solver: Solver,
    separator: Separator,
    features: csr_array,
    cost: np.ndarray,
    added: list[Row],
    cutoff: float,
) -> Duals | None:
    """Rounds of cuts, until they stall. Each row has an artificial column, so there are duals."""
    columns = vstack([features, eye_array(space.size, format="csr")[space.opened]], format="csr")
    upper = np.append(np.full(len(cost), np.inf), np.ones(len(space.opened)))
    rows, tailing = list[Row](), TailingOff(0.02, patience=5)
    with closing(solver.linear_program()) as lp:
        lp.add_columns(csr_array((len(upper), 0)), np.append(cost, space.depot_cost), upper)
        for _ in range(MOST_ROUNDS):
            new, rows = RowSet(space, added), rows + added
            lp.add_rows((columns @ new.by_feature).T.tocsr(), new.lower, new.upper)
            sign, places = np.where(np.isfinite(new.lower), 1.0, -1.0), np.arange(len(added) + 1)
            artificials = csr_array((sign, len(rows) - len(added) + places[:-1], places))
            lp.add_columns(artificials, np.full(len(added), PENALTY), np.inf)
            value = lp.solve(search.seconds_left())
            if value is None or search.stopped():
                return None
            if value >= cutoff or tailing.stalled(
                value, min(cutoff, value + 0.05 * space.least_driving)
            ):
                break
            point = lp.primal()[: len(upper)] @ columns
            added = [from_cut(cut) for cut in separator.strengthen(point[: space.point_size])]
            if not added:
                break
        return RowSet(space, rows).duals(lp.dual())
