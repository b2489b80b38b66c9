"""The tables within a JSON or GeoJSON document: lists of objects, at any depth."""

import json
import re
from collections.abc import Iterator
from typing import Any

from bac.city.readers.sheet import MAX_CELLS, Row, cell_of
from bac.errors import InputError
from bac.formats.files import json_start, parse_json

MOST_TABLES = 200
PAIR_FIELDS = ("key", "k", "name", "field", "attribute", "property", "label"), ("value", "v", "val")
KEY = "(key)"
"""The heading for the keys of an object whose values are the rows."""


def recognise(text: str) -> bool:
    """Not a title in brackets above a CSV table."""
    return json_start(text)[:2] in ('{"', "{}", "[{", "[[", "[]")


def document(text: str) -> Any:
    """One value, or one object on each line."""
    lines = text.strip().split("\n")
    if len(lines) > 1 and all(line[0] + line[-1] == "{}" for line in map(str.strip, lines) if line):
        return [parse_json(line) for line in lines if line.strip()]
    return parse_json(text)


def tables(data: Any) -> dict[str, list[Row]]:
    """By where they are. Each starts with its headings, in which nested fields have dots."""
    found = sorted(_collections(data, ""), key=lambda item: -len(item[1]))[:MOST_TABLES]
    return {where: _table(records) for where, records in found}


def _collections(data: Any, where: str) -> Iterator[tuple[str, list[Any]]]:
    values = (
        list(data.values()) if isinstance(data, dict) else data if isinstance(data, list) else []
    )
    objects = [value for value in values if isinstance(value, dict)]
    if isinstance(data, list) and data and all(isinstance(row, list) for row in data):
        yield where, data
    elif isinstance(data, list) and objects:
        yield where, [row for row in data if row is not None]
    elif len(objects) == len(values) > 1:
        yield where, [{KEY: key} | row for key, row in data.items()]
    if (
        isinstance(data, dict)
        and isinstance(data.get("columns"), list)
        and isinstance(data.get("data"), list)
    ):
        yield f"{where}.data".lstrip("."), [data["columns"], *data["data"]]
        return
    inner = data.items() if isinstance(data, dict) else enumerate(values)
    for key, value in list(inner)[: MOST_TABLES // 4]:
        if isinstance(value, dict | list):
            yield from _collections(value, f"{where}.{key}".lstrip("."))


def _table(records: list[Any]) -> list[Row]:
    if all(isinstance(record, list) for record in records):
        return [(number, list(map(_cell, record))) for number, record in enumerate(records, 1)]
    rows = [
        dict(_fields(record if isinstance(record, dict) else {"value": record}))
        for record in records
    ]
    header = list(dict.fromkeys(key for row in rows for key in row))
    if len(header) * len(rows) > MAX_CELLS:
        raise InputError(f"its rows make more than the limit of {MAX_CELLS:,} cells")
    cells = [[row.get(key, "") for key in header] for row in rows]
    return [(number, row) for number, row in enumerate([header, *cells]) if any(row)]


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A GeoJSON geometry stays one cell, and a feature's properties are its columns."""
    if "geometry" in record and isinstance(record.get("properties"), dict):
        own = {f"feature {key}": record[key] for key in ("id",) if key in record}
        record = record["properties"] | own | {"geometry": record.get("geometry")}
    for key, value in record.items():
        if isinstance(value, dict) and not {"type", "coordinates"} <= value.keys():
            yield from _fields(value, f"{prefix}{key}.")
        elif pairs := _pairs(value):
            yield from _fields(pairs, f"{prefix}{key}.")
        else:
            yield prefix + key, _cell(value)


def _pairs(value: Any) -> dict[str, Any] | None:
    """A list of keys and values as an object: each is [key, value], or has a field for either."""
    if not isinstance(value, list):
        return None
    pairs: dict[str, Any] = {}
    for item in value:
        if isinstance(item, dict):
            fields = {name.casefold(): field for name, field in item.items()}
            item = [next((fields[n] for n in names if n in fields), None) for names in PAIR_FIELDS]
            item = item if fields.keys() & PAIR_FIELDS[1] or len(pairs) else None
        if not (isinstance(item, list) and len(item) == 2 and isinstance(item[0], str)):
            return None
        pairs[item[0]] = item[1]
    is_position = any(re.fullmatch(r"[-+\d.,]*", key) for key in pairs)
    return pairs if len(pairs) == len(value) and not is_position else None


def _cell(value: Any) -> str:
    return (
        json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else cell_of(value)
    )
