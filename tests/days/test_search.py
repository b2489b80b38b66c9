import json
import os
import signal
from pathlib import Path
from random import Random

import numpy as np
import pytest

import bac
from bac.heuristic.annealing import anneal
from bac.problem.awkward import all_plans, all_routes, awkward_instance, optimum, plan_cost
from bac.problem.fleet import FleetLimits
from bac.problem.generator import generate, with_days
from tests.exactness import replacing
from tests.several_days import NO_FIRST_PLAN, VARIANTS, brute_force, compare, tiny_days, with_limits

SCIP = {"solver": "scip", "threads": 1}


@pytest.fixture
def two_days(tiny):
    """One van serves the calm day, and the busy one needs both."""
    stations = [{key: row[key] for key in ("id", "x", "y")} for row in tiny["stations"]]
    days = [
        {"id": "calm", "weight": 0.75, "usable": [3, -4, 0], "broken": [1, 0, 1]},
        {"id": "busy", "weight": 0.25, "usable": [5, 4, 0], "broken": [1, 0, 1]},
    ]
    return bac.Instance.from_dict(
        tiny | {"format": 2, "stations": stations, "days": days}
    ).to_dict()


@pytest.mark.parametrize("first", range(0, 210, 30))
@pytest.mark.long
def test_it_equals_brute_force(first):
    statuses = {
        compare(seed, VARIANTS[seed % len(VARIANTS)]).status for seed in range(first, first + 30)
    }
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", range(12))
def test_one_day_in_format_2_has_the_optimum_of_format_1(seed):
    one = awkward_instance(seed, 5)
    day = {key: [getattr(s, key) for s in one.stations] for key in ("usable", "broken")}
    data = one.to_dict() | {"format": 2, "days": [day | {"id": "only", "weight": 1}]}
    result, best = bac.solve(bac.Instance.from_dict(data), **SCIP), optimum(one)
    assert result.objective == (best and pytest.approx(best[0]))


def best_within(instance, limits):
    routes, admitted = all_routes(instance), []
    for plan in all_plans(instance, routes):
        running = np.zeros((len(instance.depots), len(instance.vehicles)), int)
        for tour in plan:
            running[tour.depot, tour.vehicle] += 1
        admitted += [plan_cost(instance, routes, plan)] * limits.admit(running)
    return min(admitted, default=None)


@pytest.mark.parametrize("method", ["compact", "bac", "bpc"])
@pytest.mark.long
def test_every_method_keeps_to_max_routes_and_to_a_placed_fleet(method):
    binding = 0
    for seed in range(40):
        random, free = Random(seed), awkward_instance(seed, 4 if method == "compact" else 5)
        instance = bac.Instance.from_dict(with_limits(free.to_dict(), random))
        limits = FleetLimits()
        if seed % 2:
            bases = [[random.randint(0, 2) for _ in free.vehicles] for _ in free.depots]
            instance, limits = free, FleetLimits(bases=np.array(bases))
        unaided = {} if method == "compact" or seed % 3 == 0 else {"heuristic.enabled": False}
        result = bac.solve(instance, method, settings=unaided, _fleet_limits=limits, **SCIP)
        best = best_within(instance, limits)
        assert result.status == ("infeasible" if best is None else "optimal"), seed
        assert result.objective == (best and pytest.approx(best)), seed
        binding += best != best_within(free, FleetLimits())
    assert binding > 5


def test_the_fleet_is_shared_and_each_day_has_its_routes(two_days):
    result = bac.solve(bac.Instance.from_dict(two_days), **SCIP).to_dict()
    assert result["objective"] == pytest.approx(brute_force(two_days)[0])
    assert (result["format"], result["fleet"]) == (
        2,
        [{"depot": "A", "vehicle": "van", "count": 2}],
    )
    assert [route["day"] for route in result["routes"]] == ["calm", "busy", "busy"]


def test_an_infeasible_instance_names_the_day(two_days):
    two_days["days"][1]["usable"] = [4, 4, 4]
    reason = bac.solve(bac.Instance.from_dict(two_days), **SCIP).stats["reason"]
    assert reason.startswith("on day 'busy', ")


