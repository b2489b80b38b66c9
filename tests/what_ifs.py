"""`vehicles`, `best_designs` and `resume` against brute force, on one day, with trips and with days.

For a long run: python -m tests.what_ifs FIRST_SEED END_SEED [PATTERN OF CHECKS]
"""

import json
import math
import re
import sys
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from random import Random

import pytest

import bac
from bac.problem.awkward import awkward_instance
from bac.problem.result import check_result
from bac.report.text import vehicle_count
from tests.controls import WEAK
from tests.several_days import as_days, fixed_cost, fleets_of, is_allowed, tiny_days, with_limits
from tests.several_trips import tiny_packing, tiny_trips


def one_day(seed):
    data = awkward_instance(seed, 3 + seed % 4).to_dict()
    return with_limits(data, Random(seed)) if seed % 5 == 0 else data, {}


@cache
def case(seed):
    """The data, the fixed depots, and the least running cost of each fleet that keeps to those."""
    data, fixed = (one_day, tiny_trips, one_day, tiny_days, one_day, tiny_packing, one_day)[
        seed % 7
    ](seed)
    fleets, _ = fleets_of(as_days(data), fixed.get("closed_depots", ()))
    wanted = set(fixed.get("open_depots", ()))
    return data, fixed, {f: cost for f, cost in fleets.items() if wanted <= depots_of(data, f)}


def depots_of(data, fleet):
    return frozenset(data["depots"][d]["id"] for d, _ in fleet)


def costs_by_depots(seed, fewest=1, most=math.inf):
    """With days a fleet may have idle vehicles, though no more of a type at a depot than stations."""
    (data, fixed, fleets), best = case(seed), {}
    sources = list(product(range(len(data["depots"])), range(len(data["vehicles"]))))
    for running, cost in fleets.items():
        lacking = max(0, fewest - len(running)) if "days" in data else 0
        for idle in combinations_with_replacement(sources, lacking):
            fleet, key = running + idle, depots_of(data, running)
            fits = max(Counter(fleet).values()) <= len(data["stations"])
            fits &= is_allowed(data, fleet, fixed.get("closed_depots", ()))
            if fits and fewest <= len(fleet) <= most:
                best[key] = min(cost + fixed_cost(data, fleet), best.get(key, math.inf))
    return best


def options_for(seed):
    """The heuristic would hide a method that loses the optimum, so it runs only half of the time."""
    (data, fixed, _), random = case(seed), Random(f"options {seed}")
    methods = ["auto", "bpc"] + ([] if "max_trips" in data else ["bac", "bac", "compact"])
    settings = {"heuristic.enabled": random.random() < 0.5} | (
        WEAK if random.random() < 0.5 else {}
    )
    solver, threads = random.choice(("scip", "gurobi")), random.choice((1, 1, 2))
    return fixed | {
        "method": random.choice(methods),
        "solver": solver,
        "threads": threads,
        "settings": settings,
    }


def random_vehicles(seed):
    random = Random(f"vehicles {seed}")
    fewest = random.choice((1, 1, 2, 2, 3, 3, 4))
    return fewest, fewest + random.choice((0, 0, 0, 1, 9))


def require_optimum(result, costs, seed):
    assert result.status == ("optimal" if costs else "infeasible"), (seed, result.status)
    assert not costs or result.objective == pytest.approx(
        min(costs.values()), rel=1e-7, abs=1e-9
    ), seed


def check_vehicles(seed):
    """Returns whether the number of vehicles has changed the answer, and left one."""
    instance, (fewest, most) = bac.Instance.from_dict(case(seed)[0]), random_vehicles(seed)
    costs = costs_by_depots(seed, fewest, most)
    result = bac.solve(instance, vehicles=(fewest, most), time_limit=60, **options_for(seed))
    require_optimum(result, costs, seed)
    if costs:
        check_result(instance, result)
        assert fewest <= vehicle_count(result) <= most, seed
    return bool(costs) and min(costs.values()) > min(costs_by_depots(seed).values())


def check_best_designs(seed):
    """Returns whether there were several sets."""
    instance, count = bac.Instance.from_dict(case(seed)[0]), 1 + seed % 5
    vehicles = random_vehicles(seed) if seed % 3 == 0 and not instance.days else None
    costs = costs_by_depots(seed, *vehicles or ())
    result = bac.solve(
        instance, best_designs=count, vehicles=vehicles, time_limit=60, **options_for(seed)
    )
    require_optimum(result, costs, seed)
    found = bac.Result.from_dict(result.to_dict()).alternatives
    assert [one.objective for one in found] == pytest.approx(sorted(costs.values())[:count]), seed
    assert len({one.depots for one in found}) == len(found), seed
    for one in found:
        assert one.lower_bound == pytest.approx(costs[frozenset(one.depots)], rel=1e-6), seed
        assert {route.depot for route in one.routes} == set(one.depots), seed
        assert bac.check(instance, one).cost == pytest.approx(one.objective), seed
    return len(found) > 1


def check_resume(seed):
    """Returns whether a solve went on from designs that an earlier one had split."""
    instance, random = bac.Instance.from_dict(case(seed)[0]), Random(f"resume {seed}")
    vehicles = random_vehicles(seed) if seed % 4 == 0 else None
    costs, result, has_acted = costs_by_depots(seed, *vehicles or ()), None, False
    best, options = (
        min(costs.values(), default=math.inf),
        options_for(seed) | {"vehicles": vehicles},
    )
    for turn in range(4):
        limit = (
            {"work_limit": 10 ** random.uniform(-3, -1)}
            if turn % 2
            else {"node_limit": random.randint(1, 3)}
        )
        gap, before = random.choice((0, 0, 0.05, 0.3)), result
        own = options | {"method": options_for(seed)["method"] if turn % 2 else "bpc"}
        result = bac.solve(instance, resume=before, gap=gap, **limit, **own)
        result = bac.Result.from_dict(json.loads(json.dumps(result.to_dict())))
        assert (result.lower_bound or 0) <= best * (1 + 1e-7), seed
        if before and before.routes:
            assert result.objective <= before.objective, seed
        if before and before.lower_bound and result.lower_bound is not None:
            assert result.lower_bound >= min(before.lower_bound, (1 - gap) * best) * (1 - 1e-6), (
                seed
            )
        has_acted |= len(result.designs) > 1
    result = bac.solve(instance, resume=result, time_limit=60, **options)
    require_optimum(result, costs, seed)
    assert len(result.stats["resumed_from"]) == 4, seed
    return has_acted


CHECKS = [check_vehicles, check_best_designs, check_resume]

if __name__ == "__main__":
    outcomes = Counter()
    checks = [check for check in CHECKS if re.search("".join(sys.argv[3:]), check.__name__)]
    for seed, check in product(range(int(sys.argv[1]), int(sys.argv[2])), checks):
        try:
            outcomes[check.__name__, check(seed)] += 1
        except Exception as error:
            outcomes["failed"] += 1
            print(seed, check.__name__, repr(error)[:300], flush=True)
    print(dict(outcomes))
    sys.exit(outcomes["failed"] > 0)
