import csv
import json
import math
import subprocess
import sys
from random import Random

import numpy as np
import pytest

import bac
from bac.errors import InternalError
from bac.options import Options
from bac.problem.awkward import awkward_instance
from bac.problem.plan import Tour
from bac.search.search import Search
from bac.shipped import ROOT

with (ROOT / "instances/reference.csv").open() as file:
    REFERENCE = {row["name"]: float(row["cost"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize(
    ("method", "solver"), [("bac", "gurobi"), ("bac", "scip"), ("bpc", "scip")]
)
@pytest.mark.parametrize(("km", "cost"), [(4, 1_722_520.00), (10, 1_370_962.64), (3, 2_429_601.16)])
def test_case_study(method, solver, km, cost):
    result = bac.solve(bac.read(f"ubike-taipei-{km}km"), method, solver=solver)
    assert (result.status, result.method, result.solver) == ("optimal", method, solver)
    assert result.objective == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize(
    "name", [name for name in REFERENCE if "-n55-" not in name] + ["city-m15-n55-k15-s6"]
)
def test_reference_values(name):
    result = bac.solve(bac.read(name))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(REFERENCE[name], abs=0.005)


@pytest.mark.parametrize("method", ["auto", "bac"])
@pytest.mark.parametrize("seed", [1, 4, 5, 9])
def test_infeasible_files(method, seed):
    result = bac.solve(bac.read(f"city-m2-n12-k2-s{seed}"), method)
    assert (result.status, result.objective, result.lower_bound) == ("infeasible", None, None)
    assert "vehicles" in result.stats["reason"]


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("usable", 9, "station '1' needs room for 10"),
        ("x", 90, "station '1' is 160, and the route limit is 30"),
    ],
)
def test_an_obstacle_is_named(tiny, key, value, reason):
    tiny["stations"][0][key] = value
    assert reason in bac.solve(bac.Instance.from_dict(tiny)).stats["reason"]


def test_the_heuristic_proves_nothing(case_study):
    result = bac.solve(case_study, "heuristic")
    assert (result.status, result.objective) == ("feasible", 1_722_520)
    assert bac.solve(bac.read("city-m2-n12-k2-s1"), "heuristic").status == "stalled"


@pytest.mark.parametrize("method", ["auto", "bac", "bpc", "compact", "heuristic"])
@pytest.mark.parametrize("limit", [0, 1])
@pytest.mark.long
def test_a_time_limit_leaves_a_valid_bound(method, limit):
    name = "district-m15-n55-k15-s2" if method != "compact" else "city-m5-n20-k5-s2"
    result = bac.solve(bac.read(name), method, time_limit=limit)
    assert result.status in ("time_limit", "feasible")
    assert result.lower_bound <= REFERENCE[name]


def test_a_gap_stops_the_search_early():
    result = bac.solve(bac.read("city-m15-n55-k15-s1"), gap=0.3)
    assert result.status == "within_gap"
    assert 0 < result.gap <= 0.3 and result.lower_bound <= REFERENCE["city-m15-n55-k15-s1"]


@pytest.mark.parametrize("method", ["bac", "bpc", "heuristic"])
def test_one_seed_on_one_thread_gives_one_search(method):
    instance = bac.read("city-m5-n20-k5-s6")
    first, second = (bac.solve(instance, method, threads=1, seed=7) for _ in range(2))
    assert (first.routes, first.stats["nodes"]) == (second.routes, second.stats["nodes"])


def test_pricing_that_runs_out_of_memory_stays_exact(monkeypatch, case_study):
    monkeypatch.setattr("bac.pricing.workspace.FIRST_PLACES", 2)
    monkeypatch.setattr("bac.pricing.workspace.LABEL_BYTES", 0)
    result = bac.solve(case_study, "bpc")
    assert (result.status, result.objective, result.stats["fell_back_to"]) == (
        "optimal",
        1_722_520,
        "bac",
    )


@pytest.mark.parametrize(
    ("method", "solver"), [("bac", "gurobi"), ("bac", "scip"), ("bpc", "scip")]
)
@pytest.mark.long
def test_relabelling_and_scaling(method, solver):
    for seed in range(10):
        data = awkward_instance(seed, 9).to_dict()
        plain = bac.solve(bac.Instance.from_dict(data), method, solver=solver)
        m, random = len(data["depots"]), Random(seed)
        order, factor, bikes = random.sample(range(9), 9), random.choice((1e-4, 1e5)), 10**6
        nodes = [*range(m), *(m + j for j in order)]
        data["stations"] = [data["stations"][j] for j in order]
        data["distances"] = np.array(data["distances"])[np.ix_(nodes, nodes)].tolist()
        scales = dict.fromkeys(("usable", "broken", "capacity"), bikes)
        scales |= dict.fromkeys(("fixed_cost", "distance_cost"), factor)
        scales |= dict.fromkeys(("usable_cost", "broken_cost"), factor / bikes)
        for row in data["depots"] + data["stations"] + data["vehicles"]:
            row.update({key: row[key] * scales[key] for key in scales.keys() & row})
        changed = bac.solve(bac.Instance.from_dict(data), method, solver=solver)
        assert changed.status == plain.status, seed
        assert (changed.objective or 0) == pytest.approx(
            (plain.objective or 0) * factor, rel=1e-7
        ), seed


def test_a_halted_search_says_nothing_more(case_study):
    lines = []
    search = Search(case_study, Options(), log=lines.append)
    search.journal.say("before")
    search.budget.halt()
    search.journal.say("after")
    assert lines == ["before"]


def test_a_plan_below_the_bound_is_a_fault(tiny):
    search = Search(bac.Instance.from_dict(tiny), Options())
    search.ledger.prove(200)
    assert not search.ledger.offer([Tour(0, 0, (2, 3))])
    with pytest.raises(InternalError):
        search.ledger.offer([Tour(0, 0, (2, 3, 4))])


@pytest.mark.parametrize(
    "option",
    [
        {"method": "bcp"},
        {"solver": "cplex"},
        {"gap": 8},
        {"time_limit": math.nan},
        {"threads": 0},
        {"seed": -1},
        {"cuts": "capacty"},
    ],
)
def test_bad_options(case_study, option):
    with pytest.raises(bac.InputError):
        bac.solve(case_study, **option)


def test_a_result_survives_its_file(case_study, capfd):
    result = bac.solve(case_study, "bac")
    assert bac.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result
    assert capfd.readouterr() == ("", "")


def test_warm_up_leaves_nothing_to_compile_and_cuts_stand_alone():
    script = """
import sys, cuts.kit.registry
assert not {"bac", "gurobipy", "pyscipopt"} & set(sys.modules)
import bac, gc, numba
from bac.warm_up import warm_up
def compiled():
    kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]
    return {(k.__name__, signature) for k in kernels for signature in k.signatures}
warm_up()
before = compiled()
for method in ("bac", "bpc"):
    bac.solve(bac.read("city-m10-n20-k10-s3"), method)
assert compiled() == before, compiled() - before
"""
    subprocess.run([sys.executable, "-c", script], check=True)
