"""The steps of `bac convert` for a table or a feed. Its options come by their names."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from random import Random
from typing import Any, TypeVar

from bac.city import stations
from bac.city.build import System, build
from bac.city.demand import BALANCED, Demand, with_random_bikes
from bac.city.distances import Geography
from bac.city.readers import columns, rides
from bac.city.readers.docks import Dock, called
from bac.city.readers.feeds import read_days, read_feed
from bac.city.readers.place_tables import Choice, PlaceTable, read_stations
from bac.city.readers.recognise import city_format
from bac.city.readers.sheet import Dialect
from bac.city.ride_demand import RideDemand
from bac.city.sanity import counts
from bac.city.selection import Selection
from bac.errors import InputError
from bac.formats.files import Assumption, Log, about
from bac.problem.instance import Instance, Station

T = TypeVar("T")
Given = Mapping[str, Any]
OTHER_FILE = ". If another table has them, convert a folder that holds both"
FOR_COUNTS = {"fill", "target", "broken", "random_demand"}
FOR_RIDES = {"average", "stations"}


def options(group: type[T], given: Given) -> T:
    return group(**{f.name: given[f.name] for f in fields(group) if f.name in given})  # type: ignore[arg-type]


def refuse(given: set[str], purpose: str) -> None:
    if given:
        raise InputError(f"--{min(given).replace('_', '-')} is for {purpose} only")


def instance_of(file: Path, is_feed: bool, given: Given, log: Log) -> Instance:
    system = options(System, given)
    selection = options(Selection, given)
    dialect = options(Dialect, given)
    geography = options(Geography, given)
    if "fill" in given and "target" in given:
        raise InputError("give --fill or --target, not both")
    capacity = None if system.split_large else system.capacity
    choice = _choice(given, given.get("where", {}))
    if not is_feed and rides.recognise(file, dialect, choice.columns):
        refuse(
            given.keys() & {"language", *FOR_COUNTS} - {"broken"},
            "station feeds and tables that count bikes",
        )
        from_rides = options(RideDemand, {**given, "needs_positions": not geography.distances})
        demands = from_rides.of(
            rides.read_rides(file, dialect, choice, log), selection, capacity, dialect, log
        )
        _report_balance(demands, "", log)
        return build(given["name"], demands, system, geography, dialect, log, estimated=True)
    refuse(given.keys() & FOR_RIDES, "tables of rides")
    if is_feed:
        refuse(given.keys() & {"where"}, "tables")
        days: stations.Days[Dock] = read_days(file, dialect.encoding, given.get("language"), log)
    else:
        refuse(given.keys() & {"language"}, "station feeds")
        table = read_stations(file, dialect, choice, log)
        if isinstance(table.rows[0], Station):
            refuse(given.keys() & FOR_COUNTS, "station feeds and tables that count bikes")
            demands = stations.of_demands(table, file, selection, bool(geography.distances), log)
            _report_balance(demands, "", log)
            return build(given["name"], demands, system, geography, dialect, log, estimated=False)
        days = stations.docks_of_table(table, file, log)
    if "random_demand" in given:
        random = Random(seed := given.get("seed", 0))
        log(
            Assumption(
                f"The bikes at each station are drawn at random, with the seed {seed} (--seed)"
            )
        )
        days = {day: with_random_bikes(docks, random) for day, docks in days.items()}
    else:
        days = stations.uncapped(days, log)
        if not is_feed:
            _require_counts(file, table, given)
            counts.warn_of_shortfall([dock for docks in days.values() for dock in docks], log)
    if not (
        is_feed
        or geography.distances
        or any(d.lat or d.x for docks in days.values() for d in docks)
    ):
        raise table.error(
            f"{file}: no column holds positions, and there are no --distances{OTHER_FILE}",
            lat="HEADER",
            lon="HEADER",
        )
    demand = options(
        Demand,
        {**given, "target": _target(file, given, log), "needs_positions": not geography.distances},
    )
    demands = stations.of_counts(days, demand, selection, capacity, log)
    remedy = "; --fill balanced moves only the bikes that the stations hold"
    _report_balance(demands, remedy * (demand.target is None and demand.fill != BALANCED), log)
    return build(given["name"], demands, system, geography, dialect, log, estimated=True)


def _report_balance(days: Mapping[str, list[Station]], remedy: str, log: Log) -> None:
    """What the stations' demands leave over, the depots must make up."""

    def duty(surplus: int) -> str:
        return f"{'take' if surplus > 0 else 'supply'} {abs(surplus)} usable bikes"

    surpluses = [sum(station.usable for station in own) for own in days.values()]
    low, high = min(surpluses), max(surpluses)
    if low == high == 0:
        log("Pick-ups and deliveries balance, so the depots supply and take 0 usable bikes in all")
    elif low == high:
        log(f"The depots must {duty(low)} in all{remedy}")
    else:
        log(
            f"The depots must {duty(low)} on the day of most need, and {duty(high)} on that of least{remedy}"
        )


def _choice(given: Given, where: Mapping[str, str]) -> Choice:
    named = columns.parse(given["columns"]) if "columns" in given else {}
    return Choice(named, where, [path for path in given.values() if isinstance(path, Path)])


def _require_counts(file: Path, table: PlaceTable, given: Given) -> None:
    if all(dock.bikes is None for dock in table.rows):
        raise table.error(
            f"{file}: it has docks but no count of bikes, so there is no demand. Add a column of the "
            f"bikes at each station, or one headed usable, or give --random-demand{OTHER_FILE}",
            bikes="",
        )
    if "target" not in given and all(dock.capacity is None for dock in table.rows):
        raise table.error(
            f"{file}: it has bikes but no docks to fill. Add a column of docks, or give --target",
            docks="",
        )


def _target(file: Path, given: Given, log: Log) -> dict[str, Dock] | None:
    """A second snapshot, which may be a table too."""
    if (path := given.get("target")) is None:
        return None
    if city_format(path, given.get("encoding")) == "csv" or ("columns" in given and path.is_file()):
        table = read_stations(path, options(Dialect, given), _choice(given, {}), log)
        if isinstance(table.rows[0], Station) or len(set(table.days)) > 1:
            raise InputError(f"{path}: --target should count the bikes at each station, on one day")
        later = table.rows
    else:
        later = read_feed(path, given.get("encoding"), None, log, file)
    later = counts.uncapped(later, note := about(path, log))
    counts.warn_of_stale({called(dock): dock.days_behind for dock in later if not dock.fault}, note)
    return {dock.id: dock for dock in later}
