"""A start for a node with one source: its LP over single arcs, in place of routes.

A route costs at least as much as its arcs, and the duals that keep the flow at each station cancel
along it. So the duals of the arc LP bound the node. That takes a tenth of the time of pricing long
routes, and often shows that a fleet is too small.
"""

from contextlib import closing

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from bac.methods.branch_price_cut import proofs
from bac.methods.branch_price_cut.engine import Engine
from bac.methods.branch_price_cut.master.columns import Space
from bac.methods.branch_price_cut.master.duals import Duals, RowSet
from bac.methods.branch_price_cut.master.rows import Row, from_cut, row
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import Pricer
from cuts.kit.separator import TailingOff

PENALTY = 1e6


def start_from_arcs(engine: Engine, node: Node, pricer: Pricer, cutoff: float) -> None:
    """Give the node a bound and cuts, and drop the arcs and the fleet sizes that they rule out."""
    space, ((source, arcs), *others) = engine.space, node.proven.arcs.items()
    if others or node.proven.pool is not None or engine.solver.refusal(2 * arcs.sum() + 500, 1):
        return
    places = pricer.source(source).node
    tail, head = (places[end] for end in arcs.nonzero())
    features, cost = _arc_columns(space, source, tail, head)
    rows = [row((1, space.arc[:, j]), (-1, space.arc[j]), lower=0, upper=0) for j in places[1:]]
    if 0 < space.network.max_length < np.inf:
        share = space.network.length[tail, head] / space.network.max_length
        rows.append(row((share, space.arc[tail, head]), (-1, space.route[source]), upper=0))
    rows += [
        *engine.base_rows,
        *(kept for kept in node.decisions.rows if kept is not node.decisions.loads),
    ]
    rows += [cut for cut in node.hints.cuts if not cut.subset]
    with engine.search.timing("LP over arcs"):
        duals = _cut(engine, features, cost, rows, cutoff)
    if duals is not None:
        node.proven = proofs.by_arcs(node, duals, cost - features @ duals.price, cutoff)
        node.hints.cuts = [
            cut for cut, price in zip(duals.rows.rows, duals.value) if price and cut.removable
        ]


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
    engine: Engine, features: csr_array, cost: np.ndarray, added: list[Row], cutoff: float
) -> Duals | None:
    """Rounds of cuts, until they stall. Each row has an artificial column, so there are duals."""
    space, search, duals = engine.space, engine.search, None
    columns = vstack([features, eye_array(space.size, format="csr")[space.opened]], format="csr")
    upper = np.append(np.full(len(cost), np.inf), np.ones(len(space.opened)))
    rows, tailing = list[Row](), TailingOff(0.02, patience=5)
    with closing(engine.solver.linear_program()) as lp:
        lp.add_columns(csr_array((len(upper), 0)), np.append(cost, space.depot_cost), upper)
        for _ in range(engine.settings.arc_rounds):
            new, rows = RowSet(space, added), rows + added
            lp.add_rows((columns @ new.by_feature).T.tocsr(), new.lower, new.upper)
            sign, places = np.where(np.isfinite(new.lower), 1.0, -1.0), np.arange(len(added) + 1)
            artificials = csr_array((sign, len(rows) - len(added) + places[:-1], places))
            lp.add_columns(artificials, np.full(len(added), PENALTY), np.inf)
            value = lp.solve(search.seconds_left())
            if value is None or search.stopped():
                return None
            duals = lp.dual()
            if value >= cutoff or tailing.stalled(
                value, min(cutoff, value + 0.05 * space.least_driving)
            ):
                break
            point = lp.primal()[: len(upper)] @ columns
            added = [
                from_cut(cut) for cut in engine.arc_separator.strengthen(point[: space.point_size])
            ]
            if not added:
                break
    return None if duals is None else Duals(RowSet(space, rows), duals)
