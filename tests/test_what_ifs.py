"""Going on from a result, a number of vehicles, and the cheapest sets of depots."""

import json
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

import bac
from bac.bench.records import read_records
from bac.bench.runner import shuffled
from tests import what_ifs

CASE, HARD = "ubike-taipei-4km", "city-m15-n55-k15-s2"


@pytest.mark.long
@pytest.mark.parametrize("check", what_ifs.CHECKS, ids=lambda check: check.__name__)
def test_equal_to_brute_force(check):
    assert sum(map(check, range(200))) > 20


@pytest.mark.long
@pytest.mark.parametrize("method", ["bpc", "bac"])
def test_a_solve_that_is_resumed_at_random_ends_at_the_same_optimum(method):
    for seed in range(2):
        instance, random = bac.generate(10, 35, 12, "district", 65 + seed), Random(seed)
        best, result, rows = bac.solve(instance), None, 0
        for turn in range(5):
            limit = random.uniform(0.3, 0.8)
            own = shuffled(instance, turn)
            result = bac.solve(
                own, method, resume=result, work_limit=limit, solver="scip", threads=1
            )
            rows += len(result.designs)
        result = bac.solve(instance, resume=result)
        assert (result.status, rows > 5) == ("optimal", True)
        assert result.objective == pytest.approx(best.objective)


def test_a_resumed_solve_keeps_what_was_ruled_out(cli):
    options = "--threads", 1, "--method", "bpc", "-o", "r.json"
    cli("solve", HARD, "--work-limit", 2, *options)
    first = json.loads(Path("r.json").read_text())
    status, out, _ = cli("solve", HARD, "--resume", "r.json", "--work-limit", 0.3, *options)
    second = json.loads(Path("r.json").read_text())
    assert status == 0 and "rests on what was resumed: r.json" in out
    assert first["status"] == "work_limit" and second["lower_bound"] >= first["lower_bound"] * (
        1 - 1e-7
    )
    fixed = [
        {tuple(row["open"]) for row in r["designs"] if not row["may_open"]} for r in (first, second)
    ]
    assert fixed[0] and fixed[1] <= fixed[0]


def test_a_smaller_gap_takes_up_the_designs_that_a_wider_one_dropped(case_study):
    poor = bac.solve(case_study, closed_depots=[bac.solve(case_study).routes[0].depot])
    rough = bac.solve(case_study, start=poor, gap=0.9, settings={"heuristic.enabled": False})
    assert (rough.status, rough.designs, rough.objective) == ("within_gap", (), poor.objective)
    exact = bac.solve(case_study, resume=rough, settings={"heuristic.enabled": False})
    assert exact.status == "optimal" and exact.objective < poor.objective


def test_a_result_of_another_problem_is_not_resumed(tiny):
    instance = bac.Instance.from_dict(tiny)
    result = bac.solve(instance, node_limit=1)
    first, second = tiny["depots"]
    swapped = tiny | {"depots": [first | {"id": "B"}, second | {"id": "A"}]}
    for other, controls, words in (
        (instance.with_max_distance(25), {}, "another problem"),
        (instance, {"vehicles": 2}, "its vehicles is None, and not"),
        (instance, {"closed_depots": "B"}, "closed_depots"),
        (bac.Instance.from_dict(swapped), {}, "other ids"),
    ):
        with pytest.raises(bac.InputError, match=words):
            bac.solve(other, resume=result, **controls)
    with pytest.raises(bac.InputError, match="`--start` takes its plan"):
        bac.solve(instance, resume=replace(result, ruled_out=None))
    with pytest.raises(bac.InputError, match="objective is stated"):
        bac.solve(instance, resume=replace(result, objective=1.0))


@pytest.mark.parametrize(
    ("given", "sizes"),
    [(2, (2, 2)), ("1:2", (1, 2)), (":1", (1, 1)), ("2:", (2, None)), ((2, None), (2, None))],
)
def test_the_ways_to_give_vehicles(tiny, given, sizes):
    result = bac.solve(bac.Instance.from_dict(tiny), vehicles=given)
    assert (result.problem.vehicles, len(result.routes)) == (sizes, sizes[0])


@pytest.mark.parametrize("given", [0, -1, 1.5, True, "3:2", ":", "", "2-3", (1, 2, 3)])
def test_vehicles_that_mean_no_fleet_are_refused(tiny, given):
    with pytest.raises(bac.InputError, match="vehicles"):
        bac.solve(bac.Instance.from_dict(tiny), vehicles=given)


def test_vehicles_in_the_commands(cli):
    status, out, _ = cli("solve", CASE, "--vehicles", 1)
    assert status == 3 and "With this number of vehicles: 1" in out
    assert "12 vehicles are asked for" in cli("solve", CASE, "--vehicles", 12)[1]
    assert (
        cli("solve", CASE, "--vehicles", "2:3", "-o", "r.json")[0]
        == cli("check", CASE, "r.json")[0]
        == 0
    )
    assert "should be at most 1" in cli("check", CASE, "r.json", "--vehicles", 1)[2]
    assert "found under vehicles" in cli("certify", CASE, "r.json", "-o", "c.json")[2]


def test_runs_with_other_fleets_do_not_contradict_each_other(cli):
    options = '[{label = "free"}, {label = "five", vehicles = 5}]'
    Path("s.toml").write_text(f'[[runs]]\ninstances = ["city-m5-n10-k5-s1"]\noptions = {options}')
    assert cli("bench", "s.toml", "--records", "records")[0] == 0
    five, free = (record.solved for record in read_records(Path("records")))
    assert len(five.routes) == 5 and five.lower_bound > free.objective


@pytest.mark.long
def test_the_second_best_depots(cli):
    status, out, _ = cli("solve", "city-m15-n55-k15-s1", "--best-designs", 2, "-o", "r.json")
    best, second = json.loads(Path("r.json").read_text())["alternatives"]
    assert status == 0 and round(second["objective"] - best["objective"]) == 724
    assert ",".join(second["depots"]) in out.partition("The cheapest sets of depots")[2]


def test_a_ranking_that_is_cut_short_is_not_called_optimal():
    instance = bac.read("city-m10-n20-k10-s1")
    work = bac.solve(instance, threads=1).stats["work"]
    result = bac.solve(instance, threads=1, best_designs=20, work_limit=2.5 * work)
    assert (result.status, result.gap) == ("work_limit", 0) and "ranked" in result.stats["reason"]
    assert 0 < len(result.alternatives) < 20


@pytest.mark.parametrize(
    "controls", [{"upper_bound": 100}, {"upper_bound": 168}, {"vehicles": 3}, {}]
)
def test_a_proof_stays_one_when_it_is_resumed(tiny, controls):
    instance = bac.Instance.from_dict(tiny)
    first = bac.solve(instance, **controls)
    again = bac.solve(instance, resume=first, work_limit=0, **controls)
    assert (again.status, again.objective, again.lower_bound) == (
        first.status,
        first.objective,
        first.lower_bound,
    )
