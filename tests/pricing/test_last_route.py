"""The two halves of finding a plan's last route, each against brute force."""

from itertools import combinations

import numpy as np
import pytest

from bac.pricing.crew import Crew
from bac.pricing.last_route import leftovers
from bac.pricing.partition import Pool
from cuts.kit.tables import table_of
from tests.master.test_pricing import cases


@pytest.mark.parametrize("depots", [1, 60])
def test_leftovers_equal_brute_force(depots):
    stations, seen = range(depots, depots + 8), 0
    is_station = np.arange(stations.stop) >= depots
    for seed in range(40):
        random = np.random.default_rng(seed)
        routes = [random.permutation(stations)[: random.integers(1, 4)] for _ in range(16)]
        pool = Pool(table_of(routes), random.random(16), random.random(16).round(1), 0.0)
        sizes, slack, expected = range(seed % 3, 3 + seed % 2), random.uniform(0.2, 1.5), {}
        for chosen in (list(c) for size in sizes for c in combinations(range(16), size)):
            served = [j for k in chosen for j in routes[k]]
            if len(set(served)) == len(served) and pool.loss[chosen].sum() < slack:
                left = frozenset(stations) - set(served)
                expected[left] = min(expected.get(left, np.inf), pool.cost[chosen].sum())
        sets, costs = leftovers(pool, is_station, sizes, slack, 1e9)
        found = {frozenset(np.flatnonzero(flags)): cost for flags, cost in zip(sets, costs)}
        assert found == pytest.approx(expected)
        seen += len(found)
    assert seen > 500 and leftovers(pool, is_station, range(3), 9.0, 1) is None


def test_the_cheapest_route_through_each_set_equals_brute_force():
    seen = 0
    for pricer, node, _, columns in cases(neighbours=1):
        network, random = pricer.space.network, np.random.default_rng(seen)
        pricer.search.crew = Crew()
        pricer.search.crew.helpers.update(range(seen % 3))
        sets = np.zeros((2 ** len(network.stations), network.size), bool)
        sets[:, network.is_station] = np.arange(len(sets))[:, None] >> np.arange(6) & 1
        below = random.uniform(0.5, 3, len(sets)) * np.median(columns.cost)
        limits = {frozenset(np.flatnonzero(flags)): most for flags, most in zip(sets, below)}

        def cheapest(routes, limits=limits):
            best, routes = {}, routes[routes.fit_depots()]
            for tour, cost in zip(routes.tours(), routes.cost):
                key = tour.depot, tour.vehicle, frozenset(tour.stations)
                best[key] = min(best.get(key, np.inf), cost)
            return {key: cost for key, cost in best.items() if cost < limits[key[2]]}

        found = pricer.through(node, sets, below, 1e9)
        assert cheapest(found) == pytest.approx(cheapest(columns))
        seen += len(found)
    assert seen > 500
