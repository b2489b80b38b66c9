"""Tables that count bikes and docks, in every form, and distances as routers and researchers save them."""

import csv
import io
import json
import zipfile
from pathlib import Path
from random import Random

import openpyxl
import pytest

from bac.city.readers.headings import meaning

HEADER = ["Station ID", "Name", "Latitude", "Longitude", "Bikes Available", "Total Docks"]
ROWS = [
    [7, "Hôtel de Ville", 48.857, 2.352, 18, 20],
    [8, "Opéra", 48.8611, 2.3417, 2, 20],
    [9, "Gare", 48.8523, 2.3499, 5, 11],
    [12, "Marché", 48.8642, 2.3581, 0, 8],
]
DEMANDS = [("7", 8), ("8", -8), ("9", -1), ("12", -4)]
RECORDS = [dict(zip(HEADER, row)) for row in ROWS]
FAR = [[0, 900, 700, 1200], [950, 0, 1400, 1500], [700, 1300, 0, 1800], [1200, 1500, 1900, 0]]
PAIRS = [[a[0], b[0], FAR[i][j]] for i, a in enumerate(ROWS) for j, b in enumerate(ROWS) if i != j]


def as_csv(rows, delimiter=","):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(rows)
    return out.getvalue()


def as_workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def one_cell(heading, form):
    rows = [[*row[:2], form.format(lat=row[2], lon=row[3]), *row[4:]] for row in ROWS]
    return as_csv([[*HEADER[:2], heading, *HEADER[4:]], *rows], ";")


def feature(record):
    point = {"type": "Point", "coordinates": [str(record["Longitude"]), record["Latitude"]]}
    about = {key: value for key, value in record.items() if "itude" not in key}
    return {"type": "Feature", "id": 99, "geometry": point, "properties": about}


TABLE = as_csv([HEADER, *ROWS])
FORMS = {
    "upper case": as_csv([map(str.upper, HEADER), *ROWS], "\t").encode("utf-16"),
    "french": as_csv(
        [
            ["Vélib, 2025"],
            [],
            ["Numéro", "Nom", "lat", "lng", "Vélos disponibles", "Capacité"],
            *ROWS,
        ],
        ";",
    )
    .replace(".", ",")
    .encode("cp1252"),
    "free docks": as_csv([[*HEADER[:5], "nbEmptyDocks"], *([*r[:5], r[5] - r[4]] for r in ROWS)]),
    "no bikes": as_csv(
        [[*HEADER[:4], "free", "tot"], *([*r[:4], r[5] - r[4], r[5]] for r in ROWS)]
    ),
    "x and y": TABLE.replace("Latitude,Longitude", "y,x"),
    "projected too": as_csv(
        [["FID", *HEADER, "X", "Y"], *([k, *r, r[3] * 7e4, r[2] * 1e5] for k, r in enumerate(ROWS))]
    ),
    "one cell": one_cell("Where", "({lat}, {lon})"),
    "wkt": one_cell("the_geom", "POINT ({lon} {lat})"),
    "workbook": as_workbook(
        [["Notes"], ["none"]], [["Stations"], [], [None, *HEADER], [], *([None, *r] for r in ROWS)]
    ),
    "json": json.dumps({"fields": [{"id": h} for h in HEADER], "result": {"records": RECORDS}}),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json nested": json.dumps(
        [
            {
                "id": r[0],
                "name": r[1],
                "at": {"lat": r[2], "lon": r[3]},
                "now": {"bikes": str(r[4]), "slots": r[5]},
            }
            for r in ROWS
        ]
    ),
    "json by key": json.dumps({str(row[0]): dict(zip(HEADER[1:], row[1:])) for row in ROWS}),
    "json split": json.dumps({"columns": HEADER, "data": ROWS}),
    "geojson": json.dumps({"type": "FeatureCollection", "features": list(map(feature, RECORDS))}),
}


@pytest.fixture
def convert(cli):
    def call(content, *options, distances=None):
        for name, given in (("table.dat", content), ("far.dat", distances or "")):
            Path(name).write_bytes(given if isinstance(given, bytes) else given.encode())
        extra = ["--distances", "far.dat"] if distances else []
        status, out, call.err = cli("convert", "table.dat", *options, *extra)
        assert status in (0, 2), call.err
        return json.loads(out) if status == 0 else call.err.splitlines()[-1]

    return call


