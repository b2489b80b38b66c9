"""`--debug-plan` within the master: a node that holds the known plan must not lose it."""

from itertools import compress

import numpy as np

from bac import tolerances
from bac.master.duals import RowSet
from bac.master.node import Node
from bac.master.pricing import NodePricer
from bac.master.rows import Scope


def audit(pricer: NodePricer, node: Node, rows: RowSet, step: str) -> None:
    """Check a node after a step that may rightly drop only plans at or above the cutoff."""
    search, space, known = pricer.search, pricer.space, pricer.search.ledger.known
    if known is None or not space.for_cost:
        return
    columns = space.of_plan(known.plan)
    activity = (
        rows.coefficients(columns).sum(axis=0) + known.point.y @ rows.by_feature[space.opened]
    )
    broken = np.maximum(rows.lower - activity, activity - rows.upper) > tolerances.INTEGRALITY
    lost_rows = [
        row.removable and row.scope is Scope.EVERY_PLAN for row in compress(rows.rows, broken)
    ]
    if not all(lost_rows):
        return  # branching has put the plan in another node, or it is above a cutoff
    if lost_rows:
        known.lost("a subset row, a rank-1 cut or a depot link")
    cost = known.cost * pricer.money + tolerances.PROOF * tolerances.MASTER_COST
    if cost >= search.ledger.cutoff() * pricer.money:
        return
    if node.proven.bound > cost * (1 + tolerances.OPTIMAL_GAP) and node.proven.pool is None:
        known.lost(f"a node's bound, after {step},")
    if node.proven.pool is not None:
        return  # enumeration may rightly swap in routes that cost no more
    for source, tour in zip(columns.source.tolist(), known.plan):
        places, arcs = pricer.source(source).node, node.proven.arcs.get(source)
        if arcs is None or not set(tour.arcs) <= set(map(tuple, places[np.argwhere(arcs)])):
            known.lost(step)
