"""What a cell holds, as people and spreadsheets write it: an id, a number, a unit or a position."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING

from bac.errors import InputError

if TYPE_CHECKING:  # a solve needs these units, but no pandas
    import pandas as pd

DECIMAL_MARKS = {"point": ".", "comma": ","}
BLANKS = ("", "-", "null", "none", "nan", "na", "n/a", "#n/a", "\\n")
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_UNITS = {
    "m": r"m|met(re|er)s?|公尺",
    "km": r"kms?|kilomet(re|er)s?|公里",
    "mi": r"mi|miles?",
    "ft": r"ft|feet",
    "s": r"s|secs?|seconds?|秒",
    "min": r"mins?|minute[sn]?|minutos|分鐘?",
    "h": r"h|hrs?|hours?",
    "time": r"times?|durations?",
}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = r"([-+]?\d+[.,]\d+(?:[eE][-+]?\d+)?)"
_PAIR = re.compile(rf"[\s\[(\"']*{_DECIMAL}[\s,;|\"']+{_DECIMAL}[\s\])\"']*")
_POINT = re.compile(r"(?is)(?=.*point).*?[\[(][\s\"]*([-+\d.eE]+)[\s,\"]+([-+\d.eE]+).*")


class Typed(str):
    """A cell that its file holds as a number, so that its decimal mark is in no doubt."""


def cell_of(value: object) -> str:
    """Make a cell of a value from any file. Spreadsheets write ="007" to keep one as text."""
    if value is None or value != value:
        return ""
    if type(value) in (int, float):
        return Typed(value)
    text = str(value).strip().strip("\ufeff\u200b")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def as_id(cell: str) -> str:
    """Undo what a spreadsheet does to an id: 7 may have become 7.0 or 7.00E+00, or be at full width."""
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d{1,15}([.,]0{1,2}|([.,]\d+)?[eE][-+]\d{1,2})", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else str(cell)
    return text if text.isdecimal() else str(cell)


def bare(id_: str) -> str:
    """Drop the zeros that a number loses, and the case. Two stations may share what is left."""
    if number := re.fullmatch(r"0*(\d+)(?:[.,](\d*?)0*)?", id_):
        return f"{number[1]}.{number[2] or ''}"
    return id_.casefold()


def unit_in(text: str) -> str | None:
    """Find a word for a key of METRES or SECONDS, or just for "time"."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|'s\b", " ", text).casefold())
    found = (unit for unit, form in _UNITS.items() for word in words if re.fullmatch(form, word))
    return next(found, None)


def plain_number(cell: str) -> str:
    """Use ASCII's digits and minus, and drop the spaces between groups of digits."""
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    if re.fullmatch(r"\([\d.,]+\)", text):  # an accountant's minus
        text = "-" + text[1:-1]
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", text).removeprefix("'")


class Numbers:
    """A reader of one table's numbers, by the decimal mark that some of them show."""

    def __init__(self, cells: Iterable[str], decimal: str | None, delimiter: str) -> None:
        marks = {_shown_mark(plain_number(c)) for c in set(cells) if not isinstance(c, Typed)}
        marks.discard("")
        self._mark = DECIMAL_MARKS.get(decimal or "", marks.pop() if len(marks) == 1 else "")
        self._delimiter = delimiter

    def read(self, cell: str, where: str, is_small: bool = False) -> float:
        """A number that `is_small` has no thousands, so any mark in it is the decimal one."""
        text = plain_number(cell)
        mark = "." if isinstance(cell, Typed) else self._mark or _shown_mark(text)
        if (grouped := _GROUPED.fullmatch(text)) and is_small:
            mark = grouped[1]
        elif grouped and not mark and (grouped[1], self._delimiter) != (".", ","):
            raise InputError(
                f"{where}: {cell!r} may be {text.replace(grouped[1], '')} or "
                f"{text.replace(',', '.')}; say which with --decimal point or --decimal comma"
            )
        point, group = (",", r"\.") if mark == "," else (r"\.", ",")
        whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
        is_number = re.fullmatch(rf"[-+]?({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?", text)
        if is_number and math.isfinite(value := float(re.sub(group, "", text).replace(",", "."))):
            return value
        raise InputError(f"{where}: {cell[:30]!r} is not a number")


def _shown_mark(text: str) -> str:
    marks = re.findall(r"[.,]", text)
    if not marks or _GROUPED.fullmatch(text) or not re.fullmatch(r"[-+\d.,eE]+", text):
        return ""
    if marks.count(marks[-1]) > 1:
        return "." if marks[-1] == "," else ","
    return str(marks[-1])


def pair(cell: str) -> tuple[float, float] | None:
    """Read the two numbers of a cell, in the order in which they are written."""
    found = _PAIR.fullmatch(text := plain_number(cell[:300])) or _POINT.fullmatch(text)
    try:
        return (
            (float(found[1].replace(",", ".")), float(found[2].replace(",", ".")))
            if found
            else None
        )
    except ValueError:
        return None


def holds_pairs(cells: pd.Series) -> bool:
    sample = cells[cells != ""][:50]
    return 2 * sum(pair(cell) is not None for cell in sample) > len(sample)


def has_geometry(cells: pd.Series) -> bool:
    return any(_POINT.fullmatch(cell[:300]) for cell in cells[:50])


def positions_in(cells: pd.Series, key: str = "position") -> pd.DataFrame:
    """Split a column in two: lat and lon, or x and y. The key `latlon` or `lonlat` gives their order.

    A geometry has the longitude first, and plain text the latitude. A list in brackets has either.
    """
    import pandas as pd

    pairs = pd.DataFrame([pair(cell) or (None, None) for cell in cells], cells.index, dtype=float)
    (first, second), heading = pairs.abs().median(), str(cells.name)
    if max(first, second) > 180:
        return pairs.set_axis(["x", "y"], axis=1)
    if key != "position":
        is_lon_first = key == "lonlat"
    elif max(first, second) > 90:
        is_lon_first = first > 90
    elif has_geometry(cells) or re.search(r"(?i)(lon|lng).*lat|geom|\.coordinates$", heading):
        is_lon_first = True
    elif any("[" in cell for cell in cells[:50]) and not re.search("(?i)lat|geo_?point", heading):
        raise InputError(
            f"the pairs under {heading!r} do not say if the latitude is first; "
            f"give --columns latlon={heading} or --columns lonlat={heading}"
        )
    else:
        is_lon_first = False
    return pairs.set_axis(["lon", "lat"] if is_lon_first else ["lat", "lon"], axis=1)
