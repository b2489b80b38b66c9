"""The General Bikeshare Feed Specification, versions 1.x to 3.0.

Its counts are of vehicles of any form. Those of bicycles come from the lists by vehicle type.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from bac.city.readers import states, times
from bac.city.readers.docks import Dock, Entry, entries, number, primary
from bac.city.readers.headings import squeezed
from bac.city.readers.ids import listed
from bac.city.readers.states import State, is_off
from bac.formats.files import Log, naming, parse_json, read_text

INFORMATION, STATUS, TYPES = "station_information.json", "station_status.json", "vehicle_types.json"
BICYCLES = ("bicycle", "cargo_bicycle")
VEHICLES = ("num_vehicles_available", "num_bikes_available")
_FIELDS = (
    "data stations last_updated station_id name lat lon region_id capacity vehicle_type_capacity "
    "vehicle_capacity vehicle_types_capacity vehicle_docks_capacity num_vehicles_available "
    "num_bikes_available num_vehicles_disabled num_bikes_disabled num_docks_available "
    "num_docks_disabled is_installed is_renting is_returning last_reported vehicle_types_available "
    "vehicle_docks_available vehicle_types vehicle_type_id vehicle_type_ids form_factor count"
)
FIELDS = {squeezed(name): name for name in _FIELDS.split()}


def read(
    path: Path, encoding: str | None, language: str | None, log: Log, system: Path
) -> Iterator[Dock]:
    """A folder, or either file of it. Its vehicle types may be left to the folder `system`."""
    folder = path if path.is_dir() else path.parent
    files = {INFORMATION: folder / INFORMATION, STATUS: folder / STATUS}
    if not path.is_dir():  # the file that was named stands for its kind, whatever its name
        has_places = any("lat" in row for row in _rows(path, encoding))
        files[INFORMATION if has_places else STATUS] = path
    information, status = (_rows(file, encoding) for file in files.values())
    types = folder / TYPES if (folder / TYPES).exists() else system / TYPES
    others = _other_vehicles(types, encoding, status, log)
    if language and (lacking := sum(not _texts(row, language) for row in information)):
        log(f"{lacking} stations have no name marked as {language!r}, and keep their first")

    ids = Counter(str(row["station_id"]) for row in status)
    if repeats := [id_ for id_, rows in ids.items() if rows > 1]:
        log(
            f"Warning: {files[STATUS]} repeats the ids {listed(repeats)}. The first of each is taken"
        )
    reported = [times.moment(row.get("last_reported")) for row in status]
    _compare_with_feed(files[STATUS], encoding, times.usual(reported), log)
    latest = {
        str(row["station_id"]): (row, age)
        for row, age in zip(status[::-1], times.days_behind(reported)[::-1])
    }
    for place in information:
        state, age = latest.get(str(place["station_id"]), ({}, 0.0))
        yield replace(_dock(place, state, others, language), days_behind=age)
    described = {str(place["station_id"]) for place in information}
    for id_ in ids:
        if id_ not in described:
            yield Dock(id_, fault="it has a status but no information")


def respelt(data: Any) -> Any:
    """With the fields named as the specification does. Some feeds write `numBikesAvailable`."""
    if not isinstance(data, dict):
        return list(map(respelt, data)) if isinstance(data, list) else data
    renamed = {FIELDS.get(squeezed(key), key): value for key, value in data.items()}
    renamed |= {key: value for key, value in data.items() if key in renamed}
    return {key: respelt(value) for key, value in renamed.items()}


def _document(path: Path, encoding: str | None) -> Entry:
    with naming(path):
        data = respelt(parse_json(read_text(path, encoding)))
    return data if isinstance(data, dict) else {}


def _rows(
    path: Path, encoding: str | None, key: str = "stations", id_: str = "station_id"
) -> list[Entry]:
    inner = _document(path, encoding).get("data")
    with naming(path):
        return entries(inner.get(key) if isinstance(inner, dict) else None, f"data.{key}", id_)


def _compare_with_feed(path: Path, encoding: str | None, usual: datetime | None, log: Log) -> None:
    """Counts that are all old are still those of one moment, so they get no warning."""
    updated = times.moment(_document(path, encoding).get("last_updated"))
    if usual and updated and (updated - usual).days > 1:
        log(f"Most counts are of {usual.date()}, though the feed is dated {updated.date()}")


def _other_vehicles(path: Path, encoding: str | None, status: list[Entry], log: Log) -> set[str]:
    """The ids of the vehicle types that are not bicycles."""
    types = _rows(path, encoding, "vehicle_types", "vehicle_type_id") if path.exists() else []
    forms = {str(row["vehicle_type_id"]): str(row.get("form_factor", "bicycle")) for row in types}
    others = {id_ for id_, form in forms.items() if form.casefold() not in BICYCLES}
    listed = [group for state in status for group in _groups(state, "vehicle_types_available")]
    used = {str(group.get("vehicle_type_id")) for group in listed if number(group, "count")}
    if len(used) > 1 and (unknown := sorted(used - forms.keys())):
        log(f"No {TYPES} describes the types {', '.join(unknown)}, so they count as bicycles")
    if left_out := sum(_others_at(state, others) for state in status):
        kinds = ", ".join(sorted({forms[id_] for id_ in others & used}))
        log(f"Only bicycles are counted: {left_out:g} other vehicles ({kinds}) are left out")
        if any(number(state, "num_vehicles_disabled", "num_bikes_disabled") for state in status):
            log("The feed does not give the types of disabled vehicles, so all count as bicycles")
    untyped = [s for s in status if number(s, *VEHICLES) and "vehicle_types_available" not in s]
    if others and untyped:
        log(f"{len(untyped)} stations do not list their vehicles by type, so all count as bicycles")
    return others


def _dock(place: Entry, state: Entry, others: set[str], language: str | None) -> Dock:
    vehicles = number(state, *VEHICLES)
    disabled = number(state, "num_vehicles_disabled", "num_bikes_disabled")
    capacity, free = number(place, "capacity"), number(state, "num_docks_available")
    if summed := capacity is None and vehicles is not None and free is not None:
        capacity = sum(filter(None, (vehicles, free, disabled)))
    flags = State(None, not is_off(state.get("is_renting")), not is_off(state.get("is_returning")))
    fault = states.fault(flags, vehicles or 0) if state else "it has no status"
    names = (language and _texts(place, language)) or _texts(place, None)
    return Dock(
        id=str(place["station_id"]),
        name=names[0] if names else None,
        lat=number(place, "lat"),
        lon=number(place, "lon"),
        districts=(str(place["region_id"]),) if place.get("region_id") is not None else (),
        capacity=_capacity(place, others, capacity),
        bikes=None
        if vehicles is None
        else max(min(0, vehicles), vehicles - _others_at(state, others)),
        free=_for_bicycles(_groups(state, "vehicle_docks_available"), others, free),
        disabled=disabled,
        blocked=(number(state, "num_docks_disabled") or 0) + _others_at(state, others),
        summed=summed,
        returning=flags.returning,
        fault="it is not installed" if is_off(state.get("is_installed")) else fault,
    )


def _groups(row: Entry, key: str) -> list[Entry]:
    groups = row.get(key)
    return [g for g in groups if isinstance(g, dict)] if isinstance(groups, list) else []


def _others_at(state: Entry, others: set[str]) -> float:
    groups = _groups(state, "vehicle_types_available")
    return sum(number(g, "count") or 0 for g in groups if str(g.get("vehicle_type_id")) in others)


def _capacity(place: Entry, others: set[str], total: float | None) -> float | None:
    """Version 3 lists groups of docks. Version 2 has a number for each type, and types may share docks."""
    by_type = place.get("vehicle_type_capacity") or place.get("vehicle_capacity")
    if not isinstance(by_type, dict):
        groups = _groups(place, "vehicle_docks_capacity") or _groups(
            place, "vehicle_types_capacity"
        )
        return _for_bicycles(groups, others, total)
    counts = {id_: number(by_type, id_) or 0 for id_ in by_type}
    if total is not None and counts.keys() <= others:
        return max(0, total - sum(counts.values()))
    own = sum(count for id_, count in counts.items() if id_ not in others)
    return own if total is None else min(own, total) if counts.keys() & others else total


def _for_bicycles(groups: list[Entry], others: set[str], docks: float | None) -> float | None:
    """The docks, less those that take only other vehicles."""

    def barred(ids: Any) -> bool:
        return isinstance(ids, list) and bool(ids) and set(map(str, ids)) <= others

    lost = sum(number(g, "count") or 0 for g in groups if barred(g.get("vehicle_type_ids")))
    return docks if docks is None or not lost else max(0, docks - lost)


def _texts(place: Entry, language: str | None) -> list[str]:
    """Its names in the language, those of the very region first. From 3.0 on there are several."""
    name = place.get("name")
    if not isinstance(name, list):
        return [] if name is None or language else [str(name)]
    texts = [(str(g.get("language")), g.get("text")) for g in _groups(place, "name")]
    if language:
        texts = [(tag, text) for tag, text in texts if primary(tag) == primary(language)]
        texts.sort(key=lambda pair: pair[0].casefold() != language.replace("_", "-").casefold())
    return [str(text) for _, text in texts if text is not None]
