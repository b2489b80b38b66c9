"""A fair experiment: shuffles, turns, machines, two checkouts, and the trial of a family."""

import json
import shutil
from pathlib import Path

import pytest

import bac
from bac.bench import campaign, trial
from bac.bench.records import read_records
from bac.bench.runner import shuffled
from bac.bench.suite import read_suite
from bac.problem.awkward import awkward_instance
from bac.problem.generator import generate, with_days
from bac.shipped import ROOT

PLACEBO = Path(__file__).parents[1] / "faults/running/placebo.py"
TWO_OPTIONS = """
shuffle = true
[[runs]]
instances = ["city-m5-n10-k5-s1"]
methods = ["bac"]
cuts = ["classic"]
seeds = [0, 1]
options = [{ label = "zulu" }, { label = "alpha", without = ["capacity"] }]
"""
SPY = """
import os, sys, cuts
class Spy(cuts.Family):
    name = "spy"
    def separate(self, network, point):
        fresh = "this_is_slow" not in sys.modules
        sys.modules["this_is_slow"] = sys
        with open({!r}, "a") as notes:
            print(network.size, len(os.sched_getaffinity(0)), fresh, file=notes)
        return []
"""


def test_a_shuffle_is_the_same_problem():
    for instance in [*map(awkward_instance, range(12)), with_days(generate(3, 7, 7, "city", 1), 3)]:
        other = shuffled(instance, 5)
        plain, result = bac.solve(instance), bac.solve(other)
        assert result.status == plain.status
        assert not result.routes or bac.check(instance, result).cost == pytest.approx(
            plain.objective
        )
    assert other.stations != instance.stations != shuffled(instance, 6).stations


def test_a_shuffle_changes_the_search():
    instance, options = bac.read("city-m5-n10-k5-s1"), {"cuts": "classic", "solver": "scip"}
    results = [bac.solve(shuffled(instance, k), "bac", threads=1, **options) for k in range(3)]
    assert len({result.stats["nodes"] for result in results}) > 1


def test_the_sides_take_turns_to_go_first(cli):
    Path("suite.toml").write_text(TWO_OPTIONS)
    blocks = campaign.blocks(read_suite("suite.toml", None, {}))
    assert [[run.identity.label for run in block] for block in blocks] == [
        ["zulu", "alpha"],
        ["alpha", "zulu"],
    ]


@pytest.mark.long
def test_shuffles_the_baseline_and_a_resumption_elsewhere(cli):
    Path("suite.toml").write_text(TWO_OPTIONS)
    bench = "bench", "suite.toml", "--records", "records"
    assert cli(*bench, "--jobs", 2)[0] == 0
    records = read_records(Path("records"))
    assert len({r.solved.stats["work"] for r in records if r.run.label == "zulu"}) == 2
    assert cli("tables", "records", "--output", "tables")[0] == 0
    _, first, second = Path("tables/ablation.csv").read_text().splitlines()
    assert ",zulu," in first and ",alpha," in second and "undecided" in second

    alpha, _, zulu, _ = sorted(Path("records").glob("*.json"))
    moved = json.loads(zulu.read_text())
    moved["environment"]["host"] = "another"
    kept = alpha.read_text()
    alpha.unlink()
    assert "3 done, 1 to go" in cli(*bench, "--dry-run")[1]
    assert "2 done, 2 to go" in cli(*bench, "--dry-run", "--slurm")[1]
    zulu.write_text(json.dumps(moved))
    out = cli(*bench, "--dry-run")[1]
    assert "2 done, 2 to go" in out and "from another machine" in out
    alpha.write_text(kept)
    assert "3 done, 1 to go" in cli(*bench, "--dry-run")[1]


@pytest.mark.long
def test_two_checkouts_side_by_side(cli, monkeypatch):
    for folder in ("bac", "cuts", "instances/case_study"):
        shutil.copytree(ROOT / folder, Path("other", folder))
    settings = Path("other/bac/options.py")
    settings.write_text(settings.read_text().replace(" 10.0,", " 400.0,"))
    Path("suite.toml").write_text('[[runs]]\ninstances = ["city-m5-n10-k5-s[12]"]')
    status, out, _ = cli("bench", "suite.toml", "--records", "records", "--against", "other")
    assert status == 0 and "after against before" in out
    before, after = (read_records(Path("records", side)) for side in ("before", "after"))
    assert before[0].run.code != after[0].run.code
    assert all(a.solved.stats["work"] > b.solved.stats["work"] for a, b in zip(before, after))
    assert "not a checkout" in cli("bench", "suite.toml", "--against", "records")[2]


def test_a_run_has_one_core_and_its_first_calls_are_off_the_clock(cli, tmp_path):
    Path("spy.py").write_text(SPY.format(str(tmp_path / "notes")))
    assert cli("cuts", "trial", "spy.py", "city-m5-n10-k5-s1", "--seeds", 1, "--jobs", 1)[0] == 0
    notes = {tuple(line.split()) for line in Path("notes").read_text().splitlines()}
    assert {note for note in notes if note[0] == "15"} == {("15", "1", "False")}


