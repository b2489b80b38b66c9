import csv
import json
from pathlib import Path

import pytest

import bac
from bac.report.text import Table, money

NAMES = ["<script>alert(1)</script>", "=1+1", "$x_1%", "[bold]`${{7*7}}`\x1b[2J", "市政府"]


@pytest.fixture
def named(tiny, cli):
    for place, name in zip(tiny["depots"][::-1] + tiny["stations"], NAMES[::-1]):
        place.update(name=name, lat=25 + place["x"] / 1000, lon=121)
    Path("named.json").write_text(json.dumps(tiny | {"name": "".join(NAMES)}))
    return "named.json"


def test_every_output_keeps_names_as_text(cli, named):
    files = [f"plan.{suffix}" for suffix in ("png", "svg", "pdf", "html", "geojson", "csv")]
    status, out, _ = cli("solve", named, "-o", "result.json", *(f"--plot={file}" for file in files))
    assert status == 0 and "[bold]" in out and "<script>" in out and "\x1b" not in out
    assert (
        Path("plan.png").read_bytes()[:4] == b"\x89PNG"
        and Path("plan.pdf").read_bytes()[:4] == b"%PDF"
    )
    assert "$x_1%" in Path("plan.svg").read_text() and "<script" not in Path("plan.svg").read_text()
    page = Path("plan.html").read_text()
    assert "<script>alert" not in page and "${" not in page and "&#60;script&#62;alert" in page
    # OpenStreetMap's own tiles need a Referer, which a page opened from disk does not send.
    assert "tiles.openfreemap.org" in page and "tile.openstreetmap.org" not in page

    features = json.loads(Path("plan.geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"][0] == [121, 25]
    assert {feature["properties"].get("name") for feature in features} == {None, *NAMES}
    rows = list(csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines()))
    assert "'=1+1" in [row["name"] for row in rows]
    assert (
        sum(int(row["usable_change"]) for row in rows) == 0 and rows[-1]["distance_so_far"] == "12"
    )

    assert cli("plot", named, "result.json", "-o", "again.csv")[0] == 0
    assert Path("again.csv").read_bytes() == Path("plan.csv").read_bytes()


def test_a_table_escapes_for_each_format():
    table = Table(
        "t",
        "Caption",
        ["name", "value"],
        [["$x_1%|", -1.5], ["=1+1", money(1234.5)], ["[bold]", "<b>"]],
    )
    assert r"\$x\_1\%\textbar{}" in table.latex() and "\n{[}bold]" in table.latex()
    assert r"\$x\_1%\|" in table.markdown() and r"\<b\>" in table.markdown()
    assert table.csv().splitlines()[1:3] == ["$x_1%|,-1.5", "'=1+1,1234.5"]


def test_an_impossible_output_is_refused_before_the_solve(cli, monkeypatch):
    monkeypatch.setattr(bac, "solve", None)
    assert "needs a lat and a lon" in cli("solve", "ubike-taipei-4km", "--plot", "map.html")[2]
    assert "should end in" in cli("solve", "ubike-taipei-4km", "--plot", "plan.gif")[2]


def test_sweep_repeats_the_papers_analysis(cli):
    options = (
        "--vary",
        "max-distance",
        "--values",
        "1000,3000,4000,10000",
        "-o",
        "s.csv",
        "--plot",
        "s.svg",
    )
    assert cli("sweep", "ubike-taipei-4km", *options)[0] == 0
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [row["Vehicles"] for row in rows] == ["", "4", "2", "1"] and rows[1][
        "Cost"
    ] == "2429601.16"
    assert "infeasible" in Path("s.svg").read_text()
    assert (
        "whole number"
        in cli("sweep", "ubike-taipei-4km", "--vary", "capacity", "--values", "2.5")[2]
    )


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_a_written_model_has_the_optimum(cli, named, name):
    import pyscipopt

    assert cli("solve", named, "--write-model", name)[0] == 0
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(name)
    model.optimize()
    assert model.getObjVal() == pytest.approx(168) and "Y_0_2_0" in Path(name).read_text()


def test_a_start_plan_is_kept_or_refused(cli):
    cli("solve", "ubike-taipei-3km", "-o", "start.json")
    options = "--start", "start.json", "--method", "compact", "--time-limit", 0
    assert "2,429,601.16" in cli("solve", "ubike-taipei-4km", *options)[1]
    assert (
        "start plan is not feasible"
        in cli("solve", "ubike-taipei-4km", *options, "--max-distance", 2000)[2]
    )
