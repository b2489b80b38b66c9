"""The General Bikeshare Feed Specification, versions 1.x to 3.0, from saved files.

Its counts are of vehicles of any form. Those of bicycles come from the lists by vehicle type.
"""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from bac.city.readers import states, times
from bac.city.readers.headings import primary, squeezed
from bac.city.readers.tables import Reading
from bac.city.stations import with_all_columns, without_repeats
from bac.errors import InputError, listed
from bac.formats.files import Log, about, naming, parse_json, read_text

INFORMATION, STATUS, TYPES = "station_information.json", "station_status.json", "vehicle_types.json"
BICYCLES = ("bicycle", "cargo_bicycle")
VEHICLES = ("num_vehicles_available", "num_bikes_available")
GROWN = 1.2  # times its stated capacity
Entry = dict[str, Any]  # its keys are squeezed, since some feeds write `numBikesAvailable`


def recognise(path: Path, reading: Reading) -> bool:
    """Say whether it is a feed. A lone file with both positions and counts is just a table."""
    if path.is_dir():
        return (path / INFORMATION).exists()
    if path.suffix.lower() != ".json":
        return False
    with suppress(InputError, IndexError):
        first = _entries(path, reading)[0]
        is_whole = "lat" in first and not math.isnan(_number(first, *VEHICLES))
        return not is_whole or (path.parent / STATUS).exists()
    return False


def read(path: Path, reading: Reading, log: Log, system: Path | None = None) -> pd.DataFrame:
    """Read a folder, or either file of it. Each status file is a day, unless one has the standard name.

    Its vehicle types may be left to the folder `system`.
    """
    folder, log = path if path.is_dir() else path.parent, cache(log)
    information, files = folder / INFORMATION, sorted(folder.glob("*station_status*.json"))
    if not path.is_dir() and any("lat" in row for row in _entries(path, reading)):
        information = path
    elif not path.is_dir():
        files = [path]
    if folder / STATUS in files or not files:
        if others := [file.name for file in files if file.name != STATUS]:
            log(f"{listed(others)} are left out; rename {STATUS} to make a day of each status file")
        files = [folder / STATUS]
    ids = [file.stem.replace("station_status", "").strip("_-. ") for file in files]
    ids = ids if len(set(filter(None, ids))) == len(ids) else [file.stem for file in files]
    types = folder / TYPES if (folder / TYPES).exists() else (system or folder) / TYPES
    listing = _entries(types, reading, "vehicle_types", "vehicle_type_id") if types.exists() else []
    forms = {str(row["vehicletypeid"]): str(row.get("formfactor", "bicycle")) for row in listing}
    places, days = _entries(information, reading), []
    if reading.language and (lacking := sum(not _names(p, reading.language) for p in places)):
        log(f"{lacking} stations have no name marked as {reading.language!r}, and keep their first")
    for day, file in zip(ids, files):
        rows = _day(places, _entries(file, reading), forms, reading.language, log)
        with naming(file):
            days.append(without_repeats(rows, about(file, log), "keep one").assign(day=day))
    rows = pd.concat(days, ignore_index=True)
    counted = rows[["bikes", "free", "broken"]].sum(axis=1)
    has_grown = (rows.docks > 0) & (counted > GROWN * rows.docks + 1) & (len(days) > 1)
    if has_grown.any():  # the stated capacity is that of one moment
        log(
            f"On some days these stations outgrow their docks, and their own count is used: "
            f"{listed(rows.id[has_grown])}"
        )
    return rows.assign(docks=rows.docks.mask(has_grown, counted))


def _entries(
    path: Path, reading: Reading, key: str = "stations", id_: str = "station_id"
) -> list[Entry]:
    with naming(path):
        data = _squeezed(parse_json(read_text(path, reading.encoding)))
        for name in ("data", squeezed(key)):
            data = data.get(name) if isinstance(data, dict) else None
        if not isinstance(data, list):
            raise InputError(f"data.{key}: should be a list")
        for place, row in enumerate(data):
            if not isinstance(row, dict) or type(row.get(squeezed(id_))) not in (str, int):
                raise InputError(f"data.{key}[{place}]: has no {id_}")
    return data


def _squeezed(data: Any) -> Any:
    if not isinstance(data, dict):
        return list(map(_squeezed, data)) if isinstance(data, list) else data
    by_type = ("vehicletypecapacity", "vehiclecapacity")  # their keys are ids
    return {
        squeezed(k): value if squeezed(k) in by_type else _squeezed(value)
        for k, value in data.items()
    }


