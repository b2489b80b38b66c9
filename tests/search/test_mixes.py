"""Mixes of vehicles, against every plan of tiny instances."""

import numpy as np

from bac.options import Options
from bac.problem.awkward import all_plans, all_routes, awkward_instance
from bac.search.problem import Problem


def test_each_plan_has_one_mix_and_costs_no_more_than_its_ceiling():
    tighter = 0
    for seed in range(120):
        instance = awkward_instance(seed, 4)
        problem, costs = Problem(instance, Options()), all_routes(instance)
        if len(instance.vehicles) == 1 or problem.presolved.obstacle:
            continue
        designs, tariff, ceilings = problem.designs, problem.tariff, {}
        assert designs.mixes(0) is None
        for mix in designs.mixes(1000):
            part = designs.narrowed(fewest=mix, most=mix)
            running = tariff.most_running(part.high > 0, mix, mix.sum())
            tighter += running < tariff.most_running(part.high > 0, 9 * mix, mix.sum())
            assert ceilings.setdefault(tuple(mix), running) is running
        for plan in all_plans(instance):
            mix = np.bincount([tour[1] for tour in plan], minlength=len(instance.vehicles))
            running = sum(costs[tour] for tour in plan) - mix @ tariff.vehicle
            assert running <= ceilings[tuple(mix)] + 1e-9
    assert tighter > 10
