"""Tables of rides, and shifts in minutes."""

import json
from pathlib import Path

import numpy as np
import pytest

import bac
from bac.city.readers import rides, tables

HEADER = "ride_id,started_at,start_station_id,end_station_id,start_lat,start_lng,end_lat,end_lng"
WHERE = {"11": "47.203,8.501", "12": "47.201,8.506", "13": "47.1975,8.504", "14": "47.1985,8.4955"}
RIDES = [("12", "11"), ("13", "11"), ("13", "11"), ("13", "14"), ("12", "14"), ("11", "12")]
GAINS = {"11": 2, "12": -1, "13": -3, "14": 2}
TIMES = "--shift", 360, "--speed", 15, "--stop-time", 3, "--bike-time", 0.5, "--depot-time", 10


def table(pairs=RIDES, time="2031-03-01 01:10:00", header=HEADER):
    def where(id_):
        return WHERE.get(id_.lstrip("0")[:2], ",")

    rows = [f"R{k},{time},{a},{b},{where(a)},{where(b)}" for k, (a, b) in enumerate(pairs)]
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def convert(cli):
    def call(text, *options, encoding="utf-8"):
        if text is not None:
            Path("rides.csv").write_text(text, encoding)
        status, _, said = cli("convert", "rides.csv", "-o", "o.json", *options)
        return (bac.read("o.json") if status == 0 else None), said

    return call


def gains(instance):
    return {station.id: station.usable for station in instance.stations}


@pytest.mark.parametrize(
    "header",
    [
        HEADER,
        "Rental Id,Start Date,StartStation Id,EndStation Id,Start Lat,Start Lon,End Lat,End Lon",
        "n,Departure,Departure station id,Return station id,from lat,from lon,Return lat,Return lon",
        "Bici,Fecha_Retiro,Ciclo_Estacion_Retiro,Ciclo_EstacionArribo,from lat,from lon,to lat,to lon",
        "n,借車時間,借車站,還車站,start_lat,start_lon,end_lat,end_lon",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_demand_is_arrivals_less_departures(convert, header, encoding):
    instance, said = convert(table(header=header), encoding=encoding)
    assert gains(instance) == GAINS and instance.stations[0].lat == 47.203 and not instance.days
    assert "6 rides between 4 stations, on 1 date. The net gains sum to 4" in said


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2031-03-01T23:59:00Z", "2031-03-02 00:00:01.5"),
        ("3/1/2031 9:05 PM", "3/2/2031 0:05"),
        ("01.03.2031 10:00", "02.03.2031"),
        ("1930100000", "1930200000000"),
    ],
)
def test_each_date_is_a_day_or_they_are_averaged(convert, first, second):
    text = table(time=second) + table(RIDES[:1] * 3, time=first)  # with its header again
    instance, _ = convert(text)
    assert [(day.id, day.usable) for day in instance.days] == [
        ("2031-03-01", (3, -3, 0, 0)),
        ("2031-03-02", (2, -1, -3, 2)),
    ]
    assert gains(convert(None, "--average")[0]) == {"11": 3, "12": -2, "13": -2, "14": 1}
    assert gains(convert(None, "--where", f"started_at={second[:10]}*")[0]) == GAINS


def test_rides_with_no_station_and_two_spellings_are_reported(convert):
    instance, said = convert(table([*RIDES, ("", "11.0"), ("NULL", ""), ("012", "")]))
    assert gains(instance) == GAINS | {"11": 3, "12": -2}
    assert "2 rides start at no station, and 2 end at none" in said
    assert "11 and 11.0 differ only in spelling, and are taken as one station" in said


def test_like_ids_with_other_names_stay_apart(convert):
    header = "from_station_id,from_station_name,to_station_id,to_station_name\n"
    Path("s.csv").write_text(
        "id,name,lat,lon\n5.1,Ash,47.2,8.5\n5.10,Elm,47.21,8.5\nq,Oak,47.2,8.51\n"
    )
    instance, said = convert(
        header + "5.1,Ash,5.10,Elm\n7,Oak,5.10,Elm\n9,Yew,7,Oak\n", "--stations", "s.csv"
    )
    assert gains(instance) == {"7": 0, "5.1": -1, "5.10": 2}
    assert (
        "5.10 and 5.1 differ only in spelling, and are kept apart" in said
        and "1 stations are matched by name" in said
    )
    assert "Dropped station 9 (Yew): it has no position" in said
    assert "give --stations FILE" in convert(None)[1]


def test_other_headings_can_be_named(convert):
    text = table(header="n,when,a,b,start_lat,start_lng,end_lat,end_lng")
    assert gains(convert(text, "--columns", "from=a,to=b")[0]) == GAINS


def test_a_table_of_stations_is_not_taken_for_rides(cli, convert):
    text = "id,lat,lon,bikes,docks,rent,return\n1,47.2,8.5,9,10,yes,yes\n2,47.21,8.5,1,10,yes,yes\n"
    assert gains(convert(text)[0]) == {"1": 4, "2": -4}
    assert "--average is for tables of rides only" in convert(None, "--average")[1]
    Path("both").mkdir()
    Path("both/stations.csv").write_text(text)
    Path("both/rides.csv").write_text(table())
    assert cli("convert", "both", "-o", "o.json")[0] == 0 and gains(bac.read("o.json")) == {
        "1": 4,
        "2": -4,
    }