def demands(data):
    return [(station["id"], station["usable"]) for station in data["stations"]]


def test_counts_are_treated_as_a_feed(convert):
    assert demands(data := convert(TABLE)) == DEMANDS and data["format"] == 1
    assert (
        "bikes=Bikes Available, docks=Total Docks" in convert.err
        and "25 bikes, 59 docks" in convert.err
    )
    assert demands(convert(TABLE, "--fill", 0))[0] == ("7", 18)
    assert convert(TABLE, "--broken", 2)["stations"][0]["broken"] == 2
    Path("morning.csv").write_text(TABLE.replace(",18,", ",15,"))
    assert demands(convert(TABLE, "--target", "morning.csv"))[:2] == [("7", 3), ("8", 0)]
    assert (
        demands(convert(TABLE.replace(",18,", ",N/A,"))) == DEMANDS[1:]
        and "Dropped station 7" in convert.err
    )


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_instance(convert, form):
    assert convert(FORMS[form]) == convert(TABLE)


@pytest.mark.parametrize(
    ("key", "headings"),
    [
        (
            "bikes",
            "num_bikes_available nbBikes free_bikes Bicis_disponibles Nombre_de_vélos 可借車輛",
        ),
        ("docks", "bike_stands totalDocks Kapazität dockcount 總停車格"),
        ("free", "numdocksavailable empty_slots available_bike_stands freie_Stellplätze"),
        ("broken", "num_bikes_disabled"),
        (
            None,
            "Avg_Avail_Bikes num_docks_disabled num_ebikes_available Docks_in_Service elevation",
        ),
    ],
)
def test_headings(key, headings):
    for heading in headings.split():
        assert (meaning(heading) or [None])[0] == key, heading


def test_columns_settle_what_is_not_known(convert):
    odd = TABLE.replace("Bikes Available,Total Docks", "P1,P 2")
    message = convert(odd)
    assert "'P1', 'P 2'" in message and message.endswith("--columns bikes=HEADER,docks=HEADER")
    assert convert(odd, "--columns", "bikes=p1,docks=P 2") == convert(TABLE)
    assert demands(convert(FORMS["json nested"], "--columns", "usable=now.bikes"))[0] == ("7", 18)
    unnamed = TABLE.replace("Latitude,Longitude", "a,b")
    assert "--columns lat=HEADER,lon=HEADER" in convert(unnamed)
    assert convert(unnamed, "--columns", "lat=a,lon=b") == convert(TABLE)
    assert "no such column" in convert(odd, "--columns", "bikes=P3")
    assert "did you mean 'bikes'" in convert(odd, "--columns", "biks=P1")
    assert "two columns for 'bikes'" in convert(TABLE.replace("Total Docks", "available_bikes"))
    assert "--columns lat=HEADER" in convert(as_csv([[r[0], *r[4:]] for r in (HEADER, *ROWS)]))


