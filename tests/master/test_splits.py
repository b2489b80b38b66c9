"""Every kind of split leaves each plan of its parent in one of its sides."""

from collections import Counter
from itertools import islice

import numpy as np

from bac.master import splits
from bac.master.columns import Space
from bac.master.node import Decisions
from bac.options import Options
from bac.problem.awkward import all_plans, awkward_instance
from bac.problem.plan import vehicles_by_source
from bac.search.problem import Problem


def features(space, plan):
    values = space.of_plan(plan).features.sum(axis=0)
    values[space.opened[[tour.depot for tour in plan]]] = 1
    return values


def holds(decisions, plan, values):
    designs, runs = decisions.designs, vehicles_by_source(decisions.space.tariff.instance, plan)
    opened = runs.any(axis=1)
    return (
        all(r.lower <= r.coefficient @ values[r.feature] <= r.upper for r in decisions.rows)
        and not values[list(decisions.forbidden)].any()
        and (runs <= designs.high).all()
        and (opened >= designs.opened).all()
        and opened.sum() in designs.depots
        and len(plan) in designs.vehicles
    )


def divisions(decisions, point, most):
    """The name and the sides of each."""
    found = [splits.on_loose_total(decisions, point), splits.on_whole_depots(decisions, point)]
    for rule in (splits.on_design, splits.on_depots, splits.on_fleet, splits.on_arcs):
        found += rule(decisions, point, 2)
    return [
        *((type(split).__name__, split.sides(decisions)) for split in found if split),
        ("vehicles", splits.at_most_vehicles(decisions, most)),
        ("depots", splits.at_most_depots(decisions, most)),
        ("sets", splits.each_set(decisions, splits.smallest_sets(decisions))),
        ("mixes", splits.each_mix(decisions, decisions.designs.mixes(10**4))),
    ]


def test_the_sides_of_a_split_cover_their_parent():
    seen = Counter()
    for seed in range(60):
        instance, random = awkward_instance(seed, 4), np.random.default_rng(seed)
        if not (plans := list(islice(all_plans(instance), 150))):
            continue
        problem = Problem(instance, Options())
        space = Space(problem.presolved, problem.tariff)
        decisions = Decisions(space, problem.designs)
        inside = [(plan, features(space, plan)) for plan in plans]
        for _ in range(3):  # down one path of a tree
            mixed = [inside[k][1] for k in random.integers(len(inside), size=3)]
            point = random.dirichlet(np.ones(3)) @ np.array(mixed)
            for name, sides in (found := divisions(decisions, point, int(random.integers(1, 4)))):
                assert all(any(holds(side, *plan) for side in sides) for plan in inside), seed
                seen[name] += 1
            sides = found[random.integers(len(found))][1]
            decisions = next(side for side in sides if holds(side, *inside[0]))
            inside = [plan for plan in inside if holds(decisions, *plan)]
    assert len(seen) == 10 and min(seen.values()) > 5, seen
