import gzip
import json
from pathlib import Path

import pytest

import bac
from bac.shipped import ROOT

NAME = "ubike-taipei-4km"
HOLDS = " That holds with a route limit of 30.\n"


def write(name, data):
    Path(name).write_text(json.dumps(data))


def test_a_cheaper_plan_is_named_and_certified(cli, tiny):
    write("tiny.json", tiny)
    routes = [{"depot": "B", "vehicle": "van", "stations": ["1", "2", "3"]}]
    write("other.json", {"routes": routes})
    status, out, _ = cli(
        "certify", "tiny.json", "other.json", "-o", "p.json", "--plan", "best.json"
    )
    assert status == 0 and "It met a plan of 168.00, cheaper than the result's 272.00" in out
    assert "Certified: the plan costs 168.00, and it is optimal." in out
    assert cli("check", "tiny.json", "best.json")[0] == 0
    status, out, err = cli("verify", "tiny.json", "p.json", "-o", "verified.json")
    assert (status, out, err) == (
        0,
        f"Verified: the plan costs 168.00, and it is optimal.{HOLDS}",
        "",
    )
    verified = json.loads(Path("verified.json").read_text())
    assert (verified["objective"], verified["lower_bound"]) == (168, 168)


@pytest.mark.parametrize("change", [{"count": 0}, {"capacity": 3}, {"capacity": 4, "count": 1}])
def test_infeasibility_is_certified(cli, tiny, change):
    tiny["vehicles"][0] |= change
    write("tiny.json", tiny)
    assert cli("solve", "tiny.json", "-o", "result.json")[0] == 3
    assert cli("certify", "tiny.json", "result.json", "-o", "p.json.gz")[0] == 0
    assert json.loads(gzip.decompress(Path("p.json.gz").read_bytes()))["lower_bound"] == "infinity"
    assert cli("verify", "tiny.json", "p.json.gz")[:2] == (0, f"Verified: no plan exists.{HOLDS}")


def test_another_route_limit_is_another_instance(cli):
    result = ROOT / "tests/released/result-1.json"
    assert cli("certify", NAME, result, "-o", "p.json.gz", "-q")[::2] == (0, "")
    status, _, err = cli("verify", NAME, "p.json.gz", "--max-distance", 10_000, "-o", "v.json")
    assert status == 2 and "as bac has read it" in err and "bac: not verified: node " in err
    assert json.loads(Path("v.json").read_text())["status"] == "not_verified"


def test_what_is_not_covered_is_refused_in_a_line(cli):
    released = ROOT / "tests/released"
    write("fixed.json", bac.solve(bac.read(NAME), closed_depots="A").to_dict())
    for arguments, cause in [
        (("certify", released / "instance-2.json", released / "result-2.json"), "with days"),
        (("verify", released / "instance-2.json", "fixed.json"), "with days"),
        (("certify", NAME, "fixed.json"), "found under closed_depots"),
        (("certify", "ubike-taipei-3km", released / "result-1.json"), "plan is not feasible"),
        (("verify", NAME, "fixed.json"), "it is not one"),
        (("verify", NAME, "absent.json"), "cannot be read"),
    ]:
        status, _, err = cli(*arguments, "-o", "out.json")
        assert status == 2 and cause in err and err.count("\n") == 1
    assert "also an input" in cli("verify", NAME, "fixed.json", "-o", "fixed.json")[2]


@pytest.mark.long
def test_the_published_optimum_of_coord50_5_2_is_too_low(cli, public):
    file = public / "prodhon/coord50-5-2.dat"
    assert cli("solve", file, "--method", "heuristic", "--work-limit", 1, "-o", "r.json")[0] == 0
    assert cli("certify", file, "r.json", "-o", "p.json.gz")[0] == 0
    assert "costs 88,298.00, and it is optimal." in cli("verify", file, "p.json.gz")[1]