def test_docks_alone_get_a_message_or_seeded_demand(convert):
    docks = as_csv([[*row[:4], row[5]] for row in (HEADER, *ROWS)])
    assert "has docks but no count of bikes" in convert(docks) and "--random-demand" in convert(
        docks
    )
    first, again, other = (convert(docks, "--random-demand", "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_workbook_that_unpacks_too_far_or_is_damaged(convert, monkeypatch):
    assert "not a workbook that can be read" in convert(FORMS["workbook"][:-40])
    padded = io.BytesIO(FORMS["workbook"])
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2**21)
    monkeypatch.setattr("bac.formats.files.MAX_BYTES", 2**20)
    assert "unpacked, it is larger than the limit" in convert(padded.getvalue())


def osrm(key, table, order=range(4)):
    points = [{"location": [ROWS[k][3] + 1e-4, ROWS[k][2]]} for k in order]
    rows = [[table[i][j] for j in order] for i in order]
    return json.dumps({"code": "Ok", key: rows, "sources": points, "destinations": points})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            as_csv([["origin", "destination", "distance", "duration"], *([*p, 1] for p in PAIRS)]),
            [],
        ),
        (
            as_csv(
                [
                    ["Routes"],
                    ["TO_ID", "FROM_ID", "dist_km"],
                    *([b, a, d / 1000] for a, b, d in PAIRS),
                ]
            ),
            [],
        ),
        (as_csv(PAIRS, ";"), []),
        (
            as_csv([["from", "to", "time"], *([a, b, d / 300] for a, b, d in PAIRS)]),
            ["--unit", "min", "--speed", 18],
        ),
        (
            json.dumps(
                [dict(zip(("start_station_id", "end_station_id", "meters"), p)) for p in PAIRS]
            ),
            [],
        ),
        (as_csv([[row[0] for row in ROWS], *FAR]), []),
        (
            as_workbook([[None, *(r[0] for r in ROWS)], *([r[0], *f] for r, f in zip(ROWS, FAR))]),
            [],
        ),
        (osrm("distances", FAR, [2, 0, 3, 1]), []),
        (osrm("durations", [[d / 5 for d in row] for row in FAR]), ["--speed", 18]),
    ],
    ids=range(9),
)
def test_distances_in_every_form(convert, text, options):
    data = convert(TABLE, "--spread", 1, *options, distances=text)
    assert [row[1:] for row in data["distances"][1:]] == FAR


def test_units_are_never_guessed_silently(convert):
    convert(TABLE, distances=as_csv([["from", "to", "distance"], *PAIRS]))
    assert "it names no unit, so its numbers are taken as metres" in convert.err
    times = as_csv([["from", "to", "duration"], *PAIRS])
    assert "give --unit s, min or h and --speed" in convert(TABLE, distances=times)
    assert "give --speed" in convert(TABLE, distances=osrm("durations", FAR))
    assert "leave out --unit" in convert(TABLE, "--unit", "km", distances=osrm("distances", FAR))


def test_bad_distances(convert):
    assert "given twice" in convert(
        TABLE, distances=as_csv([["from", "to", "m"], *PAIRS, [7, 8, 1]])
    )
    assert "--columns id=" in convert(TABLE, distances="from,to,m\nA,B,5\nB,A,5\n")
    assert "within 300 m of '12'" in convert(TABLE, distances=osrm("distances", FAR, [0, 1, 2]))
    assert "answered 'NoTable'" in convert(TABLE, distances='{"code": "NoTable"}')


def test_a_column_of_days(convert):
    rows = [["Mon", *row] for row in ROWS] + [["Tue", *row[:4], 10, row[5]] for row in ROWS[:2]]
    data = convert(as_csv([["Day", *HEADER], *rows]))
    assert [(d["id"], d["weight"], d["usable"]) for d in data["days"]] == [
        ("Mon", 0.5, [8, -8, -1, -4]),
        ("Tue", 0.5, [0, 0, 0, 0]),
    ]
    assert (
        data["format"] == 2
        and "No bikes move at station 9 (Gare) on Tue: it is missing" in convert.err
    )
    assert convert(as_csv([["Day", *HEADER], *rows[:4]])) == convert(TABLE)
    assert len(convert(as_csv([["Day", *HEADER], *rows[:5]]))["days"]) == 2
    untidy = as_csv([["Day", *HEADER], *rows[:5], ["TUE.", *rows[5][1:]], ["End of report"]])
    assert convert(untidy) == data
    assert "row of totals" in convert(
        as_csv([["Day", *HEADER], *rows, ["Total", "", "", "", "", 45, 99]])
    )
    installed = [[f"2020-01-0{k + 1}", *row] for k, row in enumerate(ROWS)]
    assert convert(as_csv([["Date", *HEADER], *installed])) == convert(TABLE)


