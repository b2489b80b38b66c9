import csv
import json
from pathlib import Path

import numpy as np
import pytest

import bac
from bac.branch_and_cut.arcs import exclusions
from bac.compact import build
from bac.errors import PrecisionError
from bac.problem.awkward import all_plans, awkward_instance, optimum
from bac.problem.plan import Tour, to_routes
from bac.problem.tariff import Scale
from tests import partition, units

FAULTS = Path(__file__).parents[1] / "faults" / "solver"
with (FAULTS / "optima.csv").open() as file:
    OPTIMA = list(csv.reader(file))[1:]


@pytest.mark.parametrize(("name", "method", "solver", "cost"), OPTIMA)
def test_known_hard_units(name, method, solver, cost):
    result = bac.solve(bac.read(FAULTS / name), method, solver=solver, threads=1)
    assert result.status == "optimal" and "fell_back_to" not in result.stats
    assert result.objective == pytest.approx(float(cost), rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", units.KINDS)
@pytest.mark.long
def test_awkward_units(kind):
    for seed in (2, 3) if kind == "medium" else range(1, 5):
        for method, solver in units.methods_for(kind):
            if (method, solver) != ("compact", "scip") or len(
                units.case(kind, seed)[0].stations
            ) < 5:
                units.check(kind, seed, method, solver)


def test_the_two_oracles_agree():
    for seed in range(40):
        instance = awkward_instance(seed, 5)
        best = optimum(instance)
        assert partition.optimum(instance) == (best and pytest.approx(best[0]))


def test_lowered_prices_keep_each_cheap_plans_cost_and_make_no_plan_cheap():
    lowered = 0
    for seed in range(60):
        instance, best = units.case("huge_numbers", seed)
        if not best or len(instance.stations) > 4:
            continue
        scale = Scale.of(instance, best)
        for plan in all_plans(instance):
            routes = to_routes(instance, plan)
            true, seen = (bac.check(i, routes).costs.total for i in (instance, scale.instance))
            assert seen == true or 2 * best * (1 - 1e-12) <= seen < true
            lowered += seen < true
    assert lowered > 100


def test_exclusions_cut_off_a_point_and_no_other_plan():
    def encode(arcs, plan, width):
        values, free = np.zeros(width), list(enumerate(arcs.vehicle))
        for tour in plan:
            layer = free.pop([kind for _, kind in free].index(tour.vehicle))[0]
            for i, j in tour.arcs:
                values[arcs.variable[layer, (arcs.tail == i) & (arcs.head == j)]] = 1
        return values

    def kept(row, values):
        return row.lower <= row.coefficient @ values[row.variable] <= row.upper

    stronger = 0
    for seed in range(60):
        instance = awkward_instance(seed, 3)
        (model, arcs), m = build(instance), len(instance.depots)
        width, tour = len(model.cost), Tour(0, 0, (m, m + 1, m + 2))
        if not all(np.isfinite(instance.distances[arc]) for arc in tour.arcs):
            continue
        rows = exclusions(instance, arcs, encode(arcs, [tour], width))
        assert not any(kept(row, encode(arcs, [tour], width)) for row in rows)
        for plan in set(all_plans(instance)) - {(tour,)}:
            assert all(kept(row, encode(arcs, plan, width)) for row in rows)
        stronger += len(rows) > 1
    assert stronger > 10


def test_a_large_crowd_in_one_place_is_left_to_branch_and_cut(monkeypatch):
    data = json.loads((FAULTS / "co-located.json").read_text())
    far, first = np.array(data["distances"], float), len(data["depots"])
    twin = int((far[first:, first:] == 0).sum(axis=1).argmax())
    data["stations"] += [data["stations"][twin] | {"id": f"more{k}"} for k in range(16)]
    nodes = [*range(len(far)), *[first + twin] * 16]
    instance = bac.Instance.from_dict(data | {"distances": far[np.ix_(nodes, nodes)]})
    options = {"solver": "scip", "threads": 1}
    monkeypatch.setattr("bac.master.pricing.CROWDED_PRICING", 1e5)
    priced, cut = (bac.solve(instance, method, **options) for method in ("bpc", "bac"))
    assert (priced.status, priced.objective) == ("optimal", cut.objective)
    assert priced.stats["fell_back_to"] == "bac"


def test_what_cannot_be_proven_is_refused_with_its_numbers(tiny):
    tiny["stations"][0]["usable"], tiny["stations"][1]["usable"] = 10**8, 1 - 10**8
    tiny["stations"][2]["usable"], tiny["vehicles"][0]["capacity"] = -1, 10**9
    for depot in tiny["depots"]:
        depot["usable_cost"] = 1000
    instance = bac.Instance.from_dict(tiny)
    with pytest.raises(bac.InputError, match=r"usable bikes may cost up to 2e\+11.*costs 167"):
        bac.solve(instance, "bac")
    result = bac.solve(instance, "bac", time_limit=100)
    assert (result.status, result.objective) == ("feasible", 167)


def test_a_solvers_numerical_failure_is_no_proof(monkeypatch, case_study):
    def fail(*_):
        raise PrecisionError

    monkeypatch.setattr("bac.solvers.scip.solve_mip", fail)
    result = bac.solve(case_study, "bac", solver="scip", time_limit=100)
    assert result.status == "feasible" and "too much for a proof" in result.stats["reason"]


def test_tiny_costs_are_shown_and_checked_to_their_digits(cli):
    instance = FAULTS / "tiny-costs-a.json"
    assert "Cost 2.6567e-07," in cli("solve", instance, "--output", "result.json")[1]
    result = json.loads(Path("result.json").read_text())
    Path("result.json").write_text(json.dumps(result | {"objective": 2.9477e-07}))
    assert "stated as 2.9477e-07" in cli("check", instance, "result.json")[2]
