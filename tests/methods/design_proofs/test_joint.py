"""What merged depots prove, against every plan."""

from collections import Counter
from itertools import islice
from random import Random

import numpy as np
import pytest

import bac
from bac.methods.design_proofs import joint
from bac.methods.design_proofs.examination import Examiner
from bac.problem.awkward import awkward_instance
from bac.problem.brute_force import all_plans, all_routes, plan_cost
from bac.problem.scale import Scale
from bac.search.facts import DesignBound, Listing
from bac.search.options import Options
from bac.search.search import Search
from cuts.kit.facts import Cover


@pytest.mark.long
def test_no_joint_fact_is_against_a_plan(monkeypatch):
    monkeypatch.setattr(joint, "would_win", lambda *_: False)
    seen = Counter()
    for seed in range(300):
        instance, random = awkward_instance(seed, 5), Random(seed)
        routes, m = all_routes(instance), len(instance.depots)
        plans = list(islice(all_plans(instance, routes), 4000))
        if m == 1 or not 0 < len(plans) < 4000:
            continue
        costs = {plan: plan_cost(instance, routes, plan) for plan in plans}
        best = random.choice(plans)
        search = Search(instance, Options(threads=1))
        ledger, depots = search.ledger, tuple(sorted(random.sample(range(m), random.randint(2, m))))
        ledger.offer(best)
        ledger.add(Listing(search.problem.table_of_all(ledger.cutoff())))
        examiner = Examiner(search, Scale.of(instance, costs[best]))
        list(joint.JointExamination(examiner, depots).steps())
        assert {point.objective for point in search.journal.history} == {ledger.cost}, seed
        for plan, cost in costs.items():
            counts = np.bincount([tour.depot for tour in plan], minlength=m)
            assert all(cover.most @ counts >= cover.need for cover in ledger.of_kind(Cover)), seed
            for fact in ledger.of_kind(DesignBound):
                bound = fact.bounds(counts[None] > 0, np.array([len(plan)])).item()
                assert bound <= cost + 1e-7, seed
                seen["tight"] += bound > 0.999 * cost
        seen.update(map(type, ledger.facts))
    assert min(seen[kind] for kind in (Cover, DesignBound, "tight")) > 5, seen


def test_a_merged_depot_is_the_best_of_each(tiny):
    tiny["depots"][1] |= {"usable_cost": 0.5, "capacity": 1}
    one = joint.merged(bac.Instance.from_dict(tiny), (1, 0))
    (depot,) = one.depots
    assert (depot.fixed_cost, depot.usable_cost, depot.broken_cost, depot.capacity) == (
        0,
        0.5,
        2,
        None,
    )
    assert one.distances[0, 1:].tolist() == one.distances[1:, 0].tolist() == [2, 4, 4]