def test_a_design_can_fail_though_each_day_has_a_plan(two_days):
    two_days["depots"][0]["capacity"] = 0
    two_days["vehicles"][0]["count"], two_days["distances"] = 1, np.full((5, 5), np.inf)
    for i, j in [(0, 2), (2, 3), (3, 4), (4, 0), (1, 4), (4, 3), (3, 2), (2, 1)]:
        two_days["distances"][i, j] = 1
    two_days["days"][0] |= {"usable": [0, 0, 0], "broken": [1, 0, 0]}  # only B takes it in
    two_days["days"][1] |= {"usable": [0, 0, 0], "broken": [0, 0, 0]}
    assert bac.solve(bac.Instance.from_dict(two_days), **SCIP).fleet[0].depot == "B"
    result = bac.solve(bac.Instance.from_dict(two_days), open_depots=["A"], **SCIP)
    assert result.status == "infeasible"


def test_controls(two_days):
    instance = bac.Instance.from_dict(two_days)
    best = bac.solve(instance, **SCIP)
    below = bac.solve(instance, upper_bound=best.objective - 1, **SCIP)
    assert (below.status, below.lower_bound, below.routes) == ("cutoff", best.objective - 1, ())
    assert bac.solve(instance, upper_bound=best.objective, **SCIP).status == "optimal"
    assert bac.solve(instance, start=best, time_limit=0, **SCIP).objective == best.objective
    assert bac.solve(instance, "heuristic", **SCIP).status == "feasible"
    with replacing(NO_FIRST_PLAN):
        early = bac.solve(instance, node_limit=1, **SCIP)
    assert early.status == "node_limit" and early.lower_bound <= best.objective
    with pytest.raises(
        bac.InputError, match="a debug plan is not supported for an instance with days"
    ):
        bac.solve(instance, debug_plan=best)


def test_ctrl_c_keeps_the_plan_and_the_bound():
    def interrupt(now):
        if now.objective:
            os.kill(os.getpid(), signal.SIGINT)

    instance = with_days(generate(8, 30, 15, "district", 3), 3)
    result = bac.solve(instance, solver="scip", threads=2, progress=interrupt)
    assert result.status == "interrupted" and 0 < result.lower_bound < result.objective
    assert bac.check(instance, result).cost == result.objective


@pytest.mark.parametrize("seed", [3, 4, 9, 16, 21])
def test_vehicles_that_are_owned_stay(seed):
    data, _ = tiny_days(seed)
    instance = bac.Instance.from_dict(data)
    owned = np.zeros_like(instance.most_routes)
    owned[-1, 0] = min(1, instance.most_routes[-1, 0])
    result = bac.solve(instance, _fleet_limits=FleetLimits(owned=owned), **SCIP)
    best = brute_force(data, owned=owned)[0]
    assert result.objective == (best and pytest.approx(best))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda r: r["fleet"][0].update(count=1), "on day 'busy', depot 'A' runs 2 vehicles"),
        (
            lambda r: r["fleet"].append({"depot": "B", "vehicle": "van", "count": 1}),
            "3 vehicles of type",
        ),
        (lambda r: r["fleet"][0].update(depot="Z"), "the fleet names the unknown depot 'Z'"),
        (lambda r: r["routes"][0].pop("day"), "route 1 names no day"),
        (lambda r: r["routes"][0].update(day="Sunday"), "the unknown day 'Sunday'"),
        (lambda r: r["routes"].pop(0), "on day 'calm', station '1' is visited 0 times"),
        (lambda r: r.update(objective=r["objective"] - 1), "objective is stated as"),
    ],
)
def test_the_checker_refuses(cli, two_days, change, cause):
    Path("i.json").write_text(json.dumps(two_days))
    assert cli("solve", "i.json", "--solver", "scip", "-o", "r.json")[0] == 0
    assert cli("check", "i.json", "r.json")[0] == 0
    result = json.loads(Path("r.json").read_text())
    change(result)
    Path("r.json").write_text(json.dumps(result))
    status, _, err = cli("check", "i.json", "r.json")
    assert status == 2 and cause in err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d["days"][0].update(weight=0.5), "should sum to 1, not 0.75"),
        (lambda d: d["days"][0].update(weight=0), "weight: should be greater than 0"),
        (lambda d: d["days"][0].update(id="busy"), "'busy' is used 2 times"),
        (lambda d: d["days"][1]["broken"].pop(), "day 'busy': broken has 2 numbers, for 3"),
        (lambda d: d.update(format=1), 'need "format": 2'),
        (lambda d: d.pop("days"), "usable: is missing"),
    ],
)
def test_a_bad_instance(two_days, change, cause):
    change(two_days)
    with pytest.raises(bac.InputError, match=cause):
        bac.Instance.from_dict(two_days)


