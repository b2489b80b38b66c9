"""Distances between named places: a matrix, or a row for each origin and destination."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bac.city.readers.headings import meaning
from bac.city.readers.ids import as_id
from bac.city.readers.sheet import Dialect, Row, Sheet
from bac.city.readers.tables import read_sheet
from bac.city.readers.units import unit_in
from bac.errors import InputError
from bac.formats.files import Log

NO_ARC = ("", "-", "null", "none", "na", "n/a", "#n/a", "inf")


class GivenMatrix(NamedTuple):
    """Infinite where there is no arc."""

    matrix: np.ndarray
    unit: str | None  # that the file names; "time" for one that it does not tell apart
    binding: bool  # whether that unit is the cells' for certain, and not just in a title


def read(
    path: Path, ids: list[str], dialect: Dialect, symmetric: bool, times: bool, log: Log
) -> GivenMatrix:
    """With `times`, a column of durations goes before one of distances."""
    known = set(ids)
    if len(known) < len(ids):
        raise InputError(
            f"a depot and a station share the id {Counter(ids).most_common(1)[0][0]!r}"
        )

    def score(cells: list[str]) -> int:
        named = {"from", "to"} <= _keys(cells).keys() and len(cells) < 30
        return len(known.intersection(map(as_id, cells))) + 10**6 * named

    sheet = read_sheet(path, dialect, score, log)
    if not sheet.rows:
        raise InputError("there are no rows below the header")
    keys = _keys(sheet.header)
    if {"from", "to"} <= keys.keys():
        return _pairs(sheet, keys, ids, times, log)
    if len(sheet.header) == 3 < len(sheet.rows) and known.issuperset(map(as_id, sheet.header[:2])):
        log("there is no header, so each row is read as origin, destination and distance")
        sheet.rows, sheet.header = [(1, sheet.header), *sheet.rows], ["", "", ""]
        return _pairs(sheet, {"from": 0, "to": 1, "distance": 2}, ids, False, log)
    return _matrix(sheet, ids, symmetric, log)


def _keys(header: Sequence[str]) -> dict[str, int]:
    """The best column of each key. A duration such as `time (min)` may also name a length."""
    found = sorted(
        (known[1], place, known[0]) for place, h in enumerate(header[:30]) if (known := meaning(h))
    )
    return {key: place for _, place, key in reversed(found)}


def _pairs(
    sheet: Sheet, keys: dict[str, int], ids: list[str], times: bool, log: Log
) -> GivenMatrix:
    order = ("duration", "distance") if times else ("distance", "duration")
    others = [k for k, h in enumerate(sheet.header) if h and k not in keys.values()]
    place = next(
        (keys[key] for key in order if key in keys), others[0] if len(others) == 1 else None
    )
    if place is None:
        raise InputError(f"no column is headed distance or duration, among {sheet.header[:12]}")
    columns, heading = (keys["from"], keys["to"], place), sheet.header[place]
    if heading:
        log("its rows are from {!r} to {!r}, by {!r}".format(*(sheet.header[k] for k in columns)))
    rows = [
        (line, [(row + [""] * len(sheet.header))[k] for k in columns]) for line, row in sheet.rows
    ]
    named = dict.fromkeys(as_id(end) for _, row in rows for end in row[:2])
    _places(ids, list(named), "row")
    sheet.learn_decimal_mark({row[-1] for _, row in rows})
    node, matrix = {id_: k for k, id_ in enumerate(ids)}, np.full((len(ids), len(ids)), np.nan)
    for line, (start, end, cell) in rows:
        i, j = node.get(as_id(start)), node.get(as_id(end))
        if i is not None and j is not None and i != j:
            value = _distance(sheet, cell, line, ids[i], ids[j])
            if value != matrix[i, j] >= 0:
                raise InputError(
                    f"{sheet.where(line)}: from {ids[i]!r} to {ids[j]!r} is given twice, and differs"
                )
            matrix[i, j] = value
    np.fill_diagonal(matrix, 0)
    unit = unit_in(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)) or (
        "time" if place == keys.get("duration") else None
    )
    return GivenMatrix(np.where(np.isnan(matrix), np.inf, matrix), unit, True)


def _matrix(sheet: Sheet, ids: list[str], symmetric: bool, log: Log) -> GivenMatrix:
    """Its columns (to) have ids. So do its rows (from), or else they are in the same order."""
    labels, rows = [as_id(cell) for cell in sheet.header], sheet.rows
    while not labels[-1]:
        labels.pop()
    if _has_no_row_labels(labels, rows):
        log("its rows have no ids, so they are taken in the order of the columns")
        rows = [(line, [label, *row]) for label, (line, row) in zip(labels, rows)]
        labels = ["", *labels]
    corner = min((next(k for k, cell in enumerate(row) if cell) for _, row in rows), default=0)
    if labels[corner:] and labels[corner] in ids and labels.count(labels[corner]) == 1:
        labels.insert(0, "")  # the header has no cell above the row labels
    if not labels[corner + 1 :]:
        raise InputError(
            f"its header, {' '.join(labels).strip()[:40]!r}, has no columns of ids; it should be a "
            "matrix, rows of pairs, or JSON with nothing before it"
        )
    columns = _places(ids, labels[corner + 1 :], "column")
    rows = [rows[k] for k in _places(ids, [as_id(row[corner]) for _, row in rows], "row")]
    for line, row in rows:
        if any(row[len(labels) :]) or (
            len(row) < len(labels) and not symmetric and sheet.word == "line"
        ):
            raise InputError(
                f"{sheet.where(line)} has {len(row) - corner - 1} distances, for "
                f"{len(labels) - corner - 1} columns"
            )
    padded = [row + [""] * len(labels) for _, row in rows]
    cells = [[row[corner + 1 + k] for k in columns] for row in padded]
    sheet.learn_decimal_mark({cell for row in cells for cell in row})
    matrix = np.zeros((len(ids), len(ids)))
    for i, j in np.argwhere(~np.eye(len(ids), dtype=bool)).tolist():
        matrix[i, j] = _distance(sheet, cells[i][j], rows[i][0], ids[i], ids[j])
    return GivenMatrix(matrix, unit_in(" ".join([sheet.title, *labels[: corner + 1]])), False)


def _has_no_row_labels(labels: list[str], rows: list[Row]) -> bool:
    """As many rows as ids, none wider than the header, and not the ids again down the side."""
    square = (
        len(rows) == len(labels)
        and all(labels)
        and not any(any(row[len(labels) :]) for _, row in rows)
    )
    return (
        square
        and 2 * len(set(labels).intersection(as_id(row[0]) for _, row in rows)) <= len(rows) + 1
    )


def _distance(sheet: Sheet, cell: str, line: int, start: str, end: str) -> float:
    where = f"{sheet.where(line)}, from {start!r} to {end!r}"
    value = np.inf if cell.casefold() in NO_ARC else sheet.number(cell, where)
    if value < 0:
        raise InputError(f"{where}: the distance {cell} is negative; an empty cell means no route")
    return value


def _places(ids: list[str], labels: list[str], kind: str) -> list[int]:
    counts = Counter(labels)
    if not counts.keys() & set(ids):
        advice = "if another column of the stations has those, give --columns id=HEADER"
        if any(meaning(label) for label in labels if label):  # they are headings, and no ids
            advice = "it should be a matrix with ids, rows of pairs, or the reply of a known router"
        raise InputError(
            f"it has none of the ids, such as {ids[-1]!r}, but {', '.join(map(repr, labels[:3]))} and so "
            f"on; {advice}"
        )
    for id_ in ids:
        if counts[id_] != 1:
            raise InputError(
                f"there are {counts[id_]} {kind}s labelled {id_!r}, and there should be one"
            )
    return [labels.index(id_) for id_ in ids]
