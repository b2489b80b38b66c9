"""Seeded instances with everything that breaks a careless argument, and brute force on the tiny ones.

Brute force tries every route and plan, with one route for each vehicle. It shares nothing with a method.

Tiny ones suit brute force. A larger one is *planted*: it is built around a plan that it admits.

They are asymmetric and not metric, with zero and missing arcs, idle stations, service, mixed
fleets and depots that differ. Each trait is drawn on its own, and some instances have no plan.

Each vehicle runs one route.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise, permutations
from random import Random

import numpy as np

from bac import tolerances
from bac.problem.distances import euclidean
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour


def awkward_instance(seed: int, stations: int | None = None) -> Instance:
    """Make an instance of up to 7 stations, unless their number is given."""
    random = Random(seed)
    n, m = stations or random.choice((1, 2, 3, 4, 5, 5, 6, 6, 7, 7)), random.choice((1, 2, 2, 3))

    def chance(share: float) -> bool:
        return random.random() < share

    most_usable, most_broken = random.choice(((0, 4), (5, 0), (4, 2), (4, 2), (2, 1)))
    idle, served = random.choice((0, 0.2, 0.6)), chance(0.25)
    station_rows = [
        {"id": j + 1, "service": random.randint(0, 3) * served, "usable": 0, "broken": 0}
        | ({} if chance(idle) else _demand(random, most_usable, most_broken))
        for j in range(n)
    ]
    alike, holding = chance(0.5), chance(0.3)
    prices = {"usable_cost": random.choice((0, 1, 6)), "broken_cost": random.choice((0, 2))}
    depot_rows = [
        {"id": "ABC"[i], "fixed_cost": random.choice((0, 5, 30, 100))}
        | (prices if alike else {key: random.randint(0, 6) for key in prices})
        | ({"capacity": random.randint(0, n * most_broken)} if holding else {})
        for i in range(m)
    ]
    vehicle_rows = [
        {
            "id": f"type{k + 1}",
            "count": random.choice((1, 2, 3, 3, 4) if k == 0 else (0, 1, 1)),
            "capacity": random.randint(4, 9) if k == 0 else random.randint(0, 12),
            "fixed_cost": random.choice((0, 3, 20, 60)),
            "distance_cost": random.choice((1, 1, 1, 2.92, 0.5, 0)),
        }
        for k in range(random.choice((1, 1, 2, 3)))
    ]
    return Instance.from_dict(
        {
            "format": 1,
            "name": f"awkward-n{n}-s{seed}",
            "max_route_distance": random.randint(18, 50) if chance(0.7) else None,
            "depots": depot_rows,
            "stations": station_rows,
            "vehicles": vehicle_rows,
            "distances": awkward_distances(random, m + n),
        }
    )


def _demand(random: Random, usable: int, broken: int) -> dict[str, int]:
    return {"usable": random.randint(-usable, usable), "broken": random.randint(0, broken)}


def awkward_distances(random: Random, size: int) -> np.ndarray:
    draw = np.array([[random.random() for _ in range(size)] for _ in range(2 * size + 2)])
    noise, fate, points = draw[:size], draw[size:-2], draw[-2:].T
    distances = random.choice(
        (16 * noise, 14 * euclidean(points), 12 * euclidean(points) + 4 * noise)
    )
    distances = distances.round(random.choice((0, 0, 1, 12)))
    distances[fate < random.choice((0, 0.1, 0.3))] = 0
    distances[fate > random.choice((1, 0.9, 0.75))] = np.inf
    return distances


def planted_instance(seed: int, n: int, m: int) -> tuple[Instance, Plan]:
    """Make one with `n` stations and `m` depots. Each limit is tight for the plan, loose, or absent."""
    random = Random(seed)
    kinds, plan = random.choice((1, 1, 2, 3, 5)), []
    order = random.sample(range(m, m + n), n)
    routes = max(1, random.choice((1, 2, 3, n // 8, n // 4, n // 2, n)))
    ends = [0, *sorted(random.sample(range(1, n), min(routes, n) - 1)), n]
    homes = random.sample(range(m), random.choice((1, m, m, random.randint(1, m))))
    for number, (start, end) in enumerate(pairwise(ends)):
        home = homes[number % len(homes)]
        plan.append(Tour(home, random.randrange(kinds), tuple(order[start:end])))

    bikes = random.choice((1, 1, 1, 3, 10, 200))
    most_usable, most_broken = random.choice(((0, 4), (5, 0), (4, 2), (10, 2), (1, 1)))
    least_usable, idle = random.choice((-1, -1, -0.3, 0)), random.choice((0, 0, 0.2, 0.6))
    sign, serves = random.choice((1, -1)), random.random() < 0.25
    usable, broken, service = np.zeros((3, m + n), int)
    for j in (j for j in order if random.random() >= idle):
        usable[j] = sign * round(random.uniform(least_usable, 1) * most_usable * bikes)
        broken[j] = random.randint(random.random() < 0.8 and most_broken > 0, most_broken * bikes)
        service[j] = random.randint(0, 3) * serves
    distances = awkward_distances(random, m + n) * random.choice((1, 1, 300))
    room, held, longest = np.ones(kinds), np.zeros(m), 0.0
    for tour in plan:
        arcs, stops = tuple(np.transpose(tour.arcs)), list(tour.stations)
        distances[arcs] = np.where(np.isfinite(distances[arcs]), distances[arcs], 5)
        low, high = usable[stops].cumsum().min(initial=0), (usable + broken)[stops].cumsum()
        room[tour.vehicle] = max(room[tour.vehicle], high.max(initial=0) - low)
        held[tour.depot] += broken[stops].sum()
        longest = max(longest, distances[arcs].sum() + service[stops].sum())

    def slack() -> float:
        return random.choice((1, 1, 1.2, 2, 20))

    holding, alike = random.random() < 0.3, random.random() < 0.5
    depots = [
        {"id": f"D{i + 1}", "fixed_cost": random.choice((0, 5, 30, 100, 5000))}
        | {key: 1 if alike else random.randint(0, 6) for key in ("usable_cost", "broken_cost")}
        | ({"capacity": int(max(held[i], random.choice(held)) * slack())} if holding else {})
        for i in range(m)
    ]
    vehicles = [
        {
            "id": f"type{k + 1}",
            "count": sum(tour.vehicle == k for tour in plan) + random.choice((0, 1, 3, n)),
            "capacity": int(room[k] * slack()),
            "fixed_cost": random.choice((0, 3, 20, 600)),
            "distance_cost": random.choice((1, 1, 2.92, 0.5)),
        }
        for k in range(kinds)
    ]
    stations = [
        {"id": j - m + 1, "usable": usable[j], "broken": broken[j], "service": service[j]}
        for j in range(m, m + n)
    ]
    limit = (longest + 1e-6) * slack() if random.random() < 0.7 else None
    data = {"format": 1, "name": f"planted-m{m}-n{n}-s{seed}", "max_route_distance": limit}
    rows = {"depots": depots, "stations": stations, "vehicles": vehicles, "distances": distances}
    return Instance.from_dict(data | rows), plan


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
