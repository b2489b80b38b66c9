import itertools

import numpy as np
import pytest

import bac
from bac.problem.presolve import presolve
from cuts import Point
from cuts.kit.point import min_cut


def test_both_flows_find_the_same_cut():
    random = np.random.default_rng(0)
    for size in [*range(2, 30)] * 3:
        capacity = random.random((size, size)) * (random.random((size, size)) < 0.3)
        value, side = min_cut(capacity, 0, size - 1, "compiled")
        reference, same_side = min_cut(capacity, 0, size - 1, "networkx")
        assert value == reference == pytest.approx(capacity[~side][:, side].sum(), abs=1e-8)
        assert np.array_equal(side, same_side)


@pytest.mark.parametrize("flow", ["compiled", "networkx"])
def test_cheapest_set_is_the_cheapest(tiny, flow):
    network, random = presolve(bac.Instance.from_dict(tiny)).network, np.random.default_rng(1)
    sets = [network.mask(s) for k in range(4) for s in itertools.combinations(network.stations, k)]
    for _ in range(30):
        cost, prize = random.random((5, 5)), random.normal(1, 2, 5)
        value, inside = Point(network, np.zeros(27), flow).cheapest_set(cost, prize)
        *others, found = (cost[~s][:, s].sum() - prize[s].sum() for s in [*sets, inside])
        assert [value, found] == pytest.approx([min(others)] * 2, abs=1e-8)
