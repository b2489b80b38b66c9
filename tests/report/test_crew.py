"""What a crew is handed: the printed plan, the sheets, and the map in a browser with no network."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import bac
from bac.report import sweep
from bac.report.figure import colour


@pytest.fixture
def night(cli):
    """One van and two trips, whose routes are given out of the order of a solve."""
    places = [
        {"lat": 47.2 + north / 1000, "lon": 8.5 + east / 1000}
        for north, east in ((0, 0), (4, 0), (4, 6), (-3, 5))
    ]
    demands = ((-4, 1), (3, 0), (-5, 0))
    instance = {
        "format": 3,
        "max_trips": 2,
        "max_route_distance": 90,
        "units": {"distance": "m", "duration": "min"},
        "depots": [
            {"id": "A", "fixed_cost": 0, "usable_cost": 0, "broken_cost": 0, "service": 10}
            | places[0]
        ],
        "stations": [
            {"id": id_, "usable": usable, "broken": broken, "service": 4} | place
            for id_, (usable, broken), place in zip("xyz", demands, places[1:])
        ],
        "vehicles": [{"id": "van", "count": 1, "capacity": 5, "fixed_cost": 9, "distance_cost": 1}],
        "distances": [[500] * 4] * 4,
        "durations": [[7] * 4] * 4,
    }
    routes = [{"depot": "A", "vehicle": "van", "stations": list(s), "unit": 1} for s in ("xy", "z")]
    Path("i.json").write_text(json.dumps(instance))
    Path("r.json").write_text(json.dumps({"routes": routes}))
    return instance


def test_the_printed_plan_says_what_to_do_and_when(cli, night):
    out = cli("solve", "i.json", "--start", "r.json")[1]
    assert "Shift of van 1 of depot A: 2 trips, distance 2,500 m, from 0:00 to 1:07 h" in out
    assert "Route 2: van 1 of depot A, trip 2, distance 1,000 m, from 0:39 to 1:07 h" in out
    assert "0:17       0       1  x: drop 4 usable, pick up 1 broken" in out
    assert "0:39       0       0  depot A: drop 3 usable and 1 broken" in out


def test_the_sheets_say_the_same(cli, night):
    assert cli("plot", "i.json", "r.json", "-o", "s.csv")[0] == 0
    rows = list(csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines()))
    assert [
        (r["unit"], r["trip"], r["id"], r["task"], r["arrival"], r["departure"]) for r in rows[3:]
    ] == [
        ("1", "1", "A", "drop 3 usable and 1 broken", "39", "39"),
        ("1", "2", "A", "pick up 5 usable", "39", "49"),
        ("1", "2", "z", "drop 5 usable", "56", "60"),
        ("1", "2", "A", "no bikes to move", "67", "67"),
    ]
    assert (rows[0]["distance_unit"], rows[0]["time_unit"]) == ("m", "min")


def test_no_unit_is_named_without_evidence(cli, night):
    del night["units"]
    Path("i.json").write_text(json.dumps(night | {"distances": [[750] * 4] * 4}))
    assert "distance 1,500 m, from 39 to 67\n" in cli("solve", "i.json", "--start", "r.json")[1]
    Path("i.json").write_text(json.dumps(night | {"distances": [[0.5] * 4] * 4}))
    assert "distance 1, from" in cli("solve", "i.json", "--start", "r.json")[1]


def test_several_days_print_a_table_and_routes_on_request(cli, night):
    days = {"busy": [-5, -5, 0], "calm": [1, -1, 0]}
    night["days"] = [
        {"id": d, "weight": 0.5, "usable": u, "broken": [0] * 3} for d, u in days.items()
    ]
    Path("i.json").write_text(json.dumps(night))
    out = cli("solve", "i.json")[1]
    row = next(line for line in out.splitlines() if line.startswith("busy"))
    assert " ".join(row.split()) == "busy 0.5 1 2 0 10 2,500 m 1:07 h 2,500.00"
    assert "Route 1" not in out
    assert cli("solve", "i.json", "--routes")[1].count("Route 1") == 2


def test_sweep_varies_the_shift_and_the_trips_and_says_why_not(cli, night):
    out = cli("sweep", "i.json", "--vary", "shift", "--values", "20,50,90")[1]
    assert "the shortest round trip to station 'x' is 28" in out and "too few vehicles" in out
    out = cli("sweep", "i.json", "--vary", "max-trips", "--values", "1,2")[1]
    assert [line.split()[1] for line in out.splitlines()[2:]] == ["infeasible", "optimal"]
    assert "has no shift" in cli("sweep", "ubike-taipei-4km", "--vary", "shift", "--values", "1")[2]


def test_sweep_spaces_its_axis_by_value(cli, night, monkeypatch):
    ticks, result = [], bac.solve(bac.read("i.json"))
    monkeypatch.setattr(
        "matplotlib.axis.Axis.set_ticks", lambda _, places, labels: ticks.append(places)
    )
    sweep.draw("shift", [(value, result) for value in (500, 90, np.inf, 100)], Path("s.png"))
    assert ticks == [[90, 100, 500, 602.5]]


def browse(page, *options):
    """With every host name unknown."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is not installed")
    quiet = "gpu quic background-networking component-update sync"
    flags = [f"--disable-{name}" for name in quiet.split()]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={Path('profile').resolve()}",
    ]
    command = [browser, "--headless", "--no-first-run", "--window-size=1000,700", *flags, *options]
    command.append(Path(page).resolve().as_uri())
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def pixels_by_route(page):
    browse(page, "--screenshot=m.png")
    plan = imread("m.png")[:, :580, :3]  # without the legend
    return [(np.abs(plan - to_rgb(colour(route))).max(axis=2) < 0.02).sum() for route in (0, 1)]


def with_script(page, script):
    text = Path("m.html").read_text()
    Path(page).write_text(text.replace("</body>", f"<script>{script}</script></body>"))


@pytest.mark.long
def test_the_map_shows_the_plan_offline(cli, night):
    assert cli("plot", "i.json", "r.json", "-o", "m.html")[0] == 0
    assert min(pixels_by_route("m.html")) > 300

    with_script("hidden.html", 'document.querySelector("input").click();')
    first, second = pixels_by_route("hidden.html")
    assert first == 0 and second > 300

    probe = """
    const marks = [...document.querySelectorAll(".station")]
      .map((mark) => mark.classList[2] + " " + mark.querySelector("text").textContent);
    const before = view.pixel;
    document.querySelector("button").click();
    document.body.textContent = JSON.stringify([marks, before / view.pixel, legend.innerText]);
    """
    with_script("probe.html", probe)
    found = browse("probe.html", "--dump-dom").partition("<body>")[2].partition("</body>")[0]
    marks, zoom, legend = json.loads(found)
    assert (marks, zoom) == (["drop 1", "pick-up 2", "drop 1"], 2)
    assert "pick up usable bikes" in legend and "Route 2, trip 2: distance 1,000 m" in legend
