"""Which column of a table of places or of rides is which: as the user says, or else as its heading does."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

import pandas as pd

from bac.city.readers import states, times
from bac.city.readers.cells import has_geometry, holds_pairs
from bac.city.readers.headings import KEYS, NONE, POSITIONS, key_of, meaning, squeezed
from bac.city.readers.tables import find
from bac.errors import InputError, listed
from bac.formats.files import Log

COUNTS = ("bikes", "docks", "free")
ANY_WILL_DO = ("name", "district", "id")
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


class Columns:
    """`at` has the heading of each key, and `states` the key of each heading that tells a state."""

    def __init__(
        self, cells: pd.DataFrame, keys: Collection[str], given: Mapping[str, str]
    ) -> None:
        self.cells, self.named = cells, set(given)
        barred = {key for key, h in given.items() if h.casefold() == NONE and h not in cells}
        self.keys = keys = [key for key in keys if key not in barred]
        self.at = {
            k: find(cells.columns, f"--columns {k}=", h) for k, h in given.items() if k in keys
        }
        self._given = dict(self.at)
        self.states = {self.at.pop(key): key for key in states.KEYS if key in self.at}
        self.found: dict[str, list[str]] = defaultdict(list)  # a key's headings, best first
        for heading in sorted(
            self.unused(), key=lambda heading: (key_of(heading, keys) or ("", 0))[1]
        ):
            if (key := states.key_of(heading, cells[heading])) in keys and key not in given:
                self.states[heading] = str(key)
            elif (
                "time" in keys
                and times.HEADING.search(squeezed(heading))
                and times.holds_times(cells[heading])
            ):
                self.at.setdefault("time", heading)
            elif (known := key_of(heading, keys)) and known[0] not in ("time", *states.KEYS):
                self.found[known[0]].append(heading)
        of_demands = "usable" in given or ("usable" in self.found and "bikes" not in given)
        left_out = [*(COUNTS if of_demands else ["usable"]), *self.at]
        if self.at.keys() & POSITIONS:
            left_out += ["lat", "lon"]
        for key in self.found.keys() - left_out:
            self.at[key] = self._best(key, self.found[key])
        if not (self.at.keys() & {*POSITIONS, "lat"} or self.at.keys() >= {"usable", "x"}):
            paired = [heading for heading in self.unused() if holds_pairs(cells[heading])]
            if paired and "position" in keys:
                self.at["position"] = max(paired, key=lambda h: has_geometry(cells[h]))

    def __getitem__(self, key: str) -> pd.Series:
        return self.cells[self.at[key]]

    def unused(self) -> list[str]:
        return [h for h in self.cells.columns if h not in (*self.at.values(), *self.states)]

    def report(self, log: Log) -> None:
        taken = [(key, self.at[key]) for key in self.keys if key in self.at]
        taken += [(key, heading) for heading, key in self.states.items()]
        if any(squeezed(key) != squeezed(heading) for key, heading in taken):
            log(f"the columns are taken as {', '.join(map('='.join, taken))} (--columns)")
        if unused := [repr(heading) for heading in self.unused() if heading.strip()]:
            log(f"these columns are not used: {listed(unused, 30)}")

    def refuse_slips(self) -> None:
        """Refuse a heading that nearly spells a column which the table lacks."""
        exempt = (*self.at, *COUNTS, *POSITIONS, *states.KEYS, "day", "time")
        absent = {squeezed(key): key for key in self.keys if key not in exempt}
        for heading in (heading for heading in self.unused() if not meaning(heading)):
            for close in get_close_matches(squeezed(heading), absent, n=1, cutoff=0.75):
                raise InputError(f"unknown column {heading!r}; did you mean {absent[close]!r}?")

    def error(self, problem: str, **advised: str) -> InputError:
        """Add the headings, and a `--columns` that would settle the problem."""
        option = ",".join(map("=".join, (self._given | advised).items()))
        option = option if re.fullmatch(r"[\w=,.]+", option) else f'"{option}"'
        headings = listed(map(repr, self.cells.columns), 60)
        return InputError(f"{problem}. The columns are {headings}; give --columns {option}")

    def _best(self, key: str, headings: list[str]) -> str:
        best, *others = [h for h in headings if (self.cells[h] != "").any()] or headings
        for other in others if key not in ANY_WILL_DO else ():
            is_rival = key_of(other, self.keys) == key_of(best, self.keys)
            if is_rival and not self.cells[other].equals(self.cells[best]):
                problem = f"the header has two columns for {key!r}: {best!r} and {other.strip()!r}"
                raise self.error(problem, **{key: best}) if key in KEYS else InputError(problem)
        return best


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
    undated = sample.drop(columns=dated)
    at = _end(undated, "from", named) | _end(undated, "to", named)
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
    """Find the columns of one end of a ride. With no column of ids, the names serve."""
    found = [(known, h) for h in sample.columns if (known := _meaning(h)) and known[0] == side]
    at: dict[str, str] = {}
    for (_, part, _), heading in sorted(found, key=lambda entry: entry[0][2]):
        at.setdefault("position" if not part and holds_pairs(sample[heading]) else part, heading)
    if id_ := named.get(side) or at.get("id") or at.get("") or at.get("name"):
        unsaid = at.pop("", id_)
        at = ({"name": unsaid} if unsaid != id_ else {}) | at | {"id": id_}
    return {f"{side} {part}": heading for part, heading in at.items()}


def _holds_dates(cells: pd.Series) -> bool:
    """Say whether a column holds dates. A mere number is one only under a heading that says so."""
    is_numbers = (
        cells.str.fullmatch(r"[-\d.,]*").all() and not cells.str.contains(r"\d[-.]\d+[-.]\d").any()
    )
    return (not is_numbers or bool(DATED.search(squeezed(str(cells.name))))) and times.holds_times(
        cells
    )
