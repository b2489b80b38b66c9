"""A table from any kind of file: CSV, a workbook, JSON rows or GeoJSON."""

from collections.abc import Callable
from pathlib import Path

from bac.city.readers import json_rows, workbook
from bac.city.readers.sheet import (
    DECIMAL_MARKS,
    DELIMITERS,
    HEADER_WITHIN,
    Dialect,
    Row,
    Sheet,
    csv_rows,
)
from bac.errors import InputError
from bac.formats.files import Log, read_bytes
from bac.formats.text import decode

Score = Callable[[list[str]], int]
"""How much a row looks like the header that is sought."""


def read_sheet(path: Path, dialect: Dialect, score: Score, log: Log) -> Sheet:
    return sheet_of(read_bytes(path), dialect, score, log)


def sheet_of(raw: bytes, dialect: Dialect, score: Score, log: Log) -> Sheet:
    """The header is the early row that scores highest, in the part of the file that suits it best."""
    mark = DECIMAL_MARKS.get(dialect.decimal or "")
    if workbook.recognise(raw):
        parts = workbook.sheets(raw)
        name, first = _best(parts, score)
        if len(parts) > 1:
            log(f"the sheet {name!r} is read, of {len(parts)}")
        return _sheet(parts[name], first, ",", mark, "row")
    text, encoding = decode(raw, dialect.encoding)
    if not encoding.startswith("utf"):
        log(f"read as {encoding}; if names look wrong, give --encoding")
    if json_rows.recognise(text):
        parts = json_rows.tables(json_rows.document(text))
        name, first = _best(parts, score)
        if name:
            log(f"the rows are those under {name!r}")
        return _sheet(parts[name], first, ",", mark, "row")
    start = "\n".join(text.split("\n", 10 * HEADER_WITHIN)[: 10 * HEADER_WITHIN])
    delimiter, first = _best({d: csv_rows(start, d, HEADER_WITHIN) for d in DELIMITERS}, score)
    return _sheet(csv_rows(text, delimiter), first, delimiter, mark, "line")


def _best(parts: dict[str, list[Row]], score: Score) -> tuple[str, int]:
    """A part, and its header's line. Of equal scores the earliest wins, and then the widest."""
    candidates = [
        ((score(cells), -line, len(cells)), name, line)
        for name, rows in parts.items()
        for line, cells in rows[: 1 if rows and rows[0][0] == 0 else HEADER_WITHIN]
    ]
    if not candidates:
        raise InputError("no rows of a table were found")
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _sheet(rows: list[Row], first: int, delimiter: str, mark: str | None, word: str) -> Sheet:
    (_, header), *body = (row for row in rows if row[0] >= first)
    title = " ".join(cell for line, cells in rows if line < first for cell in cells)
    return Sheet(header, [row for row in body if row[1] != header], delimiter, mark, title, word)
