"""Regions: the stations that some routes leave, as an instance of their own.

A large plan is improved a region at a time, since a short run over hundreds of stations leaves too
few moves for the place where a depot has changed. And a region completes the routes of a dive.
"""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

import numpy as np

from bac.heuristic.designs import DesignSearch
from bac.heuristic.router import Moves, Router
from bac.options import Options
from bac.problem.fleet import FleetLimits
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour, shifts, to_plan, to_routes, vehicles_by_source
from bac.problem.presolve import presolve
from bac.search.board import Mixture
from bac.search.designs import Design
from bac.search.search import Search

STATIONS_PER_DEPOT = 3
PATIENCE = 5
"""A region is left after this many iterations for each pair of its stations without a better plan."""
COMPLETING = 300
"""Iterations for each station, to complete a plan."""


def improve_region(search: Search, random: Random) -> int:
    """Offer the best plan with one region's routes redone. Returns the iterations that it took."""
    instance, plan = search.instance, search.ledger.plan
    inside = _nearby(
        instance, plan, random, random.uniform(0.6, 1.4) * search.options.tuning.heuristic_region
    )
    outside = [tour for tour in plan if tour not in inside]
    stations = sorted(station for tour in inside for station in tour.stations)
    away = instance.distances[: len(instance.depots), stations].min(axis=1)
    nearest = np.argsort(away)[: len(stations) // STATIONS_PER_DEPOT + 1].tolist()
    depots = sorted({*nearest, *(tour.depot for tour in inside)} - set(search.presolved.closed))
    region, limits = _region(search, depots, stations, outside)
    options = Options(threads=1, seed=random.getrandbits(28), fleet_limits=limits)
    local = Search(region, options)
    local.ledger.offer(to_plan(region, to_routes(instance, inside)))
    before, designs = local.ledger.cost, DesignSearch(local)
    patience = PATIENCE * len(region.stations) ** 2
    while designs.work - designs.last_gain < patience and not search.stopped():
        designs.round()
    if local.ledger.cost < before:
        redone = to_plan(instance, to_routes(region, local.ledger.plan))
        apart = len(plan) if instance.has_trips else 0  # from the units outside
        search.ledger.offer([*outside, *(tour._replace(unit=tour.unit + apart) for tour in redone)])
    return designs.work


def complete_plan(
    search: Search, design: Design, fixed: Plan, mixture: Mixture, random: Random
) -> None:
    """Offer a plan of the design that has the fixed routes, if a run from the LP's others finds one."""
    stations = sorted({station for tour in mixture.tours for station in tour.stations})
    region, limits = _region(search, design.depots, stations, fixed)
    presolved, nodes = presolve(region, bases=limits.bases), [*design.depots, *stations]
    rest = Design(tuple(range(len(design.depots))), design.routes - len(fixed))
    if presolved.obstacle or rest.routes < presolved.min_routes:
        return
    router = Router(region, presolved, random)
    moves, local = Moves(presolved.network, router), {node: k for k, node in enumerate(nodes)}
    start = moves.rounded(mixture._replace(tours=_renumbered(mixture.tours, local)))
    search.budget.on_halt.append(router.stop)
    _, plan = router.fit(rest, moves.carry_over(rest, start), COMPLETING * len(stations), np.inf)
    search.budget.on_halt.remove(router.stop)
    if plan:
        search.ledger.offer([*fixed, *_renumbered(plan, dict(enumerate(nodes)))])


def _renumbered(tours: Plan, number: dict[int, int]) -> list[Tour]:
    return [Tour(number[m], kind, tuple(number[j] for j in stops)) for m, kind, stops, _ in tours]


def _nearby(instance: Instance, plan: Plan, random: Random, stations: float) -> list[Tour]:
    """Choose whole vehicles around a random station, a depot at a time, so that depots can be closed."""
    seed = random.choice(random.choice(plan).stations)
    away = np.minimum(instance.distances[seed], instance.distances[:, seed])
    away[seed] = 0

    def rank(trips: list[Tour]) -> tuple[float, int, float]:
        depot = trips[0].depot
        return away[depot], depot, min(away[list(tour.stations)].min() for tour in trips)

    ranked = sorted(shifts(plan), key=rank)
    sizes = np.cumsum([sum(len(tour.stations) for tour in trips) for trips in ranked])
    taken = ranked[: max(2, int(np.searchsorted(sizes, stations)))]
    return [tour for trips in taken for tour in trips]


def _region(
    search: Search, chosen: Sequence[int], stations: Sequence[int], outside: Plan
) -> tuple[Instance, FleetLimits]:
    """Make the instance that the other routes leave of the fleet and the depots, which they pay for."""
    instance, m = search.instance, len(search.instance.depots)
    running, taken_in = vehicles_by_source(instance, outside), np.zeros(m, int)
    for tour in outside:
        taken_in[tour.depot] += instance.broken[list(tour.stations)].sum()

    def less(most: int | None, used: int) -> int | None:
        return None if most is None else most - int(used)

    depots = tuple(
        depot.model_copy(
            update={
                "fixed_cost": 0.0 if routes else depot.fixed_cost,
                "capacity": less(depot.capacity, bikes),
                "max_routes": less(depot.max_routes, routes),
            }
        )
        for depot, routes, bikes in zip(instance.depots, running.sum(axis=1), taken_in)
    )
    vehicles = tuple(
        vehicle.model_copy(update={"count": less(vehicle.count, used)})
        for vehicle, used in zip(instance.vehicles, running.sum(axis=0))
    )
    bases = search.problem.limits.bases
    limits = FleetLimits(None if bases is None else (bases - running)[list(chosen)])
    return replace(instance, depots=depots, vehicles=vehicles).part(chosen, stations), limits
