"""Plug-ins that see vehicle types and loads, heuristics of one's own, and the root as a file."""

import re
from pathlib import Path

import gurobipy
import highspy
import numpy as np
import pyscipopt
import pytest

import bac
from bac import plugins
from bac.cutlab import check_family, refute
from bac.cutlab.root import base_of
from bac.errors import InternalError
from bac.formats.files import write_json
from bac.formats.native import read_result
from bac.problem.plan import to_routes
from bac.problem.points import plan_point
from bac.shipped import ROOT
from cuts import Constraint, Family, Heuristic, mixed_capacity
from cuts.kit.separator import FamilyError
from tests import whole_model

CASE = "ubike-taipei-4km"
LOAD_BOUNDS, ROUNDING = (ROOT / f"examples/{name}.py" for name in ("load_bounds", "rounding"))


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize(("check", "method"), whole_model.CHECKS)
@pytest.mark.long
def test_against_brute_force(check, method, solver):
    """The LP of bpc is seldom fractional on so few stations, so its rows need more seeds."""
    is_rare = (check, method) == (whole_model.check_valid_rows, "bpc")
    seeds = range(1, 40 if is_rare else 11)
    assert sum(bool(check(seed, method, solver)) for seed in seeds) >= 2


@pytest.mark.parametrize("method", ["bac", "bpc"])
def test_a_few_against_brute_force(method):
    assert sum(whole_model.check_constraint(seed, method, "scip") for seed in (1, 3, 4))


