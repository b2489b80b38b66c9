"""The example in plain gurobipy and networkx."""

import runpy
from collections import Counter
from random import Random

import pytest

import bac
from bac.problem.awkward import optimum
from bac.shipped import ROOT

pytest.importorskip("gurobipy")
BranchAndCut = runpy.run_path(str(ROOT / "examples/plain_branch_and_cut.py"))["BranchAndCut"]


@pytest.mark.long
def test_it_proves_the_case_study(case_study):
    assert BranchAndCut(case_study).solve() == pytest.approx(1_722_520, abs=0.01)


@pytest.mark.long
def test_it_equals_brute_force():
    """On lengths that are asymmetric, not metric, zero or missing, and with idle stations."""
    seen = Counter()
    for random in map(Random, range(60)):
        data = bac.generate(2, 5, 3).to_dict()
        for depot in data["depots"]:
            depot.update(fixed_cost=random.randint(0, 30), usable_cost=random.randint(0, 3))
        for station in data["stations"]:
            station.update(usable=random.choice([0, 0, -6, -3, 2, 5]), broken=random.randint(0, 1))
        data["vehicles"][0].update(capacity=7, fixed_cost=random.randint(0, 60))
        lengths = [None, 0, *range(1, 30, 3)]
        data["distances"] = [random.choices(lengths, k=7) for _ in range(7)]
        for i, row in enumerate(data["distances"]):
            row[i] = 0
        instance = bac.Instance.from_dict(data | {"max_route_distance": random.randint(20, 60)})
        best = optimum(instance)
        assert BranchAndCut(instance).solve() == pytest.approx(best and best[0])
        seen[best and len({tour.depot for tour in best[1]})] += 1
    assert min(seen[depots] for depots in (None, 1, 2)) >= 3


def test_it_refuses_what_it_does_not_model():
    for other in (bac.generate(2, 5, 5, fleet="mixed"), bac.generate(2, 5, 5, days=2)):
        with pytest.raises(ValueError, match="one type of vehicle"):
            BranchAndCut(other)


def test_an_error_in_its_callback_gives_no_optimum(case_study, monkeypatch):
    monkeypatch.setattr(BranchAndCut, "cuts", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        BranchAndCut(case_study).solve()
