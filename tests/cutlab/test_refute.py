import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bac
from bac import check
from bac.cutlab import attack, check_family, refute
from bac.problem.awkward import all_plans, awkward_instance
from bac.problem.plan import to_routes
from bac.problem.points import PlanTable, plan_point
from bac.problem.presolve import presolve
from cuts import Family
from cuts.design_hull import DesignHull
from cuts.kit.registry import BUILT_IN
from cuts.kit.separator import FamilyError


@pytest.mark.parametrize("family", BUILT_IN, ids=lambda family: family.name)
@pytest.mark.long
def test_built_in_families(family):
    report = refute(family, *((60, 0, 3) if family is DesignHull else (80, 0, 15)))
    assert report.cuts and not report.refutation, report


def test_the_table_of_plans_has_their_points():
    instances = [awkward_instance(seed, 4) for seed in range(12)]
    cases = [(i, plans) for i in instances if (plans := list(all_plans(i)))]
    assert len(cases) > 5
    for instance, plans in cases:
        network = replace(presolve(instance).network, with_loads=True)
        points = [plan_point(network, plan).values for plan in plans]
        assert np.array_equal(
            PlanTable(instance, network, plans, [0] * len(plans), 1).points, points
        )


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
    check_family(KeepsItsCutoff, instances=20)
    assert refute(ForgetsItsCutoff, 40).refutation
    assert "if cost <" in str(refute(WrongBelowItsCutoff, 40))


FAULTS = Path(__file__).parents[1] / "faults" / "solver"


@pytest.mark.parametrize("file", ["eight_per_visit", "three_depots", "direct_return"])
@pytest.mark.long
def test_families_that_fail_only_on_larger_instances(cli, file):
    status, out, _ = cli("cuts", "check", FAULTS / f"{file}.py", "--instances", 60)
    assert status == 1 and "NOT VALID" in out


def beyond(name, cut):
    return type("Beyond", (Family,), {"name": name, "separate": lambda _, n, p: cut(n, p)})


@pytest.mark.parametrize(
    ("family", "stations"),
    [
        (beyond("few-routes", lambda n, p: [n.routes() <= 25]), 26),
        (beyond("few-depots", lambda n, p: [n.opened(n.depots) <= 12]), 13),
        (beyond("short-routes", lambda n, p: [n.routes() >= len(n.stations) / 40]), 41),
        (beyond("few-at-a-depot", lambda n, p: [n.between([0], n.stations) <= 7]), 8),
        (beyond("small-loads", lambda n, p: [n.routes() >= n.broken.sum() / 100]), 10),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.long
def test_each_kind_of_size_is_reached_and_shrunk(monkeypatch, family, stations):
    monkeypatch.setattr(attack, "MOST_LP_VARIABLES", 0)  # these families ignore the point
    monkeypatch.setattr(attack, "WANDERINGS", 1)
    found = refute(family, instances=10, larger=150).refutation
    assert not check(found.instance, to_routes(found.instance, found.plan)).faults
    assert len(found.instance.stations) <= stations + 6


def test_it_says_what_it_covered():
    assert "60 stations" in str(refute(beyond("valid", lambda n, p: [n.routes() >= 1]), 30))


@pytest.mark.parametrize(
    ("file", "instance", "best"),
    [("three_depots", "four-depots", 288), ("eight_per_visit", "nine-on-a-route", 177)],
)
def test_a_solve_refutes_a_plugin_before_it_loses_the_optimum(file, instance, best):
    instance = bac.read(FAULTS / f"{instance}.json")
    assert bac.solve(instance, "bac").objective == best
    with pytest.raises(FamilyError, match="is not valid"):
        bac.solve(instance, "bac", solver="scip", threads=1, plugins=[FAULTS / f"{file}.py"])


def test_a_result_names_the_plugins_that_it_rests_on(case_study):
    valid = beyond("valid", lambda n, p: [n.routes() >= 1])
    assert bac.solve(case_study, plugins=[valid]).stats["plugins"] == ["valid"]
    assert "plugins" not in bac.solve(case_study, plugins=[valid], cuts="classic").stats
