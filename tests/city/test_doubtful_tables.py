"""States, repeats, caps and stale counts; folders of tables; and what `bac convert` says it assumed."""

import json
from pathlib import Path
from random import Random

import pytest

import bac
from bac.bench.records import instance_hash
from bac.city.readers import times

FAULTS = Path(__file__).parents[1] / "faults/readers"
TOWN = (FAULTS / "town.csv").read_text().splitlines()
ALL = {"11": 6, "12": -8, "13": -12, "14": 3}
OPEN = {"11": 6, "12": -8, "14": 3}


@pytest.fixture
def convert(cli):
    """A file of the faults, or lines of a table. Gives the instance's data, or None."""

    def call(source, *options):
        if isinstance(source, list):
            Path("table.csv").write_text("\n".join(source))
        path = "table.csv" if isinstance(source, list) else FAULTS / source
        status, out, call.err = cli("convert", path, *options)
        assert status in (0, 2), call.err
        return json.loads(out) if status == 0 else None

    return call


def demands(data):
    return {station["id"]: station["usable"] for station in data["stations"]}


def by_day(data):
    return {day["id"]: day["usable"] for day in data["days"]}


def with_column(heading, values, lines=TOWN):
    return [f"{line},{cell}" for line, cell in zip(lines, [heading, *values.split("|")])]


@pytest.mark.parametrize(
    ("file", "expected", "said"),
    [
        ("closed-status.json", OPEN, "Dropped station 13 (Cedar Quay): it is not active"),
        ("closed-with-usable.csv", OPEN, "Dropped station 13 (Cedar Quay): it is not active"),
        (
            "no-returns.csv",
            OPEN | {"12": 0},
            "station 12 (Birch Row): it lacks 8 bikes, but takes no",
        ),
        ("capped.json", ALL, "Warning: 2 stations count 5 bikes"),
        ("feed-stale", ALL, "station 13 (Cedar Quay) by 45 days"),
        ("feed-camel", ALL, "must supply 11 usable bikes"),
        ("two-files", ALL, "joined on 'StationUID'"),
        ("position-lon-first.json", ALL, "lat=StationPosition.PositionLat"),
        ("key-value.json", {f"Point_{id_}": n for id_, n in ALL.items()}, "76 docks"),
    ],
)
def test_the_demands(convert, file, expected, said):
    data = convert(file)
    assert demands(data) == expected and said in convert.err
    assert all(station["name"] for station in data["stations"])
    assert data["distances"][-len(expected)][1 - len(expected)] == pytest.approx(570, abs=0.5)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("STATUS", "open|Open|Closed|OPEN"),
        ("statusValue", "In Service|In Service|Not In Service|In Service"),
        ("In Service", "1|1|0|1"),
        ("isInstalled", "TRUE|TRUE|FALSE|"),
        ("État", "EN SERVICE|EN SERVICE|HORS SERVICE|EN SERVICE"),
        ("ServiceStatus", "1.0|1.0|2.0|1.0"),
        ("locked", "no|no|yes|no"),
        ("out_of_service", "0|0|1|0"),
        ("available", "true|true|false|true"),
        ("is_renting", "1|1|0|1"),
        ("營運狀態", "正常|正常|暫停|正常"),
    ],
)
def test_a_state_under_the_usual_headings(convert, heading, values):
    assert demands(convert(with_column(heading, values))) == OPEN
    assert "Dropped station 13" in convert.err and "Warning" not in convert.err


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("State", "NY|NY|NJ|NY"),
        ("has_kiosk", "yes|yes|no|yes"),
        ("payment_terminal_status", "ok|ok|off|ok"),
        ("online", "2015-01-02|2015-01-02|2016-01-02|2015-01-02"),
        ("locked", "0|3|1|0"),
    ],
)
def test_other_columns_tell_no_state(convert, heading, values):
    assert demands(convert(with_column(heading, values))) == ALL and "Warning" not in convert.err


