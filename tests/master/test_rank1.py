"""Cuts over routes: what a family sees, and that its rows lose no plan."""

import math
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest

import bac
from bac.cutlab import reads_routes, refute
from bac.errors import InternalError
from bac.problem.awkward import all_plans, awkward_instance, optimum
from bac.problem.presolve import presolve
from cuts import Family, Point
from cuts.capacity import Capacity
from cuts.kit.point import WeightedRoute
from cuts.rank_one import RankOne
from tests import exactness, partition

BARE = {"heuristic.enabled": False, "master.search_work": 0, "master.neighbours": 1}


def random_cuts(seed):
    random = Random(seed)

    class RandomCuts(Family):
        name = "random-cuts"

        def separate(self, network, point):
            split = sorted({j for r in point.routes if r.weight < 0.99 for j in r.stations})
            for _ in range(40 if len(split) > 2 else 0):
                stations = random.sample(split, random.randint(3, min(7, len(split))))
                parts = random.choice((2, 2, 3, 4, 5, math.pi))
                yield network.rank1(
                    stations, [random.choice((1, 1, 1, 2, 3, -1)) / parts for _ in stations]
                )

    return RandomCuts


def has_cut_in_labels(_, relaxation, *__):
    return any(row.subset and len(row.subset.subset) > 3 for row in relaxation.master.rows.rows)


def has_cut_in_pool(_, relaxation, *__):
    rows = relaxation.master.rows
    return len(rows.rank1) and relaxation.node.proven.pool is not None


@pytest.mark.long
@pytest.mark.parametrize(("make", "oracle", "seeds"), [
    (lambda seed: awkward_instance(seed, 6), lambda instance: (optimum(instance) or [None])[0], range(120)),
    (partition.medium_instance, partition.optimum, range(1, 11)),
])  # fmt: skip
def test_random_cuts_leave_the_answers_of_both_oracles(make, oracle, seeds):
    target = "bac.master.relaxation.Relaxation.add_cuts"
    with (
        exactness.watching(exactness.Forced(target, {}, has_cut_in_labels)) as in_labels,
        exactness.watching(exactness.Forced(target, {}, has_cut_in_pool)) as in_pool,
    ):
        for seed in seeds:
            instance, best = make(seed), oracle(make(seed))
            settings = BARE | {"master.pool_size": (0, 10**5, 10**5)[seed % 3]}
            result = bac.solve(
                instance, "bpc", plugins=[random_cuts(seed)], settings=settings, threads=1
            )
            assert result.status == ("infeasible" if best is None else "optimal"), seed
            assert best is None or result.objective == pytest.approx(best, abs=1e-6), seed
    assert in_labels and in_pool


def test_any_multipliers_hold_for_every_plan():
    random, tight = Random(0), 0
    for seed in range(40, 70):
        instance = exactness.case(seed)[0]
        network = presolve(instance).network
        multipliers = [
            Fraction(random.randint(-7, 14), random.randint(1, 7)) for _ in network.stations
        ]
        cut = network.rank1(network.stations, multipliers)
        of_station = dict(zip(network.stations, multipliers))
        for plan in all_plans(instance) if len(instance.stations) < 6 else ():
            floors = sum(math.floor(sum(map(of_station.get, tour.stations))) for tour in plan)
            slack = cut.bound - sum(cut.of_route(tour.stations) for tour in plan)
            assert slack == math.floor(sum(multipliers)) - floors >= 0
            tight += slack == 0
    assert tight > 100


def test_a_cut_is_written_with_its_multipliers(tiny):
    network = presolve(bac.Instance.from_dict(tiny)).network
    cut = network.rank1([4, 2, 3, 3], [2 / 3, 1, 0.25, 0.25])
    assert network.written(cut) == "sum over routes of floor(1/2 visits[2] + 2/3 visits[3]) <= 1"
    for stations, multipliers in (([0, 2], 0.5), ([2, 3], [0.5]), ([2], np.nan), ([9], 0.5)):
        with pytest.raises(ValueError, match="station"):
            network.rank1(stations, multipliers)


@pytest.mark.parametrize("method", ["bac", "bpc"])
def test_a_point_has_the_routes_of_the_master_and_none_in_the_mip(method):
    seen = []

    class Spy(Family):
        name = "spy"

        def separate(self, network, point):
            x = np.zeros(point.x.shape)
            for route in point.routes:
                np.add.at(
                    x,
                    ([route.depot, *route.stations], [*route.stations, route.depot]),
                    route.weight,
                )
                assert route.vehicle in network.types
            seen.extend([np.allclose(x, point.x)] if point.routes else [])
            return []

    instance = bac.read("city-m5-n20-k5-s1")
    bac.solve(
        instance, method, plugins=[Spy], cuts="classic,spy", settings=BARE, node_limit=20, threads=1
    )
    assert all(seen) and bool(seen) == (method == "bpc")


def test_the_shipped_family_finds_a_cut_that_no_three_stations_give():
    network = presolve(bac.read("city-m5-n10-k5-s1")).network
    pairs = [(5, 6), (6, 7), (7, 8), (8, 9), (9, 5)]
    routes = [WeightedRoute(0.5, 0, 0, pair) for pair in pairs]
    point = Point(network, np.zeros(network.cost_index + 1), list_routes=lambda: routes)
    assert max(map(point.violation, RankOne().separate(network, point))) == pytest.approx(0.5)


def test_the_check_refutes_an_arc_cut_that_comes_from_routes():
    class Wrong(Family):
        name = "wrong"

        def separate(self, network, point):
            for route in point.routes:
                if route.weight < 0.9:
                    yield network.path([route.depot, *route.stations]) <= len(route.stations) - 1

    assert refute(Wrong, 60, larger=0).refutation
    assert reads_routes(Wrong) and reads_routes(RankOne) and not reads_routes(Capacity)


def test_the_debug_plan_shows_a_row_that_removes_it():
    instance = bac.read("city-m10-n20-k10-s2")
    options = {"debug_plan": bac.solve(instance).routes, "settings": BARE, "threads": 1}

    class Forged(Family):
        name = "forged"

        def separate(self, network, point):
            yield replace(network.rank1(network.stations, 1 / 3), bound=1)

    assert bac.solve(instance, "bpc", plugins=[random_cuts(0)], **options).status == "optimal"
    with pytest.raises(InternalError, match="a rank-1 cut or a depot link removes the debug plan"):
        bac.solve(instance, "bpc", plugins=[Forged], **options)
