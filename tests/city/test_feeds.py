import copy
import json
from pathlib import Path
from random import Random

import pytest

import bac


def gbfs(version, bikes=(9, 0, 60, 4, 4)):
    word = "vehicles" if version == 3 else "bikes"
    information, status = [], []
    for k, count in enumerate(bikes):
        name = [{"language": "fr", "text": f"Gare {k}"}, {"language": "en", "text": f"Stop {k}"}]
        place = {"name": name if version == 3 else f"Stop {k}", "lat": 50 + k / 500, "lon": 4}
        information.append({"station_id": str(k), "capacity": 0 if k == 3 else 10, **place})
        counts = {f"num_{word}_available": count, f"num_{word}_disabled": k}
        status.append(
            {"station_id": k, "is_installed": k != 4 if version == 3 else int(k != 4), **counts}
        )
    return {"station_information": information, "station_status": status}


def save(folder, feed):
    Path(folder).mkdir(exist_ok=True)
    for name, rows in feed.items():
        Path(folder, f"{name}.json").write_text(json.dumps({"data": {"stations": rows}}))
    return folder


def stations(out):
    return [(s["name"], s["usable"], s["broken"]) for s in json.loads(out)["stations"]]


@pytest.mark.parametrize("version", [1, 3])
def test_gbfs_reports_what_it_drops_and_clips(cli, version):
    _, out, err = cli(
        "convert", save("feed", gbfs(version)), "--language", "en", "--no-split-large"
    )
    assert stations(out) == [("Stop 0", 4, 0), ("Stop 1", -5, 1), ("Stop 2", 23, 2)]
    assert "Dropped station 3 (Stop 3): it has no capacity" in err
    assert "Dropped station 4 (Stop 4): it is not installed" in err
    assert "Clipped station 2 (Stop 2): 32 bikes stay behind" in err


def test_the_difference_of_two_snapshots(cli):
    save("night", gbfs(1))
    _, out, err = cli(
        "convert", "night/station_status.json", "--target", save("dawn", gbfs(1, (2, 7, 58)))
    )
    assert [usable for _, usable, _ in stations(out)] == [7, -7, 2]
    assert "station 3 (Stop 3): in the second snapshot" in err


def test_selection(cli):
    save("feed", gbfs(1))
    assert len(stations(cli("convert", "feed", "--box", "49,3,50.003,5")[1])) == 2
    assert stations(cli("convert", "feed", "--near", "50.1,4", "--nearest", 1)[1])[0][0] == "Stop 2"
    assert "latitude before" in cli("convert", "feed", "--near", "121,25", "--nearest", 1)[2]
    assert "bac convert" in cli("solve", "feed")[2]


def test_both_youbike_shapes(cli):
    common = {"sno": "1", "sna": "市府", "sarea": "信義區", "sareaen": "Xinyi Dist", "act": "1"}
    old = {"retVal": {"1": common | {"tot": "20", "sbi": "3", "lat": "25.04", "lng": "121.56"}}}
    new = [
        common | {"total": 20, "available_rent_bikes": 3, "latitude": 25.04, "longitude": 121.56}
    ]
    for data, district in ((old, "xinyi"), (new, "信義")):
        Path("feed.json").write_text(json.dumps(data))
        assert stations(cli("convert", "feed.json", "--district", district, "--broken", 1)[1]) == [
            ("市府", -7, 1)
        ]
    assert "did you mean 'Xinyi Dist'" in cli("convert", "feed.json", "--district", "Xinji Dist")[2]


@pytest.mark.long
def test_mutated_feeds_are_read_or_refused(cli):
    random, statuses = Random(0), set()
    for _ in range(150):
        feed = copy.deepcopy(gbfs(3))
        row = random.choice(random.choice(list(feed.values())))
        row[random.choice(list(row))] = random.choice(
            [None, -1, 0.5, 1e300, "x", "", [], [1], {}, True, "1"]
        )
        status, _, err = cli("convert", save("feed", feed), "--nearest", 3)
        assert status in (0, 2), err
        statuses.add(status)
    assert statuses == {0, 2}


def test_every_real_feed_converts_and_solves(cli, public):
    for feed in [*(public / "gbfs").iterdir(), *(public / "youbike").iterdir()]:
        assert cli("convert", feed, "--nearest", 12, "-o", "part.json")[0] == 0
        assert bac.solve(bac.read("part.json"), gap=0.5).routes
