"""What pricing has proven about designs, as the priced families read it.

A design is here a set of open depots and a number of routes. Sets are rows of flags.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Cover(NamedTuple):
    """In every plan, the routes together collect `need`, and one from depot m at most `most[m]`."""

    most: np.ndarray
    need: float

    def bounds(self, sets: np.ndarray, routes: np.ndarray) -> np.ndarray:
        """[set, number of routes]: infinite for a design that cannot collect enough."""
        return np.where(-_least_sum(-self.most, sets, routes) < self.need, np.inf, -np.inf)


class CostRow(NamedTuple):
    """Every plan costs at least `constant`, plus `opening` for its depots and `least` for its routes."""

    opening: np.ndarray  # by depot
    least: np.ndarray  # by depot: for each route from it
    constant: float

    def bounds(self, sets: np.ndarray, routes: np.ndarray) -> np.ndarray:
        """[set, number of routes]: the least that a plan of each design costs."""
        fixed = sets @ self.opening + self.constant
        return np.asarray(fixed[:, None] + _least_sum(self.least, sets, routes))


class OpenDesigns(NamedTuple):
    """All those that might hold a plan below the cutoff, a row each."""

    opened: np.ndarray  # [design, depot]
    routes: np.ndarray
    bound: np.ndarray  # no such plan of the design costs less
    arcs: np.ndarray | None  # no such plan of any of them has another arc


class Facts(NamedTuple):
    """In the families' unit of money."""

    covers: Sequence[Cover]
    cost_rows: Sequence[CostRow]
    fewest_routes: int  # of any plan, by the data alone
    designs: OpenDesigns | None  # None if they are too many to list


def _least_sum(each: np.ndarray, sets: np.ndarray, routes: np.ndarray) -> np.ndarray:
    """Every open depot runs a route, and at best the others start where `each` is least."""
    order = np.argsort(each)
    lowest = each[order][sets[:, order].argmax(axis=1)]
    others = routes - sets.sum(axis=1)[:, None]
    return np.asarray((sets @ each)[:, None] + others * lowest[:, None])
