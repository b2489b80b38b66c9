"""When a station was last heard from, however a feed or a table writes it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from dateutil import parser

from bac.city.readers.headings import squeezed

HEADING = re.compile(
    "last(report|seen|heard|comm|contact)|update|actuali[sz]|aktualis|aggiorn|miseajour|timestamp|"
    "datetime|更新|^(time|mday|duedate|lastmodified|modified)$"
)
EPOCH, SPREADSHEET_EPOCH = datetime(1970, 1, 1), datetime(1899, 12, 30)
DAY = 86_400  # seconds


def holds_times(heading: str, cells: Sequence[str]) -> bool:
    if not HEADING.search(squeezed(heading)):
        return False
    sample = [cell for cell in cells[:50] if cell]
    return 2 * sum(moment(cell) is not None for cell in sample) > len(sample)


def moments(cells: Sequence[str]) -> list[datetime | None]:
    """Of one column. Dates such as 01/02/2024 are all read in one order: that which keeps them closest."""
    distinct = set(cells)
    dates = [re.match(r"\s*(\d\d?)[-./](\d\d?)[-./]", cell) for cell in distinct]
    firsts, seconds = ([int(date[k]) for date in dates if date] for k in (1, 2))
    orders = (
        [True] if max(firsts, default=13) > 12 else [False] if max(seconds) > 12 else [True, False]
    )
    read = min(({cell: moment(cell, order) for cell in distinct} for order in orders), key=_span)
    return [read[cell] for cell in cells]


def is_ambiguous(date: str) -> bool:
    """Whether it is another date with its day and its month swapped."""
    return moment(date, True) != moment(date, False)


def moment(value: object, day_first: bool = True) -> datetime | None:
    """By the clock that it is written in. A zone moves it by hours, which nothing here depends on."""
    text = str(value).strip()[:60]
    with suppress(ValueError, ArithmeticError):
        if re.fullmatch(r"20\d{6}(\d{4}|\d{6})?", text):  # 20240201, and perhaps the time
            return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
        if re.fullmatch(r"\d+([.,]\d*)?", text):
            return _counted(float(text.replace(",", ".")))
        if re.match(r"\d{4}-\d\d-\d\d", text):
            with suppress(ValueError):
                return datetime.fromisoformat(text).replace(tzinfo=None)
        if re.search(r"\d+[-./ ]\w+[-./ ,]+\d+|[a-zA-Z]{3} \d", text):
            year_first = text[:4].isdecimal()
            return parser.parse(
                text, default=EPOCH, ignoretz=True, dayfirst=day_first and not year_first
            )
    return None


def _counted(number: float) -> datetime | None:
    """A spreadsheet's days, or Unix's seconds or milliseconds, of about this century."""
    if 35_000 < number < 75_000:
        return SPREADSHEET_EPOCH + timedelta(days=number)
    seconds = number / 1000 if number > 1e11 else number
    return EPOCH + timedelta(seconds=seconds) if 9e8 < seconds < 5e9 else None


def usual(times: Sequence[datetime | None]) -> datetime | None:
    """The time of a snapshot. A few stations with wrong clocks, or many silent ones, do not move it."""
    known = sorted(filter(None, times))
    return known[len(known) * 3 // 4 - (len(known) > 3)] if known else None


def days_behind(times: Sequence[datetime | None]) -> list[float]:
    """Of each station in one snapshot, or 0 where that is not known."""
    now = usual(times)
    return [(now - time).total_seconds() / DAY if now and time else 0.0 for time in times]


def _span(read: dict[str, datetime | None]) -> timedelta:
    known = list(filter(None, read.values())) or [EPOCH]
    return max(known) - min(known)