def test_only_what_needs_format_2_is_written_in_it(tiny):
    plain = bac.Instance.from_dict(tiny | {"format": 2})
    result = bac.solve(plain, **SCIP).to_dict()
    assert plain.to_dict()["format"] == result["format"] == 1
    assert "fleet" not in result and "day" not in result["routes"][0]
    tiny["depots"][0]["max_routes"] = 0
    limited = bac.Instance.from_dict(tiny | {"format": 2})
    assert limited.to_dict()["format"] == 2
    assert bac.solve(limited, **SCIP).to_dict()["fleet"] == [
        {"depot": "B", "vehicle": "van", "count": 1}
    ]


def test_each_output_shows_each_day(cli, two_days):
    for place in two_days["depots"] + two_days["stations"]:
        place |= {"lat": 25, "lon": 121 + place["x"] / 1000}
    two_days["days"][0]["id"] = "<b>calm"
    Path("i.json").write_text(json.dumps(two_days))
    plots = [word for kind in ("svg", "html", "geojson", "csv") for word in ("--plot", f"p.{kind}")]
    status, out, _ = cli("solve", "i.json", "--solver", "scip", "--routes", *plots)
    assert status == 0 and "Based at A: 2 of type van" in out and "Day busy: 2 of 2 vehicles" in out
    assert "Day busy: 2 of 2 vehicles" in Path("p.svg").read_text()
    assert "Day busy" in Path("p.html").read_text() and "<b>calm" not in Path("p.html").read_text()
    assert {row.split(",")[0] for row in Path("p.csv").read_text("utf-8-sig").splitlines()} == {
        "day",
        "<b>calm",
        "busy",
    }
    features = [f["properties"] for f in json.loads(Path("p.geojson").read_text())["features"]]
    assert [f["usable"] for f in features if f.get("day") == "busy" and f["kind"] == "station"] == [
        5,
        4,
        0,
    ]
    assert "--write-model is not supported" in cli("solve", "i.json", "--write-model", "m.lp")[2]


def test_what_variation_costs(cli, two_days):
    Path("i.json").write_text(json.dumps(two_days))
    assert cli("variation", "i.json", "--solver", "scip", "-o", "v.csv", "--plot", "v.png")[0] == 0
    rows = {
        row[0]: row[1:]
        for row in (line.split(",") for line in Path("v.csv").read_text().splitlines())
    }
    best = f"{brute_force(two_days)[0]:.1f}"
    assert rows["all days"] == ["A", "2", best, "0.0", "0", "0", "0", best, "0.0", "0.0"]
    assert rows["day calm"] == ["A", "1", "168.0", "0.0", "1", "0", "1", best, "0.0", "0.0"]
    assert rows["average day"][4] == "1" and rows["day busy"][4:8] == ["0", "0", "0", best]
    assert Path("v.png").stat().st_size and "has no days" in cli("variation", "ubike-taipei-4km")[2]
    assert len(anneal.signatures) == 1  # costs of another type would compile it again, on the clock


def test_more_generated_days_begin_with_the_same_ones(cli):
    few, many = (
        json.loads(cli("generate", "-m", 2, "-n", 6, "-k", 4, "--days", n)[1]) for n in (2, 5)
    )
    assert [day["usable"] for day in few["days"]] == [day["usable"] for day in many["days"][:2]]
    assert (
        few["days"][0]["usable"] != few["days"][1]["usable"] and "usable" not in few["stations"][0]
    )
