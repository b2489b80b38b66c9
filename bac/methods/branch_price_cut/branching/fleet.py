"""Branch on the number of routes of a vehicle type, and then of a source."""

import numpy as np

from bac.methods.branch_price_cut.branching.split import Split
from bac.methods.branch_price_cut.node import Decisions


def find(decisions: Decisions, values: np.ndarray, most: int) -> list[Split]:
    route = decisions.space.route
    by_type = Split.most_fractional(route.reshape(len(decisions.space.opened), -1).T, values, most)
    return by_type or Split.most_fractional(route[:, None], values, most)
