"""CSV tables of stations, of depots and of distances."""

import re
import unicodedata
from collections import Counter
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bac.errors import InputError
from bac.formats.files import Log, naming
from bac.formats.sheet import Dialect, Sheet, read_sheet
from bac.formats.units import METRES, unit_in
from bac.problem.instance import Depot, Place, Station
from bac.problem.schema import validate

TEXT_COLUMNS = ("id", "name", "district")
ALIASES = {
    **dict.fromkeys(("stationid", "depotid"), "id"),
    **dict.fromkeys(("stationname", "depotname"), "name"),
    **dict.fromkeys(("longitude", "lng", "long"), "lon"),
    "latitude": "lat",
    "usablebikes": "usable",
    "brokenbikes": "broken",
}
TOTALS = ("total", "totals", "sum", "合計", "總計")
NO_ARC = ("", "-", "null", "none", "na", "n/a", "#n/a", "inf")


class Table(NamedTuple):
    places: list[Any]
    districts: list[str]  # empty strings if there is no such column
    flat: bool  # its header says that x and y are lengths


def read_stations(path: Path, dialect: Dialect, log: Log) -> Table:
    return _read_rows(path, dialect, log, Station, {"broken": 0}, ("district",))


def read_depots(path: Path, dialect: Dialect, log: Log, costs: dict[str, float]) -> Table:
    """`costs` are for the depots that the table gives none."""
    return _read_rows(path, dialect, log, Depot, costs, ())


def _key(title: str) -> str:
    key = re.sub(r"\(.*\)|\[.*\]|[\W_]", "", title.casefold())
    return ALIASES.get(key, key)


def _read_rows(
    path: Path,
    dialect: Dialect,
    log: Log,
    model: type[Place],
    defaults: dict[str, Any],
    extra: tuple[str, ...],
) -> Table:
    fields = {_key(field): field for field in (*model.model_fields, *extra)}
    with naming(path):
        sheet = read_sheet(path, dialect, lambda cells: sum(_key(cell) in fields for cell in cells))
        columns = _columns(sheet, fields, lambda line: log(f"{path}: {line}"))
        for field, info in model.model_fields.items():
            if info.is_required() and field not in columns and field not in defaults:
                raise InputError(f"there is no column {field!r} in the header {sheet.header[:12]}")
        if model is Station and "broken" not in columns:
            log(f"{path}: there is no column 'broken', so no station has broken bikes")
        _note_encoding(path, sheet, log)
        units = _length_units(sheet, columns, lambda line: log(f"{path}: {line}"))

        cells = [(line, _cells(sheet, columns, line, row)) for line, row in sheet.rows]
        numbers = [
            (key, cell) for _, row in cells for key, cell in row.items() if key not in TEXT_COLUMNS
        ]
        sheet.learn_decimal_mark(
            [c for _, c in numbers], [c for key, c in numbers if key in ("lat", "lon")]
        )
        rows, lines = [], dict[str, int]()
        for line, row in cells:
            given = {
                key: cell if key in TEXT_COLUMNS else sheet.number(cell, f"line {line}, {key}")
                for key, cell in row.items()
                if cell and key not in extra
            }
            if row["id"].casefold() in TOTALS:
                raise InputError(f"line {line} is a row of totals; remove it")
            place = validate(model, defaults | given, f"line {line}")
            if lines.setdefault(place.id, line) != line:
                raise InputError(
                    f"line {line}: the id {place.id!r} is already on line {lines[place.id]}"
                )
            rows.append(place)
        for key in [key for key in defaults if key in columns]:
            if empty := sum(not row[key] for _, row in cells):
                log(f"{path}: {empty} empty cells under {key!r} are taken as {defaults[key]:.10g}")
        if not rows:
            raise InputError("there are no rows below the header")
    return Table(rows, [row.get("district", "") for _, row in cells], "x" in units)


def _length_units(sheet: Sheet, columns: dict[str, int], log: Log) -> set[str]:
    """The columns of lengths whose headings name a unit. The numbers are kept as they are."""
    titles = {key: sheet.header[columns[key]] for key in ("x", "y", "service") if key in columns}
    units = {key: unit for key, title in titles.items() if (unit := unit_in(title))}
    for key, unit in units.items():
        if unit not in METRES:
            raise InputError(
                f"the column {titles[key]!r} is a time, but {key} is a distance, which counts "
                f"towards the route limit; multiply it by the vehicles' speed, and head it {key!r}"
            )
        if unit != "m":
            log(f"Warning: {titles[key]!r} is not in metres, which the default limit and costs are")
    return set(units)


