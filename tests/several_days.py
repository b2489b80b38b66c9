"""Compare the search over designs with brute force. For a long run: python -m tests.several_days FIRST END"""

import math
import sys
from collections import Counter, defaultdict
from functools import partial
from itertools import pairwise, permutations, product
from random import Random

import pytest

import bac
from bac.problem.awkward import awkward_instance
from bac.problem.result import check_result
from tests.exactness import replacing

NO_FIRST_PLAN, ROUGH = (
    {"bac.days.find_first_plan": lambda _: None},
    {"bac.days.policy.MANY_SETS": 0},
)
VARIANTS = [
    {},
    {"constants": NO_FIRST_PLAN, "threads": 2},
    {"constants": NO_FIRST_PLAN, "settings": {"heuristic.enabled": False}, "method": "bpc"},
    {
        "constants": ROUGH | {"bac.days.policy.ACCURACY": 0.9},
        "settings": {"days.exact_stations": 0},
    },
    {"constants": ROUGH | NO_FIRST_PLAN, "settings": {"days.exact_stations": 0}},
    {"constants": NO_FIRST_PLAN, "method": "bac"},
]


def with_limits(data, random):
    for depot in data["depots"]:
        if random.random() < 0.6:
            depot["max_routes"] = random.choice((0, 1, 1, 2))
    return data | {"format": 2}


def tiny_days(seed):
    """An awkward instance as plain data, with up to three days, and depots to fix."""
    random = Random(f"days {seed}")
    data = awkward_instance(seed, random.choice((2, 3, 4, 4, 5, 5))).to_dict() | {"format": 2}
    weights = [random.randint(1, 5) for _ in range(random.choice((1, 2, 2, 3, 3)))]
    data["days"] = [
        {
            "id": f"d{number}",
            "weight": weight / sum(weights),
            "usable": [random.randint(-4, 4) for _ in data["stations"]],
            "broken": [random.choice((0, 0, 1, 2)) for _ in data["stations"]],
        }
        for number, weight in enumerate(weights)
    ]
    if random.random() < 0.25:
        data = with_limits(data, random)
    ids, fixed = [depot["id"] for depot in data["depots"]], {}
    if len(ids) > 1 and random.random() < 0.3:
        random.shuffle(ids)
        fixed = {"open_depots": ids[: random.randint(0, 2)], "closed_depots": ids[2:]}
    return data, fixed


def routes_of(data, day):
    """For each depot, type and set of stations, each route's length and running cost. From the file alone."""
    m, far, found = len(data["depots"]), data["distances"], defaultdict(set)
    stations, slow = range(len(data["stations"])), data.get("durations", far)
    orders = [order for size in stations for order in permutations(stations, size + 1)]
    for order, (d, depot) in product(orders, enumerate(data["depots"])):
        path = [d, *(m + j for j in order), d]
        legs, times = ([matrix[i][j] for i, j in pairwise(path)] for matrix in (far, slow))
        if None in legs + times:
            continue
        service = depot.get("service", 0) + sum(
            data["stations"][j].get("service", 0) for j in order
        )
        start = max(-sum(day["usable"][j] for j in order[:k]) for k in range(len(order) + 1))
        usable, broken, fullest = start, 0, start
        for j in order:
            usable, broken = usable + day["usable"][j], broken + day["broken"][j]
            fullest = max(fullest, usable + broken)
        handling = depot["usable_cost"] * (start + usable) + depot["broken_cost"] * broken
        for k, vehicle in enumerate(data["vehicles"]):
            if fullest <= vehicle["capacity"]:
                cost = handling + vehicle["distance_cost"] * sum(legs)
                found[d, k, frozenset(order)].add((sum(times) + service, cost))
    return found


def shifts_of(data, day):
    """For each depot, type and set of stations, the least running cost of one vehicle that serves them."""
    routes, best = routes_of(data, day), {}
    limit = math.inf if data["max_route_distance"] is None else data["max_route_distance"] + 1e-8

    def extend(d, k, served, last, trips, length, cost):
        for (*source, more), ways in routes.items():
            if source == [d, k] and min(more) > last and not more & served:
                for longer, costlier in ((length + a, cost + b) for a, b in ways):
                    if longer <= limit:
                        key = d, k, served | more
                        best[key] = min(costlier, best.get(key, math.inf))
                        if trips > 1:
                            extend(*key, min(more), trips - 1, longer, costlier)

    for d, k in product(range(len(data["depots"])), range(len(data["vehicles"]))):
        extend(d, k, frozenset(), -1, data.get("max_trips", 1), 0, 0)
    return best


