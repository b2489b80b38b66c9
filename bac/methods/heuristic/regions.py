"""A large plan, improved a region at a time: some neighbouring routes, as an instance of their own.

A short run over hundreds of stations leaves too few moves for the place where a depot has changed.
"""

from dataclasses import replace
from random import Random

import numpy as np

from bac.methods.heuristic.designs import DesignSearch
from bac.methods.heuristic.settings import Settings
from bac.problem.fleet import FleetLimits
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour, routes_by_source, to_plan, to_routes
from bac.search.options import Options
from bac.search.search import Search

STATIONS_PER_DEPOT = 3


def improve_region(search: Search, random: Random, settings: Settings) -> int:
    """Offer the best plan with one region's routes redone. Returns the iterations that it took."""
    instance, plan = search.instance, search.ledger.plan
    inside = _nearby(instance, plan, random, random.uniform(0.6, 1.4) * settings.region)
    outside = [tour for tour in plan if tour not in inside]
    region, limits = _region(search, inside, outside)
    tuning = {key: value for key, value in search.options.settings.items() if "heuristic." in key}
    options = Options(threads=1, seed=random.getrandbits(28), settings=tuning, fleet_limits=limits)
    local = Search(region, options)
    local.ledger.offer(to_plan(region, to_routes(instance, inside)))
    before, designs = local.ledger.cost, DesignSearch(local)
    patience = settings.region_patience * len(region.stations) ** 2
    while designs.work - designs.last_gain < patience and not search.stopped():
        designs.round()
    if local.ledger.cost < before:
        search.ledger.offer([*outside, *to_plan(instance, to_routes(region, local.ledger.plan))])
    return designs.work


def _nearby(instance: Instance, plan: Plan, random: Random, stations: float) -> list[Tour]:
    """Around a random station, a depot at a time, so that depots can be closed."""
    seed = random.choice(random.choice(plan).stations)
    away = np.minimum(instance.distances[seed], instance.distances[:, seed])
    away[seed] = 0
    ranked = sorted(plan, key=lambda t: (away[t.depot], t.depot, away[list(t.stations)].min()))
    sizes = np.cumsum([len(tour.stations) for tour in ranked])
    return ranked[: max(2, int(np.searchsorted(sizes, stations)))]


def _region(search: Search, inside: Plan, outside: Plan) -> tuple[Instance, FleetLimits]:
    """With what the other routes leave of the fleet and the depots, and those depots paid for."""
    instance, m = search.instance, len(search.instance.depots)
    stations = sorted(station for tour in inside for station in tour.stations)
    away = instance.distances[:m, stations].min(axis=1)
    nearest = np.argsort(away)[: len(stations) // STATIONS_PER_DEPOT + 1].tolist()
    chosen = sorted({*nearest, *(tour.depot for tour in inside)} - set(search.presolved.closed))
    running, taken_in = routes_by_source(instance, outside), np.zeros(m, int)
    for tour in outside:
        taken_in[tour.depot] += instance.broken[list(tour.stations)].sum()

    def less(most: int | None, used: int) -> int | None:
        return None if most is None else most - int(used)

    depots = tuple(
        depot.model_copy(
            update={
                "fixed_cost": depot.fixed_cost * (not routes),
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
    limits = FleetLimits(None if bases is None else (bases - running)[chosen])
    return replace(instance, depots=depots, vehicles=vehicles).part(chosen, stations), limits
