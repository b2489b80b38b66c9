import json
import re
from pathlib import Path

import pytest

import bac
from bac.options import catalogue
from bac.problem.plan import to_plan
from cuts import BranchingRule, Constraint, Family
from cuts.kit.separator import FamilyError
from tests import controls, exactness
from tests.controls import EXAMPLES
from tests.several_days import brute_force, tiny_days

CASE = "ubike-taipei-4km"


@pytest.mark.parametrize("method", ["bac", "bpc"])
@pytest.mark.parametrize("check", controls.CHECKS, ids=lambda check: check.__name__)
@pytest.mark.long
def test_equal_to_brute_force(check, method):
    for seed in range(18, 53):
        check(seed, method, "gurobi" if seed % 5 < 2 else "scip")


@pytest.mark.parametrize("method", ["bac", "bpc", "compact"])
@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_plan_at_the_upper_bound_is_found_when_that_is_the_step_of_all_costs(method, solver):
    assert controls.compare(67, method, solver, limit=100.0).objective == 100


def test_the_papers_model_honours_depots_and_bounds():
    for seed in range(0, 60, 3):
        controls.check_fixed_depots(seed, "compact", "scip")
        controls.check_upper_bound(seed, "compact", "gurobi")


@pytest.mark.long
def test_the_heuristic_keeps_to_restrictions_and_mostly_finds_the_best():
    found = possible = 0
    for seed in range(45):
        (instance, plans), (first, ids) = controls.case(seed), controls.fixed_depots(seed)
        second, constraint = controls.random_constraint(seed)
        best = next((cost for cost, plan in plans if first(plan) and second(plan)), None)
        result = bac.solve(
            instance,
            "heuristic",
            threads=1,
            plugins=[constraint],
            settings={"heuristic.patience_alone": 300},
            **ids,
        )
        plan = to_plan(instance, result.routes)
        assert not plan or (first(plan) and second(plan))
        possible += best is not None
        found += best is not None and result.objective == pytest.approx(best)
    assert found >= 0.8 * possible > 5


@pytest.mark.long
def test_a_branching_rule_is_used_and_loses_nothing():
    used = 0
    for seed in range(40, 100):
        instance, best = exactness.case(seed)
        settings = controls.WEAK | {
            "heuristic.enabled": False,
            "master.fix_arcs": seed % 2 == 0,
            "bpc.plugin_depth": 4,
        }
        rule = controls.random_rule(seed)
        result = bac.solve(instance, solver="scip", cuts="none", plugins=[rule], settings=settings)
        assert result.status == ("optimal" if best else "infeasible")
        assert not best or result.objective == pytest.approx(best[0])
        used += result.stats.get("branchings", {}).get("anything", 0)
    assert used > 10


@pytest.mark.parametrize(
    "propose", [lambda n: n.routes() / 2, lambda n: n.cost(), lambda n: n.routes() <= 1]
)
def test_a_proposal_that_could_lose_a_plan_is_refused(case_study, propose):
    rule = type("Bad", (BranchingRule,), {"name": "bad", "propose": lambda _, n, p: [propose(n)]})
    with pytest.raises(FamilyError, match="branching rule 'bad'"):
        bac.solve(
            case_study,
            plugins=[rule],
            cuts="none",
            settings=controls.WEAK | {"master.fix_arcs": False},
        )


def test_a_constraint_cannot_depend_on_the_cost(case_study):
    cheap = type("Cheap", (Constraint,), {"name": "c", "separate": lambda _, n, p: [n.cost() <= 1]})
    with pytest.raises(FamilyError, match="cannot depend on the cost"):
        bac.solve(case_study, plugins=[cheap])


@pytest.mark.parametrize("file", ["banned_turn.py", "different_routes.py"])
def test_an_example_from_the_command_line(cli, file):
    plugin, costs = EXAMPLES / file, set()
    assert cli("solve", CASE, "-o", "free.json")[0] == 0
    for method in ("bac", "bpc"):
        status, out, _ = cli(
            "solve", CASE, "--method", method, "--plugin", plugin, "-o", "held.json"
        )
        assert status == 0 and "optimal" in out and "Under the constraints" in out
        costs.add(json.loads(Path("held.json").read_text())["objective"])
    assert len(costs) == 1 and costs.pop() > 1_722_520
    assert cli("check", CASE, "held.json", "--plugin", plugin)[0] == 0
    assert "was not checked" in cli("check", CASE, "held.json")[2]
    for command in (("check", CASE, "free.json"), ("solve", CASE, "--start", "free.json")):
        status, _, err = cli(*command, "--plugin", plugin)
        assert status == 2 and "breaks the constraint" in err


