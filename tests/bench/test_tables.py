import io
import re

import pandas as pd
import pytest

from bac.bench.records import contradictions, read_record, read_records
from bac.bench.suite import read_suite
from bac.bench.tables import make_tables, measures, pairs, paper, suites, table_files
from bac.bench.tables.pairs import Paired
from bac.shipped import ROOT

FOLDER = ROOT / "paper_tables"


@pytest.fixture(scope="module")
def records():
    return read_records(FOLDER / "records")


@pytest.fixture(scope="module")
def problem_2(records):
    runs = [r for r in records if r.suite == "table5" and "m5-n10" in r.run.instance]
    return [record for record in runs if record.run.seed == 0]


def altered(record, **result):
    return type(record).model_validate(record.model_dump() | {"result": record.result | result})


def with_other(record, key):
    data = record.model_dump()
    (data["environment"] if key == "cpu" else data["run"]["options"])[key] = 7
    return type(record).model_validate(data)


def test_the_committed_tables_are_those_of_the_committed_records(records):
    files = table_files(make_tables(records), subfolders=True)
    for name, text in files.items():
        assert (FOLDER / name).read_text("utf-8") == text, f"{name} is stale: run make tables"
    found = (file for pattern in ("csv/*", "tex/*") for file in FOLDER.glob(pattern))
    assert {file.relative_to(FOLDER).as_posix() for file in found} <= files.keys()
    assert not contradictions(records)
    solvers = {record.result["solver"] for record in records if record.result}
    assert solvers <= {"scip", "cpsat", None}


def test_a_note_is_short_and_a_csv_file_holds_numbers(records):
    words = {
        "Problem",
        "Suite",
        "Instance",
        "Method",
        "Status",
        "Verdict",
        "Options",
        "On",
        "Set",
        "File",
    }
    words |= {
        "Against",
        "Seeds",
        "From",
        "Design",
        "Routes",
        "Said proven",
        "Ours is",
        "Release",
        "Commit",
    }
    for table in make_tables(records):
        assert len(table.note.split()) <= 40, table.name
        frame = pd.read_csv(io.StringIO(table.csv()))
        assert set(frame.select_dtypes(exclude="number")) <= words | {"Code", "CPU", "Solver"}, (
            table.name
        )


def test_no_record_holds_public_data(records):
    assert all(r.run.instance.startswith("ubike") for r in records if r.instance)
    ours = re.compile(r"(mixed-)?(city|district|night)-m\d|ubike-taipei|capacitated-depots")
    for record in records:
        if record.solved and not ours.match(record.run.instance):
            assert not record.solved.routes and "notes" not in record.solved.stats


def test_each_figure_in_the_readme_is_from_the_records(records):
    before, table, after = re.split("<!-- /?table5 -->", (ROOT / "README.md").read_text("utf-8"))
    made = paper.headline(records)
    assert table.split() == f"{made.grid()} {made.note}".split()
    prose = re.sub(r"(?s)```.*?```|\]\(.*?\)|Table 5|Python 3.11|Yang \(2020\)", "", before + after)
    assert not re.findall(r"\d+", prose)


def test_table_5_is_of_its_suite_and_of_one_solver(records, monkeypatch):
    monkeypatch.setattr("bac.bench.cpsat.require_honoured", lambda options: None)
    wanted = {run.identity.stem: run.identity for run in read_suite("table5", None, {})}
    runs = [record.run for record in records if record.suite == "table5"]
    assert {run.stem for run in runs} == wanted.keys()
    assert all(set(run.differences(wanted[run.stem])) <= {"other code"} for run in runs)
    assert len({run.code for run in runs}) == 1
    assert pairs.REFUSED not in (FOLDER / "table5_ratios.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("time_limit", "time limits"),
        ("threads", "threads"),
        ("memory_limit", "memory limits"),
        ("cpu", "machines"),
    ],
)
def test_a_speed_up_is_refused_across_unequal_budgets(problem_2, key, cause):
    ours = next(r for r in problem_2 if r.run.method == "auto")
    uneven = [with_other(r, key) if r is ours else r for r in problem_2]
    *_, ratios = paper.tables(uneven)
    assert {row[1] for row in ratios.rows if pairs.REFUSED in row} == {"auto"}
    assert f"refused: unequal {cause}" in ratios.grid()
    assert pairs.REFUSED in pairs.compare([ours], [with_other(ours, key)])[1].rows[0]
    asked = pairs.compare([ours], [with_other(ours, key)], any_threads=True)[1]
    assert (pairs.REFUSED in asked.rows[0]) == (key != "threads")


def test_a_speed_up_is_refused_across_other_instances(problem_2):
    runs = [record for record in problem_2 if record.run.method == "auto"]
    assert Paired(runs, runs).cells()[:3] == ["1.00", "1.00 to 1.00", "0/6/0"]
    assert Paired(runs[1:], runs).cells()[0] == pairs.REFUSED


