"""A second oracle, for 9 to 16 stations: list all routes, then partition the stations with HiGHS.

It shares nothing with a method. It needs ordinary units, and routes that something keeps short.
"""

import math
from random import Random

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import bac
from bac.problem.awkward import awkward_instance


def medium_instance(seed):
    """An awkward instance with vehicles enough, and broken bikes enough to end its routes."""
    random = Random(seed)
    data = awkward_instance(seed, random.randint(9, 16)).to_dict()
    size = len(data["stations"])
    for station in data["stations"][random.randint(0, 2) :]:
        station["broken"] = max(station["broken"], random.choice((1, 1, 2)))
    for vehicle in data["vehicles"]:
        vehicle.update(count=vehicle["count"] * size // 3, capacity=min(vehicle["capacity"], 8))
    for depot in data["depots"]:
        if "capacity" in depot:
            depot["capacity"] += size // 2
    return bac.Instance.from_dict(data)


def cheapest_routes(instance):
    """The cost of the best route for each depot, vehicle type and set of stations."""
    m, far = len(instance.depots), instance.distances.tolist()
    limit = math.inf if instance.max_route_distance is None else instance.max_route_distance
    room, best = max(vehicle.capacity for vehicle in instance.vehicles), {}
    for home, depot in enumerate(instance.depots):
        # A path's future depends on its stations, its end, and the extremes of its running load.
        paths = {(frozenset(), home, 0, 0): (0.0, 0.0, 0, 0)}
        while paths:
            longer = {}
            for (seen, at, low, high), (driven, service, usable, broken) in paths.items():
                total = driven + far[at][home]
                if total < math.inf and total + service <= limit * (1 + 1e-9):
                    handling = depot.usable_cost * (usable - 2 * low) + depot.broken_cost * broken
                    for kind, vehicle in enumerate(instance.vehicles):
                        if high - low <= vehicle.capacity:
                            cost = handling + vehicle.fixed_cost + vehicle.distance_cost * total
                            best[home, kind, seen] = min(cost, best.get((home, kind, seen), cost))
                for j, stop in enumerate(instance.stations, m):
                    u, b, way = usable + stop.usable, broken + stop.broken, driven + far[at][j]
                    key = seen | {j}, j, min(low, u), max(high, u + b)
                    fits = key[3] - key[2] <= room and way + service <= limit * (1 + 1e-9)
                    if j not in seen and fits and way < longer.get(key, (math.inf,))[0]:
                        longer[key] = way, service + stop.service, u, b
            paths = longer
    return best


def optimum(instance):
    """The least cost, or None if there is no plan."""
    routes, m = cheapest_routes(instance), len(instance.depots)
    if not routes:
        return None
    home, kind = np.array([key[:2] for key in routes]).T
    visits = np.array([[j in key[2] for key in routes] for j in range(m, len(instance.places))])
    rows = [(visit, np.zeros(m), 1, 1) for visit in visits]
    rows += [(kind == k, np.zeros(m), 0, v.count) for k, v in enumerate(instance.vehicles)]
    for i, depot in enumerate(instance.depots):
        rows += [(visit & (home == i), -np.eye(m)[i], -1, 0) for visit in visits]
        if depot.capacity is not None:
            rows.append(
                (instance.broken[m:] @ visits * (home == i), np.zeros(m), 0, depot.capacity)
            )
    by_route, by_depot, lower, upper = map(np.array, zip(*rows))
    cost = np.array([*routes.values(), *(depot.fixed_cost for depot in instance.depots)])
    answer = milp(
        cost,
        constraints=LinearConstraint(np.hstack([by_route, by_depot]), lower, upper),
        integrality=np.ones(len(cost)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert answer.status in (0, 2), answer.message
    return float(cost @ answer.x.round()) if answer.status == 0 else None
