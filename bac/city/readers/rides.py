"""Tables with a row for each ride. They may have millions, so a CSV file is counted as it is read."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from bac.city.readers import folders, json_rows, times, workbook
from bac.city.readers.columns import find
from bac.city.readers.headings import squeezed
from bac.city.readers.place_rows import matcher
from bac.city.readers.place_tables import Choice
from bac.city.readers.ride_columns import End, RideColumns, header_score, ride_columns
from bac.city.readers.sheet import Dialect, Row, Sheet
from bac.city.readers.tables import read_sheet, sheet_of
from bac.errors import InputError
from bac.formats.files import Log, about, naming
from bac.formats.text import ADVICE, decode

MAX_RIDE_BYTES = 4 * 2**30
START_BYTES = 2**18
"""The header, the delimiter and the encoding are told from so much of a file."""
MOST_STATIONS, MOST_DATES, MOST_COUNTS = 50_000, 5000, 5_000_000
SIGHTINGS = 25
"""Of each station. A bike's own position may stand for a station's, so one is not enough."""


@dataclass
class Rides:
    """Stations and dates are spelled as in the files. A ride with no station has an empty one."""

    gains: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # by date
    uses: Counter[str] = field(default_factory=Counter)  # the rides that start or end at a station
    sightings: dict[str, list[list[str]]] = field(default_factory=dict)  # its name, lat and lon
    count: int = 0


def recognise(path: Path, dialect: Dialect, columns: Mapping[str, str]) -> bool:
    """Of a file, or of any table of a folder. Whoever reads a file that fails here will say why."""
    if columns.keys() & {"from", "to"}:
        return True
    for file in folders.table_files(path) if path.is_dir() else [path] * path.is_file():
        with suppress(InputError, OSError):
            if ride_columns(_start(file, dialect, columns, lambda _: None)[0], columns):
                return True
    return False


def recognise_text(path: Path, dialect: Dialect) -> bool:
    """The same for a CSV file, from its start alone."""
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
    if not rides.count:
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
    width = len(sheet.header)
    rows: Iterable[Row] = ((k, row + [""] * (width - len(row))) for k, row in sheet.rows)
    if encoding:
        rows = _lines(path, encoding, sheet)
    for heading, value in choice.where.items():
        rows = _where(rows, find(sheet, "--where ", heading), value)
        log(f"only the rides that have {value!r} under {heading!r} are kept")
    _count(rides, rows, columns, sheet)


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


def _lines(path: Path, encoding: str, sheet: Sheet) -> Iterator[Row]:
    """The rows below the header, without any that are empty or repeat it."""
    first, heading = sheet.rows[0][0] if sheet.rows else None, sheet.header[-1]
    try:
        with path.open(encoding=encoding, newline=None) as file:
            reader = csv.reader(file, delimiter=sheet.delimiter, skipinitialspace=True)
            for row in reader if first else ():
                if (
                    reader.line_num >= (first or 0)
                    and any(row)
                    and (row[-1] != heading or not heading)
                ):
                    yield reader.line_num, row
    except UnicodeError:
        raise InputError(
            f"after line {reader.line_num} it is not {encoding} text; {ADVICE}"
        ) from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _where(rows: Iterable[Row], place: int, value: str) -> Iterator[Row]:
    matches = matcher(value)
    return (row for row in rows if place >= len(row[1]) or matches(row[1][place].strip()))


def _count(rides: Rides, rows: Iterable[Row], columns: RideColumns, sheet: Sheet) -> None:
    (start, end, date), width, uses = columns, len(sheet.header), rides.uses
    by_hour: dict[str, Counter[str]] = {}  # the same counters, under what precedes a time's colon
    for line, row in rows:
        if len(row) != width and not _has_only_spare_cells(row, columns, width):
            if len(row) < width and (row[0].startswith("# ") or not "".join(row).strip("\x1a\0 ")):
                continue
            advice = f"put quotes around a cell that holds {sheet.delimiter!r}"
            raise InputError(
                f"{sheet.where(line)} has {len(row)} cells under {width} headings; "
                + (advice if len(row) > width else "is the file cut short?")
            )
        hour = "" if date is None else row[date].partition(":")[0]
        if (gains := by_hour.get(hour)) is None:
            day = "" if date is None else _date_of(row[date], sheet.where(line))
            gains = rides.gains[day]
            if len(by_hour) < 24 * MOST_DATES:
                by_hour[hour] = gains
        for side, change in ((start, -1), (end, 1)):
            gains[station := row[side.id]] += change
            uses[station] = seen = uses[station] + 1
            if seen <= SIGHTINGS:
                rides.sightings.setdefault(station, []).append(_sighting(row, side))
        rides.count += 1
        if not rides.count % 10_000:
            _require_few(rides)


def _has_only_spare_cells(row: Sequence[str], columns: RideColumns, width: int) -> bool:
    """Whether what it has too many is empty, or what it lacks is not read."""
    needed = max(place or 0 for place in (*columns.start, *columns.end, columns.date))
    return not any(row[width:]) and len(row) > needed + 1


def _sighting(row: Sequence[str], side: End) -> list[str]:
    return [
        "" if place is None else row[place].strip() for place in (side.name, side.lat, side.lon)
    ]


def _date_of(cell: str, where: str) -> str:
    """As it is written, without its time. Only all dates together show whether day or month is first."""
    if re.fullmatch(r"\s*[\d.,]+\s*", cell) and (moment := times.moment(cell)):
        return moment.date().isoformat()
    date = re.sub(r"[\sT,]+(上午|下午)?\s*\d\d?:.*", "", cell).strip()
    if not times.moment(date):
        raise InputError(
            f"{where}: {cell[:30]!r} is not a date" if date else f"{where}: has no date"
        )
    return date


def _require_few(rides: Rides) -> None:
    """So that the memory stays small, whatever the columns hold."""
    if len(rides.uses) > MOST_STATIONS:
        raise InputError(
            f"its rides name over {MOST_STATIONS} stations; --columns from=,to= names others"
        )
    if len(rides.gains) > MOST_DATES or sum(map(len, rides.gains.values())) > MOST_COUNTS:
        raise InputError(
            "its rides have too many dates for so many stations; keep some with --where"
        )