def test_a_time_out_counts_as_its_limit(records):
    record = next(r for r in records if r.suite == "table5" and measures.proven(r))
    limit = record.run.options["time_limit"]
    runs = [altered(record, seconds=3.0), altered(record, status="time_limit", seconds=limit + 0.3)]
    mean = measures.mean_time(runs, measures.to_proof)
    assert mean == (pytest.approx((4 * (limit + 1)) ** 0.5 - 1), 1, 0) and mean.shown().startswith(
        "≥"
    )
    assert Paired(runs[:1], runs[1:]).cells()[0] == f"≤ {pairs.figure(3 / limit)}"
    gave_up = altered(record, status="feasible", seconds=0.1)
    assert measures.to_proof(gave_up) == (limit, 1, 0)


def test_a_small_ratio_keeps_two_digits():
    assert [pairs.figure(ratio) for ratio in (0.05, 0.0999, 0.1)] == ["0.050", "0.10", "0.10"]


def test_mean_work_is_a_floor_where_a_run_was_stopped(problem_2):
    record = next(r for r in problem_2 if r.run.method == "auto")
    done = altered(record, stats=record.result["stats"] | {"work": 3.0})
    stopped = altered(record, status="time_limit", stats=record.result["stats"] | {"work": 15.0})
    rival = next(r for r in problem_2 if r.run.method == "cpsat")
    assert measures.mean_work([done]) == "3.0"
    assert measures.mean_work([done, stopped]) == "≥ 7.0"
    assert measures.mean_work([done, rival]) == "-"


def test_fresh_seeds_stand_under_the_same_method_on_those_of_table_5(problem_2):
    runs = [record for record in problem_2 if record.run.method == "auto"]
    stopped = altered(
        runs[0], status="time_limit", objective=100, lower_bound=98, stats={"nodes": 1}
    )
    table = paper.fresh_seeds([*problem_2, stopped.model_copy(update={"table": paper.FRESH})])
    rows = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    shown = [[row[key] for key in ("Method", "Seeds", "Proven", "Widest gap")] for row in rows]
    assert shown == [["auto", "Table 5", "6 of 6", "0.00%"], ["auto", "fresh", "0 of 1", "2.00%"]]


def test_the_warning_of_mixed_records_names_only_what_differs(records):
    record = records[0]
    moved = record.model_copy(update={"environment": {"cpu": "another"}})
    assert suites.mixture([record, record]) is None
    assert suites.mixture([record, moved]) == "These records are mixed: 2 kinds of CPU."


def test_two_runs_that_disagree(records):
    record = next(r for r in records if r.solved.status == "optimal")
    wrong = altered(record, status="infeasible", objective=None, lower_bound=None, routes=[])
    assert "claims no plan" in contradictions([record, wrong])[0]


def test_only_a_disputed_value_may_lie_below_a_bound(records):
    (record,) = (r for r in records if r.reference and r.reference.disputed)
    assert not contradictions([record])
    trusted = record.reference.model_copy(update={"disputed": False})
    assert contradictions([record.model_copy(update={"reference": trusted})])


def test_compare(problem_2):
    runs = [record for record in problem_2 if record.run.method == "auto"]
    slow, fast = ([altered(r, seconds=s + k) for k, r in enumerate(runs)] for s in (20.0, 2.0))
    each_run, verdict = pairs.compare(slow, fast)
    assert len(each_run.rows) == 6 and "better" in verdict.rows[0] and "6/0/0" in verdict.rows[0]
    assert all(f"city-m5-n10-k5-s{seed}" in each_run.grid() for seed in range(1, 7))
    assert "worse" in pairs.compare(fast, slow)[1].rows[0]
    assert r"\label{tab:compare_verdict}" in verdict.latex()


def test_a_side_that_leaves_runs_unfinished_does_not_win_by_it(problem_2):
    runs = [record for record in problem_2 if record.run.method == "auto"]
    baseline = [altered(record, seconds=55.0) for record in runs]
    quicker = [altered(record, seconds=30.0) for record in runs]
    assert Paired(quicker, baseline).time.verdict == "better"
    quicker[0] = altered(runs[0], status="time_limit", seconds=60.0)
    compared = Paired(quicker, baseline)
    assert compared.time.high < 1 and "left more runs unfinished" in compared.verdict()
    assert compared.cells()[0].startswith("≥") and "1 against 0" in compared.cells()


