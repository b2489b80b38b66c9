"""The steps of `bac convert` for a table, a feed or rides. Its options come by their names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bac.city import sanity
from bac.city.build import System, build
from bac.city.demand import BALANCED, Demand, Selection, with_random_bikes
from bac.city.distances import Geography
from bac.city.readers import gbfs, rides, states
from bac.city.readers.places import read_stations
from bac.city.readers.tables import Reading
from bac.city.ride_demand import read_rides
from bac.city.variants import options, refuse
from bac.errors import InputError
from bac.formats.files import Assumption, Log, about
from bac.problem.instance import Instance

Given = Mapping[str, Any]
FOR_COUNTS = {"fill", "target", "random_demand"}
COUNTED = "station feeds and tables that count bikes"


def instance_of(file: Path, given: Given, log: Log) -> Instance:
    system, geography = options(System, given), options(Geography, given)
    selection, paths = options(Selection, given), [p for p in given.values() if isinstance(p, Path)]
    reading = options(Reading, {**given, "other_files": paths})
    if "fill" in given and "target" in given:
        raise InputError("give --fill or --target, not both")
    rows, is_estimated = _rows(file, reading, given, log)
    chosen = {
        "needs_positions": not geography.distances,
        "target": _target(file, reading, given, log),
    }
    demand = options(
        Demand, {**given, **chosen, "most": None if system.split_large else system.capacity}
    )
    demands = demand.of(rows, selection, log)
    could_balance = rows.usable.isna().all() and demand.target is None and demand.fill != BALANCED
    _report_balance(demands.usable.sum(axis=1), could_balance, log)
    return build(given["name"], demands, system, geography, reading, log, is_estimated)


def _report_balance(surplus: pd.Series, could_balance: bool, log: Log) -> None:
    """Say what the depots must make up for, on the days of most and of least need."""
    low, high = (
        f"{'take' if n > 0 else 'supply'} {abs(n)} usable bikes"
        for n in (surplus.min(), surplus.max())
    )
    duty = (
        f"{low} in all"
        if low == high
        else f"{low} on the day of most need, and {high} on that of least"
    )
    remedy = "; --fill balanced moves only the bikes that the stations hold"
    log(f"The depots must {duty}{remedy if could_balance and surplus.any() else ''}")


def _rows(file: Path, reading: Reading, given: Given, log: Log) -> tuple[pd.DataFrame, bool]:
    """Read the stations' rows, and say whether their demands are estimated and not given."""
    is_feed = given.get("format") != "csv" and gbfs.recognise(file, reading)
    is_feed &= not (reading.columns and file.is_file())
    if not is_feed and rides.recognise(file, reading):
        refuse(given.keys() & {"language", *FOR_COUNTS}, COUNTED)
        rows = read_rides(file, given.get("stations"), reading, log)
        if "distances" not in given and rows.lat.isna().all() and rows.x.isna().all():
            raise InputError("the rides have no positions for their stations; give --stations FILE")
        log(
            Assumption(
                "A station's demand is its arrivals less its departures, of the rides that start on "
                f"one date. Each is given {given.get('broken', 0)} broken bikes (--broken)"
            )
        )
        return rows, True
    for option in given.keys() & {"average", "stations"}:
        raise InputError(
            f"--{option} is for tables of rides only. If this is one, name its columns for the stations at "
            "the two ends with --columns from=HEADER,to=HEADER"
        )
    if is_feed:
        refuse(given.keys() & {"where", "columns"}, "tables")
        rows = sanity.settled_positions(gbfs.read(file, reading, log), False, False, log)
    else:
        spared = {"bikes": "random_demand", "docks": "target", "position": "distances"}
        rows = read_stations(
            file, reading, log, [key for key in spared if spared[key] not in given]
        )
    if rows.usable.notna().any():
        refuse(given.keys() & {"broken", *FOR_COUNTS}, COUNTED)
        if "distances" not in given:
            sanity.require_positions(rows[rows.fault == ""])
        return rows, False
    if "random_demand" in given:
        return with_random_bikes(rows, given.get("seed", 0), log), True
    return states.uncapped(rows, log), True


def _target(file: Path, reading: Reading, given: Given, log: Log) -> pd.DataFrame | None:
    """Read the second snapshot, which may be a table too."""
    if (path := given.get("target")) is None:
        return None
    if gbfs.recognise(path, reading) and not reading.columns:
        rows = gbfs.read(path, reading, log, file if file.is_dir() else file.parent)
    else:
        rows = read_stations(path, options(Reading, {**given, "where": {}}), log, ["bikes"])
    if rows.usable.notna().any() or rows.day.nunique() > 1:
        raise InputError(f"{path}: --target should count the bikes at each station, on one day")
    states.warn_of_stale(rows[rows.fault == ""], about(path, log))
    return states.uncapped(rows[rows.id != ""], about(path, log)).set_index("id")
