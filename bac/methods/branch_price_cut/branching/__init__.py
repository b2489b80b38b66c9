"""Branching rules, one a file. Each has `find(decisions, values, most)`, which gives its Splits."""

import numpy as np

from bac.master.node import Node
from bac.methods.branch_price_cut.branching import depots, edges, fleet, totals
from bac.methods.branch_price_cut.branching.split import Split

RULES = (totals.find_first, depots.find, totals.find, fleet.find, totals.find_trips, edges.find)


def splits(node: Node, values: np.ndarray, most: int) -> list[Split]:
    """Those of the first rule that has any. With none, the point is a plan."""
    return next(filter(None, (rule(node.decisions, values, most) for rule in RULES)), [])
