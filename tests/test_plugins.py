import json
import re
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import bac
from bac.errors import InternalError
from cuts import Cut, Family
from cuts.kit.separator import FamilyError

CASE = "ubike-taipei-3km"
RUNS = [("bac", "gurobi"), ("bac", "scip"), ("bpc", "scip")]


def family(yields):
    return type("Odd", (Family,), {"name": "odd", "separate": lambda _, n, p: [yields(n, p)]})


def test_new_check_and_solve_from_an_empty_folder(cli):
    assert cli("cuts", "new", "mine")[0] == 0
    assert "exists already" in cli("cuts", "new", "mine")[2]
    status, out, _ = cli("cuts", "check", "mine.py", "--instances", 40)
    assert status == 0 and "not refuted" in out
    assert "mine" in cli("cuts", "list", "--plugin", "mine.py")[1]
    for method, solver in RUNS:
        options = "--method", method, "--solver", solver, "--plugin", "mine.py", "-o", "r.json"
        assert cli("solve", CASE, *options)[0] == 0
        result = json.loads(Path("r.json").read_text())
        assert result["objective"] == pytest.approx(2_429_601.16)
        assert result["stats"]["cuts"]["mine"]["calls"] > 0


@pytest.mark.parametrize(("method", "solver"), RUNS)
@pytest.mark.parametrize(
    ("yields", "cause"),
    [
        (lambda n, p: 1 / 0, "ZeroDivisionError"),
        (lambda n, p: n.routes(), "yielded Expression, not a cut"),
        (lambda n, p: n.routes() <= np.nan, "undefined number"),
        (lambda n, p: n.into([99]) >= 1, "a node is a number from 0 to 15"),
        (lambda n, p: Cut(np.array([0]), np.ones(1), 0.0), "unknown variables"),
        (lambda n, p: p.x.fill(0), "read-only"),
        (lambda n, p: n.routes() <= 1, "removes a checked plan"),
    ],
)
def test_a_faulty_family_stops_the_solve_by_name(method, solver, yields, cause):
    with pytest.raises(FamilyError, match=f"'odd'.*{cause}"):
        bac.solve(bac.read(CASE), method, solver=solver, plugins=[family(yields)])


def test_the_command_shows_the_traceback(cli):
    cli("cuts", "new", "mine")
    Path("mine.py").write_text(Path("mine.py").read_text().replace("point.y[depot]:", "oops:"))
    status, _, err = cli("solve", CASE, "--plugin", "mine.py")
    assert status == 1 and 'mine.py", line' in err and "cut family 'mine': NameError" in err
    Path("mine.py").write_text("x = 1")
    assert cli("solve", CASE, "--plugin", "mine.py")[::2] == (
        2,
        "bac: mine.py: defines no subclass of cuts.Family, cuts.Constraint, cuts.BranchingRule "
        "or cuts.Heuristic\n",
    )


def test_an_entry_point(monkeypatch, cli):
    entry = metadata.EntryPoint("template", "cuts.kit.template:Template", "bac.cuts")
    monkeypatch.setattr("bac.plugins.metadata.entry_points", lambda group: [entry])
    assert "template" in bac.solve(bac.read(CASE), "bac").stats["cuts"]


def test_a_required_family_left_out_still_sees_integer_points(tiny):
    result = bac.solve(bac.read("city-m2-n12-k2-s3"), "bac", cuts=["route-distance"])
    assert result.objective == pytest.approx(1_577_762.84) and result.status == "optimal"
    assert result.stats["cuts"]["connectivity"]["calls"] > 0
    assert "capacity" not in result.stats["cuts"]


@pytest.mark.parametrize("method", ["bac", "bpc"])
def test_a_debug_plan_names_the_cut_that_removes_it(method, case_study):
    papers = [
        bac.Route(depot="A", vehicle="truck", stations=s)
        for s in ([2, 1, 10, 11], [5, 4, 3, 6, 7, 8, 9])
    ]
    assert bac.solve(case_study, method, debug_plan=papers).status == "optimal"
    wrong = family(lambda network, _: network.path([9, 8]) <= 0)
    with pytest.raises(
        InternalError, match=re.escape("'odd', x[5,4] <= 0, removes the debug plan")
    ):
        bac.solve(case_study, method, plugins=[wrong], debug_plan=papers)


def test_a_debug_plan_names_the_reduction_that_removes_it(monkeypatch):
    instance = bac.read("city-m10-n20-k10-s1")
    best = bac.solve(instance).routes
    monkeypatch.setattr("bac.master.pricing.NodePricer.within", lambda *_: ({}, None))
    with pytest.raises(InternalError, match="arc fixing by reduced cost removes the debug plan"):
        bac.solve(
            instance, "bpc", debug_plan=best, threads=1, settings={"heuristic.enabled": False}
        )


def test_compare_and_its_picture(cli):
    asked = "--family", "connectivity", "--family", "design-hull"
    status, out, _ = cli("cuts", "compare", CASE, "--plot", "cut.png", *asked)
    closed = {
        name: float(share)
        for name, share in re.findall(r"^([a-z -]+?)  +[\d,.]+ +([\d.]+)%", out, re.M)
    }
    assert status == 0 and closed["none"] == 0 < closed["only design-hull"] <= closed["all"] <= 100
    assert {name for name in closed if name.startswith("only")} == {
        "only connectivity",
        "only design-hull",
    }
    assert Path("cut.png").read_bytes().startswith(b"\x89PNG")


def test_classic_names_the_families_that_do_not_price(case_study):
    def ran(cuts):
        return set(bac.solve(case_study, "bac", cuts=cuts).stats["cuts"])

    classic = {"connectivity", "capacity", "route-distance"}
    classic |= {"depot-return", "depot-capacity", "distance-path", "load-path"}
    assert ran("classic") == classic and ran("classic,multistar") == classic | {"multistar"}
