"""Rows by vehicle type and over loads, and heuristics of one's own, against brute force.

For a long run: python -m tests.whole_model FIRST_SEED END_SEED
"""

import itertools
import sys
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import bac
from bac.problem.awkward import all_plans, all_routes, awkward_instance, optimum, plan_cost
from bac.problem.plan import to_plan, to_routes
from cuts import BranchingRule, Constraint, Family, Heuristic
from tests.controls import FORCED, WEAK


def mixed_instance(seed, stations):
    """All its types have vehicles. One in five may have a single type."""
    data = awkward_instance(seed, stations).to_dict()
    first = data["vehicles"][0]
    data["vehicles"] = [row | {"count": max(1, row["count"])} for row in data["vehicles"]]
    if seed % 5:
        data["vehicles"].append(first | {"id": "small", "capacity": 4, "fixed_cost": 2, "count": 2})
    return bac.Instance.from_dict(data)


@cache
def case(seed):
    """An instance, and its plans with their costs, cheapest first."""
    instance = mixed_instance(seed, 3 + seed % 2)
    routes = all_routes(instance)
    return instance, sorted(
        (plan_cost(instance, routes, p), p) for p in all_plans(instance, routes)
    )


class Sum(NamedTuple):
    """A left side, with its own arithmetic."""

    plain: np.ndarray
    typed: np.ndarray
    entered: tuple  # a set of stations, whose entries by this type count with this weight
    usable: np.ndarray
    broken: np.ndarray

    @classmethod
    def random(cls, instance, draw, loads=False, lowest=-2):
        size, types = len(instance.places), len(instance.vehicles)

        def sparse(*shape, low=lowest):
            return draw.integers(low, 3, shape) * (draw.random(shape) < 0.5)

        stations = draw.choice(
            range(len(instance.depots), size), draw.integers(1, 3), replace=False
        )
        entered = stations.tolist(), int(draw.integers(types)), int(draw.integers(lowest, 4))
        bikes = sparse(size, size) * loads, sparse(size, size, low=-2) * loads
        return cls(sparse(size, size), sparse(types, size, size), entered, *bikes)

    def expression(self, network):
        stations, kind, weight = self.entered
        total = network.weighted(self.plain) + (weight * network.into(stations)).of_type(kind)
        total += sum(network.weighted(w).of_type(k) for k, w in enumerate(self.typed))
        if self.usable.any() or self.broken.any():
            total += network.carried(usable=self.usable, broken=self.broken)
        return total

    def on_route(self, instance, tour):
        """Under each valid loading, the least first."""
        stations, kind, weight = self.entered
        fixed = sum(self.plain[arc] + self.typed[tour.vehicle][arc] for arc in tour.arcs)
        entries = sum(i not in stations and j in stations for i, j in tour.arcs)
        fixed += weight * entries * (tour.vehicle == kind)
        usable, broken = (
            b[[tour.depot, *tour.stations]].cumsum() for b in (instance.usable, instance.broken)
        )
        arcs = tuple(np.transpose(tour.arcs))
        return [
            fixed + self.usable[arcs] @ (start + usable) + self.broken[arcs] @ broken
            for start in range(instance.capacities[tour.vehicle] + 1)
            if (start + usable).min() >= 0
            and (start + usable + broken).max() <= instance.capacities[tour.vehicle]
        ]

    def by_plan(self, instance, plans, choose):
        on_route = cache(lambda tour: choose(self.on_route(instance, tour)))
        return np.array([sum(map(on_route, plan)) for _, plan in plans])


def compare(seed, method, solver, plugins, allowed=None):
    """Odd seeds run without the built-in heuristic, which would hide a method that loses the optimum."""
    instance, plans = case(seed)
    plans = plans if allowed is None else list(itertools.compress(plans, allowed))
    settings = {"heuristic.enabled": seed % 2 == 0}
    settings |= (WEAK | {"master.search_work": 0}) if seed % 4 > 1 else {}
    settings |= FORCED if seed % 3 == 0 else {}
    result = bac.solve(
        instance, method, solver=solver, threads=1 + seed % 7 // 6, settings=settings, plugins=plugins,
        cuts=["classic", *(p.name for p in plugins if issubclass(p, Family))] if seed % 3 else None,
        debug_plan=to_routes(instance, plans[0][1]) if plans else None,
    )  # fmt: skip
    assert result.status == ("optimal" if plans else "infeasible"), seed
    if plans:
        assert result.objective == pytest.approx(plans[0][0], abs=1e-6), seed
        assert sorted(to_plan(instance, result.routes)) in [sorted(plan) for _, plan in plans], seed
    return result


