"""A CSV file as people save it: any delimiter, decimal mark, title or empty rows."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from bac.errors import InputError
from bac.formats.files import read_bytes
from bac.formats.text import decode

DELIMITERS = ",;\t|"
DECIMAL_MARKS = {"point": ".", "comma": ","}
HEADER_WITHIN = 30  # rows
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Dialect:
    """What a user may settle, where a file leaves it open."""

    encoding: str | None = None
    decimal: str | None = None


@dataclass
class Sheet:
    header: list[str]
    rows: list[tuple[int, list[str]]]  # each with its line number
    delimiter: str
    encoding: str
    decimal_mark: str | None
    title: str  # the rows above the header

    def learn_decimal_mark(self, cells: Iterable[str], small: Iterable[str] = ()) -> None:
        """From the numbers that can be read only one way. `small` ones are under a thousand."""
        marks = {_shown_mark(_plain(cell)) for cell in cells}
        marks |= {found[1] for cell in small if (found := _GROUPED.fullmatch(_plain(cell)))}
        marks.discard(None)
        if self.decimal_mark is None and len(marks) == 1:
            self.decimal_mark = marks.pop()

    def number(self, cell: str, where: str) -> float:
        text = _plain(cell)
        mark = self.decimal_mark or _shown_mark(text)
        grouped = _GROUPED.fullmatch(text)
        if mark is None and grouped and (grouped[1], self.delimiter) != (".", ","):
            raise InputError(
                f"{where}: {cell!r} may be {text.replace(grouped[1], '')} or "
                f"{text.replace(',', '.')}; say which with --decimal point or --decimal comma"
            )
        point, group = (",", r"\.") if mark == "," else (r"\.", ",")
        whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
        if re.fullmatch(rf"[-+]?({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?", text):
            value = float(re.sub(group, "", text).replace(",", "."))
            if math.isfinite(value):
                return value
        raise InputError(
            f"{where}: {cell[:30]!r} is not a number" if cell else f"{where}: is empty"
        )


def read_sheet(path: Path, dialect: Dialect, score: Callable[[list[str]], int]) -> Sheet:
    """The header is the early row that scores highest, under the delimiter that suits it best."""
    text, encoding = decode(read_bytes(path), dialect.encoding)
    start = "\n".join(text.split("\n", 10 * HEADER_WITHIN)[: 10 * HEADER_WITHIN])
    candidates = [
        ((score(cells), -line), line, delimiter)
        for delimiter in DELIMITERS
        for line, cells in _rows(start, delimiter, HEADER_WITHIN)
    ]
    if not candidates:
        raise InputError("no rows of a table were found")
    _, first, delimiter = max(candidates, key=lambda candidate: candidate[0])
    (_, header), *rows = (row for row in _rows(text, delimiter) if row[0] >= first)
    mark = DECIMAL_MARKS[dialect.decimal] if dialect.decimal else None
    body, title = [row for row in rows if row[1] != header], start.split("\n")[: first - 1]
    return Sheet(header, body, delimiter, encoding, mark, " ".join(title))


def _rows(text: str, delimiter: str, most: int | None = None) -> list[tuple[int, list[str]]]:
    reader, rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), []
    try:
        for row in reader:
            cells = [_unwrapped(cell) for cell in row]
            if any(cells) and not (cells[0].startswith("# ") and not any(cells[1:])):
                rows.append((reader.line_num, cells))
            if len(rows) == most:
                break
    except csv.Error as error:
        if most is None:
            raise InputError(f"line {reader.line_num}: {error}") from None
    return rows


def _unwrapped(cell: str) -> str:
    """Spreadsheets write ="007" to keep a cell as text."""
    cell = cell.strip().strip("\ufeff\u200b")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    if re.fullmatch(r"\([\d.,]+\)", text):  # an accountant's minus
        text = "-" + text[1:-1]
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", text).removeprefix("'")


def _shown_mark(text: str) -> str | None:
    """The decimal mark that this number must have been written with, if it shows."""
    marks = re.findall(r"[.,]", text)
    if not marks or _GROUPED.fullmatch(text) or not re.fullmatch(r"[-+\d.,eE]+", text):
        return None
    if marks.count(marks[-1]) > 1:
        return "." if marks[-1] == "," else ","
    return marks[-1]
