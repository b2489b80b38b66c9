"""Points that have routes, as the master's do, to try a family on."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.optimize import linprog

from bac.problem.plan import Plan, Tour
from bac.problem.points import plan_point
from cuts import Network, Point
from cuts.kit.point import ZERO, WeightedRoute

POINTS, MOST_ROUTES = 6, 300


def route_points(
    network: Network, plans: Sequence[Plan], random: np.random.Generator
) -> Iterator[Point]:
    """Solve set-partitioning LPs over the plans' routes, at random costs that favour two or three stops.

    A mixture of plans would break no valid cut. These vertices often do.
    """
    known = sorted({tour for plan in plans for tour in plan})
    for _ in range(POINTS):
        some = [known[k] for k in random.permutation(len(known))[:MOST_ROUTES]]
        tours = list(dict.fromkeys([*plans[int(random.integers(len(plans)))], *some]))
        visits = np.array([np.isin(network.stations, tour.stations) for tour in tours], float)
        stops = visits.sum(axis=1)
        cost = stops * (np.abs(stops - random.integers(2, 4)) + random.random(len(tours)))
        solved = linprog(cost, A_eq=visits.T, b_eq=np.ones(len(network.stations)))
        yield _point(network, [(w, tour) for w, tour in zip(solved.x.tolist(), tours) if w > ZERO])


def _point(network: Network, weighted: list[tuple[float, Tour]]) -> Point:
    values = np.sum(
        [weight * plan_point(network, [tour]).values for weight, tour in weighted], axis=0
    )
    depots = values[network.size**2 : network.layout.types_start]
    depots.clip(max=1, out=depots)
    routes = [WeightedRoute(weight, *tour[:3]) for weight, tour in weighted]
    return Point(network, values, list_routes=partial(tuple, routes))
