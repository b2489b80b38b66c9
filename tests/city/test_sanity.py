"""Data that is plausible but wrong."""

import json
import shutil
from pathlib import Path
from random import Random

import pytest

import bac
from bac.city.sanity import split_large
from bac.shipped import ROOT

FILES = Path(__file__).parents[1] / "faults" / "readers"
SIX = FILES / "six-stations.csv"


@pytest.fixture
def convert(cli):
    """The instance, or None if it is refused, and what was said."""

    def call(file, *options):
        status, out, err = cli("convert", FILES / file, *options)
        assert status in (0, 2), err
        return None if status else bac.Instance.from_dict(json.loads(out)), err

    return call


def edited(name, old, new):
    text = (FILES / name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))
    return Path(name).resolve()


def first_leg(instance):
    """From S1 to S2, and back."""
    m = len(instance.depots)
    return round(instance.distances[m, m + 1], 1), round(instance.distances[m + 1, m], 1)


def usable(instance):
    return {station.id: station.usable for station in instance.stations}


@pytest.mark.parametrize(
    ("name", "said"),
    [("xy-degrees.csv", "read as lon and lat"), ("xy-beside-lat-lon.csv", "used instead")],
)
def test_degrees_under_x_and_y(convert, name, said):
    instance, err = convert(name)
    assert first_leg(instance) == (648.3, 648.3) and said in err


def test_a_heading_can_say_that_x_and_y_are_metres(convert):
    instance, err = convert(edited("xy-degrees.csv", "X,Y", "X (m),Y (m)"))
    assert instance.stations[0].x == 11.5 and "degrees" not in err


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("position-outlier.csv", "Warning: station S4 is 110 km from"),
        ("position-zero.csv", "'S4' has no position, or is at 0,0"),
        ("position-swapped.csv", "S4 is 5,298 km from the middle of the rest; perhaps"),
        ("position-swapped.csv", "swapped: 48.1052, 11.5013"),
        ("feed-outlier", "bac: station S4 (Stop 4)"),
        ("large-station.csv", "Split station S1 into 2"),
        ("feed-large-station", "Split station S1"),
        ("service-minutes.csv", "is a time, but service is a distance"),
    ],
)
def test_what_is_said(convert, name, said):
    assert said in convert(name)[1]


def test_a_lost_sign_and_a_misplaced_depot(convert):
    err = convert(edited(SIX.name, ",11.5013", ",-11.5013"))[1]
    assert "S4" in err and "a sign is wrong: 48.1052, 11.5013" in err
    Path("depots.csv").write_text("id,lat,lon\nA,11.5,48.11\n")
    err = convert(SIX, "--depots", "depots.csv")[1]
    assert "bac: depot A" in err and "its coordinates are swapped" in err


def test_an_instance_file_passes_the_same_checks(convert):
    data = convert(SIX)[0].to_dict()
    data["distances"] = [[value / 1000 for value in row] for row in data["distances"]]
    data["stations"][3]["lat"] = 0
    Path("made.json").write_text(json.dumps(data))
    err = convert(Path("made.json").resolve())[1]
    assert "Warning: station S4" in err and "far shorter than the coordinates allow" in err


@pytest.mark.parametrize("name", ["matrix-km.csv", "matrix-seconds.csv"])
def test_a_matrix_in_another_unit(convert, name):
    instance, err = convert(SIX, "--distances", FILES / name)
    assert first_leg(instance) == (650, 650) if "km" in name else "give --speed" in err
    unnamed = edited(name, name[7:-4], "from")
    instance, err = convert(SIX, "--distances", unnamed)
    assert instance is None and "far shorter than the coordinates allow" in err


def test_the_unit_can_be_given(convert):
    instance, err = convert(SIX, "--distances", FILES / "matrix-km.csv", "--unit", "km")
    assert first_leg(instance) == (650, 650) and "Warning" not in err


@pytest.mark.parametrize("transposed", [False, True])
def test_padding_in_either_half(convert, transposed):
    rows = [line.split(",") for line in (FILES / "matrix-half-zeros.csv").read_text().split()]
    Path("half.csv").write_text("\n".join(map(",".join, zip(*rows) if transposed else rows)))
    instance, err = convert(SIX, "--distances", "half.csv")
    assert instance is None and "--symmetric" in err
    instance, err = convert(SIX, "--distances", "half.csv", "--symmetric")
    assert first_leg(instance) == (650, 650) and "Warning" not in err


