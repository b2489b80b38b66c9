"""The General Bikeshare Feed Specification, versions 1.x to 3.0.

Its counts are of vehicles of any form. Those of bicycles come from the lists by vehicle type.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bac.formats.docks import Dock, Entry, entries, is_off, number, primary
from bac.formats.files import Log, naming, parse_json, read_text

INFORMATION, STATUS, TYPES = "station_information.json", "station_status.json", "vehicle_types.json"
BICYCLES = ("bicycle", "cargo_bicycle")
VEHICLES = ("num_vehicles_available", "num_bikes_available")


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

    states = {str(row["station_id"]): row for row in reversed(status)}
    for place in information:
        yield _dock(place, states.get(str(place["station_id"]), {}), others, language)
    described = {str(place["station_id"]) for place in information}
    for id_ in states:
        if id_ not in described:
            yield Dock(id_, fault="it has a status but no information")


def _rows(
    path: Path, encoding: str | None, key: str = "stations", id_: str = "station_id"
) -> list[Entry]:
    with naming(path):
        data = parse_json(read_text(path, encoding))
        inner = data.get("data") if isinstance(data, dict) else None
        return entries(inner.get(key) if isinstance(inner, dict) else None, f"data.{key}", id_)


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
    if capacity is None and vehicles is not None and free is not None:
        capacity = vehicles + free + (disabled or 0)
    closed, refusing = is_off(state.get("is_renting")), is_off(state.get("is_returning"))
    faults = {
        "it has no status": not state,
        "it is not installed": is_off(state.get("is_installed")),
        "it is neither renting nor returning": closed and refusing,
        # By the specification such a station still counts its bikes, but many report none.
        "it is not renting, so its count of 0 bikes may not be true": closed and not vehicles,
    }
    names = (language and _texts(place, language)) or _texts(place, None)
    return Dock(
        id=str(place["station_id"]),
        name=names[0] if names else None,
        lat=number(place, "lat"),
        lon=number(place, "lon"),
        districts=(str(place["region_id"]),) if place.get("region_id") is not None else (),
        capacity=_for_bicycles(_groups(place, "vehicle_docks_capacity"), others, capacity),
        bikes=None
        if vehicles is None
        else max(min(0, vehicles), vehicles - _others_at(state, others)),
        free=0
        if refusing
        else _for_bicycles(_groups(state, "vehicle_docks_available"), others, free),
        disabled=disabled,
        fault=next((fault for fault, holds in faults.items() if holds), None),
    )


def _groups(row: Entry, key: str) -> list[Entry]:
    groups = row.get(key)
    return [g for g in groups if isinstance(g, dict)] if isinstance(groups, list) else []


def _others_at(state: Entry, others: set[str]) -> float:
    groups = _groups(state, "vehicle_types_available")
    return sum(number(g, "count") or 0 for g in groups if str(g.get("vehicle_type_id")) in others)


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
