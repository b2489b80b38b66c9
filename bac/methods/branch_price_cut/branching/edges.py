"""Branch on an edge, or on which source serves a station, and last on an arc.

If all are whole, each station has one successor and one source, so the point is a plan.
"""

from dataclasses import replace

import numpy as np

from bac import tolerances
from bac.master.node import Decisions
from bac.methods.branch_price_cut.branching.split import Split


class OnArcs(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        """Unless a side just bars arcs, a swap of routes through the same stations may leave it."""
        return [
            side if side.forbidden != decisions.forbidden else replace(side, keeps_ties=True)
            for side in super().sides(decisions)
        ]


def find(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    arc, visit = decisions.space.arc, decisions.space.visit
    used = values[arc] > tolerances.INTEGRALITY
    low, high = np.triu(used | used.T).nonzero()
    edges = OnArcs.most_fractional(np.column_stack([arc[low, high], arc[high, low]]), values, most)
    visits = Split.most_fractional(visit[values[visit] > 0, None], values, (most + 2) // 3)
    return [*edges, *visits] or [*OnArcs.most_fractional(arc[used, None], values, most)]
