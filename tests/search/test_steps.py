"""What the steps find, and what a solve shows of them."""

import json
import re
from collections import Counter
from pathlib import Path
from random import Random

import pytest

import bac
from bac.options import Options
from bac.problem.plan import shifts
from bac.problem.tariff import Scale
from bac.report.plan_text import sentence
from bac.search.search import Search
from bac.search.steps import dive, solving
from bac.search.steps.state import Formulations, State, Tools
from tests import exactness
from tests.controls import WEAK

HARD = "night-m15-n55-k15-s1"


@pytest.mark.parametrize("annealed", [0, 130])
def test_a_dive_finds_a_plan_from_nothing(case_study, monkeypatch, annealed):
    monkeypatch.setattr(dive, "MOST_ANNEALED", annealed)
    search = Search(case_study, Options(threads=1, closed_depots=tuple("BCDE"), open_depots=("A",)))
    tools = Tools(search, Formulations(search, Scale.of(case_study, 2e6)), 0)
    state = State(root := tools.cost.root(), root.designs)
    tools.cost.arrive(root)
    solving.solve(tools, state)
    assert not search.ledger.plan
    dive.dive(tools, state, state.lp)
    assert {tour.depot for tour in search.ledger.plan} == {0}


def holds(row, depots, vehicles):
    is_within = set(row.open) <= depots <= {*row.open, *row.may_open}
    return is_within and row.vehicles[0] <= vehicles <= row.vehicles[1]


@pytest.mark.parametrize("method", ["bpc", "bac"])
@pytest.mark.long
def test_the_optimal_design_is_in_doubt_until_its_plan_is_found(method):
    seen, settings = Counter(), WEAK | {"heuristic.enabled": False}
    for seed in (*range(40, 110), 129, 207, 534):  # on the last three, bac has several rows
        (instance, best), random = exactness.case(seed), Random(seed)
        if best is None:
            continue
        depots, vehicles = (
            {instance.depots[tour.depot].id for tour in best[1]},
            len(shifts(best[1])),
        )
        options = {"solver": "scip", "threads": 1, "settings": settings}
        whole = bac.solve(instance, method, **options)
        assert whole.designs == ()
        for _ in range(3):
            limit = random.random() * whole.stats["work"]
            result = bac.solve(instance, method, work_limit=limit, **options)
            if result.objective is None or result.objective > best[0] * (1 + 1e-6):
                own = [row.lower_bound for row in result.designs if holds(row, depots, vehicles)]
                assert own and result.lower_bound <= min(own) <= best[0] + 1e-6, seed
                seen[len(result.designs) > 1] += 1
    assert seen[False] > 3 and seen[True] > (3 if method == "bpc" else 0), seen


def test_a_solve_with_a_gap_says_what_is_in_doubt(cli):
    status, out, log = cli(
        "solve", HARD, "--threads", 1, "--work-limit", 3, "--log", "-", "-o", "r.json"
    )
    result = bac.Result.from_dict(json.loads(Path("r.json").read_text()))
    assert status == 0 and sentence(result, result.designs) in out
    assert re.search(r"\d vehicles are not ruled out at \w+ sets? of depots", out)
    assert result.designs[0].lower_bound == pytest.approx(result.lower_bound)
    assert re.search(r" (screen|LP) +\w+ / \d", log) and result.stats["steps"]["split"]["calls"]


def test_the_parts_of_the_time_add_up_to_no_more_than_the_whole():
    result = bac.solve(bac.read(HARD), threads=1, work_limit=3)
    assert 0 < sum(result.stats["seconds"].values()) <= result.seconds + 0.01


def test_an_lp_with_artificial_columns_shows_no_value(case_study, monkeypatch):
    monkeypatch.setattr(solving, "BUDGET", 0)
    log = []
    bac.solve(case_study, "bpc", threads=1, log=log.append, settings={"heuristic.enabled": False})
    values = [row.split()[-4] for row in log if row.split()[1:2] == ["LP"]]
    assert values[0] == "-" and max(float(v) for v in values if v != "-") < 1e7
