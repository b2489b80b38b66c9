"""No command harms a file, and limits on size come before the work."""

import csv
import gzip
import json
import os
import shutil
import tracemalloc
from pathlib import Path

import pytest

import bac
from bac.certificate import checker
from bac.shipped import ROOT

CASE, FAULTS = "ubike-taipei-4km", ROOT / "tests/faults"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "solve i.json --plugin mine.py -o mine.py",
        "solve i.json --plugin mine.py --log link.py",
        "solve i.json --debug-plan r.json -o r.json",
        "solve i.json --debug-plan r.json -o hard.json",
        "solve i.json -o same.csv --plot same.csv",
        "solve i.json --plot same.csv --plot ./feed/../same.csv",
        "solve i.json --start r.json -o r.json --log r.json",
        "solve i.json --start r.csv --plot r.csv",
        "plot i.json r.csv -o r.csv",
        "plot i.json r.json -o a.png -o a.png",
        "certify i.json r.json -o p.json --plan p.json",
        "certify i.json r.json -o r.json",
        "verify i.json r.json -o i.json",
        "convert feed -o feed/station_status.json",
        "convert feed/station_information.json -o feed/station_status.json",
        "cuts compare i.json --plugin r.csv -o r.csv",
        "cuts trial mine.py i*.json -o i.json",
        "sweep r.csv --vary max-distance --values 9 -o r.csv",
    ],
)
def test_no_output_is_an_input_or_another_output(cli, tiny, command):
    Path("i.json").write_text(json.dumps(tiny))
    Path("r.csv").write_text(json.dumps(tiny))
    shutil.copy(ROOT / "tests/released/result-1.json", "r.json")
    shutil.copy(FAULTS / "running/placebo.py", "mine.py")
    shutil.copytree(FAULTS / "readers/feed-camel", "feed")
    os.symlink("mine.py", "link.py"), os.link("r.json", "hard.json")
    before = contents()
    status, _, err = cli(*command.split())
    assert status == 2 and "is also an" in err and contents() == before


def test_an_instance_may_be_written_again_beside_its_feed(cli):
    shutil.copytree(FAULTS / "readers/feed-camel", "feed")
    assert [cli("convert", "feed", "-o", "feed/i.json")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("options", ["--upper-bound 1700000", "--time-limit 0"])
def test_going_on_in_place_loses_neither_the_plan_nor_its_proof(cli, options):
    cli("solve", CASE, "-o", "a.json")
    before = contents()
    err = cli("solve", CASE, "--start", "a.json", "-o", "a.json", *options.split())[2]
    assert contents() == before and "is left as it was" in err


def test_going_on_in_place_improves_and_keeps_the_mode(cli):
    cli("solve", CASE, "--close", "A", "-o", "a.json")
    os.chmod("a.json", 0o600)
    assert cli("solve", CASE, "--start", "a.json", "-o", "a.json")[0] == 0
    assert json.loads(Path("a.json").read_text())["objective"] == 1_722_520
    assert os.stat("a.json").st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["x\r=1+1", "x\n=1+1", 'x\r\n"=1,+1'])
def test_a_name_stays_in_its_cell(cli, tiny, name):
    tiny["stations"][0]["name"] = name
    Path("i.json").write_text(json.dumps(tiny))
    cli("solve", "i.json", "--plot", "s.csv")
    with open("s.csv", newline="", encoding="utf-8-sig") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    assert sorted(names) == ["", "", "", "", name]


def test_the_checker_alone_refuses_a_repeated_key_or_id(tmp_path, tiny):
    (path := tmp_path / "i.json").write_text('{"max_route_distance": 1, ' + json.dumps(tiny)[1:])
    with pytest.raises(checker.RefusalError, match="given twice"):
        checker.read(path)
    tiny["depots"][1]["id"] = "A"
    with pytest.raises(checker.RefusalError, match="used twice"):
        checker.Instance(tiny)


def peak_megabytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("key", "rows", "cause"),
    [
        ("stations", 10**6, "limit is 5000"),
        ("depots", 10**5, "limit is 5000"),
        ("vehicles", 10**5, "limit is 50"),
        ("days", 10**5, "limit is 1000"),
        ("assumptions", 10**5, "assumptions[0]"),
    ],
)
def test_a_limit_is_named_before_any_work(cli, tiny, key, rows, cause):
    Path("i.json").write_text(json.dumps(tiny | {key: [{}] * rows}))
    (status, _, err), peak = peak_megabytes(lambda: cli("solve", "i.json"))
    assert status == 2 and cause in err and peak < 300


def test_only_the_first_bad_route_of_a_result_is_looked_at():
    def read():
        with pytest.raises(bac.InputError, match=r"routes\[0\]"):
            bac.Result.from_dict({"routes": [{}] * 10**5})

    assert peak_megabytes(read)[1] < 10


@pytest.mark.parametrize("node", ["{}", "[]", '""'])
def test_a_certificate_of_millions_of_nodes_is_not_parsed(cli, node):
    text = '{"certificate": 1, "nodes": [' + f"{node}," * 16 * 10**6 + "0]}"
    Path("p.gz").write_bytes(gzip.compress(text.encode(), 1))
    (status, _, err), peak = peak_megabytes(lambda: cli("verify", CASE, "p.gz"))
    assert status == 2 and "holds more than" in err and peak < 300


def test_a_certificate_whose_time_is_up_at_once_has_the_bound_0(cli):
    cli("solve", CASE, "-o", "r.json")
    assert cli("certify", CASE, "r.json", "-o", "p.gz", "--time-limit", 0)[0] == 0
    status, out, _ = cli("verify", CASE, "p.gz")
    assert status == 0 and "1,722,520.00, and none costs less than 0.00" in out
