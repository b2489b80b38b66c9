"""What a file leaves in doubt is refused, with the option that settles it. All these files are invented."""

import gzip
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bac

FILES = Path(__file__).parents[1] / "faults/doubts"
USUAL = {"1": -4, "2": 3, "3": 0, "4": 1}
TABLE, THREE = "--stations stations.csv", "three.csv --depots depot.csv --distances"
RIDES = (FILES / "by-month/6_June/rides.csv").read_text()


@pytest.fixture
def convert(cli):
    """Gives the instance's data, or None if it is refused. A word may name one of the files."""

    def call(line):
        words = [FILES / word if (FILES / word).exists() else word for word in line.split()]
        status, out, call.err = cli("convert", *words)
        assert status in (0, 2), call.err
        return json.loads(out) if status == 0 else None

    return call


def demands(data):
    ids = [station["id"] for station in data["stations"]]
    if "days" in data:
        return {day["id"]: dict(zip(ids, day["usable"])) for day in data["days"]}
    return {station["id"]: station["usable"] for station in data["stations"]}


@pytest.mark.parametrize(
    ("line", "expected", "said"),
    [
        ("docked-bikes.csv", {"1": -2, "2": -9, "3": 7}, "bikes=dock_bikes"),
        (
            "overlap",
            {"2024-06-01": USUAL, "2024-06-02": {"1": -2, "2": 2, "3": 0, "4": 0}},
            "6 rides repeat",
        ),
        (f"counted-pairs.csv {TABLE}", {"1": -13, "2": 11, "3": 10, "4": -8}, "29 rides"),
        (
            f"utc-times.csv {TABLE} --timezone America/Toronto",
            {"Alder Quay": -4, "Birch Market": 3, "Cedar Park": 0, "Dune Road": 1},
            "on 1 date",
        ),
        (
            "part-packed",
            {"2024-06-01": USUAL, "2024-06-02": {"1": -3, "2": 3, "3": 1, "4": -1}},
            "10 rides",
        ),
        (
            "stray-date.csv --average",
            {"1": -16, "2": 12, "3": 0, "4": 4},
            "left out: 2024-05-31 (1)",
        ),
        (
            "mean-cancels.csv --average",
            dict.fromkeys("1234", 0),
            "picks up 0 bikes, while a real date picks up 12",
        ),
        ("name-without-id.csv", USUAL, ""),
        ("point-cells.csv", USUAL, ""),
        (f"other-headings.csv {TABLE}", USUAL, ""),
        ("month.zip", USUAL, ""),
        ("line-break.csv", USUAL, ""),
        ("minus-sign.csv", USUAL, ""),
        ("large-station.csv", {"1#1": 16, "1#2": 16, "2": -13, "3": -19}, "Split station 1"),
        (
            "large-station.csv --no-split-large",
            {"1": 25, "2": -13, "3": -19},
            "7 bikes stay behind",
        ),
    ],
)
def test_the_demands(convert, line, expected, said):
    assert demands(convert(line)) == expected and said in convert.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("no-positions.csv --stations renumbered.csv", ["names disagree", "'Alder Quay'"]),
        ("reused-id.csv", ["id 2 has two names and two places", "Fir Heights"]),
        (f"utc-times.csv {TABLE}", ["UTC", "--timezone"]),
        (f"utc-times.csv {TABLE} --timezone America/Toranto", ["did you mean 'America/Toronto'"]),
        ("both-orders.csv", ["29/06/2017", "7/13/2017"]),
        (f"{THREE} kilometres.csv", ["--unit km"]),
        ("repeated-id.csv", ["the id '1'", "--where"]),
    ],
)
def test_the_refusals(convert, line, words):
    assert convert(line) is None and all(word in convert.err for word in words), convert.err


@pytest.mark.parametrize(
    ("line", "position"),
    [
        ("bracket-position.csv", (40.4172, -3.7018)),
        ("point-cells.csv", (45.501, -73.57)),
        ("minus-sign.csv", (45.501, -73.57)),
    ],
)
def test_the_positions(convert, line, position):
    first = convert(line)["stations"][0]
    assert (first["lat"], first["lon"]) == position


def test_each_file_has_its_own_order_of_dates_and_folders_may_nest(convert):
    days = list(demands(convert(f"two-orders {TABLE}")))
    assert days == ["2017-04-03", "2017-04-25", "2017-07-04", "2017-08-25"]
    assert list(demands(convert("by-month")).values()) == [USUAL, USUAL]


