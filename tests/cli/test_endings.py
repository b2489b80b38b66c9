"""However the command ends, its plan is kept and the reason is given."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import bac
from bac import heuristic
from cuts import Family

FAULTS = Path(__file__).parents[1] / "faults/running"
LONG, CASE = "mixed-night-m15-n55-k15-s1", "ubike-taipei-4km"
BAC = [sys.executable, "-m", "bac", "solve"]


def written():
    return json.loads(Path("r.json").read_text())


def started(instance, **options):
    """A solve that has written its first checkpoint."""
    command = [*BAC, instance, "--time-limit", "100", "--threads", "1", "-o", "r.json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    while not Path("r.json").exists():
        assert process.poll() is None
        time.sleep(0.05)
    return process


@pytest.fixture
def with_days(cli):
    cli("generate", "-m", 10, "-n", 30, "-k", 16, "--seed", 3, "-o", "one.json")
    assert cli("convert", "one.json", "--scenarios", 12, "-o", "days.json")[0] == 0
    return "days.json"


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGUSR1"])
@pytest.mark.long
def test_a_signal_acts_as_ctrl_c_though_it_comes_twice(cli, name):
    process, number = started(LONG), getattr(signal, name)
    for _ in range(2):
        process.send_signal(number)
        time.sleep(0.01)
    out = process.communicate()[0]
    assert process.returncode == 128 + number and "Route 1" in out and name in out
    result = written()
    assert (result["status"], result["stats"]["stop_reason"]) == ("interrupted", "signal")
    assert cli("check", LONG, "r.json")[0] == 0


def test_a_signal_that_is_ignored_stays_so(cli):
    process = started(LONG, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    process.send_signal(signal.SIGHUP)
    process.terminate()
    assert "SIGTERM" in process.communicate()[0]


@pytest.mark.parametrize("days", [False, True])
@pytest.mark.long
def test_a_kill_leaves_a_plan_to_check_and_to_start_from(cli, with_days, days):
    process = started(instance := with_days if days else LONG)
    process.kill()
    process.communicate()
    left = written()
    assert (left["status"], left["stats"]["stop_reason"]) == ("interrupted", "running")
    assert left["lower_bound"] <= left["objective"] and cli("check", instance, "r.json")[0] == 0
    assert cli("solve", instance, "--start", "r.json", "--time-limit", 0, "-o", "r.json")[0] == 0
    assert written()["objective"] <= left["objective"]


@pytest.mark.parametrize("stream", ["closed pipe", "/dev/full"])
def test_broken_standard_streams(cli, stream):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer if stream == "closed pipe" else stream, "w") as broken:
        ended = subprocess.run([*BAC, CASE, "-o", "r.json"], stdout=broken, stderr=broken)
    assert ended.returncode == 0 and written()["status"] == "optimal"


def test_a_broken_log_is_dropped_with_one_line(cli, case_study):
    status, _, err = cli("solve", CASE, "--log", "/dev/full", "-o", "r.json")
    assert status == 0 and err.count("Dropped the log /dev/full") == 1
    assert written()["status"] == "optimal"
    with pytest.warns(UserWarning, match="No space left"):
        assert bac.solve(case_study, log="/dev/full").status == "optimal"


def test_a_result_that_cannot_be_written_is_still_printed(cli):
    status, out, err = cli("solve", CASE, "-o", "/dev/full")
    assert status == 2 and "Route 2" in out and "/dev/full: No space left" in err


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
@pytest.mark.parametrize("method", ["bac", "bpc"])
def test_a_lack_of_memory_blames_no_family(case_study, method, error):
    class Hungry(Family):
        name = "hungry"

        def separate(self, network, point):
            raise error

    result = bac.solve(case_study, method, plugins=[Hungry])
    assert (result.status, result.stats["stop_reason"]) == ("feasible", "memory")
    assert result.lower_bound <= 1_722_520 <= result.objective


def test_an_error_leaves_the_plan_and_a_false_cut_no_bound(cli, monkeypatch):
    Path("wrong.py").write_text(
        "import cuts\nclass Wrong(cuts.Family):\n    name = 'wrong'\n"
        "    def separate(self, network, point):\n        yield network.routes() <= 0\n"
    )
    assert cli("solve", CASE, "--plugin", "wrong.py", "-o", "r.json")[0] == 1
    assert written()["lower_bound"] is None and "not valid" in written()["stats"]["reason"]
    assert cli("check", CASE, "r.json")[0] == 0
    monkeypatch.setattr("bac.search.tree.Worker.step", lambda _: 1 / 0)
    assert cli("solve", CASE, "--method", "bpc", "-o", "r.json")[0] == 1
    assert written()["stats"]["stop_reason"] == "error" and written()["lower_bound"] > 0


def test_the_reason_is_typed_and_printed(cli, monkeypatch):
    def ending(*options):
        status, out, _ = cli("solve", *options, "-o", "r.json")
        return status, written()["status"], written()["stats"]["stop_reason"], out

    assert ending(CASE)[:3] == (0, "optimal", "proof")
    assert ending(LONG, "--gap", 0.9)[:3] == (0, "within_gap", "gap")
    assert ending(LONG, "--time-limit", 0)[1:3] == ("time_limit", "time_limit")
    *fields, out = ending("city-m2-n12-k2-s1", "--method", "heuristic")
    assert fields == [4, "stalled", "stalled"] and "stalled" in out and "time limit" not in out

    def refuse(*_):
        raise bac.errors.LicenceError("no seat is left")

    monkeypatch.setattr("bac.solvers.gurobi.solve_mip", refuse)
    monkeypatch.setattr(heuristic, "first_plan", lambda _: [])
    *fields, out = ending(
        CASE, "--method", "bac", "--solver", "gurobi", "--threads", 1, "--cuts", "classic"
    )
    assert fields == [4, "interrupted", "licence"] and "no seat is left" in out


def test_what_is_said_of_solvers_checks_and_models(cli):
    _, out, err = cli("solve", CASE)
    assert "(bpc on highs," in out and "highs" in err and "licence" not in err
    out = cli("check", "city-m5-n10-k5-s1", FAULTS / "false_optimal.json")[1]
    assert "The lower bound and the status are not checked" in out
    out = cli("solve", CASE, "--method", "bpc", "--write-model", "root.lp")[1]
    assert "compact model, and not the model of --method bpc" in out


def test_a_plug_in_that_does_not_run_is_named(case_study):
    lines, plugins = [], [FAULTS / "placebo.py"]
    bac.solve(case_study, "bac", plugins=plugins, cuts=["classic"], log=lines.append)
    (line,) = (line for line in lines if "'placebo' does not run" in line)
    named = bac.solve(case_study, "bac", plugins=plugins, cuts=line.split("--cuts ")[1])
    assert named.stats["cuts"]["placebo"]["calls"]
    with pytest.warns(UserWarning, match="'placebo' does not run, since the method heuristic"):
        bac.solve(case_study, "heuristic", plugins=plugins)
