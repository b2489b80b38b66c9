import csv
import io
import json
import re
from pathlib import Path
from random import Random

import pytest

import bac
from bac.shipped import ROOT

EXAMPLES = ROOT / "instances/examples"
TOWN = (EXAMPLES / "town.csv").read_text("utf-8")
MATRIX = (EXAMPLES / "distances.csv").read_text()
CASE = [
    EXAMPLES / "stations.csv",
    "--depots",
    EXAMPLES / "depots.csv",
    "--name",
    "ubike-taipei-4km",
]


@pytest.fixture
def convert(cli):
    def call(text, *options, encoding="utf-8", matrix=False):
        Path("table.csv").write_bytes(text.encode(encoding))
        files = [*CASE, "--distances", "table.csv"] if matrix else ["table.csv"]
        status, out, err = cli("convert", *files, *options)
        assert status in (0, 2), err
        return json.loads(out) if status == 0 else err.splitlines()[-1]

    return call


def rewritten(text, change, delimiter=","):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(change(list(csv.reader(text.splitlines()))))
    return out.getvalue()


def test_the_case_study_from_tables(convert, case_study):
    assert convert(MATRIX, matrix=True) == case_study.to_dict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "big5"])
def test_encodings(convert, encoding):
    assert convert(TOWN, encoding=encoding) == convert(TOWN)


def test_windows_1252_and_an_encoding_that_cannot_be_told(convert):
    french = re.sub(r"[^\0-\x7f]+", "Hôtel de l'Opéra", TOWN)
    assert convert(french, encoding="cp1252") == convert(french)
    russian = re.sub(r"[^\0-\x7f]+", "Вокзал", TOWN)
    assert "--encoding" in convert(russian, encoding="cp1251")
    assert convert(russian, "--encoding", "cp1251", encoding="cp1251") == convert(russian)


@pytest.mark.parametrize(
    "text",
    [
        TOWN.replace(",", ";").replace(".", ","),
        "sep=\t\n" + TOWN.replace(",", "\t"),
        "Stations of the town, 2025,,,,\n\n" + TOWN.replace("\n", "\r\n,,,,,\r\n"),
        TOWN.replace("id,name,lat,lon", "Station ID, NAME ,Latitude,Lng"),
        TOWN.replace("-", "\u2212").replace(",1\n", ",1.0\n"),
        rewritten(TOWN, lambda rows: [["note", *row[::-1]] for row in rows]),
    ],
    ids=range(6),
)
def test_tables_as_people_save_them(convert, text):
    assert convert(text) == convert(TOWN)


@pytest.mark.parametrize(
    "text",
    [
        rewritten(MATRIX, lambda rows: [rows[0], *rows[:0:-1]], ";"),
        rewritten(MATRIX, lambda rows: [[row[0], *row[:0:-1]] for row in rows]),
        MATRIX.removeprefix("from,").replace("E,1,2,", "E,1.00E+00,2E+0,"),
        "Metres\n" + MATRIX.removeprefix("from"),
    ],
    ids=range(4),
)
def test_matrices_as_people_save_them(convert, case_study, text):
    assert convert(text, matrix=True) == case_study.to_dict()


def test_what_is_ambiguous_names_its_option(convert, case_study):
    grouped = re.sub(r"(\d)(\d{3})", r"\1.\2", MATRIX.replace(",", ";"))
    assert "--decimal" in convert(grouped, matrix=True)
    assert convert(grouped, "--decimal", "comma", matrix=True) == case_study.to_dict()
    half = rewritten(
        MATRIX,
        lambda rows: [rows[0], *(row[: k + 2] + [""] * (15 - k) for k, row in enumerate(rows[1:]))],
    )
    assert "--symmetric" in convert(half, matrix=True)
    assert convert(half, "--symmetric", matrix=True)["distances"][0][5] == 1592


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("usable", "usabel", "did you mean 'usable'"),
        ("broken", "brokn", "did you mean 'broken'"),
        ("usable", "count", "no column 'usable'"),
        ("\n2,", "\n1,", "line 3: the id '1' is already on line 2"),
        (",4,0", ",4.5,0", "line 3: usable: should be a whole number"),
        (",4,0", ",NaN,0", "line 3, usable: 'NaN' is not a number"),
        ("\n7,", "\nTotal,", "line 8 is a row of totals"),
        (",4,0", ",,0", "line 3: usable: is missing"),
        (",4,0", ",4,0,1", "line 3 has 7 cells"),
        ("25.0361,121.5622", "121.5622,25.0361", "line 3: lat"),
    ],
)
def test_a_bad_table_names_the_line_and_the_cause(convert, old, new, cause):
    message = convert(TOWN.replace(old, new))
    assert message.startswith("bac: table.csv: ") and cause in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",1592,944", ",1592", "line 2 has 15 distances, for 16 columns"),
        (",1592,944", ",-1592,944", "line 2, from 'A' to '1': the distance -1592 is negative"),
        (",1592,944", ",nan,944", "'nan' is not a number"),
        ("\nB,", "\nA,", "2 rows labelled 'A'"),
    ],
)
def test_a_bad_matrix(convert, old, new, cause):
    assert cause in convert(MATRIX.replace(old, new, 1), matrix=True)


def test_a_matrix_with_no_columns(convert):
    message = convert('Saved\n{\n"code": "Ok"\n}\n', matrix=True)
    assert "its header, 'Saved', has no columns of ids" in message
    assert "line 1, column 1: a comment" in convert('// saved\n{\n"code": "Ok"\n}\n', matrix=True)


@pytest.mark.long
def test_mutated_tables_are_read_or_refused(convert):
    random, refused = Random(0), 0
    for text in [TOWN, MATRIX] * 150:
        start = random.randrange(len(text)) if random.random() < 0.7 else random.randrange(40)
        junk = random.choice(["", ",", ";", '"', "\n", "\0", "-", "1e999", "é", ".", "9" * 20])
        mutated = text[:start] + junk + text[start + random.choice((0, 1, 3, 999)) :]
        refused += isinstance(convert(mutated, matrix=text is MATRIX), str)
    assert 50 < refused < 300


def test_options_and_distances(convert):
    data = convert(
        TOWN,
        "--capacity",
        30,
        "--depot-cost",
        0,
        "--spread",
        3,
        "--detour",
        2,
        "--max-distance",
        "inf",
    )
    assert (data["vehicles"][0]["capacity"], data["max_route_distance"]) == (30, None)
    assert [depot["fixed_cost"] for depot in data["depots"]] == [0] * 3
    straight = bac.Instance.from_dict(data | {"distances": None}).distances
    assert bac.Instance.from_dict(data).distances == pytest.approx(2 * straight, abs=0.01)
    assert "--fill is for station feeds" in convert(TOWN, "--fill", 0)