def test_a_long_file_is_read_past_its_start_and_a_folder_whole(cli, convert, monkeypatch):
    monkeypatch.setattr(tables, "START_BYTES", 1000)
    monkeypatch.setattr(rides, "BATCH_BYTES", 4000)
    monkeypatch.setattr("bac.formats.files.MAX_BYTES", 5000)
    text = "Rides of March\n\n" + table(RIDES + [("11", "12"), ("12", "11")] * 400) + ",,,,,,,\n"
    assert gains(convert(text)[0]) == GAINS
    Path("month").mkdir()
    for name in "AB":
        Path("month", f"{name}.csv").write_text(text.replace("\nR", f"\n{name}"))
    assert cli("convert", "month", "-o", "o.json")[0] == 0
    assert gains(bac.read("o.json")) == {id_: 2 * gain for id_, gain in GAINS.items()}
    for last, cause in [
        (
            "R,2031-03-01 01:10:00,12",
            "line 811 has 3 cells under 8 headings; is the file cut short?",
        ),
        ("R,soon,12,11,,,,", "'soon' is not a date"),
        ("R,2031-03-01,12,Elm, Road,1,1,1,1", "line 811 has 9 cells under 8 headings; put quotes"),
    ]:
        assert cause in convert(text + last)[1]
    assert "is not all utf_8 text" in convert(text + "é,2031-03-01,12,11,,,,", encoding="cp1252")[1]
    assert gains(convert(None, "--encoding", "cp1252")[0])["11"] == 3


def test_the_public_rides_have_their_sums(cli, public):
    stations = "--stations", public / "rides/divvy_stations.csv"
    for name, options, count, total in (("citibike", (), 233, 133), ("divvy", stations, 202, 121)):
        said = cli("convert", public / f"rides/{name}_2016.csv", "-o", "o.json", *options)[2]
        usable = bac.read("o.json").usable
        assert f"200 rides between {count} stations" in said and usable[usable > 0].sum() == total


def test_a_shift_is_in_minutes(convert):
    instance, _ = convert(table(), *TIMES, "--max-trips", 4, "--broken", 1)
    assert (instance.format, instance.max_route_distance, instance.max_trips) == (3, 360, 4)
    assert instance.service.tolist() == [10, 10, 4.5, 4, 5, 4.5]
    assert np.allclose(instance.travel, instance.distances / 250)
    assert any("shift is 360 minutes" in line for line in instance.assumptions)


def test_a_split_station_shares_its_minutes_and_days_take_their_most(convert):
    instance, _ = convert(table(), *TIMES, "--capacity", 2, "--split-large")
    assert [s.service for s in instance.stations if s.id.startswith("13")] == [4, 3.5]
    instance, said = convert(
        table() + table(RIDES[:1] * 3, time="2031-03-02"),
        *TIMES,
        "--scenarios",
        1,
        "--broken-rate",
        0,
    )
    assert [s.service for s in instance.stations] == [
        4.5,
        4.5,
        4.5,
        4,
    ] and "moves most bikes" in said


@pytest.mark.parametrize("kind", ["reply", "pairs"])
def test_a_shift_takes_a_routers_durations_or_a_speed(convert, kind):
    metres, seconds = (factor * (1 - np.eye(4)) for factor in (600, 90))
    seconds[0, 1] = 120
    if kind == "reply":
        Path("r").write_text(
            json.dumps({"code": "Ok", "distances": metres.tolist(), "durations": seconds.tolist()})
        )
    else:
        rows = [
            f"{11 + i},{11 + j},600,{time}" for (i, j), time in np.ndenumerate(seconds) if i != j
        ]
        Path("r").write_text("\n".join(["from,to,distance (m),duration (s)", *rows]))
    options = "--distances", "r", "--shift", 60, "--spread", 1
    instance, _ = convert(table(), *options, "--capacity", 2, "--split-large")
    assert (instance.distances[1, 2], instance.travel[1, 2], instance.travel[2, 1]) == (600, 2, 1.5)
    instance, _ = convert(None, *options, "--speed", 12)
    assert (instance.distances[1, 2], instance.travel[1, 2]) == (600, 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--shift", 60), "--shift needs a --speed"),
        (("--stop-time", 3), "--stop-time is for --shift only"),
        (("--shift", "nan", "--speed", 9), "--shift is in minutes"),
        (("--shift", 60, "--speed", 0), "--speed is in km/h"),
        (("--shift", 60, "--speed", 9, "--max-distance", 5), "not both"),
        (("--speed", 9), "--speed is for"),
        (("--fill", 0.5), "--fill is for station feeds and tables that count bikes only"),
    ],
)
def test_options_that_do_not_fit_are_refused(convert, options, cause):
    instance, said = convert(table(), *options)
    assert instance is None and cause in said


def test_any_instance_can_be_given_trips(cli, tiny):
    for station in tiny["stations"]:
        station |= {"usable": -5, "broken": 0}
    Path("i.json").write_text(json.dumps(tiny))
    status, out, _ = cli("solve", "i.json")
    assert status == 3 and "`bac convert --max-trips` lets it run more" in out
    assert cli("convert", "i.json", "--max-trips", 3, "-o", "o.json")[0] == 0
    assert "Cost 190.00" in cli("solve", "o.json")[1]