def test_unfinished_runs_are_scored_by_their_gap_over_time(problem_2):
    def stuck(record, since):
        limit = record.run.options["time_limit"]
        history = [[since * limit, 100, 50], [0.75 * limit, 100, 90]]
        stats = record.result["stats"] | {"history": history}
        return altered(
            record, status="time_limit", seconds=limit, objective=100, lower_bound=90, stats=stats
        )

    runs = [record for record in problem_2 if record.run.method == "auto"]
    assert measures.mean_gap(stuck(runs[0], 0.25)) == pytest.approx(0.25 + 0.5 * 0.5 + 0.25 * 0.1)
    cells = Paired(*([stuck(record, since) for record in runs] for since in (0.02, 0.5))).cells()
    assert cells[0] == "-" and cells[-1].endswith("better") and "no run finished" in cells[-2]


def test_the_records_of_each_release_name_its_one_clean_commit(records):
    releases = measures.grouped(records, measures.release)
    assert releases.keys() == {"0.3.0", "0.4.0"}
    assert {record.suite for record in releases["0.3.0"]} == {"releases"}
    for own in releases.values():
        (commit,) = {record.environment["commit"] for record in own}
        assert f"`{commit}`" in (FOLDER / "README.md").read_text("utf-8") and "dirty" not in commit
        assert len({record.run.code for record in own}) == 1


@pytest.mark.parametrize(
    ("name", "release"),
    [("record-1.json", "0.1.0"), *((f"record-1-of-{r}.json", r) for r in ("0.2.0", "0.3.0"))],
)
def test_a_record_that_an_earlier_release_wrote_makes_tables(name, release):
    record = read_record(ROOT / "tests/released" / name)
    files = table_files(make_tables([record]), subfolders=True)
    assert f"{record.solved.objective:,.2f}" in files["runs.md"]
    assert release in files["provenance.md"]


def failed(record, how):
    if how == "licence":  # in mid-solve, so there is a result
        return altered(record, status="feasible", stats={"stop_reason": "licence", "reason": "no"})
    return type(record).model_validate(record.model_dump() | {"outcome": how})


@pytest.mark.parametrize("how", ["error", "crashed", "hung", "out_of_memory", "licence"])
def test_a_failed_run_is_shown_as_failed_and_enters_no_ratio(problem_2, how):
    runs = [failed(r, how) if r.run.method == "compact" else r for r in problem_2]
    times, proofs, ratios = paper.tables(runs)
    assert "failed (0 of 6)" in times.rows[0]
    assert [row[5:] for row in proofs.rows if row[1] == "compact"] == [["failed"] * 5]
    assert {row[3] for row in ratios.rows if row[2] == "compact"} == {"failed"}


def test_the_other_runs_are_measured_as_if_a_failed_one_were_not_there(problem_2):
    runs = [record for record in problem_2 if record.run.method == "auto"]
    slow, fast = ([altered(r, seconds=s + k) for k, r in enumerate(runs)] for s in (20.0, 2.0))
    broken = [failed(slow[0], "error"), *slow[1:]]
    mean = measures.mean_time(slow[1:], measures.to_proof)
    assert measures.mean_time(broken, measures.to_proof).shown() == f"{mean.shown()}, 1 failed"
    assert Paired(fast, broken).time == Paired(fast[1:], slow[1:]).time
    assert "0 against 0; failed: 0 against 1" in Paired(fast, broken).cells()
    assert Paired([failed(fast[0], "error"), *fast[1:]], slow).time.verdict == "undecided"


def test_no_table_depends_on_the_name_of_a_suite(problem_2):
    def made(name):
        runs = [r.model_copy(update={"suite": name, "table": None}) for r in problem_2]
        return {table.name: table.csv().replace(name, "") for table in make_tables(runs)}

    assert "bac, classic" in made("slice")["table5"]
    assert all(made(name) == made("slice") for name in ("table5", "fresh-seeds", "releases"))


def test_two_solvers_have_a_ratio_for_each_method(problem_2):
    def on_gurobi(record):
        data = record.model_dump()
        data["run"]["options"]["solver"] = "gurobi"
        return type(record).model_validate(data)

    runs = [record for record in problem_2 if record.run.method in ("bac", "auto")]
    verdict = pairs.compare(runs, list(map(on_gurobi, runs)))[1]
    assert [row[5] for row in verdict.rows] == ["1.00"] * 4
    assert verdict.rows[2][0] == "auto (gurobi) against auto"


def test_an_unfinished_run_is_on_the_clock_of_the_finished_ones(problem_2):
    def on_a_busy_core(status, seconds):
        data = altered(problem_2[0], status=status, seconds=seconds).model_dump()
        data["run"]["options"] |= {"threads": 1, "time_limit": 3}
        data["result"]["stats"] = {"cpu_seconds": seconds / 2}
        return type(problem_2[0]).model_validate(data)

    runs = [on_a_busy_core(*run) for run in (("optimal", 2), ("time_limit", 3.2), ("feasible", 1))]
    assert [Paired(runs, runs).measure(r)[:2] for r in runs] == [(1, 0), (1.6, 1), (1.5, 1)]
