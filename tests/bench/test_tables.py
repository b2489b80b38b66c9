import pytest

from bac.bench.records import contradictions, read_records
from bac.bench.tables import campaigns, make_tables, measures, table_files
from bac.bench.tables.measures import Timing
from bac.shipped import ROOT

FOLDER = ROOT / "paper_tables"


@pytest.fixture(scope="module")
def records():
    return read_records(FOLDER / "records")


def altered(record, **result):
    return type(record).model_validate(record.model_dump() | {"result": record.result | result})


def test_the_committed_tables_are_those_of_the_committed_records(records):
    for name, text in table_files(make_tables(records)).items():
        assert (FOLDER / name).read_text("utf-8") == text, f"{name} is stale: run make tables"
    assert not contradictions(records)
    assert all(r.run.instance.startswith("ubike") for r in records if r.instance)
    assert {record.result["solver"] for record in records if record.result} <= {"scip", None}


def test_a_time_out_counts_as_its_limit(records):
    record = next(r for r in records if r.suite == "table5" and measures.proven(r))
    limit = record.run.options["time_limit"]
    runs = [altered(record, seconds=3.0), altered(record, status="time_limit", seconds=limit + 0.3)]
    mean = measures.mean_time(runs, measures.to_proof)
    assert mean == (pytest.approx((4 * (limit + 1)) ** 0.5 - 1), 1) and str(mean).startswith("≥")
    assert Timing(2, 0).speed_up_over(Timing(20, 1)) == "at least 10"
    assert Timing(0.1, 0).speed_up_over(Timing(123.4, 0)) == "1234"
    assert Timing(20, 1).speed_up_over(Timing(2, 0)) == "at most 0.1"


def test_the_warning_of_mixed_records_names_only_what_differs(records):
    record = records[0]
    moved = record.model_copy(update={"environment": {"cpu": "another"}})
    assert campaigns.mixture([record, record]) is None
    assert campaigns.mixture([record, moved]) == "These records are mixed: 2 kinds of CPU."


def test_two_runs_that_disagree(records):
    record = next(r for r in records if r.solved.status == "optimal")
    wrong = altered(record, status="infeasible", objective=None, lower_bound=None, routes=[])
    assert "claims no plan" in contradictions([record, wrong])[0]


def test_only_a_disputed_value_may_lie_below_a_bound(records):
    (record,) = (r for r in records if r.reference and r.reference.disputed)
    assert not contradictions([record])
    trusted = record.reference.model_copy(update={"disputed": False})
    assert contradictions([record.model_copy(update={"reference": trusted})])


def test_compare(records):
    record = next(r for r in records if measures.proven(r))
    slow, fast = altered(record, seconds=10.0), altered(record, seconds=2.0)
    assert campaigns.compare([slow], [fast]).rows[0][3::3] == ["5", "better"]
    assert campaigns.compare([fast], [slow]).rows[0][-1] == "worse"
