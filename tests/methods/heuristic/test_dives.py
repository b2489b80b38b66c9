"""Dives, and all else that waits until an instance has proved hard, forced on."""

from collections import Counter
from random import Random

import pytest

import bac
from bac.master.engine import Engine, Formulation
from bac.methods.design_proofs import agenda, joint
from bac.methods.heuristic import dive
from bac.problem.scale import Scale
from bac.search import budget
from bac.search.designs import Design
from bac.search.host import Host
from bac.search.options import Options
from bac.search.search import Search
from tests import exactness, recorded

EARLY = {"heuristic.dives_from": 0, "heuristic.promising": 1, "bpc.listed_stations": 0}
EARLY |= {"heuristic.first_patience": 0, "heuristic.share": 1e-3, "heuristic.stalled_share": 1e-3}


@pytest.mark.parametrize("annealed", [0, 130])
def test_a_dive_finds_a_plan_from_nothing(case_study, monkeypatch, annealed):
    monkeypatch.setattr(dive, "MOST_ANNEALED", annealed)
    search = Search(case_study, Options(threads=1))
    host = Host(search, Scale.of(case_study, 2e6))
    engine = Engine(host, Formulation.of(search.presolved, host.tariff), host.separator(()))
    list(dive.Dive(engine, Design((0,), 2), engine.space.of_plan(()), Random(0)).steps())
    assert {tour.depot for tour in search.ledger.plan} == {0}
    assert len(search.ledger.plan) == 2 or not annealed


@pytest.mark.parametrize("method", ["bac", "bpc"])
@pytest.mark.long
def test_the_optimum_stays(monkeypatch, method):
    ran, steps = Counter(), joint.JointExamination.steps
    monkeypatch.setattr(budget.Budget, "is_hard", lambda _: True)
    monkeypatch.setattr(agenda, "FEW_SETS", 0)
    monkeypatch.setattr(
        joint.JointExamination, "steps", lambda self: ran.update(["joint"]) or steps(self)
    )
    tiny = [exactness.case(seed) for seed in range(40)]
    rows = [row for row in recorded.rows() if 1.5 < float(row["work"]) < 3][:12]
    medium = [(recorded.instance_of(int(row["seed"])), float(row["optimum"])) for row in rows]
    for instance, best in [(case, found and found[0]) for case, found in tiny] + medium:
        result = bac.solve(instance, method, solver="scip", threads=1, settings=EARLY)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert best is None or result.objective == pytest.approx(best, rel=1e-7, abs=1e-6)
        ran["dives"] += result.stats.get("dives", 0)
    assert min(ran["joint"], ran["dives"]) > 2, ran