def _day(
    places: list[Entry], status: list[Entry], forms: dict[str, str], language: str | None, log: Log
) -> pd.DataFrame:
    others = {id_ for id_, form in forms.items() if form.casefold() not in BICYCLES}
    groups = [group for state in status for group in _groups(state, "vehicletypesavailable")]
    used = {str(group.get("vehicletypeid")) for group in groups if _number(group, "count") > 0}
    if len(used) > 1 and (unknown := sorted(used - forms.keys())):
        log(f"No {TYPES} describes the types {', '.join(unknown)}, so they count as bicycles")
    if others & used:
        kinds = listed(sorted(forms[id_] for id_ in others & used))
        log(
            f"Only bicycles are counted, and no {kinds}. Vehicles of no stated type count as bicycles"
        )
    by_id: dict[str, list[Entry]] = {str(row["stationid"]): [] for row in places + status}
    for state in status:
        by_id[str(state["stationid"])].append(state)
    rows = [
        _station(place, state, others, language)
        for place in places
        for state in by_id[str(place["stationid"])] or [{}]
    ]
    undescribed = by_id.keys() - {row["id"] for row in rows}
    rows += [_station({"stationid": id_}, {}, others, None) for id_ in by_id if id_ in undescribed]
    if not rows:
        raise InputError("the feed has no stations")
    frame = with_all_columns(pd.DataFrame(rows, [f"entry {k + 1}" for k in range(len(rows))]))
    frame["fault"] = frame.fault.mask(
        frame.id.isin(undescribed), "it has a status but no information"
    )
    return frame.assign(behind=times.days_behind(frame.time))


def _station(place: Entry, state: Entry, others: set[str], language: str | None) -> Entry:
    vehicles, free = _number(state, *VEHICLES), _number(state, "num_docks_available")
    disabled = _number(state, "num_vehicles_disabled", "num_bikes_disabled")
    docks = _number(place, "capacity")
    if summed := math.isnan(docks):
        docks = vehicles + free + (disabled if disabled > 0 else 0)
    installed, renting, returning = (
        states.works("active", state.get(flag)) is not False
        for flag in ("isinstalled", "isrenting", "isreturning")
    )
    fault = states.fault(renting, returning, vehicles) if state else "it has no status"
    groups = _groups(state, "vehicletypesavailable")
    not_bicycles = sum(
        max(0, _number(g, "count")) for g in groups if str(g.get("vehicletypeid")) in others
    )
    return {
        "id": str(place["stationid"]).strip(),
        "name": ((language and _names(place, language)) or _names(place, None) or [""])[0],
        "lat": _number(place, "lat"),
        "lon": _number(place, "lon"),
        "districts": () if place.get("regionid") is None else (str(place["regionid"]),),
        "docks": _capacity(place, others, docks),
        "bikes": max(vehicles - not_bicycles, min(vehicles, 0)),
        "free": _for_bicycles(_groups(state, "vehicledocksavailable"), others, free),
        "broken": disabled,
        "blocked": max(0, _number(state, "num_docks_disabled")) + not_bicycles,
        "summed": summed,
        "returning": returning,
        "time": str(state.get("lastreported", "")),
        "fault": fault if installed else "it is not installed",
    }


def _number(row: Entry, *keys: str) -> float:
    """Read the first of the fields that is there, or give NaN. Some feeds write numbers as strings."""
    values = (row.get(squeezed(key), row.get(key)) for key in keys)
    with suppress(StopIteration, TypeError, ValueError, OverflowError):
        value = float(next(value for value in values if value is not None))
        return value if math.isfinite(value) else math.nan
    return math.nan


def _groups(row: Entry, key: str) -> list[Entry]:
    groups = row.get(key)
    return (
        [group for group in groups if isinstance(group, dict)] if isinstance(groups, list) else []
    )


def _capacity(place: Entry, others: set[str], total: float) -> float:
    """Count the docks for bicycles. Version 3 lists groups, and in version 2 types may share docks."""
    by_type = place.get("vehicletypecapacity") or place.get("vehiclecapacity")
    if not isinstance(by_type, dict):
        groups = _groups(place, "vehicledockscapacity") or _groups(place, "vehicletypescapacity")
        return _for_bicycles(groups, others, total)
    counts = {id_: max(0, _number(by_type, id_)) for id_ in by_type}
    if counts.keys() <= others:
        return max(total - sum(counts.values()), 0)
    own = sum(count for id_, count in counts.items() if id_ not in others)
    return min(own, total) if counts.keys() & others or math.isnan(total) else total


def _for_bicycles(groups: list[Entry], others: set[str], docks: float) -> float:
    """Leave out the docks that take only other vehicles."""
    kinds = ((group, group.get("vehicletypeids")) for group in groups)
    barred = [
        g for g, ids in kinds if isinstance(ids, list) and ids and set(map(str, ids)) <= others
    ]
    return max(docks - sum(max(0, _number(g, "count")) for g in barred), 0) if barred else docks


def _names(place: Entry, language: str | None) -> list[str]:
    """List its names in the language, those of the very region first. From 3.0 on there are several."""
    if not isinstance(name := place.get("name"), list):
        return [] if name is None or language else [str(name)]
    texts = [(str(group.get("language")), group.get("text")) for group in _groups(place, "name")]
    if language:
        texts = [(tag, text) for tag, text in texts if primary(tag) == primary(language)]
        texts.sort(key=lambda pair: squeezed(pair[0]) != squeezed(language))
    return [str(text) for _, text in texts if text is not None]
