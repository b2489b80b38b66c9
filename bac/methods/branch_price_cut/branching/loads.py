"""Branch on the bikes that all routes start with."""

from dataclasses import replace

import numpy as np

from bac.master.node import Decisions
from bac.methods.branch_price_cut.branching.split import Split

LEAST_FRACTION = 1e-3  # of a bike


class Loads(Split):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        """Labelling needs a price of loaded bikes that is not negative.

        So the LP may pay for bikes in place of loading them, which bounds the dual of the one row.
        """
        old = decisions.loads or self.row(-np.inf, np.inf)
        price = decisions.space.tariff.loading.min()
        rows = [self.row(max(low, old.lower), min(high, old.upper)) for low, high in self.ranges]
        rows = [replace(new, shortfall_cost=price) for new in rows]
        others = [kept for kept in decisions.rows if kept is not old]
        return [replace(decisions, rows=(*others, new), loads=new, keeps_ties=True) for new in rows]


def find(decisions: Decisions, values: np.ndarray, least: float) -> Split | None:
    """If rounding their total either way is worth more than `least`."""
    space, total = decisions.space, values[decisions.space.loaded]
    above = decisions.loads is None or total > decisions.loads.lower
    fraction = min(total % 1, -total % 1)
    worth = fraction > LEAST_FRACTION and space.tariff.loading.min() * fraction > max(least, 0)
    return Loads(np.array([space.loaded]), total) if above and worth else None


def at_whole(decisions: Decisions, values: np.ndarray, least: float) -> Split | None:
    """So many or more, if one bike is worth more than `least`. The lower side gets a ceiling."""
    space, known = decisions.space, decisions.loads
    total = max(round(values[space.loaded]), known.lower if known else 0)
    worth = space.tariff.loading.min() > max(least, 0) and space.network.usable.min() < 0
    return (
        Loads(np.array([space.loaded]), total)
        if worth and not (known and known.upper <= total)
        else None
    )
