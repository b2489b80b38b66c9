"""A table from any file: CSV, a workbook or JSON, alone, in folders or in archives."""

import csv
import gzip
import io
import json
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd

from bac.city.readers.cells import as_id, cell_of
from bac.city.readers.headings import squeezed
from bac.errors import InputError, suggest
from bac.formats import files
from bac.formats.files import Log, json_start, naming, parse_json

MOST_TABLES = 200
PAIR_FIELDS = ("key", "k", "name", "field", "attribute", "property", "label"), ("value", "v", "val")
KEY = "(key)"
"""The heading for the keys of an object whose values are the rows."""
DELIMITERS, HEADER_WITHIN = ",;\t|", 30  # rows
START_BYTES = 2**18
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".geojson", ".xlsx", ".gz")
UNREADABLE = (".7z", ".rar", ".tar", ".tgz", ".bz2", ".xz", ".xls", ".ods", ".parquet")
Rows = dict[int, list[str]]  # by their line numbers


def is_json(text: str) -> bool:
    """Tell JSON from a title in brackets above a CSV table."""
    return json_start(text)[:2] in ('{"', "{}", "[{", "[[", "[]")


def parse_document(text: str) -> Any:
    """Parse one value, or one object on each line."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    is_lines = len(lines) > 1 and all(line[0] + line[-1] == "{}" for line in lines)
    return list(map(parse_json, lines)) if is_lines else parse_json(text)


def _json_tables(data: Any) -> dict[str, dict[int, list[str]]]:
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


@dataclass(frozen=True)
class Reading:
    """What the user has said of the files."""

    encoding: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    language: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # headings, by key
    where: Mapping[str, str] = field(default_factory=dict)  # the values of the rows to keep
    other_files: Collection[Path] = ()  # in a folder, those that serve another purpose

    def of_other_file(self) -> "Reading":
        return replace(self, columns={}, where={}, language=None)


class Source(NamedTuple):
    path: Path  # for messages. It may lead into an archive
    open: Callable[[], IO[bytes]]


class Table(NamedTuple):
    header: list[str]
    rows: Rows
    title: str  # the rows above the header
    line: int  # of the header
    delimiter: str | None  # if it is CSV
    encoding: str | None

    def where(self, line: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {line}"

    def frame(self) -> pd.DataFrame:
        """Give its cells as text, under headings that differ, if only by spaces at their ends."""
        width = len(self.header)
        for line, row in self.rows.items():
            if any(row[width:]):
                raise InputError(
                    f"{self.where(line)} has {len(row)} cells under {width} headings; "
                    f"put quotes around a cell that holds {self.delimiter!r}"
                )
        header = [h + " " * self.header[:k].count(h) for k, h in enumerate(self.header)]
        rows = [row[:width] + [""] * (width - len(row)) for row in self.rows.values()]
        return pd.DataFrame(rows, list(map(self.where, self.rows)), header, object)


def sources(path: Path, reading: Reading, log: Log) -> list[Source]:
    """List the file, or the tables in a folder or a zip archive, at any depth."""
    others = {file.resolve() for file in reading.other_files}

    def walk(entry: Any, name: Path) -> Iterator[Source]:
        suffix, is_file = name.suffix.lower(), isinstance(entry, Path)
        if entry.is_dir():
            for child in sorted(entry.iterdir(), key=lambda child: child.name):
                is_other = is_file and child.resolve() in others
                if not (child.name.startswith((".", "~$", "__MACOSX")) or is_other):
                    yield from walk(child, name / child.name)
        elif suffix == ".zip":
            with unpacking(name):
                archive = zipfile.Path(entry if is_file else entry.open("rb"))
                if min((part.header_offset for part in archive.root.filelist), default=0):
                    raise zipfile.BadZipFile(
                        "it is cut short, and only an archive within it is whole"
                    )
            yield from walk(archive, name)
        elif suffix in UNREADABLE:
            raise InputError(f"{name}: bac reads no {suffix} files; save it as CSV, .xlsx or .zip")
        elif suffix == ".gz":
            yield Source(name, partial(_gunzipped, entry))
        elif suffix in SUFFIXES or name == path:
            yield Source(name, partial(entry.open, "rb"))
        else:
            log(f"{name} is not a table, and is left out")

    return list(walk(path, path))


def _gunzipped(entry: Any) -> Any:
    return gzip.open(entry if isinstance(entry, Path) else entry.open("rb"))


@contextmanager
def unpacking(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it or its archive."""
    with naming(path):
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"it cannot be unpacked: {error}") from None