def test_a_feed_with_several_status_files(cli):
    def write(name, stations):
        Path("feed", name).write_text(json.dumps({"data": {"stations": stations}}))

    Path("feed").mkdir()
    write(
        "station_information.json",
        [{"station_id": r[0], "lat": r[2], "lon": r[3], "capacity": r[5]} for r in ROWS],
    )
    status = [
        {"station_id": r[0], "num_bikes_available": r[4], "num_bikes_disabled": 1} for r in ROWS
    ]
    write("station_status_mon.json", status)
    closed = status[0] | {"is_renting": 0, "is_returning": 0, "num_bikes_disabled": 31}
    write("station_status_tue.json", [closed, status[1] | {"num_docks_available": 37}, status[2]])
    _, out, err = cli("convert", "feed")
    assert [(d["id"], d["usable"], d["broken"]) for d in json.loads(out)["days"]] == [
        ("mon", [8, -8, -1, -4], [1, 1, 1, 1]),
        ("tue", [0, -18, -1, 0], [0, 1, 1, 0]),
    ]
    assert "station 7 on tue: it is neither" in err and "station 12 on tue: it has no status" in err
    write("station_status.json", status)
    assert json.loads(cli("convert", "feed")[1])["format"] == 1


def test_scenarios_of_broken_bikes(convert):
    first, again = (convert(TABLE, "--scenarios", 200, "--broken-rate", 1.5) for _ in range(2))
    assert first == again != convert(TABLE, "--scenarios", 200, "--broken-rate", 1.5, "--seed", 1)
    assert sum(sum(day["broken"]) for day in first["days"]) / 800 == pytest.approx(1.5, abs=0.15)
    assert {tuple(day["usable"]) for day in first["days"]} == {(8, -8, -1, -4)}
    split = convert(TABLE, "--scenarios", 3, "--broken-rate", 30, "--split-large")
    assert len(split["stations"]) > 4 and "infeasible: station" not in convert.err


@pytest.mark.long
@pytest.mark.parametrize("form", ["workbook", "json nested", "geojson", "wkt"])
def test_mutated_files_are_read_or_refused(convert, form):
    random, text = Random(0), FORMS[form] if form == "workbook" else FORMS[form].encode()
    outcomes = set()
    for _ in range(60):
        start, junk = (
            random.randrange(len(text)),
            random.choice([b"", b",", b'"', b"[", b"-", b"1e999", b"9" * 400]),
        )
        outcomes.add(type(convert(text[:start] + junk + text[start + random.choice((0, 1, 3)) :])))
    assert str in outcomes


def test_the_real_files_have_their_indexed_figures(cli, public):
    folder = public / "operators"
    rows = [
        row
        for row in csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines())
        if row["stations"]
    ]
    assert len(rows) == 14
    for row in rows:
        drawn = not (row["bikes"] or row["free_docks"])
        if drawn:
            assert "has docks but no count of bikes" in cli("convert", folder / row["file"])[2]
        near = ["--near", f"{row['first_lat']},{row['first_lon']}", "--nearest", 3]
        status, out, err = cli(
            "convert", folder / row["file"], "--format", "csv", *near, *["--random-demand"] * drawn
        )
        words = {"bikes": "bikes", "docks": "docks", "free_docks": "free docks"}
        sums = ", ".join(f"{row[key]} {word}" for key, word in words.items() if row[key])
        assert status == 0 and f"{row['stations']} rows, with {sums}\n" in err, row["file"]
        first = json.loads(out)["stations"][0]
        assert (first["id"], first["lat"], first["lon"]) == (
            row["first_id"],
            float(row["first_lat"]),
            float(row["first_lon"]),
        )


def test_the_real_distances(cli, public):
    folder = public / "operators"
    seattle = (
        folder / "seattle_2015.csv",
        "--random-demand",
        "--distances",
        folder / "seattle_long_form.csv",
    )
    assert "--columns id=" in cli("convert", *seattle)[2]
    assert "give --unit mi" in cli("convert", *seattle, "--columns", "id=terminal")[2]
    data = json.loads(
        cli("convert", *seattle, "--columns", "id=terminal", "--unit", "mi", "--spread", 1)[1]
    )
    assert data["distances"][1][2] == pytest.approx(422, abs=0.01)
    dublin = folder / "dublin_study.csv", "--distances", folder / "dublin_no_row_labels.csv"
    assert len(json.loads(cli("convert", *dublin)[1])["stations"]) == 113
    Path("three.csv").write_text("id,usable\na,1\nb,2\nc,-3\n")
    data = json.loads(
        cli("convert", "three.csv", "--distances", folder / "osrm_table.json", "--speed", 36)[1]
    )
    assert data["distances"][-1][-3:] == [472, 342, 0]
