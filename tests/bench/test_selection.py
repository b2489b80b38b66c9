"""Parts of a suite, and parts of its tables."""

import csv
import re
from pathlib import Path

import pytest

from bac.bench import cpsat
from bac.bench.records import read_records
from bac.shipped import ROOT

SUITE = """[[runs]]
instances = ["ubike-taipei-3km", "ubike-taipei-4km", "generate:city-m2-n5-k5-s1"]
methods = {}
options = [{{ label = "exact" }}, {{ label = "near [1%]", gap = 0.01 }}]
"""
MEASURED = re.compile("seconds|0.8%|MB", re.IGNORECASE)
CASE_STUDY = ROOT / "paper_tables/records/case-study"


@pytest.fixture
def listed(cli):
    def call(*options, methods=("bac", "bpc")):
        Path("suite.toml").write_text(SUITE.format(list(methods)))
        status, out, call.err = cli("bench", "suite.toml", "--dry-run", *options)
        return set(filter(None, out.splitlines()[1:])) if status == 0 else None

    return call


def test_only_matches_a_whole_instance_method_or_label(listed):
    assert len(listed()) == 12
    assert len(listed("--only", "ubike-*")) == 8
    assert len(listed("--only", "near [1%]")) == 6
    assert len(listed("--only", "bpc", "--only", "exact", "--only", "*-4km")) == 1
    assert listed("--only", "ubike") is None and "leaves no run" in listed.err


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_shards_divide_the_suite_by_whole_blocks(listed, count):
    shards = [listed("--shard", f"{number + 1}/{count}") for number in range(count)]
    assert set().union(*shards) == listed() and sum(map(len, shards)) == 12
    assert sum(len({name.split(".")[0] for name in shard}) for shard in shards) == 3


@pytest.mark.parametrize("shard", ["0/2", "3/2", "1/0", "1", "a/b", ""])
def test_a_bad_shard_is_refused(listed, shard):
    assert listed("--shard", shard) is None and "I from 1 to N" in listed.err


def test_a_suite_runs_without_a_missing_rival_and_says_so(listed, monkeypatch):
    monkeypatch.setattr(cpsat, "is_installed", lambda: False)
    assert listed(methods=["bac", "cpsat"]) == listed(methods=["bac"]) != set()
    listed(methods=["bac", "cpsat"])
    assert "6 runs are left out" in listed.err and "OR-Tools" in listed.err


@pytest.mark.long
def test_two_shards_give_the_records_and_the_tables_of_the_whole(cli):
    Path("suite.toml").write_text(SUITE.format(["bpc"]))
    assert cli("bench", "suite.toml", "--records", "whole")[0] == 0
    for shard in ("1/2", "2/2", "4/4"):  # the last is empty
        assert cli("bench", "suite.toml", "--records", "parts", "--shard", shard)[0] == 0
    assert "6 done, 0 to go" in cli("bench", "suite.toml", "--records", "parts")[1]

    def untimed(folder):
        assert cli("tables", folder, "-o", f"{folder}-tables", "--only", "runs")[0] == 0
        rows = csv.DictReader(Path(f"{folder}-tables/runs.csv").read_text().splitlines())
        return (
            [(r.run, r.solved.routes, r.solved.stats["work"]) for r in read_records(Path(folder))],
            [[row[key] for key in row if not MEASURED.search(key)] for row in rows],
        )

    assert untimed("parts") == untimed("whole") and len(untimed("whole")[1]) == 6


def test_one_figure_or_table_is_made_alone(cli):
    assert cli("tables", CASE_STUDY, "-o", "out", "--only", "profiles")[0] == 0
    assert cli("tables", CASE_STUDY, "-o", "out", "--only", "runs")[0] == 0
    assert {file.stem for file in Path("out").iterdir()} == {"profiles", "runs"}  # no all.tex
    picture = Path("out/profiles.pdf").read_bytes()
    assert b"/FontFile2" in picture and b"/Type3" not in picture
    assert "did you mean 'profiles'" in cli("tables", CASE_STUDY, "-o", "o", "--only", "profile")[2]