def _columns(sheet: Sheet, fields: dict[str, str], log: Log) -> dict[str, int]:
    keys = [_key(title) for title in sheet.header]
    absent = [key for key in fields if key not in keys]
    for title, key in zip(sheet.header, keys):
        if key in fields and keys.count(key) > 1:
            raise InputError(f"the header has two columns for {fields[key]!r}")
        if key and key not in fields:
            if close := get_close_matches(key, absent, n=1, cutoff=0.75):
                raise InputError(f"unknown column {title!r}; did you mean {fields[close[0]]!r}?")
            log(f"the column {title!r} is not used")
    return {fields[key]: column for column, key in enumerate(keys) if key in fields}


def _cells(sheet: Sheet, columns: dict[str, int], line: int, row: list[str]) -> dict[str, str]:
    if any(row[len(sheet.header) :]):
        raise InputError(
            f"line {line} has {len(row)} cells under {len(sheet.header)} headings; "
            f"put quotes around a cell that holds {sheet.delimiter!r}"
        )
    cells = {key: row[column] if column < len(row) else "" for key, column in columns.items()}
    return cells | {"id": _id(cells["id"])}


def _id(cell: str) -> str:
    """A spreadsheet may have turned 7 into 7.0 or 7.00E+00, or typed it at full width."""
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d{1,15}([.,]0{1,2}|([.,]\d+)?[eE][-+]\d{1,2})", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else cell
    return text if text.isdecimal() else cell


def _note_encoding(path: Path, sheet: Sheet, log: Log) -> None:
    if not sheet.encoding.startswith("utf"):
        log(f"{path}: read as {sheet.encoding}; if names look wrong, give --encoding")


def read_matrix(
    path: Path, ids: list[str], dialect: Dialect, symmetric: bool, log: Log
) -> tuple[np.ndarray, str | None]:
    """The cells for these places, from a table whose rows (from) and columns (to) have ids.

    Also the unit that its corner or its title names, if any.
    """
    known = set(ids)
    with naming(path):
        if len(known) < len(ids):
            raise InputError(
                f"a depot and a station share the id {Counter(ids).most_common(1)[0][0]!r}"
            )
        sheet = read_sheet(path, dialect, lambda cells: len(known.intersection(map(_id, cells))))
        _note_encoding(path, sheet, log)
        labels = [_id(cell) for cell in sheet.header]
        while not labels[-1]:
            labels.pop()
        corner = min(
            (next(k for k, cell in enumerate(row) if cell) for _, row in sheet.rows), default=0
        )
        if labels[corner:] and labels[corner] in known and labels.count(labels[corner]) == 1:
            labels.insert(0, "")  # the header has no cell above the row labels
        columns = _places(ids, labels[corner + 1 :], "column")
        rows = [
            sheet.rows[k] for k in _places(ids, [_id(row[corner]) for _, row in sheet.rows], "row")
        ]
        for line, row in rows:
            if any(row[len(labels) :]) or (len(row) < len(labels) and not symmetric):
                raise InputError(
                    f"line {line} has {len(row) - corner - 1} distances, for "
                    f"{len(labels) - corner - 1} columns"
                )
        cells = [[(row + [""] * len(labels))[corner + 1 + k] for k in columns] for _, row in rows]
        sheet.learn_decimal_mark({cell for row in cells for cell in row})
        matrix = np.zeros((len(ids), len(ids)))
        for i, j in np.argwhere(~np.eye(len(ids), dtype=bool)).tolist():
            where = f"line {rows[i][0]}, from {ids[i]!r} to {ids[j]!r}"
            matrix[i, j] = (
                np.inf if cells[i][j].casefold() in NO_ARC else sheet.number(cells[i][j], where)
            )
            if matrix[i, j] < 0:
                raise InputError(
                    f"{where}: the distance {cells[i][j]} is negative; an empty cell means no route"
                )
        return matrix, unit_in(" ".join([sheet.title, *labels[: corner + 1]]))


def _places(ids: list[str], labels: list[str], kind: str) -> list[int]:
    counts = Counter(labels)
    for id_ in ids:
        if counts[id_] != 1:
            raise InputError(
                f"there are {counts[id_]} {kind}s labelled {id_!r}, and there should be one"
            )
    return [labels.index(id_) for id_ in ids]
