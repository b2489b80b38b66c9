"""Controls, side constraints and branching rules against brute force on the changed problem.

For a long run: python -m tests.controls FIRST_SEED END_SEED
"""

import itertools
import runpy
import sys
from functools import cache
from pathlib import Path
from random import Random

import numpy as np
import pytest

import bac
from bac.problem.awkward import all_plans, all_routes, awkward_instance, plan_cost
from bac.problem.plan import to_plan
from cuts import BranchingRule, Constraint

EXAMPLES = Path(__file__).parents[1] / "examples"
METHODS = [(m, s) for m in ("bac", "bpc", "auto") for s in ("scip", "gurobi")]
WEAK = {"master.neighbours": 1, "master.most_neighbours": 1, "master.most_subset_rows": 0}
FORCED = {"bpc.most_sets": 1e9, "master.cheap_pricing": 0, "master.first_labels": 1}


@cache
def example(file, name):
    return runpy.run_path(str(EXAMPLES / file))[name]


@cache
def case(seed):
    """An instance, and all its plans with their costs, cheapest first."""
    instance = awkward_instance(seed, 3 + seed % 3)
    routes = all_routes(instance)
    return instance, sorted(
        (plan_cost(instance, routes, p), p) for p in all_plans(instance, routes)
    )


def compare(seed, method, solver, allows=lambda plan: True, limit=None, **options):
    """Odd seeds run without the heuristic, which would hide a method that loses the optimum."""
    instance, plans = case(seed)
    best = next((cost for cost, plan in plans if allows(plan)), None)
    settings = {"heuristic.enabled": seed % 2 == 0, "bpc.plugin_depth": 4} | (
        WEAK if seed % 4 > 1 else {}
    )
    settings |= FORCED if seed % 3 == 0 else {}
    result = bac.solve(
        instance, method, solver=solver, threads=1 + seed % 5 // 4, settings=settings,
        upper_bound=limit, **options,
    )  # fmt: skip
    if limit is not None and (best is None or best > limit * (1 + 1e-9)):
        assert (result.status, result.lower_bound, result.routes) == ("cutoff", limit, ()), seed
        assert result.objective is None and not any(cost for _, cost, _ in result.stats["history"])
    elif best is None:
        assert (result.status, result.routes) == ("infeasible", ()), seed
    else:
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(best, abs=1e-6), seed
        assert allows(to_plan(instance, result.routes)), seed
    return result


def fixed_depots(seed):
    random, depots = Random(seed), case(seed)[0].depots
    fate = [random.choice(("open", "open", "closed", None, None)) for _ in depots]

    def allows(plan):
        used = {tour.depot for tour in plan}
        return all(f is None or (m in used) == (f == "open") for m, f in enumerate(fate))

    ids = {
        f"{f}_depots": [d.id for d, g in zip(depots, fate) if g == f] for f in ("open", "closed")
    }
    return allows, ids


def random_constraint(seed):
    """Rows that the cheapest plans break, or one of the examples."""
    random, (instance, plans) = Random(seed), case(seed)
    size, m = len(instance.places), len(instance.depots)
    if seed % 7 == 0:
        pair = random.sample(range(m, size), 2)
        apart = {"apart": [instance.places[j].id for j in pair], "name": "apart"}
        kind = type("Apart", (example("different_routes.py", "DifferentRoutes"),), apart)
        return lambda plan: not any(set(pair) <= set(tour.stations) for tour in plan), kind

    def left_side(row, plan):
        opened = sum(row[1][depot] for depot in {tour.depot for tour in plan})
        return opened + sum(row[0][arc] for tour in plan for arc in tour.arcs)

    rows, draw = [], np.random.default_rng(seed)
    for _ in range(random.randint(1, 4)):
        left = [p for _, p in plans if all(left_side(r, p) <= r[2] for r in rows)]
        arcs, depots = np.zeros((size, size)), np.zeros(m)
        if left and random.random() < 0.5:  # a turn of the best plan so far
            for arc in random.choice(left[0]).arcs[:2]:
                arcs[arc] = 1
        else:
            arcs = draw.integers(-2, 3, arcs.shape) * (draw.random(arcs.shape) < 0.5)
            depots = draw.integers(-2, 3, m)
        rows.append((arcs, depots, left_side((arcs, depots), left[0]) - 1 if left else 0))
    unit, shy = random.choice((1, 1, 1e-4, 1e3)), seed % 3 == 0

    class Rows(Constraint):
        name = "rows"

        def separate(self, network, point):
            for arcs, depots, bound in rows if point.is_integer or not shy else ():
                total = network.weighted(arcs) + network.opened(network.depots, depots)
                yield unit * total <= unit * bound

    return lambda plan: all(left_side(row, plan) <= row[2] for row in rows), Rows


def random_rule(seed):
    draw = np.random.default_rng(seed)

    class Anything(BranchingRule):
        name = "anything"

        def propose(self, network, point):
            for _ in range(3):
                weights = draw.integers(-(seed % 2), 3, point.x.shape) * (
                    draw.random(point.x.shape) < 0.2
                )
                yield network.weighted(weights) + network.opened([0]) * (seed % 3) + 0.5

    return Anything


def check_fixed_depots(seed, method, solver):
    allows, ids = fixed_depots(seed)
    compare(seed, method, solver, allows, **ids)


def check_upper_bound(seed, method, solver):
    costs = [cost for cost, _ in case(seed)[1]] or [50]
    limits = [costs[0], costs[0] * (1 - 1e-5), costs[0] + 3, costs[0] * 0.9, costs[-1], 0, 1e13]
    compare(seed, method, solver, limit=limits[seed % len(limits)])


def check_constraint(seed, method, solver):
    allows, constraint = random_constraint(seed)
    result = compare(seed, method, solver, allows, plugins=[constraint])
    assert result.stats["constraints"] == [constraint.name]


def check_all_at_once(seed, method, solver):
    (first, ids), (second, constraint) = fixed_depots(seed), random_constraint(seed)
    costs = [cost for cost, _ in case(seed)[1]] or [50]
    compare(
        seed, method, solver, lambda plan: first(plan) and second(plan), costs[len(costs) // 2],
        plugins=[constraint, *[random_rule(seed)] * (method != "bac")], **ids,
    )  # fmt: skip


def check_node_limit(seed, method, solver):
    (instance, plans), limit = case(seed), 1 + seed % 3
    settings = {"heuristic.enabled": seed % 2 == 0} | WEAK
    result = bac.solve(
        instance,
        method,
        solver=solver,
        node_limit=limit,
        settings=settings,
        cuts="none",
        threads=1 + (solver == "scip"),
    )
    assert result.stats["nodes"] <= limit, seed
    assert result.status in ("node_limit", "optimal" if plans else "infeasible"), seed
    if plans:
        assert result.lower_bound <= plans[0][0] + 1e-6, seed
        assert result.status != "optimal" or result.objective == pytest.approx(plans[0][0]), seed


CHECKS = [
    check_fixed_depots,
    check_upper_bound,
    check_constraint,
    check_all_at_once,
    check_node_limit,
]

if __name__ == "__main__":
    runs = list(itertools.product(range(int(sys.argv[1]), int(sys.argv[2])), CHECKS, METHODS))
    failures = 0
    for seed, check, pair in runs:
        try:
            check(seed, *pair)
        except Exception as error:
            failures += 1
            print(seed, check.__name__, *pair, repr(error)[:300], flush=True)
    print(f"{len(runs)} solves, {failures} failures")
    sys.exit(failures > 0)