def test_columns_name_a_state_or_bar_one(convert):
    assert demands(convert(with_column("z", "y|y|n|y"), "--columns", "active=z")) == OPEN
    assert demands(convert(with_column("open", "y|y|n|y"), "--columns", "active=none")) == ALL
    assert not convert(with_column("status", "open|odd|closed|open"))
    assert "the meaning of 'odd' is not known" in convert.err
    picked = "--where", "status!=closed", "--columns", "active=none"
    assert demands(convert(with_column("status", "open|odd|closed|open"), *picked)) == OPEN


@pytest.mark.parametrize(
    "options", [[], ["--random-demand"], ["--fill", "balanced"], ["--fill", 1]]
)
def test_a_station_that_takes_no_returns_is_sent_none(convert, options):
    assert min(demands(convert(with_column("is_returning", "0|0|0|0"), *options)).values()) >= 0


def test_the_state_beside_a_demand_on_several_days(convert):
    rows = ["a,mon,1,1,-4,open,no", "b,mon,2,5,3,open,yes", "c,mon,4,2,,closed,yes"]
    rows += ["a,tue,1,1,-5,open,yes", "b,tue,2,5,2,closed,yes", "c,tue,4,2,7,closed,yes"]
    data = convert(["id,day,x (m),y (m),usable,status,accepts returns", *rows])
    assert by_day(data) == {"mon": [0, 3], "tue": [-5, 0]}
    assert "Dropped station c" in convert.err and "station b on tue: it is not" in convert.err


def test_repeated_rows_are_refused_and_can_be_picked(convert):
    assert not convert("log-day-and-hour.csv") and "'11' is already on line 2" in convert.err
    assert by_day(convert("log-day-and-hour.csv", "--where", "hour=23"))["tue"] == [-6, 8, 12, -3]
    assert "Warning" not in convert.err
    assert not convert("log-day-and-hour.csv", "--where", "hour=9") and "no row has" in convert.err
    assert demands(convert([*TOWN, TOWN[1]])) == ALL and "say the same" in convert.err


def test_a_log_has_a_day_for_each_date(convert):
    days = by_day(convert("log-number.csv"))
    assert list(days) == ["2031-03-01", "2031-03-02", "2031-03-03"]
    assert days["2031-03-03"] == [8, -6, -10, 5] and "Warning" not in convert.err
    lines = (FAULTS / "log-number.csv").read_text().splitlines()
    assert by_day(convert([lines[0], lines[1].replace("47.203", "47.2031"), *lines[2:]])) == days
    mornings = [line.replace("23:00", "08:00") for line in lines[1:]]
    assert len(convert([*lines, *mornings])["days"]) == 3
    assert not convert([line.partition(",")[2] for line in lines])
    assert "--columns id=" in convert.err
    numbered = [f"{k or 'id'},{line}" for k, line in enumerate(lines)]
    assert not convert(numbered) and "give --columns id=" in convert.err
    assert by_day(convert(numbered, "--columns", "id=number")) == days


def test_two_spellings_are_one_id_only_at_one_place(convert):
    assert by_day(convert("ids-trailing-zero.csv")) == {"mon": [6, -8, -5], "tue": [5, -7, -4]}
    assert "4410.10 and 4410.1 differ only in spelling" in convert.err
    moved = (FAULTS / "ids-trailing-zero.csv").read_text().replace("tue,47.203", "tue,47.209")
    assert len(convert(moved.splitlines())["stations"]) == 4


def test_a_feed_that_repeats_an_id_says_so(cli):
    for name in ("station_information.json", "station_status.json"):
        data = json.loads((FAULTS / "feed-camel" / name).read_text())
        data["data"]["stations"] += data["data"]["stations"][:1]
        Path(name).write_text(json.dumps(data))
    assert "say the same as an earlier one" in cli("convert", ".")[2]
    data["data"]["stations"][-1] = data["data"]["stations"][-1] | {"numBikesAvailable": 1}
    Path(name).write_text(json.dumps(data))
    assert "the id '11' is already on entry 1, with other values" in cli("convert", ".")[2]


