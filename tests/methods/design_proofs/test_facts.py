"""Every fact that design proofs record, against every plan, however it is tuned."""

from collections import Counter
from itertools import islice
from random import Random

import numpy as np
import pytest

from bac.methods.design_proofs import provers
from bac.problem.awkward import awkward_instance
from bac.problem.brute_force import all_plans, all_routes, plan_cost
from bac.problem.points import plan_point
from bac.problem.scale import Scale
from bac.search.designs import Design
from bac.search.facts import ArcsLeft, DesignBound
from bac.search.options import Options
from bac.search.scheduler import Scheduler
from bac.search.search import Search
from cuts.fleet_size import fewest_routes
from cuts.kit.facts import CostRow, Cover, Facts


def random_settings(random):
    choices = {
        "master.cheap_pricing": (0, 100, 2e5),
        "master.wide_pricing": (0, 1e7),
        "proofs.first_budget": (300, 3e7),
        "proofs.last_budget": (3000, 2e9, 2e9),
        "master.rough_tolerance": (0.2, 50),
        "master.exact_tolerance": (0.25, 0.25, 50),
        "master.long_route": (1, 8),
        "proofs.by_length": (0.25, 1),
        "master.kept_columns": (1, 400),
        "master.widest_fixing": (5, 1e9),
        "master.pool_size": (0, 15, 30_000),
        "master.search_work": (0, 0, 1e7),
        "master.most_subset_rows": (0, 0, 200),
        "master.most_neighbours": (1, 1, 24),
    }
    return {key: random.choice(values) for key, values in choices.items()}


@pytest.mark.parametrize("neighbours", [1, 7])
@pytest.mark.long
def test_no_fact_is_against_a_plan(neighbours):
    seen = Counter()
    for seed in range(100 * neighbours, 100 * neighbours + 100):
        instance, random = awkward_instance(seed, 5), Random(seed)
        routes = all_routes(instance)
        plans = list(islice(all_plans(instance, routes), 4000))
        if not 0 < len(plans) < 4000:
            continue
        costs = {plan: plan_cost(instance, routes, plan) for plan in plans}
        best = sorted(costs, key=costs.get)[int(len(costs) * random.random() ** 3)]
        settings = random_settings(random) | {"master.neighbours": neighbours}
        search = Search(instance, Options(threads=1, settings=settings))
        ledger, network = search.ledger, search.presolved.network
        if seed % 6:
            ledger.offer(best)
        Scheduler(search).run(provers(search, Scale.of(instance, costs[best]), 1))
        covers, rows, table = ledger.of_kind(Cover), ledger.of_kind(CostRow), ledger.table
        for plan, cost in costs.items():
            point = plan_point(network, plan)
            counts, design = (
                point.depot_routes,
                Design(tuple(point.used_depots.tolist()), len(plan)),
            )
            assert all(cover.most @ counts >= cover.need for cover in covers), seed
            facts = Facts(covers, rows, 1, None)
            assert fewest_routes(network, facts, point.y[None] > 0)[0] <= len(plan), seed
            assert all(r.constant + r.opening @ point.y + r.least @ counts <= cost for r in rows)
            if cost < ledger.cutoff() and table.complete:
                bound = table.open_sizes(design.depots, np.inf)[design.routes]
                assert bound <= cost + 1e-7, seed
                left = [fact.arcs for fact in ledger.of_kind(ArcsLeft) if fact.design == design]
                assert all((arcs >= point.x).all() for arcs in left), seed
        seen.update(map(type, ledger.facts))
    assert min(seen[kind] for kind in (Cover, CostRow, DesignBound)) > 10 and seen[ArcsLeft], seen
