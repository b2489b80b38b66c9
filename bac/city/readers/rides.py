"""Tables with a row for each ride. They may have millions, so a CSV file is counted as it is read."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import compress, islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bac.city.readers import folders, json_rows, times, workbook
from bac.city.readers.columns import RIDE_KEYS, Columns, find
from bac.city.readers.headings import squeezed
from bac.city.readers.place_rows import matcher
from bac.city.readers.place_tables import Choice
from bac.city.readers.ride_columns import End, RideColumns, header_score, ride_columns
from bac.city.readers.sheet import Dialect, Sheet
from bac.city.readers.tables import read_sheet, sheet_of
from bac.errors import InputError
from bac.formats.files import Log, about, naming
from bac.formats.text import ADVICE, decode

MAX_RIDE_BYTES = 4 * 2**30
START_BYTES = 2**18
"""The header, the delimiter and the encoding are told from so much of a file."""
MOST_STATIONS, MOST_COUNTS = 50_000, 5_000_000
BATCH = 200  # rows. More outlive the garbage collector's quick passes, and take longer
SIGHTINGS = 25
"""Of each station. A bike's own position may stand for a station's, so one is not enough."""
Batch = tuple[Sequence[int], list[list[str]]]  # rows, after their line numbers


class Sighting(NamedTuple):
    """What one ride says of a station."""

    name: str
    lat: str
    lon: str


class Rides:
    """Stations and dates are spelled as in the files. A ride with no station has an empty one."""

    def __init__(self) -> None:
        self.stations, self.dates = dict[str, int](), dict[str, int]()  # each with its number
        self.sightings: list[list[Sighting]] = []  # by station
        self._counts = np.zeros((2, 1, 1), int)  # with room to spare
        self._well_seen = np.zeros(MOST_STATIONS, bool)

    @property
    def counts(self) -> np.ndarray:
        """[departures or arrivals, date, station]"""
        return self._counts[:, : len(self.dates), : len(self.stations)]

    def seen_at(self, station: str) -> list[Sighting]:
        return self.sightings[self.stations[station]]

    def add(self, rows: list[list[str]], dates: list[str], columns: RideColumns) -> None:
        days = _numbered(dates, self.dates)
        for number, side in enumerate((columns.start, columns.end)):
            stations = _numbered(list(map(itemgetter(side.id), rows)), self.stations)
            self._make_room()
            np.add.at(self._counts[number], (days, stations), 1)
            for row in np.flatnonzero(~self._well_seen[stations]).tolist():
                seen = self.sightings[stations[row]]
                seen.append(_sighting(rows[row], side))
                self._well_seen[stations[row]] = len(seen) >= SIGHTINGS

    def _make_room(self) -> None:
        """The limits keep the memory small, whatever the columns hold."""
        size = len(self.dates), len(self.stations)
        if size[1] > MOST_STATIONS:
            raise InputError(
                f"its rides name over {MOST_STATIONS} stations; --columns from=,to= names others"
            )
        if size[0] * size[1] > MOST_COUNTS:
            raise InputError(
                "its rides have too many dates for so many stations; keep some with --where"
            )
        self.sightings += [[] for _ in range(size[1] - len(self.sightings))]
        more = [(0, 0)] + [
            (0, (need > room) * (need * 5 // 4 - room))
            for need, room in zip(size, self._counts.shape[1:])
        ]
        if any(map(any, more)):
            self._counts = np.pad(self._counts, more)


def _sighting(row: list[str], side: End) -> Sighting:
    return Sighting(*("" if k is None else row[k].strip() for k in (side.name, side.lat, side.lon)))


def _numbered(texts: list[str], numbers: dict[str, int]) -> np.ndarray:
    """A text that is new gets the next number."""
    if not all(map(numbers.__contains__, texts)):
        for text in texts:
            numbers.setdefault(text, len(numbers))
    return np.fromiter(map(numbers.__getitem__, texts), int, len(texts))


def recognise(path: Path, dialect: Dialect, columns: Mapping[str, str]) -> bool:
    """Of a file, or of a folder in which no other table counts bikes or gives a demand.

    Whoever reads a file that fails here will say why.
    """
    if columns.keys() & RIDE_KEYS:
        return True
    found = False
    for file in folders.table_files(path) if path.is_dir() else [path] * path.is_file():
        with suppress(InputError, OSError):
            sheet = _start(file, dialect, columns, lambda _: None)[0]
            if ride_columns(sheet, columns):
                found = True
            elif any(
                Columns.key_of(heading, ("usable", "bikes", "free")) for heading in sheet.header
            ):
                return False
    return found


def recognise_text(path: Path, dialect: Dialect) -> bool:
    """Whether it is a CSV file of rides, judged from its start alone."""
    with suppress(InputError, OSError):
        return (
            path.is_file() and _is_csv(_first_bytes(path), dialect) and recognise(path, dialect, {})
        )
    return False


def read_rides(path: Path, dialect: Dialect, choice: Choice, log: Log) -> Rides:
    """From a file, or from each table of rides in a folder."""
    rides, others = Rides(), {file.resolve() for file in choice.other_files if file != path}
    for file in folders.table_files(path) if path.is_dir() else [path]:
        if file.resolve() not in others:
            with naming(file):
                _add_file(rides, file, dialect, choice, about(file, log))
    if not rides.stations:
        raise InputError(f"{path}: there are no rides" + " with those values" * bool(choice.where))
    return rides


def _add_file(rides: Rides, path: Path, dialect: Dialect, choice: Choice, log: Log) -> None:
    if path.stat().st_size > MAX_RIDE_BYTES:
        raise InputError(f"larger than the limit of {MAX_RIDE_BYTES >> 30} GB for a table of rides")
    sheet, encoding = _start(path, dialect, choice.columns, log)
    if not (columns := ride_columns(sheet, choice.columns)):
        log("it is not a table of rides, and is left out")
        return
    start, end = (sheet.header[side.id] for side in columns[:2])
    dated = (
        "with no dates"
        if columns.date is None
        else f"on the date under {sheet.header[columns.date]!r}"
    )
    log(f"each row is a ride from {start!r} to {end!r}, {dated} (--columns from=,to=,day=)")
    tests = [
        (find(sheet, "--where ", heading), matcher(value))
        for heading, value in choice.where.items()
    ]
    for heading, value in choice.where.items():
        log(f"only the rides that have {value!r} under {heading!r} are kept")
    for lines, rows in _batches(path, encoding, sheet):
        lines, rows = _regular(lines, rows, sheet, columns)
        for place, matches in tests:
            kept = [matches(row[place].strip()) for row in rows]
            lines, rows = list(compress(lines, kept)), list(compress(rows, kept))
        rides.add(rows, _dates(lines, rows, sheet, columns.date), columns)


def _start(
    path: Path, dialect: Dialect, columns: Mapping[str, str], log: Log
) -> tuple[Sheet, str | None]:
    """The first rows of a CSV file, and its encoding. Or else all the rows, and None."""
    named = set(map(squeezed, columns.values()))

    def score(cells: list[str]) -> int:
        return header_score(cells) + 3 * len(named.intersection(map(squeezed, cells)))

    if not _is_csv(raw := _first_bytes(path), dialect):
        return read_sheet(path, dialect, score, log), None
    given = dialect.encoding if raw.isascii() and b"\0" not in raw else None
    return sheet_of(raw, dialect, score, log), given or decode(raw, dialect.encoding)[1]


def _first_bytes(path: Path) -> bytes:
    """Whole lines, so that no character is cut."""
    with path.open("rb") as file:
        raw = file.read(START_BYTES)
    if len(raw) < START_BYTES or b"\0" in raw[:400]:
        return raw
    return raw[: max(raw.rfind(b"\n"), raw.rfind(b"\r")) + 1] or raw


def _is_csv(start: bytes, dialect: Dialect) -> bool:
    return not (
        workbook.recognise(start) or json_rows.recognise(decode(start, dialect.encoding)[0])
    )


def _batches(path: Path, encoding: str | None, sheet: Sheet) -> Iterator[Batch]:
    """The rows below the header. A cell that holds a line break moves the later numbers of its batch."""
    if not (encoding and sheet.rows):
        blank = [""] * len(sheet.header)
        yield [line for line, _ in sheet.rows], [row + blank[len(row) :] for _, row in sheet.rows]
        return
    skipped = line = sheet.rows[0][0] - 1
    try:
        with path.open(encoding=encoding) as file:
            lines = islice(file, skipped, None)
            reader = csv.reader(lines, delimiter=sheet.delimiter, skipinitialspace=True)
            while rows := list(islice(reader, BATCH)):
                yield range(line + 1, line + 1 + len(rows)), rows
                line = skipped + reader.line_num
    except UnicodeError:
        raise InputError(f"after line {line} it is not {encoding} text; {ADVICE}") from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}") from None


def _regular(
    lines: Sequence[int], rows: list[list[str]], sheet: Sheet, columns: RideColumns
) -> Batch:
    """Without the rows that are empty, comments or the header again. Each has a cell for each heading."""
    width, id_ = len(sheet.header), columns.end.id
    is_full = set(map(len, rows)) == {width} and all(map(any, rows))
    if is_full and sheet.header[id_] not in map(itemgetter(id_), rows):
        return lines, rows
    last_read, kept = max(place or 0 for place in (*columns.start, *columns.end, columns.date)), {}
    for line, row in zip(lines, rows):
        if not "".join(row).strip("\x1a\0 ") or row[0].startswith("# "):
            continue
        if any(row[width:]) or len(row) < min(width, last_read + 2):
            advice = f"put quotes around a cell that holds {sheet.delimiter!r}"
            raise InputError(
                f"{sheet.where(line)} has {len(row)} cells under {width} headings; "
                + (advice if len(row) > width else "is the file cut short?")
            )
        if row[id_] != sheet.header[id_]:
            kept[line] = row + [""] * (width - len(row))
    return list(kept), list(kept.values())


def _dates(
    lines: Sequence[int], rows: list[list[str]], sheet: Sheet, place: int | None
) -> list[str]:
    if place is None:
        return [""] * len(rows)
    dates = [_date_of(cell[: cell.find(":") + 1] or cell) for cell in map(itemgetter(place), rows)]
    for line, row, date in zip(lines, rows, dates) if not all(dates) else ():
        if not date:
            cause = f"{row[place][:30]!r} is not a date" if row[place] else "the date is empty"
            raise InputError(f"{sheet.where(line)}: {cause}; remove any row that is not a ride")
    return dates


@lru_cache(24 * 1000)
def _date_of(start: str) -> str:
    """From a time up to its first colon, as it is written. Only all dates show if day or month is first."""
    if re.fullmatch(r"\s*[\d.,]+\s*", start) and (moment := times.moment(start)):
        return moment.date().isoformat()
    date = re.sub(r"[\sT,]+(上午|下午)?\s*\d\d?:", "", start).strip()
    return date if times.moment(date) else ""