def test_distances(convert):
    distances = convert(f"{THREE} google-routes.json")["distances"]
    assert (distances[2][3], distances[2][2]) == (None, 0)
    assert convert(f"{THREE} kilometres.csv --unit km")["distances"][0][1] == 397
    assert convert(f"{THREE} kilometres.csv --unit m")["distances"][0][1] == 0.397


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            "--max-trips 4 --shift 60",
            "at least 92 minutes, and 11 more of driving, and one shift has 60",
        ),
        (
            "--max-trips 2 --shift 600",
            "takes 4 routes, as a vehicle holds 25, and each runs at most 2 trips",
        ),
        ("--shift 600", "the net load of 80 bikes takes 4 routes"),
    ],
)
def test_too_few_vehicles_has_its_cause(convert, options, cause):
    times = "--speed 15 --stop-time 3 --bike-time 0.5 --depot-time 10"
    assert convert(f"short-shift.csv --vehicles 1 {options} {times}") and cause in convert.err


def test_vrplib_has_reloads_and_mixed_fleets(tmp_path):
    instance = bac.read(FILES / "reload.vrp")
    assert instance.max_trips == 3 and bac.solve(instance).objective == 56
    text = (FILES / "reload.vrp").read_text().replace("VEHICLES : 1\nCAPACITY : 10", "VEHICLES : 3")
    sections = "CAPACITY_SECTION\n1 8\n2 16\n3 8\nVEHICLES_FIXED_COST_SECTION\n1 5\n2 7\n3 5\n"
    text = text.replace("VEHICLES_MAX_RELOADS : 2\n", "")
    (tmp_path / "mixed.vrp").write_text(
        text.replace("VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n", sections)
    )
    mixed = bac.read(tmp_path / "mixed.vrp")
    assert [(v.count, v.capacity, v.fixed_cost) for v in mixed.vehicles] == [(2, 8, 5), (1, 16, 7)]
    assert bac.solve(mixed).objective == 63


@pytest.mark.parametrize(
    ("name", "old", "new", "advice", "option"),
    [
        (
            "bracket-position.csv",
            "geometry_coordinates",
            "place",
            "lonlat=place",
            "--columns lonlat=place",
        ),
        (
            "docked-bikes.csv",
            "dock_bikes",
            "anclados",
            "bikes=anclados",
            "--columns bikes=anclados",
        ),
        ("counted-pairs.csv", "trips", "volume", "count=volume", f"--columns count=volume {TABLE}"),
    ],
)
def test_an_unknown_heading_is_settled_by_columns(convert, name, old, new, advice, option):
    Path("edited.csv").write_text((FILES / name).read_text().replace(old, new))
    given = TABLE if TABLE in option else ""
    assert convert(f"edited.csv {given}") is None and advice in convert.err
    assert convert(f"edited.csv {option}")["stations"] == convert(f"{name} {given}")["stations"]


def test_dates_that_fit_both_orders_need_one(convert):
    header, *rows = RIDES.splitlines()
    dates = ["03/04/2024", "05/09/2024"]
    Path("r.csv").write_text(
        "\n".join([header, *(r.replace("2024-06-01", d) for d in dates for r in rows)])
    )
    assert convert("r.csv") is None and "--date-order" in convert.err
    assert list(demands(convert("r.csv --date-order month"))) == ["2024-03-04", "2024-05-09"]


def test_archives_at_any_depth_and_other_files(convert):
    Path("all").mkdir()
    Path("all/a.csv.gz").write_bytes(gzip.compress(RIDES.encode()))
    with zipfile.ZipFile("all/year.zip", "w") as archive:
        with archive.open("2024/june.zip", "w") as file, zipfile.ZipFile(file, "w") as inner:
            inner.writestr("rides.csv", RIDES)
        archive.writestr("__MACOSX/._month.csv", "junk")
        archive.writestr("licence.pdf", "%PDF")
    assert demands(convert("all")) == USUAL and "licence.pdf is not a table" in convert.err
    Path("all/year.zip").write_bytes(Path("all/year.zip").read_bytes()[:-30])
    assert convert("all") is None and "year.zip: it cannot be unpacked" in convert.err
    Path("all/year.zip").rename("all/year.7z")
    assert convert("all") is None and "reads no .7z files" in convert.err


def test_rides_without_ids_count_once_only_if_a_file_repeats_another(convert):
    header, *rows = (line.partition(",")[2] for line in RIDES.splitlines())
    Path("all").mkdir()
    Path("all/a.csv").write_text("\n".join([header, *rows, rows[0]]))
    Path("all/b.csv").write_text("\n".join([header, *rows]))
    assert convert("all") and "7 rides between" in convert.err
    Path("all/b.csv").write_text("\n".join([header, rows[0], rows[0].replace(" 08:", " 23:")]))
    assert convert("all") and "9 rides between" in convert.err


def test_a_solve_imports_no_pandas():
    code = "from bac.cli import *; run(['solve', 'ubike-taipei-4km']); sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
