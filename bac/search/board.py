"""What the heuristic and the exact methods tell each other. None of it proves anything."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bac.problem.plan import Plan
from bac.problem.presolve import Presolved
from bac.problem.tariff import peak_loads, within_limit
from bac.search.designs import Design
from cuts import Point
from cuts.kit.work import Step, count

NEARLY_WHOLE = 0.03
"""An LP with this much more than a whole number of routes suggests that number."""


class Mixture(NamedTuple):
    """The routes of an LP's solution."""

    tours: Plan
    weights: list[float]
    cost: float


class Suggestion(NamedTuple):
    design: Design
    mixture: Mixture | None = None


def whole_routes(routes: float) -> int:
    """The number that an LP with so many routes suggests."""
    return max(1, int(np.ceil(routes - NEARLY_WHOLE)))


class Board:
    def __init__(self) -> None:
        self.suggestions: deque[Suggestion] = deque(maxlen=64)  # that the heuristic has yet to read
        self.mixtures: deque[tuple[Design, Mixture]] = deque(
            maxlen=64
        )  # that dives have yet to read
        self.routes = np.zeros((0, 3), np.int32)  # its best: a depot, a type and stations a row

    def suggest(self, depots: Sequence[int], routes: float, mixture: Mixture | None = None) -> None:
        """Have the heuristic favour the design that is nearest to an LP's solution."""
        if len(depots):
            design = Design(tuple(map(int, depots)), whole_routes(routes))
            self.suggestions.append(Suggestion(design, mixture))
            self.mixtures.extend([(design, mixture)] if mixture else [])

    def take_in(self, other: "Board") -> None:
        """Move a task's suggestions here."""
        self.suggestions.extend(other.suggestions)
        self.mixtures.extend(other.mixtures)
        other.suggestions.clear()
        other.mixtures.clear()

    def suggest_point(self, point: Point) -> None:
        self.suggest(np.flatnonzero(point.y > 0.5).tolist(), point.depot_routes.sum())


def moved_to(depots: Sequence[int], routes: np.ndarray, presolved: Presolved) -> np.ndarray:
    """Routes as the Board has them, each from the nearest of these depots, if it is feasible there."""
    network, homes = presolved.network, np.array(depots)
    size = (routes[:, 2:] >= 0).sum(axis=1)
    routes = routes[:, : 2 + size.max(initial=1)].copy()
    table, last = routes[:, 2:], routes[np.arange(len(routes)), 1 + size]
    trips = network.length[homes][:, table[:, 0]] + network.length[:, homes][last].T
    routes[:, 0] = np.where(np.isin(routes[:, 0], homes), routes[:, 0], homes[trips.argmin(axis=0)])
    light = peak_loads(network, table) <= presolved.capacities[routes[:, 1]]
    count(Step.HARVESTED, len(routes))
    return routes[light & within_limit(network, routes[:, 0], table)]
