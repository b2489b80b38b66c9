"""Saved station feeds: GBFS 1.x to 3.0, and YouBike snapshots. Nothing is fetched."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bac.errors import InputError
from bac.formats.files import naming, parse_json, read_text

INFORMATION, STATUS = "station_information.json", "station_status.json"


@dataclass(frozen=True)
class Dock:
    """One station at one moment."""

    id: str
    name: str | None = None
    lat: float | None = None
    lon: float | None = None
    districts: tuple[str, ...] = ()  # its names in the feed's languages
    capacity: float | None = None
    bikes: float | None = None
    disabled: float | None = None
    fault: str | None = None  # why it cannot be used


def recognise(data: Any) -> bool:
    if isinstance(data, list):
        return bool(data) and isinstance(data[0], dict) and "sno" in data[0]
    return isinstance(data, dict) and "format" not in data and ("retVal" in data or "data" in data)


def read_feed(path: Path, encoding: str | None = None, language: str | None = None) -> list[Dock]:
    """A GBFS folder or either file of it, or a YouBike snapshot."""
    if not path.is_dir():
        with naming(path):
            data = parse_json(read_text(path, encoding))
            if not recognise(data):
                raise InputError("not a GBFS feed or a YouBike snapshot")
            if isinstance(data, list) or "retVal" in data:
                return _unrepeated(_youbike(data, language))
    folder = path if path.is_dir() else path.parent
    files = {INFORMATION: folder / INFORMATION, STATUS: folder / STATUS}
    if not path.is_dir():  # the file that was named stands for its kind, whatever its name
        has_places = any("lat" in row for row in _gbfs_rows(path, encoding))
        files[INFORMATION if has_places else STATUS] = path
    information, status = (_gbfs_rows(file, encoding) for file in files.values())
    return _unrepeated(_gbfs(information, status, language))


def _gbfs_rows(path: Path, encoding: str | None) -> list[dict[str, Any]]:
    with naming(path):
        data = parse_json(read_text(path, encoding))
        inner = data.get("data") if isinstance(data, dict) else None
        return _rows(
            inner.get("stations") if isinstance(inner, dict) else None,
            "data.stations",
            "station_id",
        )


def _rows(rows: Any, where: str, key: str) -> list[dict[str, Any]]:
    if not isinstance(rows, list):
        raise InputError(f"{where}: should be a list of stations")
    for number, row in enumerate(rows):
        if (
            not isinstance(row, dict)
            or type(row.get(key)) not in (str, int)
            or not str(row[key]).strip()
        ):
            raise InputError(f"{where}[{number}]: has no {key}")
    return rows


def _gbfs(
    information: list[dict[str, Any]], status: list[dict[str, Any]], language: str | None
) -> Iterator[Dock]:
    states = {str(row["station_id"]): row for row in reversed(status)}
    for place in information:
        id_ = str(place["station_id"])
        state = states.get(id_, {})
        bikes = _number(state, "num_vehicles_available", "num_bikes_available")
        disabled = _number(state, "num_vehicles_disabled", "num_bikes_disabled")
        capacity, free = _number(place, "capacity"), _number(state, "num_docks_available")
        if capacity is None and bikes is not None and free is not None:
            capacity = bikes + free + (disabled or 0)
        faults = {
            "it has no status": not state,
            "it is not installed": _is_off(state.get("is_installed")),
            "it is neither renting nor returning": _is_off(state.get("is_renting"))
            and _is_off(state.get("is_returning")),
        }
        yield Dock(
            id_, _name(place.get("name"), language), _number(place, "lat"), _number(place, "lon"),
            (str(place["region_id"]),) if place.get("region_id") is not None else (),
            capacity, bikes, disabled, next((fault for fault, holds in faults.items() if holds), None),
        )  # fmt: skip
    described = {str(place["station_id"]) for place in information}
    yield from (
        Dock(id_, fault="it has a status but no information")
        for id_ in states
        if id_ not in described
    )


def _youbike(data: Any, language: str | None) -> Iterator[Dock]:
    rows = data["retVal"] if isinstance(data, dict) else data
    for row in _rows(list(rows.values()) if isinstance(rows, dict) else rows, "stations", "sno"):
        name = _name(row.get("snaen" if language == "en" else "sna"), None)
        yield Dock(
            str(row["sno"]), name and name.removeprefix("YouBike2.0_"),
            _number(row, "latitude", "lat"), _number(row, "longitude", "lng"),
            tuple(str(row[key]) for key in ("sareaen", "sarea") if row.get(key)),
            _number(row, "total", "tot", "Quantity"), _number(row, "available_rent_bikes", "sbi"),
            fault="it is not active" if _is_off(row.get("act")) else None,
        )  # fmt: skip


def _unrepeated(docks: Iterator[Dock]) -> list[Dock]:
    seen: set[str] = set()
    kept = []
    for dock in docks:
        kept.append(replace(dock, fault="its id is repeated") if dock.id in seen else dock)
        seen.add(dock.id)
    return kept


def _number(row: dict[str, Any], *keys: str) -> float | None:
    """The first of the keys that is there. Some feeds write their numbers as strings."""
    try:
        value = float(next(row[key] for key in keys if row.get(key) is not None))
    except (StopIteration, TypeError, ValueError, OverflowError):
        return None
    return value if math.isfinite(value) else None


def _is_off(flag: Any) -> bool:
    return str(flag).lower() in ("0", "false")


def _name(name: Any, language: str | None) -> str | None:
    """From GBFS 3.0 on, a name is a list of translations."""
    if isinstance(name, list):
        texts = [entry for entry in name if isinstance(entry, dict)]
        texts.sort(key=lambda entry: str(entry.get("language")).split("-")[0] != language)
        name = texts[0].get("text") if texts else None
    return None if name is None else str(name)