def test_an_expression_has_its_value_in_every_plan():
    """Also the entries into a set by one type, which are written without the entering arcs."""
    checked = 0
    for seed in range(12):
        instance, plans = whole_model.case(seed)
        if not plans:
            continue
        network = base_of(instance, loads=True).network
        left = whole_model.Sum.random(instance, np.random.default_rng(seed), loads=True)
        plans = plans[:: 1 + len(plans) // 100]
        values = [plan_point(network, plan).value(left.expression(network)) for _, plan in plans]
        assert values == pytest.approx(left.by_plan(instance, plans, lambda loadings: loadings[0]))
        checked += len(plans)
    assert checked > 300


class WrongForOneType(Family):
    """A vehicle of the second type that is just filled by a station is taken to be too small."""

    name = "wrong-for-one-type"

    def separate(self, network, point):
        for k in network.types:
            for j in network.stations:
                if network.broken[j] > network.capacities[k] - (k == 1):
                    yield network.into([j]).of_type(k) <= 0


class WrongForOneLoading(Family):
    """True if each route starts with the fewest bikes that it can."""

    name, needs_loads = "wrong-for-one-loading", True

    def separate(self, network, point):
        leaving = np.outer(~network.is_station, network.is_station)
        yield network.carried(usable=leaving) <= np.maximum(-network.usable, 0).sum()


class WrongForSmallTypes(Family):
    """It forgets, for the smaller types, that a delivery makes room for the broken bikes."""

    name, needs_loads = "wrong-for-small-types", True

    def separate(self, network, point):
        for j in network.stations:
            into = np.zeros(point.x.shape)
            into[:, j] = 1
            growth = max(0, network.usable[j] + network.broken[j])
            room = np.where(network.capacities < network.capacity, network.broken[j], growth)
            most = (network.capacities - room).clip(0)
            yield network.carried(into, into) <= sum(
                most[k] * network.weighted(into).of_type(k) for k in network.types
            )


@pytest.mark.parametrize("family", [WrongForOneType, WrongForOneLoading, WrongForSmallTypes])
def test_a_subtly_invalid_family_is_refuted(family):
    found = refute(family, larger=0).refutation
    assert found and not bac.check(found.instance, to_routes(found.instance, found.plan)).faults
    assert ("would do" in str(found)) or family is not WrongForOneLoading


def test_a_wrong_rounding_of_mixed_capacities_is_refuted(monkeypatch):
    right = mixed_capacity.rounded

    def rounded_down(*given):
        weights, need = right(*given)
        return np.floor(weights), need

    monkeypatch.setattr(mixed_capacity, "rounded", rounded_down)
    assert refute(mixed_capacity.MixedCapacity).refutation


@pytest.mark.long
def test_the_example_over_loads_is_valid():
    check_family(LOAD_BOUNDS, instances=20)


def test_the_debug_plan_sees_types(case_study):
    data = case_study.to_dict()
    data["vehicles"].append(data["vehicles"][0] | {"id": "lorry", "fixed_cost": 300_000})

    class NoLorry(Family):
        name = "no-lorry"

        def separate(self, network, point):
            yield network.routes().of_type(network.vehicle("lorry")) <= 0

    instance, alone = bac.Instance.from_dict(data), {"heuristic.enabled": False}
    best = bac.solve(instance).routes
    with pytest.raises(InternalError, match=r"no-lorry.*x_lorry\[A,1\].*removes the debug plan"):
        bac.solve(instance, "bac", plugins=[NoLorry], debug_plan=best, settings=alone)


def test_a_family_over_loads_runs_in_bac_alone(cli):
    said = "The plug-in 'load-bounds' is left out, since bpc has no bikes on its arcs"
    for method, ran in (("auto", "bac"), ("bac", "bac"), ("bpc", "bpc")):
        status, _, err = cli(
            "solve", CASE, "--method", method, "--plugin", LOAD_BOUNDS, "--output", "r.json"
        )
        result = read_result(Path("r.json"))
        assert (status, result.method, round(result.objective)) == (0, ran, 1_722_520)
        assert err.count(said) == (method == "bpc")
        assert (result.stats["cuts"]["load-bounds"]["calls"] > 0) == (method != "bpc")


@pytest.mark.parametrize("read", [lambda n, p: p.u, lambda n, p: n.carried(usable=p.x)])
def test_the_loads_must_be_asked_for(case_study, read):
    class Forgetful(Family):
        name = "forgetful"

        def separate(self, network, point):
            read(network, point)
            return []

    with pytest.raises(FamilyError, match="needs_loads"):
        bac.solve(case_study, "bac", plugins=[Forgetful])


def test_a_constraint_cannot_ask_for_spare_bikes(case_study):
    """A plan is costed, and checked, with the fewest bikes that it can start with."""

    class Spare(Constraint):
        name, needs_loads = "spare", True

        def separate(self, network, point):
            yield network.carried(usable=np.ones(point.x.shape)) >= 200

    with pytest.raises(FamilyError, match="spare"):
        bac.solve(case_study, "bac", plugins=[Spare])
    with pytest.raises(bac.InputError, match="a constraint on the loads"):
        bac.solve(case_study, "bpc", plugins=[Spare])


@pytest.mark.parametrize("method", ["bac", "bpc"])
def test_the_rounding_example_finds_plans(cli, method):
    alone = ["--set", "heuristic.enabled=false"]
    status, out, _ = cli("solve", CASE, "--method", method, "--plugin", ROUNDING, *alone)
    counts = re.search(r"rounding: (\d+) calls in \S+ s, (\d+) plans taken \((\d+) of", out)
    assert status == 0 and "1,722,520" in out and min(map(int, counts.groups())) > 0


@pytest.mark.parametrize(
    "plan",
    [
        None, [], "plan", [(0, 0)], [(0, 0, [2, 3])], [(0, 0, [2, 3, 4, 4])], [(0, 0, [2.0, 3, 4])],
        [(0, -1, [2, 3, 4])], [(0, 0, [2, 3, -1])], [(0, 0, [2, 3, 4]), (1, 0, [])],
        [(0, 0, [2]), (0, 0, [3]), (0, 0, [4])], [(0, 0, [2, 1, 3, 4])],
    ],
)  # fmt: skip
def test_what_is_no_plan_is_refused(tiny, plan):
    class Careless(Heuristic):
        name = "careless"

        def propose(self, network, point):
            yield plan

    lines = []
    result = bac.solve(bac.Instance.from_dict(tiny), plugins=[Careless], log=lines.append)
    tally = result.stats["heuristics"]["careless"]
    assert (result.status, result.objective) == ("optimal", 168)
    assert tally["refused"] == tally["calls"] > 0 == tally["taken"]
    assert sum("'careless' is refused" in line for line in lines) == 1


def test_a_heuristic_that_raises_is_named(case_study):
    class Broken(Heuristic):
        name = "broken"

        def propose(self, network, point):
            point.x[0, 0] = 1

    with pytest.raises(FamilyError, match=r"heuristic 'broken'.*read-only"):
        bac.solve(case_study, plugins=[Broken])


def test_a_heuristic_serves_each_day(tiny):
    days = [
        {"id": str(n), "weight": 0.5, "usable": [3, -n, 0], "broken": [1, 0, n]} for n in (1, 2)
    ]
    instance = bac.Instance.from_dict(tiny | {"format": 2, "days": days})
    result = bac.solve(instance, plugins=[ROUNDING])
    assert result.objective == pytest.approx(bac.solve(instance).objective)
    assert result.stats["heuristics"]["rounding"]["taken"] > 0


@pytest.mark.long
def test_a_new_heuristic_runs_and_goes_on_trial(cli):
    assert cli("cuts", "new", "mine", "--heuristic")[0] == 0
    assert [h.name for h in plugins.heuristics(["mine.py"])] == ["mine"]
    assert re.search(r"mine +heuristic", cli("cuts", "list", "--plugin", "mine.py")[1])
    status, _, err = cli("cuts", "check", "mine.py")
    assert status == 2 and "the checker sees each plan of a heuristic" in err
    status, out, _ = cli("cuts", "trial", "mine.py", CASE, "--seeds", 1, "--jobs", 1)
    assert status == 0 and "Plans taken" in out and "Verdict: undecided" in out
    assert "never called" not in out and "no feasible plan" not in out


def test_compare_tells_a_family_from_the_flows_that_it_brings(cli):
    arguments = ["--plugin", LOAD_BOUNDS, "--cuts", "connectivity", "--plot", "cut.png"]
    status, out, _ = cli("cuts", "compare", CASE, *arguments)
    assert status == 0 and "with load-bounds" in out and "with the flows alone" in out
    assert Path("cut.png").stat().st_size > 10_000


def lp_bounds(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(path)
    for variable in scip.getVars():
        scip.chgVarType(variable, "C")
    scip.optimize()
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.setOptionValue("solve_relaxation", True)
    highs.run()
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(path, env) as gurobi:
        gurobi.setAttr("VType", gurobi.getVars(), "C")
        gurobi.optimize()
        return [scip.getObjVal(), highs.getObjectiveValue(), gurobi.ObjVal]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("name", ["case", "mixed", "odd"])
def test_other_solvers_get_the_bound_of_the_written_root(cli, case_study, name, suffix):
    data, path, bounds = case_study.to_dict(), f"root{suffix}", []
    if name != "case":
        data = whole_model.mixed_instance(7, 7).to_dict()
    for place, id_ in zip(data["stations"], ["a b", "a_b", "北", "e1: x"] * (name == "odd")):
        place["id"] = id_
    write_json(Path("instance.json"), data)
    for cuts in ([], ["--node-limit", 1, *["--plugin", LOAD_BOUNDS] * (name == "odd")]):
        status, out, _ = cli(
            "solve", "instance.json", "--method", "bac", "--write-model", path, *cuts
        )
        bounds.append(float(re.search(r"LP bound is (\S+)\.\n", out)[1]))
        assert status == 0 and lp_bounds(path) == pytest.approx([bounds[-1]] * 3, rel=1e-7)
    assert bounds[0] < bounds[1] <= bac.solve(bac.Instance.from_dict(data)).objective + 1e-6
    names = {
        "case": ["x_A_6", "y_A", "connectivity_1"],
        "mixed": ["_small"],
        "odd": ["load_bounds_"],
    }
    assert all(word in Path(path).read_text() for word in names[name])


def test_the_file_is_the_same_on_either_solver(cli):
    for solver in ("scip", "gurobi"):
        cli("solve", CASE, "--method", "bac", "--solver", solver, "--write-model", f"{solver}.lp")
    assert Path("scip.lp").read_text() == Path("gurobi.lp").read_text()
