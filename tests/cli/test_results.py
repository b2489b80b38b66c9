"""A result says what it has solved, and each command that takes one heeds that."""

import json
from pathlib import Path

import pytest

CASE = "ubike-taipei-4km"


def read(name):
    return json.loads(Path(name).read_text())


def test_the_limit_goes_from_a_solve_to_its_certificate(cli):
    assert cli("solve", CASE, "--max-distance", 3000, "-o", "r.json")[0] == 0
    assert read("r.json")["problem"]["max_route_distance"] == 3000
    status, out, err = cli("certify", CASE, "r.json", "-o", "p.gz")
    assert status == 0 and "2,429,601.16, and it is optimal" in out and "limit of 3000" in err
    status, out, _ = cli("verify", CASE, "p.gz", "--max-distance", 3000, "-o", "v.json")
    assert status == 0 and "with a route limit of 3000" in out
    assert read("v.json")["status"] == "optimal" and read("v.json")["max_route_distance"] == 3000

    status, _, err = cli("verify", CASE, "p.gz", "-o", "v.json")
    assert status == 2 and "written for --max-distance 3000" in err
    named = {"instance": CASE, "certificate": "p.gz", "status": "not_verified"}
    assert named.items() <= read("v.json").items() and "objective" not in read("v.json")


@pytest.mark.parametrize("limit", [10_000, "inf"])
def test_check_and_plot_take_the_limit_from_the_result(cli, limit):
    cli("solve", CASE, "--max-distance", limit, "-o", "r.json")
    assert cli("check", CASE, "r.json")[0] == cli("plot", CASE, "r.json", "-o", "s.csv")[0] == 0
    assert cli("check", CASE, "r.json", "--max-distance", limit)[0] == 0
    assert (
        "and not with a route limit of 9000"
        in cli("check", CASE, "r.json", "--max-distance", 9000)[2]
    )


def test_the_rounding_and_the_controls_are_recorded_and_used(cli, tiny):
    tiny["stations"][0]["y"] = 1
    Path("i.json").write_text(json.dumps(tiny))
    cli("solve", "i.json", "--rounding", "up", "--close", "A", "--upper-bound", 999, "-o", "r.json")
    result = read("r.json")
    stated = {"rounding": "up", "closed_depots": ["A"], "upper_bound": 999}
    assert stated.items() <= result["problem"].items() and cli("check", "i.json", "r.json")[0] == 0
    assert "--rounding was up" in cli("check", "i.json", "r.json", "--rounding", "none")[2]
    result["problem"]["closed_depots"] = ["B"]
    Path("r.json").write_text(json.dumps(result))
    assert "is to stay closed" in cli("check", "i.json", "r.json")[2]


@pytest.mark.parametrize(
    "command",
    [
        "check i.json r.json",
        "plot i.json r.json -o s.csv",
        "certify i.json r.json -o p.gz",
        "solve i.json --start r.json",
        "solve i.json --debug-plan r.json",
    ],
)
def test_a_result_of_other_data_is_refused_and_a_bare_plan_is_not(cli, tiny, command):
    Path("i.json").write_text(json.dumps(tiny))
    cli("solve", "i.json", "-o", "r.json")
    tiny["depots"][1]["fixed_cost"] = 1  # the plan is still feasible, at the same cost
    Path("i.json").write_text(json.dumps(tiny))
    status, _, err = cli(*command.split())
    assert status == 2 and "other data" in err
    Path("r.json").write_text(json.dumps({"routes": read("r.json")["routes"]}))
    assert cli(*command.split())[0] == 0


def test_a_plan_under_another_limit_is_still_a_start(cli):
    cli("solve", CASE, "--max-distance", 3000, "-o", "r.json")
    assert "Cost 1,722,520.00" in cli("solve", CASE, "--start", "r.json")[1]
