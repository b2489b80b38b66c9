"""Awkward units and sizes, for every exact method on both solvers.

For a long run: python -m tests.units FIRST_SEED END_SEED [PATTERN OF KINDS]
"""

import math
import re
import sys
import time
from collections import Counter
from functools import cache
from random import Random

import pytest

import bac
from bac.problem.awkward import awkward_instance, optimum
from bac.problem.plan import to_routes
from tests import partition

METHODS = [(m, s) for m in ("auto", "bac", "bpc", "compact") for s in ("gurobi", "scip")]
PRICES = ("fixed_cost", "distance_cost", "usable_cost", "broken_cost")


def multiply(data, keys, factor):
    for row in data["depots"] + data["stations"] + data["vehicles"]:
        row.update({key: row[key] * factor for key in keys if row.get(key) is not None})


def map_distances(data, change):
    data["distances"] = [[change(value) for value in row] for row in data["distances"]]


def money(data, random):
    factor = 10.0 ** random.randint(-9, 6)
    multiply(data, PRICES, factor)
    return factor


def distances(data, random, same_costs=False):
    factor = 10.0 ** random.choice((-6, -3, 3, 5, 6, 6))
    map_distances(data, lambda value: value and value * factor)
    multiply(data, ["service"], factor)
    data["max_route_distance"] = data["max_route_distance"] and data["max_route_distance"] * factor
    if same_costs or random.random() < 0.5:
        multiply(data, ["distance_cost"], 1 / factor)


def loads(data, random, same_costs=False):
    factor = 10 ** random.choice((3, 5, 6, 6))
    multiply(data, ("usable", "broken", "capacity"), factor)
    if same_costs or random.random() < 0.5:
        multiply(data, ("usable_cost", "broken_cost"), 1 / factor)


def cheap_driving(data, random):
    """Depots cost about 1, and the routes differ in the seventh digit."""
    multiply(data, ("distance_cost", "usable_cost", "broken_cost"), 10 ** random.uniform(-8, -4))
    for depot in data["depots"]:
        depot["fixed_cost"] = 1


def exactly_full(data, random):
    """The best plan fills its depots and vehicles to the last bike, or lacks room for one."""
    if random.random() < 0.8:
        loads(data, random)
    for station in data["stations"]:
        station["broken"] += random.choice((0, 0, 1, 2))
        station["usable"] += random.choice((0, 0, 1, -1))
    instance = bac.Instance.from_dict(data)
    best = optimum(instance)
    routes = bac.check(instance, to_routes(instance, best[1])).routes if best else ()
    for depot in data["depots"]:
        if taken := sum(route.loads[-1][1] for route in routes if route.depot == depot["id"]):
            depot["capacity"] = taken - random.choice((0, 0, 1))
    for vehicle in data["vehicles"]:
        carried = [sum(load) for r in routes if r.vehicle == vehicle["id"] for load in r.loads]
        if any(carried):
            vehicle["capacity"] = max(carried) - random.choice((0, 0, 1))


def huge_arcs(data, random):
    share = random.choice((0, 0.2, 0.5))
    map_distances(data, lambda value: 1e12 if value is None or random.random() < share else value)
    if random.random() < 0.6:
        data["max_route_distance"] = random.choice((None, None, 1e12))


def huge_numbers(data, random):
    """One price or capacity is as large as the format allows, or nearly."""
    for _ in range(random.randint(1, 2)):
        row = random.choice(data["depots"] + data["vehicles"])
        key = random.choice([key for key in (*PRICES, "capacity") if key in row])
        row[key] = 10**9 if key == "capacity" else random.choice((1e9, 9e11))


def one_place(data, random):
    m, far = len(data["depots"]), data["distances"]
    place = [i if i < m or random.random() < 0.25 else m for i in range(len(far))]
    data["distances"] = [[0 if i == j else far[i][j] for j in place] for i in place]


def one_place_large_vehicle(data, random):
    one_place(data, random)
    data["vehicles"][0]["capacity"] = 100_000


def mixture(data, random):
    for change in (one_place, cheap_driving, distances, exactly_full, huge_arcs, money):
        if random.random() < 0.5:
            change(data, random)


TINY = {
    change.__name__: change
    for change in (
        money, distances, loads, cheap_driving, exactly_full, huge_arcs, huge_numbers,
        one_place_large_vehicle, mixture,
    )
}  # fmt: skip
KINDS = [*TINY, "medium"]


@cache
def case(kind, seed):
    """An instance, and its least cost or None."""
    random = Random(f"{kind}{seed}")
    if kind != "medium":
        data = awkward_instance(seed, random.choice((3, 4, 5, 5, 6))).to_dict()
        TINY[kind](data, random)
        instance = bac.Instance.from_dict(data)
        best = optimum(instance)
        return instance, best and best[0]
    data = partition.medium_instance(seed).to_dict()
    if seed % 4 == 3:
        one_place(data, random)
    best = partition.optimum(bac.Instance.from_dict(data))
    if seed % 2 and data["max_route_distance"]:
        map_distances(data, lambda value: 1e12 if value is None else value)
    else:
        distances(data, random, same_costs=True)
    loads(data, random, same_costs=True)
    factor = money(data, random)
    return bac.Instance.from_dict(data), best and best * factor


def check(kind, seed, method, solver):
    """Odd seeds run without the heuristic, which would hide a method that loses the optimum."""
    instance, best = case(kind, seed)
    settings, threads = {"heuristic.enabled": seed % 2 == 0}, 2 if seed % 4 == 0 else 1
    result = bac.solve(instance, method, solver=solver, threads=threads, settings=settings)
    label = kind, seed, method, solver
    assert result.status == ("infeasible" if best is None else "optimal"), label
    if best is not None:
        assert result.objective == pytest.approx(best, rel=1e-7, abs=0), label
        bounds = [bound for _, _, bound in result.stats["history"]]
        assert max(bounds) <= best * (1 + 1e-7) < math.inf, label


def methods_for(kind):
    """The paper's model is too slow for the medium instances, and too large for some licences."""
    return [pair for pair in METHODS if kind != "medium" or pair[0] != "compact"]


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        for kind in filter(re.compile("".join(sys.argv[3:])).search, KINDS):
            for pair in methods_for(kind):
                tally["solves"] += 1
                tally["infeasible"] += case(kind, seed)[1] is None
                started = time.perf_counter()
                try:
                    check(kind, seed, *pair)
                except Exception as error:
                    tally["failures"] += 1
                    print(kind, seed, *pair, repr(error)[:300], flush=True)
                if (seconds := time.perf_counter() - started) > 10:
                    print(kind, seed, *pair, f"took {seconds:.0f} s", flush=True)
    print(dict(tally))
    sys.exit(tally["failures"] > 0)
