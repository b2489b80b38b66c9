"""The tables within a JSON or GeoJSON document: lists of objects, at any depth."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from bac.city.readers.cells import cell_of
from bac.formats.files import json_start, parse_json

MOST_TABLES = 200
PAIR_FIELDS = ("key", "k", "name", "field", "attribute", "property", "label"), ("value", "v", "val")
KEY = "(key)"
"""The heading for the keys of an object whose values are the rows."""


def recognise(text: str) -> bool:
    """Tell JSON from a title in brackets above a CSV table."""
    return json_start(text)[:2] in ('{"', "{}", "[{", "[[", "[]")


def document(text: str) -> Any:
    """Parse one value, or one object on each line."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    is_lines = len(lines) > 1 and all(line[0] + line[-1] == "{}" for line in lines)
    return list(map(parse_json, lines)) if is_lines else parse_json(text)


def tables(data: Any) -> dict[str, dict[int, list[str]]]:
    """Find the tables, by where they are. Row 0 has any headings, in which nested fields have dots."""
    found = {}
    for where, rows in sorted(_lists(data, ""), key=lambda item: -len(item[1]))[:MOST_TABLES]:
        if are_objects := isinstance(rows[0], dict):
            frame = pd.json_normalize([_fields(row) for row in rows if isinstance(row, dict)])
            rows = [frame.columns, *frame.astype(object).to_numpy().tolist()]
        numbered = enumerate(rows, 0 if are_objects else 1)
        found[where] = {k: cells for k, row in numbered if any(cells := list(map(cell_of, row)))}
    return found


def _lists(data: Any, where: str) -> Iterator[tuple[str, list[Any]]]:
    inner = data if isinstance(data, dict) else dict(enumerate(data))
    kinds = {type(value) for value in inner.values() if value is not None}
    if isinstance(data, list) and kinds in ({list}, {dict}):
        yield where, [row for row in data if row is not None]
    elif kinds == {dict} and (len(data) > 1 or where == "retVal"):
        yield where, [{KEY: key} | row for key, row in data.items() if row]
    if all(isinstance(inner.get(key), list) for key in ("columns", "data")):
        yield from _lists([inner["columns"], *inner["data"]], where)
        return
    for key, value in list(inner.items())[: MOST_TABLES // 4]:
        if isinstance(value, dict | list) and value:
            yield from _lists(value, f"{where}.{key}".lstrip("."))


def _fields(value: Any) -> Any:
    """Make cells of an object's values. A feature's properties are its fields, and a geometry is one cell."""
    if isinstance(value, list) and (pairs := list(map(_pair, value))) and all(pairs):
        value = dict(pairs)  # type: ignore[arg-type]
    if (
        isinstance(value, dict)
        and "geometry" in value
        and isinstance(value.get("properties"), dict)
    ):
        value = value["properties"] | {"feature id": value.get("id"), "geometry": value["geometry"]}
    if isinstance(value, dict) and not {"type", "coordinates"} <= value.keys():
        return {key: _fields(field) for key, field in value.items()}
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    return value if type(value) is float else cell_of(value)


def _pair(item: Any) -> tuple[str, Any] | None:
    """Read [key, value], or an object that has a field for each."""
    if isinstance(item, dict):
        fields = {name.casefold(): field for name, field in item.items()}
        item = [
            fields[found]
            for names in PAIR_FIELDS
            for found in [*filter(fields.__contains__, names)][:1]
        ]
    is_pair = isinstance(item, list) and len(item) == 2 and isinstance(item[0], str)
    return (item[0], item[1]) if is_pair and item[0].strip("+-.,0123456789") else None
