"""What the heuristic and the nodes of the tree tell each other. None of it proves anything."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bac.problem.plan import Plan
from bac.problem.presolve import Presolved
from bac.problem.tariff import peak_loads, within_limit
from bac.search.designs import Design
from cuts import Point
from cuts.kit.tables import stack
from cuts.kit.work import Step, count

NO_ROUTES = np.zeros((0, 3), np.int32)
KEPT_ROUTES = 4000
"""So many of the routes that screens have met are kept for each depot."""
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


class Closing(NamedTuple):
    """The duals by which a screen has closed a node. Those of similar nodes start from them."""

    duals: np.ndarray
    nearness: np.ndarray  # from the node's depots to each station
    for_cost: bool


class Board:
    """A route is a row here: a depot, a vehicle type, and stations padded with -1."""

    def __init__(self) -> None:
        self.suggestions: deque[Suggestion] = deque(maxlen=64)  # that the heuristic has yet to read
        self.routes = NO_ROUTES  # the heuristic's best
        self.priced: dict[int, np.ndarray] = {}  # by depot: those that screens have met
        self.closings: tuple[Closing, ...] = ()
        self.new_routes, self.new_closings = list[np.ndarray](), list[Closing]()  # of a task

    def suggest(self, depots: Sequence[int], routes: float, mixture: Mixture | None = None) -> None:
        """Have the heuristic favour the design that is nearest to an LP's solution."""
        if len(depots):
            design = Design(tuple(map(int, depots)), whole_routes(routes))
            self.suggestions.append(Suggestion(design, mixture))

    def show(self, other: "Board") -> None:
        """Let a task read this board. What it gets is replaced and never changed."""
        other.routes, other.priced, other.closings = self.routes, self.priced, self.closings

    def take_in(self, other: "Board") -> None:
        """Move here what a task has put on its own board."""
        self.suggestions.extend(other.suggestions)
        self.closings += tuple(other.new_closings)
        if other.new_routes:
            routes, self.priced = stack(other.new_routes[::-1]), dict(self.priced)
            for depot in np.unique(routes[:, 0]).tolist():
                tables = routes[routes[:, 0] == depot], self.priced.get(depot, NO_ROUTES)
                self.priced[depot] = stack(tables)[:KEPT_ROUTES]
        for moved in (other.suggestions, other.new_routes, other.new_closings):
            moved.clear()

    def suggest_point(self, point: Point) -> None:
        self.suggest(np.flatnonzero(point.y > 0.5).tolist(), point.depot_routes.sum())


def moved_to(depots: Sequence[int], routes: np.ndarray, presolved: Presolved) -> np.ndarray:
    """Move the board's routes to the nearest of these depots, and keep those that are feasible there."""
    network, homes = presolved.network, np.array(depots)
    size = (routes[:, 2:] >= 0).sum(axis=1)
    routes = routes[:, : 2 + size.max(initial=1)].copy()
    table, last = routes[:, 2:], routes[np.arange(len(routes)), 1 + size]
    trips = network.length[homes][:, table[:, 0]] + network.length[:, homes][last].T
    routes[:, 0] = np.where(np.isin(routes[:, 0], homes), routes[:, 0], homes[trips.argmin(axis=0)])
    light = peak_loads(network, table) <= presolved.capacities[routes[:, 1]]
    count(Step.HARVESTED, len(routes))
    return routes[light & within_limit(network, routes[:, 0], table)]
