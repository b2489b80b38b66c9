"""Whether a table has a row for each ride, and which of its columns is which."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from bac.city.readers import points, times
from bac.city.readers.headings import NONE, key_of, squeezed
from bac.city.readers.tables import find
from bac.errors import InputError

SIDES = {
    "from": "start(?:ed|ing)?|from|origine?|origen|depart(?:ure)?|rent|checkout|pickup|"
    "retiro|unplug|unlock|借車|借车",
    "to": "end(?:ed|ing)?|to|dest(?:ination|ino)?|arriv(?:al|ee)|return|checkin|dropoff|"
    "arribo|plug|lock|還車|还车",
}
"""By the key that `--columns` has for the station at that end of a ride."""
STATION = "(?:ciclo)?(?:station|estacion|kiosk|terminal|dock|場站|站點|站点|站)"
PARTS = {
    "id": "id|code|number|no|nr|代號|編號",
    "name": "name|nom|nombre|名稱|名",
    "lat": "lat|latitude",
    "lon": "lon|lng|long|longitude",
    "": "location|position|point|geometry|geolocation|coordinates|",
}
DATED = re.compile("time|date|day|fecha|jour|datum|日期|時間|时间|at$")
_RIDES = "(ride|trip|rental|journey|hire|viaje|trajet)s?"
RIDE_ID = re.compile(f"(id)?{_RIDES}(id|number|no)|id{_RIDES}|id|number")
COUNT = re.compile(f"(n|no|num|number|total|count)?(of)?{_RIDES}(count|total)?|count|flow")


def header_score(cells: Sequence[str]) -> int:
    return len({known[:2] for cell in cells[:100] if (known := _meaning(cell))})


def ride_columns(sample: pd.DataFrame, given: Mapping[str, str]) -> dict[str, str] | None:
    """Find the headings of keys such as "from id", "to lat", "day", "count" and "ride".

    None unless the table names a station at each end, and is not one of distances or of stations.
    """
    if not given.keys() & SIDES and header_score(list(sample.columns)) < 2:
        return None
    named = {
        key: ""
        if heading.casefold() == NONE
        else find(sample.columns, f"--columns {key}=", heading)
        for key, heading in given.items()
    }
    if len(named.keys() & SIDES) == 1:
        raise InputError("--columns takes both from and to, for a table of rides")
    dated = [heading for heading in sample.columns if _holds_dates(sample[heading])]
    at = _end(sample.drop(columns=dated), "from", named) | _end(
        sample.drop(columns=dated), "to", named
    )
    if not at.keys() >= {"from id", "to id"}:
        return None
    others = ["usable", *(() if dated else ("distance", "duration"))]
    if not re.search(STATION, squeezed(at["from id"])):  # one of stations may have Rent and Return
        others += ["lat", "x", "docks", "free"]
    if "from" not in named and any(key_of(heading, others) for heading in sample.columns):
        return None

    def rank(heading: str) -> tuple[bool, bool]:
        starts, ends = (bool(re.search(words, squeezed(heading))) for words in SIDES.values())
        return not starts, ends

    spare = [heading for heading in sample.columns if heading not in at.values()]
    at["day"] = named.get("day", named.get("time", min(dated, key=rank, default="")))
    for key, form in (("ride", RIDE_ID), ("count", COUNT)):
        at[key] = named.get(key, next((h for h in spare if form.fullmatch(squeezed(h))), ""))
    at = {key: heading for key, heading in at.items() if heading}
    if "count" not in named and not at.keys() & {"ride", "count"}:
        _refuse_counts(sample, at)
    return at


def _refuse_counts(sample: pd.DataFrame, at: Mapping[str, str]) -> None:
    """A table with each pair once a date, and with no clock, may count its rides in a column."""
    keys = [at[key] for key in ("from id", "to id", "day") if key in at]
    has_clock = sample.map(lambda cell: bool(re.search(r"\d:\d\d", cell))).any(axis=None)
    if has_clock or sample.duplicated(keys).any():
        return
    for heading in sample.columns.difference(list(at.values()), sort=False):
        if sample[heading].str.fullmatch(r"\d{1,6}(\.0+)?").all() and not key_of(
            heading, ["duration", "distance"]
        ):
            raise InputError(
                f"{heading!r} may count the rides of each row; give --columns count={heading} or count=none"
            )


def _meaning(heading: str) -> tuple[str, str, bool] | None:
    """Read a heading's side, its part, and whether it lacks a sure word for a station."""
    text = squeezed(heading)[:60]
    for side, words in SIDES.items():
        for part, suffix in PARTS.items():
            core = f"(?:{STATION})?(?:{words})(?:{STATION})?"
            if re.fullmatch(f"{core}(?:{suffix})|(?:{suffix}){core}", text):
                return side, part, "dock" in text or not re.search(STATION, text)
    return None


def _end(sample: pd.DataFrame, side: str, named: Mapping[str, str]) -> dict[str, str]:
    """With no column of ids, the names serve."""
    found = [(known, h) for h in sample.columns if (known := _meaning(h)) and known[0] == side]
    at: dict[str, str] = {}
    for (_, part, _), heading in sorted(found, key=lambda entry: entry[0][2]):
        at.setdefault(
            "position" if not part and points.holds_pairs(sample[heading]) else part, heading
        )
    if id_ := named.get(side) or at.get("id") or at.get("") or at.get("name"):
        unsaid = at.pop("", id_)
        at = ({"name": unsaid} if unsaid != id_ else {}) | at | {"id": id_}
    return {f"{side} {part}": heading for part, heading in at.items()}


def _holds_dates(cells: pd.Series) -> bool:
    """A mere number is a date only under a heading that says so."""
    is_numbers = (
        cells.str.fullmatch(r"[-\d.,]*").all() and not cells.str.contains(r"\d[-.]\d+[-.]\d").any()
    )
    return (not is_numbers or bool(DATED.search(squeezed(str(cells.name))))) and times.holds_times(
        cells
    )