@pytest.mark.long
def test_a_trial_of_a_placebo_leaves_the_search_as_it_was(cli):
    outputs = [part for kind in ("json", "md", "csv", "tex", "png") for part in ("-o", f"t.{kind}")]
    command = "cuts", "trial", PLACEBO, "city-m5-n10-k5-s[13]", "--cuts", "classic", "--seeds", 2
    command += "--scope", "whole"
    status, out, err = cli(*command, "--records", "records", *outputs)
    assert status == 0 and "It found no cut" in out and "8 to go" in err and "to go\n" in err
    found = json.loads(Path("t.json").read_text())
    assert found["low"] <= found["ratio"] <= found["high"] and found["pairs"] == 4
    assert found["verdict"] in out.splitlines()[-1]
    for row in found["instances"]:
        assert row["nodes"]["with"] == row["nodes"]["without"] > 1
        assert row["root_gap"]["with"] == row["root_gap"]["without"] > 0
    assert (
        Path("t.png").read_bytes().startswith(b"\x89PNG")
        and "tab:trial" in Path("t.tex").read_text()
    )
    again = cli(*command, "--records", "records")
    assert "8 done, 0 to go" in again[2] and again[1] == out


def test_the_whole_trial():
    _, runs = trial.paired_runs("capacity", (), scope="whole")
    assert len(runs) == 35 * 3 * 2 and {run.identity.seed for run in runs} == {0, 1, 2}
    assert all(run.settings.cuts[0] == "default" and not run.settings.vehicles for run in runs)


@pytest.mark.parametrize(
    ("family", "method", "base"), [("capacity", "bac", "classic"), ("rank-one", "bpc", "default")]
)
def test_the_routing_trial_fixes_the_best_design(family, method, base):
    name, controls = "city-m5-n10-k5-s1", {"gap": 0.01, "settings": {"bac.root_patience": 2}}
    best = bac.solve(instance := bac.read(name))
    for run in trial.paired_runs(family, name, **controls)[1]:
        settings, used = run.settings, {route.depot for route in best.routes}
        assert (run.identity.method, settings.cuts[0]) == (method, base)
        assert (
            {*settings.open_depots}
            == used
            == {d.id for d in instance.depots} - {*settings.closed_depots}
        )
        assert settings.vehicles == (len(best.routes),) * 2
        assert settings.model_dump(include={*controls}) == controls


@pytest.mark.long
def test_a_trial_tells_the_gap_that_is_closed_and_whether_there_is_room():
    names = ["generate:night-m4-n25-k16-s73-b-4", "generate:night-m4-n25-k16-s74-b4"]
    routing = bac.trial("capacity", names, seeds=1, node_limit=30).to_dict()
    closed = routing["root_gap_closed"]
    assert (
        closed["low"] <= closed["mean"] <= closed["high"] and closed["mean"] > 0.5 < routing["room"]
    )
    whole = bac.trial(PLACEBO, "city-m5-n10-k5-s1", seeds=1, scope="whole").to_dict()
    assert (
        whole["room"] < 0.5 and "no room" in whole["in_words"] and whole["root_gap_closed"] is None
    )


@pytest.mark.long
def test_a_trial_of_a_built_in_family(cli):
    options = "--scope", "whole", "--cuts", "classic", "--seeds", 1, "-o", "t.json"
    assert cli("cuts", "trial", "design-hull", "city-m5-n10-k5-s[13]", *options)[0] == 0
    found = json.loads(Path("t.json").read_text())
    assert found["mean"]["cuts"] > 0 and found["by_work"]["wins"] == 2


@pytest.mark.long
def test_an_invalid_family_gets_no_verdict(cli):
    Path("wrong.py").write_text(
        PLACEBO.read_text().replace("return []", "yield network.routes() <= 0")
    )
    status, out, err = cli("cuts", "trial", "wrong.py", "ubike-taipei-3km", "--jobs", 1)
    assert (status, out) == (1, "") and "is not valid" in err
    assert "no instance matches" in cli("cuts", "trial", "capacity", "nowhere")[2]
    assert "should end in" in cli("cuts", "trial", "capacity", "-o", "t.doc")[2]


def test_compare_adds_each_family_to_the_given_ones(cli):
    instances = "city-m5-n10-k5-s1", "city-m5-n10-k5-s2"
    status, out, _ = cli("cuts", "compare", *instances, "--cuts", "classic", "-o", "t.csv")
    rows = [line.split(",") for line in Path("t.csv").read_text().splitlines()]
    closed = {tuple(row[:2]): float(row[3]) for row in rows[1:]}
    each = [closed[name, "with design-hull"] for name in instances]
    assert (
        status == 0 and "mean of 2" in out and closed["mean of 2", "those given"] == 0 < min(each)
    )
    assert closed["mean of 2", "with design-hull"] == pytest.approx(sum(each) / 2, abs=0.001)
    assert not any(row[1] == "with capacity" for row in rows)
