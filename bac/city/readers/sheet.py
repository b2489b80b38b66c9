"""A table of cells, and CSV as people save it: any delimiter, decimal mark, title or empty rows."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from bac.errors import InputError

DELIMITERS = ",;\t|"
DECIMAL_MARKS = {"point": ".", "comma": ","}
HEADER_WITHIN = 30  # rows
MAX_CELLS = 30_000_000
BLANKS = ("-", "null", "none", "nan", "na", "n/a", "#n/a")
Row = tuple[int, list[str]]  # with its line number
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Dialect:
    """What a user may settle, where a file leaves it open."""

    encoding: str | None = None
    decimal: str | None = None


class Typed(str):
    """A cell that its file holds as a number, so that its decimal mark is in no doubt."""


def cell_of(value: object) -> str:
    """From a value of a workbook or of JSON."""
    if type(value) in (int, float):
        return Typed(value if value == value else "")
    return "" if value is None else _unwrapped(str(value))


@dataclass
class Sheet:
    header: list[str]
    rows: list[Row]
    delimiter: str
    decimal_mark: str | None
    title: str  # the rows above the header
    word: str  # "line" or "row"

    def where(self, line: int) -> str:
        return f"{self.word} {line}"

    def cells(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for _, row in self.rows]

    def learn_decimal_mark(self, cells: Iterable[str], small: Iterable[str] = ()) -> None:
        """From the numbers that can be read only one way. `small` ones are under a thousand."""
        cells, small = ([c for c in some if not isinstance(c, Typed)] for some in (cells, small))
        marks = {_shown_mark(_plain(cell)) for cell in cells}
        marks |= {found[1] for cell in small if (found := _GROUPED.fullmatch(_plain(cell)))}
        marks.discard(None)
        if self.decimal_mark is None and len(marks) == 1:
            self.decimal_mark = marks.pop()

    def number(self, cell: str, where: str) -> float:
        text = _plain(cell)
        mark = "." if isinstance(cell, Typed) else self.decimal_mark or _shown_mark(text)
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


def csv_rows(text: str, delimiter: str, most: int | None = None) -> list[Row]:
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