def test_at_most_two_depots():
    instance = bac.read(Path(__file__).parent / "faults/solver/four-depots.json")
    results = [bac.solve(instance, m, plugins=EXAMPLES / "two_depots.py") for m in ("bac", "bpc")]
    assert results[0].objective == results[1].objective > 288
    assert len({route.depot for route in results[0].routes}) <= 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--set master.pool_sise=1", "did you mean 'master.pool_size'"),
        ("--set pool_size=1", "did you mean 'master.pool_size'"),
        ("--set zzz=1", "`bac settings` lists"),
        ("--set master.pool_size=1.5", "a whole number"),
        ("--set heuristic.share=2", "from 0.001 to 1"),
        ("--set heuristic.share=nan", "a number"),
        ("--set master.fix_arcs=maybe", "true or false"),
        ("--set master.fix_arcs", "KEY=VALUE"),
        ("--set scip.limits/nodez=1", "did you mean 'limits/nodes'"),
        ("--set scip.limits/nodes=-7", "cannot be -7"),
        ("--set scip.misc/usesymmetry=3", "a proof rests on"),
        ("--set gurobi.MIPFokus=1", "did you mean 'MIPFocus'"),
        ("--set gurobi.mipfocus=9", "from 0 to 3"),
        ("--set gurobi.LazyConstraints=0", "a proof rests on"),
        ("--set gurobi.MIPFocus=1 --solver scip", "the solver is scip"),
        ("--open a", "did you mean 'A'"),
        ("--close Z", "expected one of A, B"),
        ("--open A,B --close B", "both open and closed"),
        ("--node-limit 0", "the node limit"),
        ("--upper-bound -1", "the upper bound"),
        ("--upper-bound nan", "the upper bound"),
        ("--method heuristic --node-limit 1", "cannot honour a node limit"),
        ("--method heuristic --upper-bound 1", "cannot honour an upper bound"),
        (f"--method compact --plugin {EXAMPLES}/two_depots.py", "cannot honour a side constraint"),
        (f"--method bac --plugin {EXAMPLES}/cluster_branching.py", "cannot honour a branching"),
        ("--log no/such/folder/log", "No such file"),
        ("--log r.json -o r.json", "also an output"),
    ],
)
def test_a_mistake_gets_one_line(cli, arguments, cause):
    status, out, err = cli("solve", CASE, *arguments.split())
    assert (status, out) == (2, "") and cause in err and err.count("\n") == 1


def test_a_constraint_for_another_instance_is_bad_input(tiny):
    with pytest.raises(bac.InputError, match="'banned-turn': the instance has no station '9'"):
        bac.solve(bac.Instance.from_dict(tiny), plugins=[EXAMPLES / "banned_turn.py"])


def test_statuses_and_their_exits(cli):
    status, out, _ = cli("solve", CASE, "--upper-bound", 1_722_519, "-o", "r.json")
    assert status == 4 and "No plan costs 1,722,519.00 or less" in out
    assert bac.Result.from_dict(json.loads(Path("r.json").read_text())).status == "cutoff"
    status, out, _ = cli("solve", CASE, "--close", "A,B,C,D,E")
    assert status == 3 and "fixed depots" in out
    status, out, _ = cli("solve", CASE, "--method", "bac", "--cuts", "none", "--node-limit", 1)
    assert status == 0 and "stopped at the node limit" in out and "1 nodes" in out


def test_the_root_bound_is_of_the_whole_problem(case_study):
    """Settings that would split the root unsolved, or solve it roughly, change nothing."""
    weak = controls.WEAK | {"master.fix_arcs": False}
    rough = weak | {"bpc.most_sets": 1e9, "master.cheap_pricing": 0}
    first, second = (
        bac.solve(case_study, "bpc", node_limit=1, cuts="none", settings=s) for s in (weak, rough)
    )
    assert first.status == second.status == "node_limit"
    assert first.lower_bound == pytest.approx(second.lower_bound, rel=1e-7)
    assert first.lower_bound == pytest.approx(first.stats["root_bound"])


