from itertools import combinations

import numpy as np
import pytest

from bac.pricing.crew import Crew
from bac.pricing.partition import Pool, cheapest_partition
from cuts.kit.tables import table_of


@pytest.mark.parametrize("depots", [1, 60, 121])
def test_the_search_equals_brute_force(depots):
    """Many depots put the stations' bits across two words."""
    found, stations = 0, range(depots, depots + 7)
    is_station = np.arange(stations.stop) >= depots
    for seed in range(60):
        random = np.random.default_rng(seed)
        routes = [random.permutation(stations)[: random.integers(1, 5)] for _ in range(22)]
        prize, loss = random.normal(size=stations.stop), random.random(len(routes))
        cost = np.array([prize[route].sum() for route in routes]) + loss * (1 + seed % 2)
        pool, sizes = Pool(table_of(routes), cost, loss, prize[depots:].sum()), range(seed % 3, 4)
        limit = pool.base + random.uniform(1, 4)
        costs = [
            cost[list(chosen)].sum()
            for size in sizes
            for chosen in combinations(range(len(routes)), size)
            if sorted(j for k in chosen for j in routes[k]) == list(stations)
        ]
        crew = Crew()
        crew.helpers.update(range(seed % 4))  # none of them comes, so one thread takes each part
        best = cheapest_partition(pool, is_station, sizes, limit, 1e9, crew)
        assert best.complete and best.cost == pytest.approx(min([limit, *costs]))
        if best.cost < limit:
            assert sorted(j for k in best.routes for j in routes[k]) == list(stations)
            found += 1
        assert not cheapest_partition(pool, is_station, sizes, limit, 1, crew).complete
    assert found > 10
