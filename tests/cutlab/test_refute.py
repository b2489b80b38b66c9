import itertools
import math

import numpy as np
import pytest

from bac import check
from bac.cutlab import check_family
from bac.cutlab.refute import refute
from bac.methods.presolve import presolve
from bac.problem.awkward import awkward_instance
from bac.problem.brute_force import all_plans, all_routes
from bac.problem.plan import to_routes
from cuts import Family
from cuts.registry import BUILT_IN
from cuts.route_sets import may_partition, members, route_sets


@pytest.mark.parametrize("family", BUILT_IN, ids=lambda family: family.name)
def test_built_in_families(family):
    check_family(family.name, instances=150)


def station_sets(network):
    for size in range(1, 4):
        yield from map(list, itertools.combinations(network.stations, size))


class SumOfAbsoluteDemands(Family):
    name = "absolute"

    def separate(self, network, point):
        for s in station_sets(network):
            yield network.into(s) >= math.ceil(np.abs(network.usable[s]).sum() / network.capacity)


class OneTooHigh(Family):
    name = "one-too-high"

    def separate(self, network, point):
        for s in station_sets(network):
            yield network.into(s) >= network.broken[s].sum() // network.capacity + 1


class TriangleInequality(Family):
    name = "triangle"

    def separate(self, network, point):
        depots, length = list(network.depots), network.length
        for i, j in itertools.permutations(network.stations, 2):
            if (length[depots, i] + length[i, j] + length[j, depots]).min() > network.max_length:
                yield network.path([i, j]) <= 0


@pytest.mark.parametrize("family", [SumOfAbsoluteDemands, OneTooHigh, TriangleInequality])
def test_classic_mistakes_are_caught(family):
    report = refute(family)
    found = report.refutation
    assert len(found.instance.stations) <= 3
    assert not check(found.instance, to_routes(found.instance, found.plan)).faults
    assert all(part in str(report) for part in ("NOT VALID", '"stations"', " <= ", " -> "))


def test_a_family_that_yields_nothing_is_not_passed():
    class Silent(Family):
        name = "silent"

        def separate(self, network, point):
            return []

    with pytest.raises(AssertionError, match="no cut was generated"):
        check_family(Silent, instances=5)


def test_route_sets_hold_every_route_and_every_partition():
    ruled_out = 0
    for seed in range(120):
        instance = awkward_instance(seed, 4)
        network, routes = presolve(instance).network, all_routes(instance)
        sets = [route_sets(network, depot).masks for depot in network.depots]
        for tour in routes:
            assert sum(1 << j - network.depot_count for j in tour.stations) in sets[tour.depot]
        if fewest := min(map(len, all_plans(instance, routes)), default=0):
            masks, weights = np.unique(np.concatenate(sets)), np.random.default_rng(seed).random(4)
            weights /= (members(masks, 4) @ weights).max()
            assert may_partition(masks, weights, fewest)
            ruled_out += not may_partition(masks, weights, fewest - 1)
    assert ruled_out > 30
