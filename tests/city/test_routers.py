"""Saved replies of routers, each in its own shape and unit."""

import json
from pathlib import Path

import pytest

FAULTS = Path(__file__).parents[1] / "faults/readers"
ORS, VALHALLA, GOOGLE = (
    json.loads((FAULTS / f"{name}.json").read_text()) for name in ("ors-km", "valhalla", "google")
)
METRES = [[round(1000 * km) for km in row] for row in ORS["distances"]]
OSRM = {
    "code": "Ok",
    "distances": METRES,
    "sources": ORS["sources"],
    "destinations": ORS["sources"],
}
FIRST_STATION = [460, 0, 640, 880, 810]


@pytest.fixture
def convert(cli):
    def call(reply, *options):
        Path("reply.json").write_text(json.dumps(reply))
        places = FAULTS / "town.csv", "--depots", FAULTS / "depot.csv"
        status, out, call.err = cli("convert", *places, "--distances", "reply.json", *options)
        assert status in (0, 2), call.err
        return json.loads(out)["distances"][1] if status == 0 else call.err.splitlines()[-1]

    return call


def scaled(factor):
    return [[metres / factor for metres in row] for row in METRES]


def changed(value):
    return OSRM | {"distances": [METRES[0], [460, 0, value, 880, 810], *METRES[2:]]}


REPLIES = {
    "openrouteservice": ORS,
    "in miles": ORS | {"distances": scaled(1609.344), "metadata": {"query": {"units": "mi"}}},
    "valhalla": VALHALLA,
    "valhalla, wrapped": VALHALLA | {"sources": [VALHALLA["sources"]]},
    "valhalla, concise": {"sources_to_targets": {"distances": scaled(1609.344)}, "units": "miles"},
    "google": GOOGLE,
    "google, in another order": GOOGLE
    | {key: GOOGLE[key][::-1] for key in ("origin_addresses", "rows")},
    "google routes": [
        {"originIndex": i, "destinationIndex": j, "distanceMeters": metres, "status": {}}
        for i, row in enumerate(METRES)
        for j, metres in enumerate(row)
    ],
    "graphhopper": {"distances": METRES, "times": scaled(5), "info": {}},
}


@pytest.mark.parametrize("name", REPLIES)
def test_each_is_read_with_its_own_unit(convert, name):
    assert convert(REPLIES[name]) == FIRST_STATION and "Warning" not in convert.err


def test_a_unit_may_be_repeated_but_not_contradicted(convert):
    assert convert(ORS, "--unit", "km") == FIRST_STATION
    assert "are in km, not mi" in convert(ORS, "--unit", "mi")
    assert convert({"distances": ORS["distances"]}, "--unit", "km") == FIRST_STATION
    assert "its unit 'leagues'" in convert(VALHALLA | {"units": "leagues"})
    assert convert(VALHALLA, "--speed", 36)[0] == 650


def test_a_failure_or_an_unknown_shape(convert):
    assert "answered 'REQUEST_DENIED'" in convert(GOOGLE | {"status": "REQUEST_DENIED"})
    assert "--columns" not in convert({"legs": VALHALLA["sources"]})
    unreached = json.loads(json.dumps(GOOGLE))
    unreached["rows"][1]["elements"][2] = {"status": "ZERO_RESULTS"}
    assert convert(unreached)[2] is None


def test_a_negative_value(convert):
    assert convert(changed(-0.3))[2] == 0
    assert "distances[1][2], from '11' to '12', is -0.3, and is read as 0" in convert.err
    for value in (-1, -640):
        assert f"distances[1][2], from '11' to '12', is {value};" in convert(changed(value))


def test_a_real_reply_of_valhalla(cli, public):
    from bac.city.readers.routers import reply_of

    reply = reply_of(json.loads((public / "operators/valhalla_matrix.json").read_text()))
    assert (len(reply.sources), len(reply.destinations), reply.unit) == (1, 37, "km")
    assert sum(reply.distances[0]) == pytest.approx(169.76, abs=0.005)