@pytest.mark.parametrize(
    "mark", ["2147483647", "4294967295", "99999", "1e9", "1.7976931348623157e308"]
)
def test_a_routers_mark_is_no_arc(convert, mark):
    matrix = edited("matrix-int-max.csv", "2147483647", mark)
    instance, err = convert(SIX, "--distances", matrix, "--spread", 1, "--max-distance", "inf")
    assert "read as no route" in err and "infeasible" in err
    assert bac.solve(instance).status == "infeasible"


def test_an_unusual_mark_is_refused_and_a_stray_zero_is_warned_of(convert):
    matrix = edited("matrix-int-max.csv", "2147483647", "123456")
    assert "123456 is far more than any other" in convert(SIX, "--distances", matrix)[1]
    matrix = edited("matrix-int-max.csv", "2147483647", "0")
    assert "shorter than the straight line" in convert(SIX, "--distances", matrix)[1]


def test_chosen_depots_reach_every_station(convert):
    instance, err = convert("three-clusters.csv")
    assert len(instance.depots) == 3 and "Warning" not in err
    assert bac.solve(instance).status == "optimal"
    err = convert("three-clusters.csv", "--spread", 2)[1]
    assert "--spread 3 would" in err and "infeasible: the shortest round trip" in err


@pytest.mark.parametrize(("name", "broken"), [("large-station.csv", 1), ("feed-large-station", 0)])
def test_a_split_station_moves_all_its_bikes(convert, name, broken):
    instance, err = convert(name, "--split-large")
    parts = instance.stations[:2]
    assert [(s.id, s.usable) for s in parts] == [("S1#1", 19), ("S1#2", 19)]
    assert sum(s.broken for s in parts) == broken and first_leg(instance) == (0, 0)
    assert "Warning" not in err and bac.solve(instance).status == "optimal"


def test_parts_fit_and_are_the_fewest(tiny):
    random = Random(0)
    for _ in range(200):
        tiny["stations"][0].update(usable=random.randint(-40, 40), broken=random.randint(0, 40))
        whole = bac.Instance.from_dict(tiny)
        parts = split_large(whole, lambda _: None)
        assert max(station.room for station in parts.stations) <= 6
        assert 6 * (len(parts.stations) - 3) < max(whole.stations[0].room, 1)
        assert (parts.usable.sum(), parts.broken.sum()) == (whole.usable.sum(), whole.broken.sum())


def test_feeds_respect_docks_forms_and_closed_stations(convert):
    instance, err = convert("feed-few-free-docks")
    assert usable(instance)["S4"] == -3 and "has 3 free docks" in err
    instance, err = convert("feed-not-renting")
    assert "S1" not in usable(instance) and "S1 (Stop 1): it is not renting" in err
    instance, err = convert("feed-scooters")
    assert list(usable(instance).values()) == [-2, -3, 2, -8, 2, -10] and "Only bicycles" in err


def test_docks_for_scooters_and_a_station_that_takes_no_returns(convert):
    folder = Path(shutil.copytree(FILES / "feed-scooters", "feed")).resolve()
    status = json.loads((folder / "station_status.json").read_text())
    rows = status["data"]["stations"]
    docks = [{"vehicle_type_ids": ["kick"], "count": rows[3]["num_docks_available"] - 5}]
    rows[3]["vehicle_docks_available"], rows[5]["is_returning"] = docks, False
    (folder / "station_status.json").write_text(json.dumps(status))
    assert list(usable(convert(folder)[0]).values()) == [-2, -3, 2, -5, 2, 0]
    (folder / "vehicle_types.json").unlink()
    assert "types bike, kick, so they count as bicycles" in convert(folder)[1]


@pytest.mark.parametrize("language", ["fr-CA", "fr_ca", "fr", "FR-FR"])
def test_language_tags(convert, language):
    assert convert("feed-fr-ca", "--language", language)[0].stations[0].name == "Arrêt 1"


def test_a_missing_language_is_said(convert):
    assert "no name marked as 'de'" in convert("feed-fr-ca", "--language", "de")[1]


def test_our_own_files_give_no_warning(convert):
    for file in [SIX, ROOT / "instances/examples/town.csv", *ROOT.glob("instances/*/*-s2.json")]:
        instance, err = convert(file)
        assert instance and "Warning" not in err, file


@pytest.mark.long
def test_public_files_give_no_warning(convert, public):
    folders = ("gbfs", "youbike", "cities", "brp", "barreto", "akca", "cmt", "vrpspd_small")
    for file in (file for folder in folders for file in (public / folder).iterdir()):
        instance, err = convert(file)
        assert (
            instance or file.name.endswith((".csv", ".sol", ".plan.json"))
        ) and "Warning" not in err, file
