"""Tables of distances: a matrix, or a row for each pair of places."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bac.city.readers.cells import Numbers, as_id, unit_in
from bac.city.readers.headings import meaning
from bac.city.readers.tables import Reading, Table, read_table, sources
from bac.errors import InputError
from bac.formats.files import Log

NO_ARC = ("", "-", "null", "none", "na", "n/a", "#n/a", "inf")
Cells = list[
    tuple[int, int, int, str]
]  # a line, two places, and what is written for the way between


class GivenMatrix(NamedTuple):
    matrix: np.ndarray  # infinite where there is no arc
    unit: str | None  # that the file names; "time" for one that it does not tell apart
    binding: bool  # whether that unit is the cells' for certain, and not just in a title


def read(
    path: Path, ids: list[str], reading: Reading, symmetric: bool, times: bool, log: Log
) -> GivenMatrix:
    """Read a table of distances. With `times`, a column of durations goes before one of distances."""
    node = {id_: k for k, id_ in enumerate(ids)}
    if len(node) < len(ids):
        raise InputError(
            f"a depot and a station share the id {Counter(ids).most_common(1)[0][0]!r}"
        )

    def score(cells: list[str]) -> int:
        is_named = {"from", "to"} <= _keys(cells).keys() and len(cells) < 30
        return 10**6 if is_named else len(node.keys() & set(map(as_id, cells)))

    if len(found := sources(path, reading, log)) != 1:
        raise InputError(f"it holds {len(found)} tables, and should hold one")
    table = read_table(found[0], reading, score, log)
    if not table.rows:
        raise InputError("there are no rows below the header")
    keys = _keys(table.header)
    if len(table.header) == 3 < len(table.rows) and node.keys() >= set(
        map(as_id, table.header[:2])
    ):
        log("there is no header, so each row is read as origin, destination and distance")
        table = table._replace(header=["", "", ""], rows={table.line: table.header} | table.rows)
        keys = {"from": 0, "to": 1, "distance": 2}
    is_pairs = {"from", "to"} <= keys.keys()
    cells, unit = (
        _pairs(table, keys, node, times, log) if is_pairs else _matrix(table, ids, symmetric, log)
    )
    numbers = Numbers((cell for *_, cell in cells), reading.decimal, table.delimiter or ",")
    matrix = np.where(np.eye(len(ids)), 0, np.nan)
    for line, i, j, cell in (entry for entry in cells if entry[1] != entry[2]):
        where = f"{table.where(line)}, from {ids[i]!r} to {ids[j]!r}"
        value = np.inf if cell.casefold() in NO_ARC else numbers.read(cell, where)
        if value < 0:
            raise InputError(
                f"{where}: the distance {cell} is negative; an empty cell means no route"
            )
        if value != matrix[i, j] >= 0:
            raise InputError(f"{where}: it is given twice, and differs")
        matrix[i, j] = value
    return GivenMatrix(np.where(np.isnan(matrix), np.inf, matrix), unit, is_pairs)


def _keys(header: Sequence[str]) -> dict[str, int]:
    """Find the best column of each key."""
    found = sorted(
        (known[1], k, known[0]) for k, h in enumerate(header[:30]) if (known := meaning(h))
    )
    return {key: place for _, place, key in reversed(found)}


def _pairs(
    table: Table, keys: dict[str, int], node: dict[str, int], times: bool, log: Log
) -> tuple[Cells, str | None]:
    order = ("duration", "distance") if times else ("distance", "duration")
    others = [k for k, heading in enumerate(table.header) if heading and k not in keys.values()]
    place = next(
        (keys[key] for key in order if key in keys), others[0] if len(others) == 1 else None
    )
    if place is None:
        raise InputError(f"no column is headed distance or duration, among {table.header[:12]}")
    columns = [keys["from"], keys["to"], place]
    if heading := table.header[place]:
        log("its rows are from {!r} to {!r}, by {!r}".format(*(table.header[k] for k in columns)))
    rows = [
        (as_id(start), as_id(end), cell)
        for start, end, cell in table.frame().to_numpy()[:, columns]
    ]
    _places(list(node), list(dict.fromkeys(end for row in rows for end in row[:2])), "row")
    cells = [
        (line, node[a], node[b], c)
        for line, (a, b, c) in zip(table.rows, rows)
        if a in node and b in node
    ]
    return cells, unit_in(heading) or ("time" if place == keys.get("duration") else None)


def _matrix(table: Table, ids: list[str], symmetric: bool, log: Log) -> tuple[Cells, str | None]:
    """Read a matrix whose columns (to) have ids. So do its rows (from), or else they follow those."""
    labels, rows = [as_id(cell) for cell in table.header], list(table.rows.items())
    while not labels[-1]:
        labels.pop()
    is_square = (
        len(rows) == len(labels)
        and all(labels)
        and not any(any(row[len(labels) :]) for _, row in rows)
    )
    if is_square and 2 * len(set(labels) & {as_id(row[0]) for _, row in rows}) <= len(rows) + 1:
        log("its rows have no ids, so they are taken in the order of the columns")
        labels, rows = (
            ["", *labels],
            [(line, [label, *row]) for label, (line, row) in zip(labels, rows)],
        )
    corner = min(next(k for k, cell in enumerate(row) if cell) for _, row in rows)
    if labels[corner:] and labels[corner] in ids and labels.count(labels[corner]) == 1:
        labels.insert(0, "")  # the header has no cell above the row labels
    if not (heads := labels[corner + 1 :]):
        raise InputError(
            f"its header, {' '.join(labels).strip()[:40]!r}, has no columns of ids; it should be a "
            "matrix, rows of pairs, or JSON with nothing before it"
        )
    columns, cells = _places(ids, heads, "column"), []
    for i, k in enumerate(_places(ids, [as_id(row[corner]) for _, row in rows], "row")):
        line, row = rows[k][0], rows[k][1][corner + 1 :]
        if any(row[len(heads) :]) or (len(row) < len(heads) and not symmetric and table.delimiter):
            raise InputError(
                f"{table.where(line)} has {len(row)} distances, for {len(heads)} columns"
            )
        cells += [(line, i, j, row[place]) for j, place in enumerate(columns) if place < len(row)]
    return cells, unit_in(" ".join([table.title, *labels[: corner + 1]]))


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
