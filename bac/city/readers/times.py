"""Dates and times, however a feed or a table writes them, and what may be in doubt about them."""

import re
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bac.city.readers.headings import squeezed
from bac.errors import InputError

ORDERS = ("day", "month")
"""What may come first in a date such as 01/02/2024."""
HEADING = re.compile(
    "last(report|seen|heard|comm|contact)|update|actuali[sz]|aktualis|aggiorn|miseajour|timestamp|"
    "datetime|更新|^(time|mday|duedate|lastmodified|modified)$"
)
_DATE = r"(?i)\d+[-./ ]\w+[-./ ,]+\d+|[a-z]{3} \d+,? \d|^20\d{6}(?:\d{4}|\d{6})?$"
_ZONE = r"(?i)(:\d\d(?:[.,]\d+)?)\s*(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)$"
NEAR_GREENWICH = 22.5  # degrees. Within them, midnight in UTC falls in the local night


def moments(cells: Iterable[object], zone: str | None = None, heading: str = "") -> pd.DataFrame:
    """Read each cell with the `day` first and with the `month` first. An order that cannot be gives NaT.

    Times that name their offset are moved to the zone. Without one they keep their clock, and some `is_utc`.
    """
    text = pd.Series([str(cell)[:60] for cell in cells], dtype=object)
    text = (
        text.str.replace("[年月]", "-", regex=True)
        .str.replace("日|上午|下午", " ", regex=True)
        .str.strip()
    )
    is_date = text.str.contains(_DATE)
    number = pd.to_numeric(text.mask(is_date).str.replace(",", "."), errors="coerce")
    seconds = number.where(number < 1e11, number / 1000).where(lambda s: s.between(9e8, 5e9))
    serial = number.where(number.between(35_000, 75_000))  # a spreadsheet's days, of this century
    counted = pd.to_datetime(seconds.fillna((serial - 25_569) * 86_400).round(), unit="s")
    clock = text.str.replace(_ZONE, r"\1", regex=True)
    is_utc = seconds.notna() | text.str.contains(r"(?i):\d\d\S*?\s*(?:z|utc|gmt|[-+]00:?0*)$")
    is_utc |= (clock == text) & bool(re.search("utc|gmt", squeezed(heading.replace("(", " "))))
    is_moved = (is_utc | (clock != text)) & bool(zone)
    lead = text.str.extract(r"^(\d\d?)([-./])(\d\d?)[-./]")
    barred = {
        "day": lead[2].astype(float) > 12,
        "month": (lead[0].astype(float) > 12) | (lead[1] == "."),
    }
    read = pd.DataFrame({"is_utc": is_utc & ~is_moved})
    written = clock.mask(is_moved, text).where(is_date)
    for order in ORDERS:
        times = _parsed(written.where(lead[0].isna()), False).fillna(counted)
        times = times.fillna(
            _parsed(written.where(lead[0].notna() & ~barred[order]), order == "day")
        )
        local = times.dt.tz_localize("UTC").dt.tz_convert(zone or "UTC").dt.tz_localize(None)
        read[order] = times.mask(is_moved, local).astype("datetime64[s]")
    return read


def _parsed(text: pd.Series, is_day_first: bool) -> pd.Series:
    with warnings.catch_warnings(action="ignore"):
        times = pd.to_datetime(
            text, errors="coerce", dayfirst=is_day_first, utc=True, format="mixed"
        )
    return times.dt.tz_localize(None).astype("datetime64[s]")


def holds_times(cells: pd.Series) -> bool:
    sample = moments(cells[cells != ""][:20])
    return bool(2 * sample[list(ORDERS)].notna().any(axis=1).sum() > len(sample))


def order_of(read: pd.DataFrame, given: str | None) -> str | None:
    """Settle the order of one file's dates, if they show it or it does not matter.

    They show it if one order is impossible, or if only one gives a run of dates without long breaks.
    """
    possible = [
        order for order in ORDERS if not (read[order].isna() & read[_other(order)].notna()).any()
    ]
    if not possible:
        day, month = (read[own][read[_other(own)].isna()].dropna().iloc[0] for own in ORDERS)
        raise InputError(
            f"its dates have both orders, as in {day:%d/%m/%Y} and {month.month}/{month.day}/{month.year}; "
            "write them in one"
        )
    dates = {order: np.unique(read[order].dropna().to_numpy("datetime64[D]")) for order in possible}
    if len(possible) == 1 or np.array_equal(dates["day"], dates["month"]):
        return possible[0]
    runs = [order for order in ORDERS if np.diff(dates[order]).astype(int).max(initial=0) < 20]
    return given or (runs[0] if len(runs) == 1 else None)


def dates(read: pd.DataFrame, order: str | None) -> pd.Series:
    if order is None:
        day, month = read[read.day != read.month].dropna().iloc[0][list(ORDERS)]
        raise InputError(
            f"a date may be {day:%Y-%m-%d} or {month:%Y-%m-%d}; give --date-order day or --date-order month"
        )
    return read[order].dt.floor("D")


def require_local(lon: pd.Series) -> None:
    """Refuse to cut days at midnight in UTC, unless that is night at these places."""
    if not abs(lon.median()) < NEAR_GREENWICH:
        raise InputError(
            "its times are in UTC, whose dates may not be the local ones; "
            "give --timezone, such as America/Toronto, or UTC"
        )


def days_behind(cells: Iterable[object]) -> np.ndarray:
    """Find how much older each report is than most. A few wrong clocks do not matter."""
    read = moments(cells)
    times = min(
        (read[order].fillna(read[_other(order)]) for order in ORDERS),
        key=lambda t: t.max() - t.min(),
    )
    return np.asarray(
        (times.quantile(0.7, interpolation="lower") - times).dt.total_seconds() / 86_400
    )


def _other(order: str) -> str:
    return "month" if order == "day" else "day"