def check_valid_rows(seed, method, solver):
    """Each row leans towards the LP's point, and is tight for some plan. Returns how many were added."""
    (instance, plans), draw = case(seed), np.random.default_rng(seed)
    calls = itertools.count()

    class Valid(Family):
        name, needs_loads = "valid", method != "bpc" and seed % 4 < 3

        def separate(self, network, point):
            for _ in range(6 if plans and next(calls) < 6 else 0):
                left = Sum.random(instance, draw, self.needs_loads)
                used = point.x_by_type > 1e-6
                left = left._replace(typed=left.typed + draw.integers(4, 40) * (2 * used - 1))
                yield left.expression(network) <= left.by_plan(instance, plans, max).max()

    return compare(seed, method, solver, [Valid]).stats["cuts"]["valid"]["cuts"]


def check_constraint(seed, method, solver):
    """Each row removes the best plan that is left. Returns whether some plan remains."""
    (instance, plans), draw = case(seed), np.random.default_rng(seed)
    loads, rows, allowed = method != "bpc" and seed % 3 == 1, [], np.ones(len(plans), bool)
    while allowed.any() and len(rows) < 1 + seed % 3:
        left = Sum.random(instance, draw, loads)
        left = left._replace(usable=abs(left.usable), plain=left.plain * (seed % 2))
        values = left.by_plan(instance, plans, lambda loadings: loadings[0])
        rows.append((left, values[allowed.argmax()] - 1))
        allowed &= values <= rows[-1][1]

    class Rows(Constraint):
        name, needs_loads = "rows", loads

        def separate(self, network, point):
            return [left.expression(network) <= bound for left, bound in rows]

    compare(seed, method, solver, [Rows], allowed)
    return allowed.any()


def check_rule(seed, method, solver):
    """On more stations, with a weak master. Returns how often it branched."""
    instance, draw = mixed_instance(seed, 6), np.random.default_rng(seed)

    class ByType(BranchingRule):
        name = "by-type"

        def propose(self, network, point):
            for k, i, j in np.argwhere(point.x_by_type > 0) if seed % 3 == 0 else ():
                yield network.path([i, j]).of_type(k)
            for _ in range(3):
                yield Sum.random(instance, draw, lowest=-(seed % 2)).expression(network)

    best, settings = optimum(instance), WEAK | {"master.fix_arcs": False, "bpc.arc_rounds": 0}
    result = bac.solve(
        instance, method, solver=solver, threads=1, cuts="none",
        settings=settings | {"heuristic.enabled": False, "bpc.plugin_depth": 4}, plugins=[ByType],
        debug_plan=best and to_routes(instance, best[1]),
    )  # fmt: skip
    assert result.status == ("optimal" if best else "infeasible"), seed
    assert not best or result.objective == pytest.approx(best[0], abs=1e-6), seed
    return result.stats.get("branchings", {}).get("by-type", 0)


def check_heuristic(seed, method, solver):
    """It yields plans, and routes that are none. Returns how many were taken."""
    (instance, plans), draw = case(seed), np.random.default_rng(seed)
    size, feasible = len(instance.places), [sorted(t[:3] for t in plan) for _, plan in plans]
    expected = {"taken": 0, "refused": 0}

    class Anything(Heuristic):
        name = "anything"

        def propose(self, network, point):
            assert point.x[:, network.stations].sum(axis=0) == pytest.approx(1, abs=1e-5)
            stops = draw.permutation(network.stations).tolist()
            wild = [
                (
                    int(draw.integers(-1, 3)),
                    int(draw.integers(-1, 3)),
                    tuple(stops[: draw.integers(size)]),
                )
            ]
            for plan in [wild, *([feasible[draw.integers(len(plans))]] if plans else [])]:
                expected["taken" if plan in feasible else "refused"] += 1
                yield plan

    tally = compare(seed, method, solver, [Anything]).stats["heuristics"]["anything"]
    assert expected == {key: tally[key] for key in expected}, seed
    return tally["taken"]


CHECKS = [
    *itertools.product((check_valid_rows, check_constraint, check_heuristic), ("bac", "bpc")),
    (check_rule, "bpc"),
]

if __name__ == "__main__":
    seeds, failures = range(int(sys.argv[1]), int(sys.argv[2])), 0
    for check, method in CHECKS:
        acted = 0
        for seed, solver in itertools.product(seeds, ("scip", "gurobi")):
            try:
                acted += bool(check(seed, method, solver))
            except Exception as error:
                failures += 1
                print(seed, check.__name__, method, solver, repr(error)[:300], flush=True)
        print(
            f"{check.__name__} in {method}: {2 * len(seeds)} solves, and it acted in {acted}",
            flush=True,
        )
    sys.exit(failures > 0)
