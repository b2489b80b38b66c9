"""What a numpy user passes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bac
from cuts import Family


def test_numpy_numbers_as_options(case_study):
    options = {"seed": np.int64(1), "threads": np.int32(1), "time_limit": np.float32(60)}
    result = bac.solve(case_study.with_max_distance(np.float32(4000)), gap=np.float64(0), **options)
    assert json.loads(json.dumps(result.to_dict()))["objective"] == 1_722_520


def test_numpy_numbers_as_data(tiny):
    plain = bac.Instance.from_dict(tiny)
    for station in tiny["stations"]:
        station.update(id=np.int64(station["id"]), usable=np.int16(station["usable"]))
        station.update(x=np.float32(station["x"]))
    rows = list(np.array(plain.to_dict()["distances"]))
    assert bac.Instance.from_dict(tiny | {"distances": rows}).to_dict() == plain.to_dict()
    route = bac.Route(depot=np.str_("A"), vehicle="van", stations=np.arange(1, 4))
    assert bac.check(plain, [route]).costs.total == 168


def test_a_result_stands_for_its_routes(case_study):
    result = bac.solve(case_study)
    again = bac.solve(case_study, "compact", start=result, debug_plan=result, time_limit=0)
    assert again.routes == bac.check(case_study, result).routes == result.routes


def test_cutlab_needs_no_import_of_its_own():
    subprocess.run([sys.executable, "-c", "import bac; bac.cutlab.check_family"], check=True)
    assert not hasattr(bac, "cutlub")


@pytest.mark.parametrize(
    ("written", "rows"),
    [
        (lambda visits: visits / 2 <= 0.5, [(0.5, 0.5)]),
        (lambda visits: visits / np.int64(4) >= 0.25, [(-0.25, -0.25)]),
        (lambda visits: visits == 1, [(1, 1), (-1, -1)]),
        (lambda visits: np.int64(1) == visits, [(1, 1), (-1, -1)]),
    ],
)
def test_division_and_equations_in_a_family(monkeypatch, case_study, written, rows):
    class Mine(Family):
        name = "mine"

        def separate(self, network, point):
            yield written(network.between(range(network.size), [network.stations[0]]))

    seen = []
    monkeypatch.setattr(
        "bac.search.host.Host._watch", lambda _, name, cut: name == "mine" and seen.append(cut)
    )
    assert bac.solve(case_study, "bac", plugins=[Mine]).objective == 1_722_520
    assert [(cut.coefficient[0], cut.bound) for cut in seen[: len(rows)]] == rows


def test_the_start_of_a_command_leaves_out_slow_libraries():
    slow = {"pandas", "matplotlib", "networkx", "scipy.optimize", "scipy.stats"}
    code = f"import sys, bac.cli; assert not {slow} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_generate_gives_the_instance_of_the_command(cli):
    words = ["-m", 3, "-n", 8, "-k", 9, "--fleet", "mixed", "--imbalance", -2, "--days", 2]
    made = bac.generate(*np.array([3, 8, 9]), fleet="mixed", imbalance=-2, days=np.int32(2))
    assert json.loads(json.dumps(made.to_dict())) == json.loads(cli("generate", *words)[1])
    for wrong in ({"seed": 1.0}, {"days": 0}, {"days": "2"}, {"regime": "town"}):
        with pytest.raises(bac.InputError):
            bac.generate(3, 8, 9, **wrong)


def test_sweep_gives_a_result_for_each_value(case_study):
    results = bac.sweep(case_study, "max-distance", np.array([100, 4000]), threads=1)
    assert results[100].status == "infeasible" and results[4000].objective == 1_722_520
    by_capacity = bac.sweep(case_study, "capacity", np.arange(25, 26), "bac", solver="scip")
    assert (by_capacity[25].method, by_capacity[25].objective) == ("bac", 1_722_520)


def test_a_certificate_from_python_is_one_that_the_command_verifies(cli, case_study):
    certified = bac.certify(case_study, bac.solve(case_study))
    certified.write("proof.json.gz")
    assert certified.summary["status"] == "optimal" and certified.result.objective == 1_722_520
    assert bac.verify(case_study, certified) == certified.summary
    assert bac.verify(case_study, "proof.json.gz") == certified.summary
    assert cli("verify", "ubike-taipei-4km", "proof.json.gz")[0] == 0
    with pytest.raises(bac.InputError, match="not verified"):
        bac.verify(case_study.with_max_distance(10_000), certified)
    with pytest.raises(bac.InputError, match=r"missing\.json"):
        bac.verify(case_study, "missing.json")


def test_certify_refuses_a_result_of_another_problem(case_study):
    result = bac.solve(case_study)
    closed = bac.solve(case_study, closed_depots=result.routes[0].depot)
    for instance, given, cause in (
        (case_study.with_max_distance(5000), result, "another route limit"),
        (bac.generate(3, 11, 3), result, "other data"),
        (case_study, closed, "closed_depots"),
    ):
        with pytest.raises(bac.InputError, match=cause):
            bac.certify(instance, given)


@pytest.mark.long
def test_a_trial_is_that_of_the_command_and_prints_nothing(cli, capsys):
    name = "generate:city-m2-n6-k6-s1"
    tried = bac.trial("capacity", name, cuts="classic", seeds=2, records="kept").to_dict()
    assert tried["pairs"] == 2 and capsys.readouterr() == ("", "")
    words = ["capacity", name, "--cuts", "classic", "--seeds", 2, "--records", "kept"]
    assert "4 done, 0 to go" in cli("cuts", "trial", *words, "-o", "trial.json")[2]
    assert json.loads(Path("trial.json").read_text()) == json.loads(json.dumps(tried))
    with pytest.raises(bac.InputError, match="names and files"):
        bac.trial(Family)
