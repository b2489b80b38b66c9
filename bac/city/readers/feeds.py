"""Saved station feeds: GBFS folders and YouBike snapshots. Nothing is fetched."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bac.city.readers import gbfs, times
from bac.city.readers.docks import Dock, entries, number, primary
from bac.city.readers.ids import listed
from bac.city.readers.states import is_off
from bac.errors import InputError
from bac.formats.files import Log, naming, parse_json, read_text

GROWN = 1.2  # times its stated capacity


def recognise(data: Any, path: Path) -> bool:
    """A lone file with both positions and counts, and no GBFS file beside it, is just a table."""
    if isinstance(data, list):
        return bool(data) and isinstance(data[0], dict) and "sno" in data[0]
    if not isinstance(data, dict) or "retVal" in data:
        return isinstance(data, dict)
    rows = data["data"].get("stations") if isinstance(data.get("data"), dict) else None
    first = rows[0] if isinstance(rows, list) and rows and isinstance(rows[0], dict) else {}
    first = gbfs.respelt(first)
    whole = "lat" in first and first.keys() & set(gbfs.VEHICLES)
    return "station_id" in first and (not whole or (path.parent / gbfs.STATUS).exists())


def read_days(
    path: Path, encoding: str | None, language: str | None, log: Log
) -> dict[str, list[Dock]]:
    """A day for each status file of a GBFS folder, unless one has the standard name."""
    folder = path.parent if path.name == gbfs.INFORMATION else path
    files = sorted(folder.glob("*station_status*.json")) if folder.is_dir() else []
    if len(files) > 1 and folder / gbfs.STATUS in files:
        log(f"{folder}: only {gbfs.STATUS} is read; rename it to make a day of each status file")
    if not files or folder / gbfs.STATUS in files:
        return {"": read_feed(path, encoding, language, log)}
    said: set[str] = set()

    def once(line: str) -> None:
        if line not in said:
            said.add(line)
            log(line)

    ids = [file.stem.replace("station_status", "").strip("_-. ") for file in files]
    ids = ids if len(set(filter(None, ids))) == len(ids) else [file.stem for file in files]
    days = (_unrepeated(gbfs.read(file, encoding, language, once, folder), once) for file in files)
    return {id_: [_grown(dock, once) for dock in docks] for id_, docks in zip(ids, days)}


def _grown(dock: Dock, log: Log) -> Dock:
    """The stated capacity is that of one moment."""
    counted = (dock.bikes or 0) + (dock.free or 0) + (dock.disabled or 0)
    if not dock.capacity or counted <= GROWN * dock.capacity + 1:
        return dock
    log(
        f"Station {dock.id} has more than its {dock.capacity:g} docks on some days, "
        "and then its own count is used"
    )
    return replace(dock, capacity=counted)


def read_feed(
    path: Path, encoding: str | None, language: str | None, log: Log, first: Path | None = None
) -> list[Dock]:
    """A GBFS folder or either file of it, or a YouBike snapshot. `first` is an earlier snapshot."""
    if not path.is_dir():
        with naming(path):
            data = parse_json(read_text(path, encoding, lambda line: log(f"{path}: {line}")))
            if not recognise(data, path) and not (isinstance(data, dict) and "data" in data):
                raise InputError("not a GBFS feed or a YouBike snapshot")
            if isinstance(data, list) or "retVal" in data:
                return _unrepeated(_youbike(data, language, log), log)
    system = first or path
    return _unrepeated(
        gbfs.read(path, encoding, language, log, system if system.is_dir() else system.parent), log
    )


def _youbike(data: Any, language: str | None, log: Log) -> Iterator[Dock]:
    if language and primary(language) not in ("en", "zh"):
        log(f"YouBike has no names in {language!r}, so they are in Chinese")
    rows = data["retVal"] if isinstance(data, dict) else data
    rows = entries(list(rows.values()) if isinstance(rows, dict) else rows, "stations", "sno")
    for row, age in zip(rows, times.days_behind([times.moment(row.get("mday")) for row in rows])):
        name = (primary(language or "") == "en" and row.get("snaen")) or row.get("sna")
        yield Dock(
            id=str(row["sno"]),
            name=None if name is None else str(name).removeprefix("YouBike2.0_"),
            lat=number(row, "latitude", "lat"),
            lon=number(row, "longitude", "lng"),
            districts=tuple(str(row[key]) for key in ("sareaen", "sarea") if row.get(key)),
            capacity=number(row, "total", "tot", "Quantity"),
            bikes=number(row, "available_rent_bikes", "sbi"),
            free=number(row, "available_return_bikes", "bemp"),
            days_behind=age,
            fault="it is not active" if is_off(row.get("act")) else None,
        )


def _unrepeated(docks: Iterator[Dock], log: Log) -> list[Dock]:
    first: dict[str, Dock] = {}
    if repeats := [dock.id for dock in docks if first.setdefault(dock.id, dock) is not dock]:
        log(f"Warning: the feed repeats the ids {listed(repeats)}. The first of each is taken")
    return list(first.values())