def plans_of(data, day):
    """For each choice of depots and types for the vehicles, the least running cost."""
    routes, best = shifts_of(data, day), {}

    def extend(chosen, left, cost):
        if not left:
            for d, depot in enumerate(data["depots"]):
                bikes = sum(day["broken"][j] for home, _, some in chosen if home == d for j in some)
                if bikes > depot.get("capacity", math.inf):
                    return
            sources = tuple(sorted(route[:2] for route in chosen))
            best[sources] = min(cost, best.get(sources, math.inf))
            return
        for route, more in routes.items():
            spare = sum(r[1] == route[1] for r in chosen) < data["vehicles"][route[1]]["count"]
            if spare and min(left) in route[2] and route[2] <= left:
                extend([*chosen, route], left - route[2], cost + more)

    extend([], frozenset(range(len(data["stations"]))), 0)
    return best


def is_allowed(data, fleet, closed_depots=()):
    depots, vehicles = data["depots"], data["vehicles"]
    at, of = Counter(d for d, _ in fleet), Counter(k for _, k in fleet)
    return all(n <= vehicles[k]["count"] for k, n in of.items()) and all(
        n <= depots[d].get("max_routes", n) and depots[d]["id"] not in closed_depots
        for d, n in at.items()
    )


def fixed_cost(data, fleet):
    opening = sum(data["depots"][d]["fixed_cost"] for d in {d for d, _ in fleet})
    return opening + sum(data["vehicles"][k]["fixed_cost"] for _, k in fleet)


def fleets_of(data, closed_depots=(), owned=()):
    """The least running cost of each fleet that runs some plan, and the days that have no plan."""
    kept = tuple((d, k) for d, row in enumerate(owned) for k, n in enumerate(row) for _ in range(n))
    fleets, hopeless, allowed = (
        {kept: 0},
        [],
        partial(is_allowed, data, closed_depots=closed_depots),
    )
    for day in data["days"]:
        plans = {used: cost for used, cost in plans_of(data, day).items() if allowed(used)}
        hopeless += [day["id"]] * (not plans)
        fleets, before = {}, fleets
        for (fleet, cost), (used, more) in product(before.items(), plans.items()):
            if allowed(both := tuple(sorted((Counter(fleet) | Counter(used)).elements()))):
                fleets[both] = min(cost + day["weight"] * more, fleets.get(both, math.inf))
    return fleets, hopeless


def brute_force(data, open_depots=(), closed_depots=(), owned=()):
    """The optimum, or None. And the days that have no plan with any fleet."""
    fleets, hopeless = fleets_of(data, closed_depots, owned)
    costs = [
        cost + fixed_cost(data, fleet)
        for fleet, cost in fleets.items()
        if set(open_depots) <= {data["depots"][d]["id"] for d, _ in fleet}
    ]
    return min(costs, default=None), hopeless


def as_days(data):
    """One day is like several, of which there is one."""
    demands = {
        key: [station.get(key) for station in data["stations"]] for key in ("usable", "broken")
    }
    return {"days": [{"id": None, "weight": 1} | demands]} | data


def compare(seed, variant, make=tiny_days):
    data, fixed = make(seed)
    instance, (best, hopeless) = bac.Instance.from_dict(data), brute_force(as_days(data), **fixed)
    hopeless = [day for day in hopeless if day and len(fixed.get("open_depots", ())) < 2]
    options = {"solver": "scip", "threads": 1} | variant
    with replacing(options.pop("constants", {})):
        result = bac.solve(instance, **options, **fixed, time_limit=60)
    if best is None:
        assert result.status == "infeasible", seed
        assert not hopeless or any(f"day {day!r}" in result.stats["reason"] for day in hopeless), (
            seed
        )
        return result
    assert result.status == "optimal", seed
    assert result.objective == pytest.approx(best, rel=1e-7, abs=1e-9), seed
    assert all(bound <= best * (1 + 1e-7) for *_, bound in result.stats["history"]), seed
    check_result(instance, bac.Result.from_dict(result.to_dict()))
    return result


if __name__ == "__main__":
    outcomes = Counter()
    for seed in range(*map(int, sys.argv[1:3])):
        outcomes[compare(seed, VARIANTS[seed % len(VARIANTS)]).status] += 1
    print(dict(outcomes))
