import json
import subprocess
import sys
from pathlib import Path

import pytest

from bac.shipped import ROOT

CASE = "ubike-taipei-4km"
PRESS_CTRL_C = """import os, signal, time, cuts
class Press(cuts.Family):
    name, pressed = "press", False
    def separate(self, network, point):
        if not point.is_integer and not self.pressed:
            self.pressed = True
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)
        return []
"""


def test_solve_then_check(cli):
    status, out, err = cli("solve", CASE, "--output", "result.json")
    assert status == 0 and "Open depots: A" in out and "1,722,520.00" in out and "\x1b" not in err
    assert cli("check", CASE, "result.json")[0] == 0
    status, _, err = cli("check", "ubike-taipei-3km", "result.json")
    assert status == 2 and "and not with a route limit of 3000" in err
    result = json.loads(Path("result.json").read_text())
    Path("result.json").write_text(json.dumps(result | {"objective": 1_722_519}))
    assert "objective is stated as 1722519, but" in cli("check", CASE, "result.json")[2]


def test_exit_statuses(cli):
    assert cli("solve", "city-m2-n12-k2-s1")[0] == 3
    assert cli("solve", "city-m5-n20-k5-s1", "--method", "compact", "--time-limit", 0)[0] == 4
    status, out, err = cli("solve", CASE, "--max-distance", 10_000, "--quiet")
    assert (status, err) == (0, "") and "1,370,962.64" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "nothing.json"], "nothing.json: No such file"),
        (["solve", CASE, "--method", "bpcc"], "did you mean 'bpc'"),
        (["solve", CASE, "--time-limit", "soon"], "--time-limit"),
        (["solve", CASE, "--max-distance", "-1"], "max_route_distance"),
        (["solve", CASE, "--output", "no/such/folder.json"], "folder.json: No such file"),
        (["solve"], "Missing argument"),
        (["generate", "-m", 1, "-n", 500, "-k", 1], "no layout"),
    ],
)
def test_bad_input_is_one_line(cli, arguments, cause):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_generate_and_convert(cli):
    assert cli("generate", "-m", 2, "-n", 12, "-k", 2, "--seed", 3, "-o", "made.json")[0] == 0
    shipped = (ROOT / "instances/table5/city-m2-n12-k2-s3.json").read_text()
    assert Path("made.json").read_text() == shipped == cli("convert", "made.json")[1]
    assert "is also an input" in cli("solve", "made.json", "-o", "made.json")[2]


@pytest.mark.parametrize(
    ("method", "solver"), [("bac", "gurobi"), ("bac", "scip"), ("bpc", "scip")]
)
@pytest.mark.long
def test_ctrl_c_writes_the_best_plan(tmp_path, method, solver):
    (tmp_path / "press.py").write_text(PRESS_CTRL_C)
    options = ["--method", method, "--solver", solver, "--plugin", "press.py", "-o", "result.json"]
    command = [sys.executable, "-m", "bac", "solve", "city-m10-n20-k10-s2", *options]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 130
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["status"] == "interrupted" and result["routes"]
    assert result["lower_bound"] < result["objective"]