def test_a_cap_without_free_docks_is_refused_and_honest_counts_are_not(convert):
    random = Random(0)

    def table(cap, lost=0):
        bikes = [random.randint(0, 18) for _ in range(40)]
        rows = [(k, min(n, cap), 20 - n - lost * (k % 3)) for k, n in enumerate(bikes)]
        lines = [f"{k},{47 + k / 1e3},8.5,{n},20,{max(free, 0)}" for k, n, free in rows]
        return ["id,lat,lon,bikes,docks,free", *lines]

    capped = [line.rpartition(",")[0] for line in table(5)]
    assert not convert(capped) and "may be capped" in convert.err
    assert convert(capped, "--columns", "bikes=bikes")
    for _ in range(10):
        assert convert(table(99, lost=1)) and "Warning" not in convert.err
    assert (
        not convert(with_column("free", "1|9|12|0")) and "fall short of the 76 docks" in convert.err
    )
    assert not convert([line.replace(",16,", ",5+,") for line in TOWN]) and "'5+'" in convert.err


@pytest.mark.parametrize(
    ("new", "old"),
    [
        ("2031-03-04T23:00:00+01:00", "2031-01-18T23:00:00Z"),
        ("04/03/2031 23:00", "18/01/2031 23:00"),
        ("3/4/2031 11:00 PM", "1/18/2031 11:00 PM"),
        ("20310304230000", "20310118230000"),
        ("1930000000000", "1926112000000"),
        ("47911.5", "47866.5"),
    ],
)
def test_a_stale_count_in_a_table(convert, new, old):
    assert demands(convert(with_column("Last Updated", f"{new}|{new}|{old}|{new}"))) == ALL
    assert "they are: station 13 (Cedar Quay) by 45 days\n" in convert.err
    assert (
        convert(with_column("Last Updated", "|".join([old] * 4))) and "Warning" not in convert.err
    )


def test_a_clock_that_runs_ahead_makes_no_other_station_stale():
    assert max(times.days_behind(["2031-03-04"] * 3 + ["2099-01-01"])) == 0


def test_a_heading_of_several_words_counts_the_docks(convert):
    assert convert("dock-heading.csv", "--random-demand") and "with 76 docks" in convert.err


def test_a_folder_of_tables(cli):
    def convert(*options):
        status, out, convert.err = cli("convert", "city", *options)
        return json.loads(out) if status == 0 else None

    Path("city").mkdir()
    cells = [line.split(",") for line in TOWN[1:]]
    places = [f"0{c[0]};{c[2]};{c[3]};{c[5]}".replace(".", ",") for c in cells]
    Path("city/a.csv").write_text("\n".join(["Stations", "Code;Lat;Lon;Capacity", *places[::-1]]))
    Path("city/notes.txt").write_text("Saved on Monday")
    Path("city/mon.csv").write_text("\n".join(["id,bikes", *(f"{c[0]},{c[4]}" for c in cells)]))
    assert demands(convert()) == ALL and "joined on 'id' and 'Code'" in convert.err
    assert "notes.txt is not a table" in convert.err
    Path("city/tue.csv").write_text("BIKES,ID\n10,11\n10,12\n12,13\n7,14\n5,99")
    assert by_day(convert()) == {"mon": [6, -8, -12, 3], "tue": [0, 0, 0, 1]}
    assert "a.csv has no row for 99" in convert.err and "Dropped station 99" in convert.err
    Path("city/tue.csv").unlink()
    Path("city/yards.csv").write_text("id,lat,lon\nYard,47.2,8.5")
    assert demands(convert()) == ALL and "yards.csv shares no ids" in convert.err
    assert convert("--depots", "city/yards.csv") and "Warning" not in convert.err


@pytest.mark.parametrize("pair", [lambda k, v: [k, v], lambda k, v: {"Name": k, "Value": v}])
def test_other_lists_of_keys_and_values(cli, pair):
    rows = json.loads((FAULTS / "key-value.json").read_text())
    for row in rows:
        row["tags"] = [pair(*entry.values()) for entry in row.pop("additionalProperties")]
    Path("pairs.json").write_text(json.dumps(rows))
    out = cli("convert", "pairs.json", "--columns", "bikes=NbBikes")[1]
    assert list(demands(json.loads(out)).values()) == [6, -8, -12, 3]


