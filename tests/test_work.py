"""The count of work: it repeats, it limits a solve, and it holds the speed of fixed instances."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bac
from bac.bench.suite import Settings, load_instance
from bac.search.search import SCREENING
from cuts import Family
from cuts.kit.work import Step, count

DAYS = "generate:city-m5-n14-k8-s1-d4"


def solve(name, method="auto", **options):
    options = {"solver": "scip", "threads": 1} | options
    return bac.solve(load_instance(name, Settings()), method, **options)


def trace(result):
    return result.routes, result.lower_bound, result.stats["nodes"], result.stats["work"]


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("city-m10-n20-k10-s2", "bpc", {}),
        ("city-m10-n20-k10-s2", "bac", {}),
        ("city-m5-n10-k5-s1", "bac", {"cuts": "classic"}),
        ("city-m5-n10-k5-s1", "bac", {"cuts": "classic", "solver": "gurobi"}),
        ("city-m5-n10-k5-s1", "heuristic", {}),
        (DAYS, "auto", {}),
        (DAYS, "auto", {"settings": {"days.work": 1e-4}}),
        (DAYS, "auto", {"work_limit": 0.2}),
        ("night-m15-n55-k15-s1", "auto", {"work_limit": 2}),
    ],
)
@pytest.mark.long
def test_one_thread_repeats_whatever_the_clock_says(monkeypatch, name, method, options):
    first = solve(name, method, **options)
    ticks = itertools.count()
    monkeypatch.setattr("time.perf_counter", lambda: 1.0 * next(ticks))
    assert trace(solve(name, method, time_limit=1e9, **options)) == trace(first)
    assert first.stats["work"] == pytest.approx(sum(first.stats["work_by_activity"].values()))
    assert first.stats["work"] > 0 < first.stats["cpu_seconds"]


def test_it_repeats_in_another_process(cli):
    options = "city-m5-n20-k5-s6", "--threads", "1", "--work-limit", "0.25", "-o", "r.json"
    command = [sys.executable, "-m", "bac", "solve", *options]
    subprocess.run(
        command, env=os.environ | {"PYTHONHASHSEED": "7"}, capture_output=True, check=True
    )
    there = bac.Result.from_dict(json.loads(Path("r.json").read_text()))
    assert trace(there) == trace(solve(options[0], work_limit=0.25))


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        *(("night-m15-n55-k15-s1", method, {}) for method in ("bac", "bpc", "heuristic")),
        ("night-m15-n55-k15-s1", "auto", {"threads": 2}),
        ("city-m5-n20-k5-s2", "bac", {"cuts": "classic", "solver": "gurobi"}),
        ("ubike-taipei-4km", "compact", {}),
        ("generate:city-m10-n30-k16-s3-d9", "auto", {}),
    ],
)
@pytest.mark.long
def test_a_work_limit(name, method, options):
    result = solve(name, method, work_limit=1.5, **options)
    assert result.status == result.stats["stop_reason"] == "work_limit"
    assert 1.5 <= result.stats["work"] < 2.2 and "fell_back_to" not in result.stats


@pytest.mark.parametrize("method", ["bac", "bpc"])
@pytest.mark.long
def test_a_limit_at_any_moment_leaves_a_valid_bound(method):
    whole = solve("city-m5-n20-k5-s6", method)
    for share in (0, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9):
        result = solve("city-m5-n20-k5-s6", method, work_limit=share * whole.stats["work"])
        assert result.status in ("work_limit", "optimal")
        assert result.lower_bound <= whole.objective * (1 + 1e-9)


def test_a_work_limit_in_a_suite_and_a_bad_one(cli, case_study):
    Path("s.toml").write_text('work_limit = 0.3\n[[runs]]\ninstances = ["night-m15-n55-k15-s1"]')
    assert "1 work_limit" in cli("bench", "s.toml", "--records", "r")[1]
    with pytest.raises(bac.InputError, match="the work limit"):
        bac.solve(case_study, work_limit=-1)


def test_screening_is_no_work(monkeypatch):
    class Twin(Family):
        name = "twin"

        def separate(self, network, point):
            yield network.within(list(network.stations)[:3]) <= 2

    screened = solve("city-m5-n20-k5-s6", "bac", plugins=[Twin])
    monkeypatch.setattr("bac.search.host.MOVES", 0)
    bare = solve("city-m5-n20-k5-s6", "bac", plugins=[Twin])
    assert trace(screened) == trace(bare) and SCREENING in screened.stats["seconds"]


def test_what_a_family_prepares_in_its_first_call_is_not_screening():
    class Preparing(Family):
        name, is_ready = "preparing", False

        def separate(self, network, point):
            if not self.is_ready:
                self.is_ready = True
                count(Step.FLOW, 100e9 / Step.FLOW.ticks)
            return []

    assert solve("city-m5-n20-k5-s6", "bac", plugins=[Preparing]).stats["work"] > 100


def test_a_root_that_is_split_unsolved_has_no_root_bound():
    name = "generate:district-m6-n25-k8-s1"
    split = solve(name, "bpc", work_limit=3)
    assert split.stats["nodes"] > 1 and split.stats["root_bound"] is None
    whole = solve(name, "bpc", node_limit=1)
    assert whole.stats["root_bound"] == pytest.approx(whole.lower_bound)


@pytest.mark.parametrize(
    ("name", "method", "options", "ceiling", "lost"),
    [
        ("generate:night-m6-n25-k8-s62", "bpc", {}, 4, {"settings": {"master.pool_size": 0}}),
        ("city-m15-n55-k15-s2", "auto", {}, 8, None),
        ("generate:mixed-city-m8-n30-k15-s63", "bpc", {}, 2.5, None),
        ("generate:city-m8-n35-k12-s61", "bac", {}, 2, {"cuts": "default,-design-hull"}),
        ("generate:night-m6-n25-k8-s64", "bac", {}, 2.5, None),
        ("city-m5-n10-k5-s1", "bac", {"cuts": "classic"}, 1.1, {"cuts": "classic,-route-distance"}),
    ],
)
@pytest.mark.long
def test_a_proof_stays_under_its_ceiling(name, method, options, ceiling, lost):
    """A ceiling is about twice the work that is needed, and a lost rule goes through it."""
    assert solve(name, method, work_limit=ceiling, **options).status == "optimal"
    if lost:
        assert solve(name, method, work_limit=ceiling, **options | lost).status == "work_limit"
