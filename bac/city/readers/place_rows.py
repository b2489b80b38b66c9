"""The rows of a table of places, as cells by key: which to keep, and the state and age of each."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import compress
from typing import Any

from bac.city.readers import states, times
from bac.city.readers.columns import Columns, find
from bac.city.readers.ids import as_id, listed
from bac.city.readers.sheet import BLANKS, Sheet
from bac.city.readers.states import State
from bac.city.readers.units import METRES, unit_in
from bac.errors import InputError, suggest
from bac.formats import points
from bac.formats.files import Log

TEXT_COLUMNS = ("id", "name", "district", "day", "time", "position")
TOTALS = ("total", "totals", "sum", "合計", "總計")
Cells = dict[str, Any]  # by key, without the empty ones
Rows = list[tuple[str, Cells]]  # each with where it is


def read_rows(columns: Columns, lenient: bool, log: Log) -> tuple[Rows, bool]:
    """Also whether x and y are lengths. If `lenient`, a mark such as N/A is an empty cell."""
    sheet, at = columns.sheet, columns.at
    columns.report(log)
    if "id" not in at and "day" in at:
        raise columns.error("no column names the stations, so the days cannot be matched", id="")
    if "id" not in at:
        if columns.no_ids:
            log(
                f"Warning: {columns.no_ids!r} is not taken for ids, as its cells repeat or are empty"
            )
        log("there is no column of ids, so the rows are numbered from 1 (--columns id=HEADER)")
    flat, axes = "x" in _length_units(sheet, at, log), ("", "")
    if "position" in at:
        heading = sheet.header[at["position"]]
        axes = points.axes(heading, columns.cells(at["position"]))
        log(f"each cell under {heading!r} is read as {' and then '.join(axes)}")
    numeric = {key: columns.cells(place) for key, place in at.items() if key not in TEXT_COLUMNS}
    sheet.learn_decimal_mark(
        [cell for cells in numeric.values() for cell in cells],
        numeric.get("lat", []) + numeric.get("lon", []),
    )
    rows, days = [], dict[str, str]()
    each = zip(sheet.rows, columns.days(), _states(columns, log))
    for number, ((line, row), day, state) in enumerate(each, 1):
        where = sheet.where(line)
        if any(row[len(sheet.header) :]):
            raise InputError(
                f"{where} has {len(row)} cells under {len(sheet.header)} headings; "
                f"put quotes around a cell that holds {sheet.delimiter!r}"
            )
        cells: Cells = {
            key: str(row[place])
            if key in TEXT_COLUMNS
            else sheet.number(row[place].removesuffix("+" * (key == "bikes")), f"{where}, {key}")
            for key, place in at.items()
            if place < len(row)
            and row[place]
            and not (lenient and key in numeric and row[place].casefold() in BLANKS)
        }
        cells |= {"state": state} | ({"day": day} if day else {})
        cells["id"] = as_id(cells.get("id", "")) if "id" in at else str(number)
        if any(cells.get(key, "").casefold() in TOTALS for key in ("id", "day")):
            raise InputError(f"{where} is a row of totals; remove it")
        if "day" in at and "day" not in cells:
            raise InputError(f"{where}: day: is missing")
        if "day" in at and not cells["id"]:
            log(f"{where} has no id, and is left out")
            continue
        if "day" in at:  # as it was first spelt
            same = unicodedata.normalize("NFKC", cells["day"]).casefold().rstrip(".")
            cells["day"] = days.setdefault(same, cells["day"])
        rows.append((where, cells | dict(zip(axes, points.pair(cells.pop("position", "")) or ()))))
    if not rows:
        raise InputError("no row has an id")
    return rows, flat


def matcher(value: str) -> Callable[[str], bool]:
    """The test of `--where` on a cell. In the value, * stands for any text."""
    pattern = as_id(value.strip()).casefold().replace("[", "[[]")
    return lru_cache(10_000)(lambda cell: fnmatchcase(as_id(cell).casefold(), pattern))


def rows_where(sheet: Sheet, heading: str, value: str, log: Log) -> Sheet:
    cells = list(map(as_id, sheet.cells(find(sheet, "--where ", heading))))
    rows = list(compress(sheet.rows, map(matcher(value), cells)))
    if not rows:
        raise InputError(
            f"no row has {value!r} under {heading!r}; {suggest(value, dict.fromkeys(cells))}"
        )
    log(f"{len(rows)} of {len(cells)} rows have {value!r} under {heading!r}, and are kept")
    return replace(sheet, rows=rows)


def ages_in_days(rows: list[Cells]) -> list[float]:
    """By which each row's time is older than those of the other rows of its day."""
    moments, by_day = times.moments([cells.get("time", "") for cells in rows]), defaultdict(list)
    for cells, moment in zip(rows, moments):
        by_day[cells.get("day")].append(moment)
    ages = {day: iter(times.days_behind(own)) for day, own in by_day.items()}
    return [next(ages[cells.get("day")]) for cells in rows]


def _states(columns: Columns, log: Log) -> list[State]:
    """Each row's. A station is in service unless a value that is known says otherwise."""
    found = [State()] * len(columns.sheet.rows)
    for place, key in columns.states.items():
        heading, cells = columns.sheet.header[place], columns.cells(place)
        works = states.readings(key, cells)
        if unknown := [repr(cell) for cell in works if works[cell] is None]:
            log(
                f"Warning: under {heading!r}, the meaning of {listed(unknown)} is not known, so those "
                "stations are kept; --where HEADER=VALUE keeps only the rows with a value"
            )
        for row in (row for row, cell in enumerate(cells) if works.get(cell) is False):
            change: Cells = {"closed": f"{heading!r} is {str(cells[row])!r}"}
            found[row] = found[row]._replace(
                **{key: False} if key in ("renting", "returning") else change
            )
    for heading, cells in columns.others().items() if "active" in columns.keys else ():
        if states.named_by(heading, states.HEADINGS) and _are_categories(cells):
            log(
                f"{heading!r} may tell which stations are in service, but its values, "
                f"{listed(map(repr, cells))}, are not known; --where keeps the rows that have one of them"
            )
    return found


def _are_categories(cells: Sequence[str]) -> bool:
    """A few words or codes, and not dates or counts."""
    values = set(cells)
    return 1 < len(values) <= 5 and all(sum(map(str.isdecimal, value)) < 2 for value in values)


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