def read_table(
    source: Source,
    reading: Reading,
    score: Callable[[list[str]], int],
    log: Log,
    start: bool = False,
) -> Table:
    """Take as the header the early row that scores highest. With `start`, CSV is read only that far."""
    with source.open() as file:
        raw = file.read(START_BYTES)
        is_csv = not re.match(rb"PK\x03\x04|\W*[{\[]\W*[\"{\[]", raw[:200].replace(b"\0", b""))
        is_cut = start and is_csv and len(raw) == START_BYTES
        raw = raw if is_cut else raw + files.read_all(file)
    if is_cut and b"\0" not in raw:  # so that no character is cut
        raw = raw[: max(raw.rfind(b"\n"), raw.rfind(b"\r"))]
    text, encoding = (
        ("", None) if raw.startswith(b"PK\x03\x04") else files.decode(raw, reading.encoding, log)
    )
    if not text:
        parts = _sheets(raw)
    elif is_json(text):
        parts, encoding = _json_tables(parse_document(text)), None
    else:
        parts = {
            mark: dict(islice(csv_rows(text[:START_BYTES], mark), HEADER_WITHIN))
            for mark in DELIMITERS
        }
    named = set(map(squeezed, reading.columns.values())) - {""}
    candidates = [
        ((score(cells) + 3 * len(named & {*map(squeezed, cells)}), -line, len(cells)), name, line)
        for name, rows in parts.items()
        for line, cells in islice(rows.items(), 1 if 0 in rows else HEADER_WITHIN)
    ]
    if not candidates:
        raise InputError("no rows of a table were found")
    _, name, first = max(candidates, key=lambda candidate: candidate[0])
    rows = dict(islice(csv_rows(text, name), 200 if start else None)) if encoding else parts[name]
    if name and len(parts) > 1 and not encoding:
        log(f"the rows are those under {name!r}")
    title = " ".join(cell for line, cells in rows.items() if line < first for cell in cells)
    body = {line: row for line, row in rows.items() if line > first and row != rows[first]}
    if encoding and raw.isascii() and b"\0" not in raw:
        encoding = reading.encoding or encoding
    return Table(rows[first], body, title, first, name if encoding else None, encoding)


def csv_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Give each row with its line, but for empty ones and comments."""
    csv.field_size_limit(files.MAX_BYTES)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = list(map(cell_of, row))
        if any(cells) and not (cells[0].startswith("# ") and not any(cells[1:])):
            yield reader.line_num, cells


def _sheets(raw: bytes) -> dict[str, Rows]:
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if size > files.MAX_BYTES:
            raise ValueError(f"unpacked, it is larger than the limit of {files.MAX_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):
            book = pd.read_excel(io.BytesIO(raw), None, header=None, dtype=object, na_filter=False)
    except Exception as error:  # a damaged file raises errors of many kinds
        raise InputError(f"not a workbook that can be read: {str(error)[:80]}") from None
    sheets = {name: enumerate(sheet.to_numpy().tolist(), 1) for name, sheet in book.items()}
    return {
        name: {line: cells for line, row in rows if any(cells := list(map(cell_of, row)))}
        for name, rows in sheets.items()
    }


def find(header: Collection[str], option: str, heading: str) -> str:
    """Find the column that an option names. A nested field may go by its last part."""
    heading = heading if heading in header else heading.removeprefix("properties.")
    for same in (str, str.casefold, squeezed, lambda text: squeezed(text.rpartition(".")[2])):
        if found := [other for other in header if same(other) == same(heading)]:
            return found[0]
    raise InputError(f"{option}{heading}: there is no such column; {suggest(heading, header)}")


def rows_where(cells: pd.DataFrame, where: Mapping[str, str]) -> pd.DataFrame:
    """Keep the rows of `--where`. In a value, * stands for any text. A heading that ends in ! negates."""
    for heading, value in where.items():
        column = cells[find(cells.columns, "--where ", heading.removesuffix("!"))]
        pattern = ".*".join(map(re.escape, as_id(value.strip()).split("*"))).replace("\\ ", " ")
        cells = cells[
            column.str.fullmatch(rf"{pattern}(\.0)?", case=False) != heading.endswith("!")
        ]
    return cells
