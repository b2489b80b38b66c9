import itertools
import math

import numpy as np
import pytest

from bac import check
from bac.cutlab import check_family
from bac.cutlab.refute import refute
from bac.problem.plan import to_routes
from cuts import Family
from cuts.registry import BUILT_IN, PRICED


@pytest.mark.parametrize("family", BUILT_IN, ids=lambda family: family.name)
def test_built_in_families(family):
    check_family(family.name, instances=80 if family in PRICED else 150)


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


class ForgetsItsCutoff(Family):
    name = "unmarked"

    def separate(self, network, point):
        if network.cutoff() < math.inf:
            yield network.cost() <= network.cutoff()


class KeepsItsCutoff(ForgetsItsCutoff):
    def separate(self, network, point):
        return [cut.only_below(network.cutoff()) for cut in super().separate(network, point)]


class WrongBelowItsCutoff(Family):
    name = "too-bold"

    def separate(self, network, point):
        if network.cutoff() < math.inf:
            yield (network.cost() <= 0.95 * network.cutoff()).only_below(network.cutoff())


def test_a_cut_for_better_plans_is_held_to_just_those():
    check_family(KeepsItsCutoff, instances=40)
    assert refute(ForgetsItsCutoff, 40).refutation
    assert "if cost <" in str(refute(WrongBelowItsCutoff, 40))
