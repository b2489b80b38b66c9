"""The compiled kernels, in groups that can be compiled apart. Each function calls one group's."""

from collections.abc import Callable
from functools import cache
from random import Random
from typing import NamedTuple

import numpy as np

from bac.heuristic.router import Router
from bac.pricing import memories, subset_rows
from bac.pricing.crew import Crew
from bac.pricing.labels import Memory
from bac.pricing.last_route import cheapest_through, leftovers
from bac.pricing.partition import Pool, cheapest_partition, route_prices
from bac.pricing.subproblem import DETAILS, LAST_STAGE, STAGES, Subproblem
from bac.pricing.workspace import Side, Workspace, empty_labels
from bac.problem.generator import generate
from bac.problem.plan import Tour
from bac.problem.points import plan_point
from bac.problem.presolve import Presolved, presolve
from bac.problem.walk import Walk
from bac.search.designs import Design
from cuts import Point
from cuts.capacity import Capacity
from cuts.connectivity import Connectivity
from cuts.kit.point import WeightedRoute
from cuts.kit.tables import table_of
from cuts.load_path import LoadPath
from cuts.rank_one import RankOne
from cuts.route_distance import RouteDistance

INSTANCE = generate(2, 5, 5, "city", 1)
PLAN, DESIGN = (Tour(0, 0, (2, 3, 4)), Tour(1, 0, (5, 6))), Design((0, 1), 2)
TABLE, ONES = table_of([tour.stations for tour in PLAN]), np.ones(len(PLAN))


@cache
def _presolved() -> Presolved:
    return presolve(INSTANCE)


def _annealing() -> None:
    Router(INSTANCE, _presolved(), Random(0)).improve(DESIGN, PLAN, 1, 0.0)


def _exchanges() -> None:
    Router(INSTANCE, _presolved(), Random(0)).exchanged(DESIGN, PLAN, 1)


def _partition() -> None:
    is_station = _presolved().network.is_station
    cheapest_partition(Pool(TABLE, ONES, ONES, 0.0), is_station, range(1, 2), 0, 1, Crew())


def _last_route() -> None:
    is_station = _presolved().network.is_station
    leftovers(Pool(TABLE, ONES, ONES, 0.0), is_station, range(1, 2), 0.0, 1)
    cheapest_through(_subproblem()[0].forward, is_station[None], ONES[:1], 1, Crew())


def _separation() -> None:
    network, capacity = _presolved().network, Capacity()
    point = plan_point(network, PLAN)
    for family in (capacity, LoadPath(), RouteDistance(), Connectivity()):
        family.applies(network)
        list(family.separate(network, point))
    capacity.binding = [network.broken]
    list(capacity.separate(network, Point(network, point.values / 2)))


def _subset_rows() -> None:
    network, homes = _presolved().network, np.zeros(len(PLAN), int)
    masks, visits = subset_rows.masks([], network.size), np.zeros((1, network.size))
    subset_rows.separate(network, TABLE, ONES, 1, [])
    subset_rows.coefficients(TABLE, masks)
    route_prices(TABLE, homes, homes, np.zeros(network.length.shape), visits, masks, ONES)


def _rank_one() -> None:
    network = _presolved().network
    subset_rows.floors(TABLE, np.ones((network.size, 1), np.int64), np.ones(1, np.int64))
    routes = [WeightedRoute(0.5, 0, 0, tuple(network.stations))] * 2
    list(
        RankOne().separate(
            network, Point(network, plan_point(network, PLAN).values, list_routes=lambda: routes)
        )
    )


def _subproblem() -> tuple[Subproblem, Workspace, Memory]:
    network, space = _presolved().network, Workspace()
    problem = Subproblem(network, 0, network.capacity, _presolved().arcs_from(0))
    problem.set_costs(network.length[problem.part], 0.0 * problem.node, 0.0, problem.arcs)
    space.allow(np.inf)
    return problem, space, memories.packed(network, memories.nearest(network, 1), [], ONES[:0])


def _labelling() -> None:
    (problem, space, memory), stage = _subproblem(), STAGES[LAST_STAGE].guided(0)
    problem.cheapest(space, memory, stage, 0.0, 1)
    starts = problem.within_gap(space, memory, stage, 1.0)[1]
    problem.enumerate(space, memory, starts, 1.0, 1, problem.forward.length)


def _completion() -> None:
    problem, space, memory = _subproblem()
    labels = empty_labels(len(problem.node), 1, memory.own.shape[1])
    space.complete(Side(problem.forward, labels, 0.0, problem.arcs), memory, DETAILS[0])


def _walk() -> None:
    Walk(INSTANCE, _presolved()).wander(PLAN, 1, 0)


class Group(NamedTuple):
    call: Callable[[], object]
    seconds: float  # about, to compile it


GROUPS = {
    "presolve": Group(_presolved, 0),
    "annealing": Group(_annealing, 13),
    "exchanges": Group(_exchanges, 8),
    "partition": Group(_partition, 4),
    "last route": Group(_last_route, 5),
    "separation": Group(_separation, 7),
    "subset rows": Group(_subset_rows, 2),
    "rank-1 cuts": Group(_rank_one, 3),
    "labelling": Group(_labelling, 17),
    "completion bounds": Group(_completion, 8),
    "walks": Group(_walk, 6),
}


def needed_by(method: str, has_plugins: bool) -> list[str]:
    """List the groups that a method needs. Walks only screen plug-ins' cuts and repair their plans."""
    if has_plugins:
        return list(GROUPS)
    few = {
        "compact": ["presolve"],
        "heuristic": ["presolve", "annealing", "exchanges"],
    }
    return few.get(method, [name for name in GROUPS if name != "walks"])