@pytest.mark.parametrize(
    ("by_type", "usable"),
    [({"b": 8, "s": 12}, 2), ({"b": 20, "s": 20}, -4), ({"s": 12}, 2), ({"b": 20}, -4)],
)
def test_docks_by_vehicle_type_in_gbfs_2(cli, by_type, usable):
    place = {"station_id": 1, "lat": 47, "lon": 8, "capacity": 20, "vehicle_type_capacity": by_type}
    forms = {"b": "bicycle", "s": "scooter"}
    types = [{"vehicle_type_id": id_, "form_factor": form} for id_, form in forms.items()]
    for name, data in {
        "station_information": {"stations": [place]},
        "station_status": {"stations": [{"stationId": 1, "num_bikes_available": 6}]},
        "vehicle_types": {"vehicle_types": types},
    }.items():
        Path(f"{name}.json").write_text(json.dumps({"data": data}))
    assert demands(json.loads(cli("convert", ".")[1])) == {"1": usable}


def test_the_net_need_and_a_balanced_fill(convert):
    assert sum(demands(convert("fill-unbalanced.csv")).values()) == -24
    assert "must supply 24 usable bikes" in convert.err and "--fill balanced" in convert.err
    balanced = convert("fill-unbalanced.csv", "--fill", "balanced")
    assert demands(balanced) == {"11": -3, "12": -1, "13": -2, "14": 6} and "18.4%" in convert.err
    assert not convert(TOWN, "--fill", "half") and "or balanced" in convert.err
    random = Random(1)
    for _ in range(20):
        bikes = [(n := random.randint(0, 20), random.randint(n, 22) + 1) for _ in range(9)]
        rows = [f"{k},47.{k}1,8.5,{n},{d},{int(k > 1)}" for k, (n, d) in enumerate(bikes)]
        data = convert(["id,lat,lon,bikes,docks,is_returning", *rows], "--fill", "balanced")
        assert sum(demands(data).values()) == 0


def test_the_instance_and_the_result_keep_the_assumptions(cli):
    err = cli("convert", FAULTS / "town.csv", "--vehicle-cost", 9, "-o", "town.json")[2]
    instance = bac.read("town.json")
    assert cli("solve", "town.json", "-q", "-o", "result.json")[2] == ""
    kept = json.loads(Path("result.json").read_text())["stats"]["notes"]
    assert kept == list(instance.notes) and all(line in err for line in kept)
    for words in (
        "half full",
        "1,000,000 (the paper's",
        "its cost 9 (--vehicle-cost)",
        "times 1.3",
    ):
        assert any(words in line for line in kept)
    assert json.loads(cli("convert", "town.json", "--scenarios", 2)[1])["assumptions"][:-1] == kept
    bare = {key: value for key, value in instance.to_dict().items() if key != "assumptions"}
    assert instance_hash(bac.Instance.from_dict(bare)) == instance_hash(instance)


@pytest.mark.parametrize(
    ("file", "sums", "said"),
    [
        ("paris_2021.csv", "1438 rows, with 15613 bikes, 44742 docks, 26692", "takes no returns"),
        ("wroclaw.json", "76 rows, with 292 bikes, 1125 docks, 636", "look capped"),
        ("tdx_2021", "30 rows, with 449 bikes, 1362 docks, 914", "Dropped station 0017"),
        ("london_first60.json", "60 rows, with 666 bikes, 1487 docks, 795", "60 stations"),
    ],
)
def test_the_real_files(cli, public, file, sums, said):
    status, out, err = cli("convert", public / "operators" / file, "--spread", 1)
    assert status == 0 and sums in err and said in err
    if "paris" in file:
        rows = (public / "operators" / file).read_text("utf-8").splitlines()
        refusing = {row.split(";")[0] for row in rows if row.split(";")[9] == "NON"}
        assert len(refusing) == 48 and err.count("it is not active") == 22
        assert all(n >= 0 for id_, n in demands(json.loads(out)).items() if id_ in refusing)
