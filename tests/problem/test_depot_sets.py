import numpy as np

from bac.problem.awkward import all_plans, awkward_instance
from bac.problem.fleet import serving_depots, serving_sets
from bac.problem.presolve import presolve


def test_every_plan_opens_a_serving_set_and_a_depot_of_each_row():
    rows = refused = 0
    for seed in range(150):
        instance = awkward_instance(seed, 4)
        network = presolve(instance).network
        every = np.ones(network.depot_count, bool)
        sets = np.vstack(
            [serving_sets(network, size + 1, ~every, every) for size in network.depots]
        )
        listed, serving = {tuple(row.nonzero()[0]) for row in sets}, serving_depots(network)
        for opened in {
            tuple(sorted({tour.depot for tour in plan})) for plan in all_plans(instance)
        }:
            assert opened in listed and serving[:, opened].any(axis=1).all()
        rows, refused = rows + len(serving), refused + 2**network.depot_count - 1 - len(listed)
    assert min(rows, refused) > 20
