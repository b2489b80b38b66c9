"""Every route and every plan of a tiny instance, by trying them all. It shares nothing with a method.

Each vehicle runs one route.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, permutations

from bac import tolerances
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour


def all_routes(instance: Instance) -> dict[Tour, float]:
    """List each feasible route, with its cost apart from opening its depot."""
    m, limit = len(instance.depots), tolerances.longest_allowed(instance.max_route_distance)
    distances, travel, routes = instance.distances.tolist(), instance.travel.tolist(), {}
    instance.require_one_trip("brute force")
    for size in range(1, len(instance.stations) + 1):
        for order in permutations(range(m, len(distances)), size):
            stops = [instance.stations[node - m] for node in order]
            start = -min(accumulate((stop.usable for stop in stops), initial=0))
            highest = max(accumulate((stop.usable + stop.broken for stop in stops), initial=start))
            moved = 2 * start + sum(stop.usable for stop in stops)
            broken, service = sum(s.broken for s in stops), sum(s.service for s in stops)
            for home, depot in enumerate(instance.depots):
                legs = list(zip((home, *order), (*order, home)))
                distance, length = (sum(by[i][j] for i, j in legs) for by in (distances, travel))
                if distance == math.inf or length + service + depot.service > limit:
                    continue
                handling = depot.usable_cost * moved + depot.broken_cost * broken
                for kind, vehicle in enumerate(instance.vehicles):
                    if vehicle.count and highest <= vehicle.capacity:
                        driving = vehicle.fixed_cost + vehicle.distance_cost * distance
                        routes[Tour(home, kind, order)] = handling + driving
    return routes


def all_plans(instance: Instance, routes: dict[Tour, float] | None = None) -> Iterator[Plan]:
    """Yield each feasible plan, once."""
    by_set = defaultdict(list)
    for tour in all_routes(instance) if routes is None else routes:
        by_set[frozenset(tour.stations)].append(tour)
    broken = instance.broken.tolist()

    def has_room(plan: Plan, tour: Tour) -> bool:
        most = instance.depots[tour.depot].max_routes
        return most is None or sum(other.depot == tour.depot for other in plan) < most

    def complete(plan: tuple[Tour, ...], left: frozenset[int]) -> Iterator[Plan]:
        if not left:
            yield plan
            return
        running, first = Counter(tour.vehicle for tour in plan), min(left)
        for stations in (s for s in by_set if first in s and s <= left):
            for tour in by_set[stations]:
                holds = instance.depots[tour.depot].capacity
                here = (t for t in (*plan, tour) if t.depot == tour.depot)
                fits = holds is None or sum(broken[j] for t in here for j in t.stations) <= holds
                if (
                    fits
                    and running[tour.vehicle] < instance.vehicles[tour.vehicle].count
                    and has_room(plan, tour)
                ):
                    yield from complete((*plan, tour), left - stations)

    return complete((), frozenset(range(len(instance.depots), len(instance.places))))


def plan_cost(instance: Instance, routes: dict[Tour, float], plan: Plan) -> float:
    opening = sum(instance.depots[depot].fixed_cost for depot in {tour.depot for tour in plan})
    return opening + sum(routes[tour] for tour in plan)


def optimum(instance: Instance) -> tuple[float, Plan] | None:
    """Find the least cost and a plan that has it, or None if there is no plan."""
    routes = all_routes(instance)
    costliest_first = sorted(routes, key=lambda tour: -routes[tour])
    cheapest = {(*tour[:2], frozenset(tour.stations)): tour for tour in costliest_first}

    plans = all_plans(instance, {tour: routes[tour] for tour in cheapest.values()})
    return min(((plan_cost(instance, routes, plan), plan) for plan in plans), default=None)
