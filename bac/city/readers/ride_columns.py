"""Whether a table has a row for each ride, and which of its columns is which."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bac.city.readers import times
from bac.city.readers.columns import NONE, Columns, find
from bac.city.readers.headings import squeezed
from bac.city.readers.sheet import Sheet
from bac.errors import InputError

SIDES = {
    "from": "start(?:ed|ing)?|from|origine?|origen|depart(?:ure)?|rent|checkout|pickup|"
    "retiro|unplug|借車|借车",
    "to": "end(?:ed|ing)?|to|dest(?:ination|ino)?|arriv(?:al|ee)|return|checkin|dropoff|"
    "arribo|plug|還車|还车",
}
"""By the key that `--columns` has for the station at that end of a ride."""
STATION = "(?:ciclo)?(?:station|estacion|kiosk|terminal|dock|場站|站點|站点|站)"
PARTS = {
    "id": "id|code|number|no|nr|代號|編號",
    "name": "name|nom|nombre|名稱|名",
    "lat": "lat|latitude",
    "lon": "lon|lng|long|longitude",
    "": "",
}
DATED = re.compile("time|date|day|fecha|jour|datum|日期|時間|时间|at$")


class End(NamedTuple):
    """The places of the columns about one end of a ride. With no ids, the names serve."""

    id: int
    name: int | None
    lat: int | None
    lon: int | None


class RideColumns(NamedTuple):
    start: End
    end: End
    date: int | None


def header_score(cells: Sequence[str]) -> int:
    return len({known[:2] for cell in cells[:100] if (known := _meaning(cell))})


def ride_columns(sheet: Sheet, given: Mapping[str, str]) -> RideColumns | None:
    """None unless it names a station at each end, and is not a table of distances or of stations."""
    named = {key: find(sheet, f"--columns {key}=", h) for key, h in given.items() if key in SIDES}
    if len(named) == 1:
        raise InputError("--columns takes both from and to, for a table of rides")
    start, end = (_end(sheet, side, named.get(side)) for side in SIDES)
    if not (start and end):
        return None
    date = _date(sheet, given, {start.id, end.id})
    if named or not _is_another_table(sheet, start.id, date is not None):
        return RideColumns(start, end, date)
    return None


def _is_another_table(sheet: Sheet, start: int, has_dates: bool) -> bool:
    """One of stations may have `Rent` and `Return`, and one of distances has `From` and `To`."""
    others = ["usable"] + ["distance", "duration"] * (not has_dates)
    if not re.search(STATION, squeezed(sheet.header[start])):
        others += ["lat", "x", "position", "docks", "free"]
    return any(Columns.key_of(heading, others) for heading in sheet.header)


def _meaning(heading: str) -> tuple[str, str, bool] | None:
    """Its side, its part, and whether it has a word for a station."""
    text = squeezed(heading)[:60]
    for side, words in SIDES.items():
        for part, suffix in PARTS.items():
            core = f"(?:{STATION})?(?:{words})(?:{STATION})?"
            if re.fullmatch(f"{core}(?:{suffix})|(?:{suffix}){core}", text):
                return side, part, bool(re.search(STATION, text))
    return None


def _end(sheet: Sheet, side: str, named: int | None) -> End | None:
    """A heading such as `Departure` may be over stations or over times."""
    found = sorted(
        (not known[2], place, known[1])
        for place, heading in enumerate(sheet.header)
        if (known := _meaning(heading)) and known[0] == side and not _holds_dates(sheet, place)
    )
    at = {part: place for _, place, part in reversed(found)}
    stations = [at[part] for part in ("id", "", "name") if part in at]
    if named is None and not stations:
        return None
    id_ = stations[0] if named is None else named
    name = at.get("name", at.get("") if at.get("") != id_ else None)
    return End(id_, name, at.get("lat"), at.get("lon"))


def _date(sheet: Sheet, given: Mapping[str, str], taken: set[int]) -> int | None:
    """The column of dates whose heading says that a ride starts, or else the first."""
    for key in given.keys() & {"day", "time"}:
        return (
            None if given[key].casefold() == NONE else find(sheet, f"--columns {key}=", given[key])
        )

    def rank(place: int) -> tuple[bool, bool, int]:
        starts, ends = (
            bool(re.search(words, squeezed(sheet.header[place]))) for words in SIDES.values()
        )
        return not starts, ends, place

    dated = (k for k in range(len(sheet.header)) if k not in taken and _holds_dates(sheet, k))
    return min(dated, key=rank, default=None)


def _holds_dates(sheet: Sheet, place: int) -> bool:
    """A mere number is a date only under a heading that says so."""
    sample = [row[place] for _, row in sheet.rows[:20] if place < len(row) and row[place]]
    says_so = DATED.search(squeezed(sheet.header[place]))
    dates = [c for c in sample if times.moment(c) and (says_so or not re.fullmatch(r"[\d.,]+", c))]
    return 2 * len(dates) > len(sample)
