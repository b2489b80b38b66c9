import csv
import json
from random import Random

import pytest

import bac
from bac.bench.suite import SUITES

SAMPLES = {
    "brp": "3\n0 2 -1\n5\n0 4 7\n5 1e+009 1\n6 2 1e+009\n",
    "prodhon": "2\n1\n\n0 0\n\n1 1\n3 4\n\n10\n\n20\n\n4\n5\n\n70\n\n9\n\n0\n",
    "akca": "2 1 10 9 0.5\n0 99 0\n1 1 1 4\n2 3 4 5\n3 0 0 70 20 3\n",
    "vrplib": (
        "NAME : T-n3-k2\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10\n"
        "DISTANCE : 40\nSERVICE_TIME : 2\nNODE_COORD_SECTION\n1 0 2.5\n2 0 0\n3 3 4\n"
        "DEMAND_SECTION\n1 4\n2 0\n3 5\nDEPOT_SECTION\n2\n-1\nEOF\n"
    ),
}


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        (tmp_path / "sample").write_bytes(text.encode(encoding))
        return bac.read(tmp_path / "sample", **options)

    return call


def test_brp(read):
    instance = read(SAMPLES["brp"])
    assert instance.usable.tolist() == [0, 2, -1]
    assert (instance.distances[0, 1], instance.distances[1, 0], instance.vehicles[0].capacity) == (
        4,
        5,
        5,
    )


def test_prodhon_rounds_up_unless_told_otherwise(read):
    instance = read(SAMPLES["prodhon"])
    assert instance.distances[0, 1:].tolist() == [142, 500]
    assert (instance.depots[0].capacity, instance.depots[0].fixed_cost) == (20, 70)
    assert read(SAMPLES["prodhon"], rounding="nearest").distances[0, 1] == 141


def test_akca(read):
    instance = read(SAMPLES["akca"])
    assert instance.distances[0, 1] == 2**0.5
    assert (instance.depots[0].broken_cost, instance.vehicles[0].fixed_cost) == (0.5, 9)


def test_vrplib_takes_halves_up_and_finds_the_depot(read):
    instance = read(SAMPLES["vrplib"])
    assert [place.id for place in instance.places] == ["2", "1", "3"]
    assert (instance.distances[0, 1], instance.max_route_distance, instance.service[1]) == (
        3,
        40,
        2,
    )
    assert read(SAMPLES["vrplib"], rounding="none").distances[0, 1] == 2.5


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SAMPLES["brp"][:-8], {}, "not in a known format"),
        (SAMPLES["brp"][:-8], {"format": "brp"}, "ends in the distances: 8 of 9"),
        (SAMPLES["brp"].replace("7", "7.5"), {"rounding": "up"}, "lists its distances"),
        (SAMPLES["prodhon"].replace("70", "x"), {}, "line 16: 'x' in the opening costs"),
        (SAMPLES["vrplib"].replace("1 4\n2 0", "2 0\n1 4"), {}, "expected node 1"),
        (SAMPLES["vrplib"].replace("EOF", "TIME_WINDOW_SECTION\n1 0 9"), {}, "TIME_WINDOW is not"),
        ('{"format": 1, "format": 1}', {}, "'format' is given twice"),
        ("[" * 100_000, {}, "nested too deeply"),
        (" ", {}, "empty"),
    ],
    ids=range(9),
)
def test_refusals(read, text, options, cause):
    with pytest.raises(bac.InputError, match=f"sample: .*{cause}"):
        read(text, **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings_and_line_ends(read, tiny, encoding):
    for text in [*SAMPLES.values(), json.dumps(tiny, indent=1)]:
        assert read(text.replace("\n", "\r\n"), encoding).to_dict() == read(text).to_dict()


def test_mutated_files_are_read_or_refused(read, tiny):
    random, refused = Random(0), 0
    junk = ["", "-1", "1e999", "nan", "x", ":", "\n", "null", "[]", "{}", '"', "9" * 30, "0", "0.5"]
    for text in [*SAMPLES.values(), json.dumps(bac.Instance.from_dict(tiny).to_dict())] * 300:
        start = random.randrange(len(text))
        try:
            read(text[:start] + random.choice(junk) + text[start + random.randrange(4) :])
        except bac.InputError as error:
            assert "\n" not in str(error)
            refused += 1
    assert 500 < refused < 1500


def published(public):
    with (public / "optima.csv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_every_file_of_the_public_suite_is_recognised(public):
    rows = published(public)
    for name in (line.split(",")[0] for line in (SUITES / "published.csv").read_text().split()[1:]):
        instance, row = bac.read(public / name), rows[name]
        assert (len(instance.stations), len(instance.depots)) == (
            int(row["stations"]),
            int(row["depots"]),
        )


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("brp/6ReggioEmilia10.txt", 1),
        ("brp/29Brescia11.txt", 1),
        ("prodhon/coord20-5-1.dat", 1),
        ("barreto/coordGaspelle.dat", 1),
        ("akca/r30x5b-2", 1),
        ("cvrplib/E-n13-k4.vrp", 1),
        ("cvrplib/A-n32-k5.vrp", 1),
        ("vrpspd_small/R121_15_80.vrpspd", 1000),
    ],
)
def test_published_values(public, name, unit):
    result = bac.solve(bac.read(public / name), threads=1)
    assert result.status == "optimal"
    assert result.objective / unit == pytest.approx(
        float(published(public)[name]["value"]), abs=0.01
    )
