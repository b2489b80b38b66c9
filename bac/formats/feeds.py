"""Saved station feeds: GBFS folders and YouBike snapshots. Nothing is fetched."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bac.errors import InputError
from bac.formats import gbfs
from bac.formats.docks import Dock, entries, is_off, number, primary
from bac.formats.files import Log, naming, parse_json, read_text


def recognise(data: Any) -> bool:
    if isinstance(data, list):
        return bool(data) and isinstance(data[0], dict) and "sno" in data[0]
    return isinstance(data, dict) and "format" not in data and ("retVal" in data or "data" in data)


def read_feed(
    path: Path, encoding: str | None, language: str | None, log: Log, first: Path | None = None
) -> list[Dock]:
    """A GBFS folder or either file of it, or a YouBike snapshot. `first` is an earlier snapshot."""
    if not path.is_dir():
        with naming(path):
            data = parse_json(read_text(path, encoding, lambda line: log(f"{path}: {line}")))
            if not recognise(data):
                raise InputError("not a GBFS feed or a YouBike snapshot")
            if isinstance(data, list) or "retVal" in data:
                return _unrepeated(_youbike(data, language, log))
    system = first or path
    return _unrepeated(
        gbfs.read(path, encoding, language, log, system if system.is_dir() else system.parent)
    )


def _youbike(data: Any, language: str | None, log: Log) -> Iterator[Dock]:
    if language and primary(language) not in ("en", "zh"):
        log(f"YouBike has no names in {language!r}, so they are in Chinese")
    rows = data["retVal"] if isinstance(data, dict) else data
    for row in entries(list(rows.values()) if isinstance(rows, dict) else rows, "stations", "sno"):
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
            fault="it is not active" if is_off(row.get("act")) else None,
        )


def _unrepeated(docks: Iterator[Dock]) -> list[Dock]:
    seen: set[str] = set()
    kept = []
    for dock in docks:
        kept.append(replace(dock, fault="its id is repeated") if dock.id in seen else dock)
        seen.add(dock.id)
    return kept