@pytest.mark.parametrize(("solver", "key"), [("scip", "limits/nodes"), ("gurobi", "NodeLimit")])
def test_a_parameter_reaches_the_solver(case_study, solver, key):
    settings = {f"{solver}.{key}": 2}
    result = bac.solve(case_study, "bac", solver=solver, cuts="none", settings=settings)
    assert result.status == "feasible" and "parameters" in result.stats["reason"]
    assert result.stats["settings"] == settings


def test_few_settings_are_listed_and_each_in_a_sentence(cli):
    for listed in (cli("settings")[1], cli("settings", "--all")[1]):
        assert re.findall(r"^(\w+\.\w+)  ", listed, re.M) == list(catalogue())
    assert "from 0.001 to 1" in listed and len(catalogue()) <= 25
    assert all(re.fullmatch(r"[A-Z].*\.", setting.meaning) for setting in catalogue().values())


@pytest.mark.long
def test_every_setting_is_safe_at_its_lowest():
    one_day, best = next(c for c in map(exactness.case, range(40, 99)) if c[1] and len(c[1][1]) > 2)
    days = next(data for data, *_ in map(tiny_days, range(9)) if brute_force(data)[0])
    cases = {"days": (bac.Instance.from_dict(days), brute_force(days)[0])}
    for key, setting in catalogue().items():
        part, lowest = key.partition(".")[0], {key: type(setting.default)(setting.low)}
        instance, cost = cases.get(part, (one_day, best[0]))
        method = "bac" if part == "bac" else "auto"
        result = bac.solve(instance, method, solver="scip", threads=1, settings=lowest)
        assert cost and result.objective == pytest.approx(cost), key
        assert result.status == ("feasible" if key == "bac.most_arcs" else "optimal"), key


@pytest.mark.parametrize("method", ["bac", "bpc"])
def test_the_log(cli, method):
    arguments = (
        "solve",
        CASE,
        "--method",
        method,
        "--cuts",
        "classic",
        "--set",
        "master.fix_arcs=off",
    )
    _, _, err = cli(*arguments, "--log", "run.log")
    lines = []
    bac.solve(
        bac.read(CASE), method, cuts="classic", log=lines.append, settings={"master.fix_arcs": 0}
    )
    assert "incumbent" not in err
    for log in (
        Path("run.log").read_text(),
        cli(*arguments, "--log", "-", "-q")[2],
        "\n".join(lines),
    ):
        assert all(word in log for word in ("incumbent", "design", "s  heuristic"))
        assert all(
            word in log for word in (("node 1", "MIP") if method == "bac" else ("LP", "A / 2"))
        )


@pytest.mark.long
def test_controls_in_a_suite(cli):
    Path("s.toml").write_text(f"""
        log = true
        settings = {{ bpc.probes = 2 }}
        [[runs]]
        instances = ["{CASE}"]
        options = [
            {{ label = "no pool", settings = {{ "master.pool_size" = 0 }} }},
            {{ label = "without A", closed_depots = ["A"] }},
            {{ label = "cheap", upper_bound = 1700000, node_limit = 50 }},
            {{ label = "turn", plugins = ["{EXAMPLES}/banned_turn.py"] }},
        ]""")
    assert cli("bench", "s.toml", "--records", "r", "--jobs", 2)[0] == 0
    assert cli("tables", "r", "--output", "t")[0] == 0
    frame = bac.records_frame("r").set_index("label")
    assert frame.status.to_dict() == dict.fromkeys(frame.index, "optimal") | {"cheap": "cutoff"}
    assert frame.objective["without A"] > frame.objective["no pool"] < frame.objective["turn"]
    assert frame["master.pool_size"]["no pool"] == 0 and set(frame["bpc.probes"]) == {2}
    assert len(list(Path("r").glob("*.log"))) == 4
    Path("s.toml").write_text(f'closed_depots = ["Z"]\n[[runs]]\ninstances = ["{CASE}"]')
    assert "unknown depot" in cli("bench", "s.toml", "--dry-run")[2]


@pytest.mark.parametrize("key", ["bpc.pool_size", "bpc.smoothing", "days.seconds"])
def test_a_setting_that_is_gone_is_an_error(cli, key):
    status, _, err = cli("solve", CASE, "--set", f"{key}=1")
    assert status == 2 and "`bac settings" in err


@pytest.mark.parametrize("name", ["design-hull", "classic", "default", "none"])
def test_a_plug_in_cannot_take_a_built_in_name(case_study, name):
    family = type("Mine", (Family,), {"name": name, "separate": lambda *_: []})
    with pytest.raises(bac.InputError, match=name):
        bac.solve(case_study, plugins=[family])
