import numpy as np

from bac.cutlab.root import base_of
from bac.problem.awkward import all_plans, awkward_instance
from bac.problem.plan import least_initial_load
from bac.problem.presolve import presolve


def encode(base, plan):
    values, arcs = np.zeros(len(base.model.cost)), base.arcs
    for tour in plan:
        values[base.loads.load[tour.stations[0]]] = least_initial_load(base.instance, tour.stations)
        for i, j in tour.arcs:
            values[arcs.variable[0, (arcs.tail == i) & (arcs.head == j)]] = 1
    return values


def test_load_rows_hold_for_every_plan():
    tight = 0
    for seed in range(400):
        instance = awkward_instance(seed, 4)
        presolved = presolve(instance)
        if presolved.obstacle or (base := base_of(instance)).loads is None:
            continue
        network, plans = base.network, [encode(base, plan) for plan in all_plans(instance)]
        masks = [
            np.append([False] * network.depot_count, [s >> j & 1 for j in range(4)]) > 0
            for s in range(1, 16)
        ]
        for row in [base.loads._balance(mask) for mask in masks] if plans else ():
            slack = (np.array(plans)[:, row.variable] @ row.coefficient).min() - row.lower
            assert slack >= -1e-9, seed
            tight += slack < 1e-3
    assert tight > 100
