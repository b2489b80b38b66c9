"""Which column of a table is which: as the user says, or else by headings and by content."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

from bac.city.readers import advice, states, times
from bac.city.readers.headings import meaning, squeezed
from bac.city.readers.sheet import Sheet
from bac.errors import InputError, require_choice, suggest
from bac.formats import points
from bac.formats.files import Log

KEYS = (
    "id",
    "name",
    "lat",
    "lon",
    "position",
    "bikes",
    "docks",
    "free",
    "usable",
    "broken",
    "district",
    "day",
    "time",
    *states.KEYS,
)
"""Those that `--columns` takes for a table of stations."""
RIDE_KEYS = ("from", "to")
COUNTS = ("bikes", "docks", "free")
ANY_WILL_DO = ("name", "district")
BY_CONTENT = ("time", *states.KEYS)
NONE = "none"
"""In place of a heading, it says that no column is to be taken for the key."""


def parse(text: str) -> dict[str, str]:
    """KEY=HEADER,... A comma starts a new pair only before another KEY=."""
    given: dict[str, str] = {}
    for part in re.split(r",(?=\s*\w+\s*=)", text.strip().rstrip(",")):
        key, equals, heading = (word.strip() for word in part.partition("="))
        if not equals:
            raise InputError(f"--columns takes KEY=HEADER,..., not {part!r}")
        require_choice("--columns key", key.casefold(), (*KEYS, *RIDE_KEYS))
        if given.setdefault(key.casefold(), heading) != heading:
            raise InputError(f"--columns names {key} twice")
    if "position" in given and given.keys() & {"lat", "lon"}:
        raise InputError("--columns takes position, or lat and lon, not both")
    return given


class Columns:
    """`at` has the place of each key that was found. `states` has the key of each place that tells one."""

    def __init__(self, sheet: Sheet, keys: Collection[str], given: Mapping[str, str]) -> None:
        self.sheet, self.cells = sheet, sheet.cells
        barred = {k for k, h in given.items() if h.casefold() == NONE and h not in sheet.header}
        self.keys = keys = [key for key in keys if key not in barred]
        self._given = {k: find(sheet, f"--columns {k}=", h) for k, h in given.items() if k in keys}
        self.at = {key: place for key, place in self._given.items() if key not in states.KEYS}
        self.states = {place: key for key, place in self._given.items() if key in states.KEYS}
        self._guessed = False
        self.no_ids = ""  # a heading that suggests ids, over cells that are none
        found = defaultdict(list)
        for place in self._spare():
            heading, cells = sheet.header[place], self.cells(place)
            if (key := states.key_of(heading, cells)) in keys and key not in self._given:
                self.states[place] = str(key)
            elif "time" in keys and times.holds_times(heading, cells):
                self.at.setdefault("time", place)
            elif (known := self.key_of(heading, keys)) and known[0] not in BY_CONTENT:
                found[known[0]].append((known[1], place))
        of_demands = "usable" in given or ("usable" in found and "bikes" not in given)
        for key in COUNTS if of_demands else ["usable"]:
            found.pop(key, None)
        ids = sorted(found.pop("id", []))
        for key, ranked in found.items():
            if key not in self.at and not ("position" in given and key in ("lat", "lon")):
                self._choose(key, sorted(ranked))
        self._find_position([place for _, place in ids])
        self._choose_id(ids)
        self._settle_days()

    @staticmethod
    def key_of(heading: str, keys: Collection[str]) -> tuple[str, int] | None:
        for key in keys:
            if squeezed(heading) == squeezed(key) and heading != "_id":
                return key, -1
        known = meaning(heading)
        return known if known and known[0] in keys else None

    def is_given(self, key: str) -> bool:
        return key in self._given

    def days(self) -> list[str]:
        """Each row's, or empty strings. A log with no column of days has the dates of its times."""
        if "day" not in self.at:
            return [""] * len(self.sheet.rows)
        cells = self.cells(self.at["day"])
        if self.at["day"] != self.at.get("time"):
            return cells
        return [time.date().isoformat() if time else "" for time in times.moments(cells)]

    def places(self) -> list[tuple[str, ...]]:
        """Each row's position as it is written, or else its name."""
        keys = self.at.keys() & {"lat", "lon", "position", "x", "y"} or self.at.keys() & {"name"}
        columns = [self.cells(self.at[key]) for key in sorted(keys)]
        return list(zip(*columns)) if columns else [()] * len(self.sheet.rows)

    def others(self, *keys: str) -> dict[str, list[str]]:
        """By heading: the columns that are not used, and then those of these keys."""
        places = [*self._spare(), *(self.at[key] for key in keys if key in self.at)]
        return {self.sheet.header[k]: self.cells(k) for k in places if self.sheet.header[k]}

    def report(self, log: Log) -> None:
        header = self.sheet.header
        taken = [(key, header[self.at[key]]) for key in self.keys if key in self.at]
        taken += [(key, header[place]) for place, key in self.states.items()]
        if any(squeezed(key) != squeezed(heading) for key, heading in taken):
            log(f"the columns are taken as {', '.join(map('='.join, taken))} (--columns)")
        if self._guessed:
            log("lat and lon were found by their numbers alone; if the map looks wrong, swap them")
        unused = list(map(repr, self.others()))
        if len(unused) == 1:
            log(f"the column {unused[0]} is not used")
        elif unused:
            more = f" and {len(unused) - 30} more" * (len(unused) > 30)
            log(f"the columns {', '.join(unused[:30])}{more} are not used")

    def refuse_slips(self) -> None:
        """A heading that nearly spells a column which the table lacks."""
        absent = {squeezed(key): key for key in self.keys if key not in self.at}
        for heading in self.others():
            if not meaning(heading):
                for close in get_close_matches(squeezed(heading), absent, n=1, cutoff=0.75):
                    if absent[close] not in (*COUNTS, *BY_CONTENT, "day", "position"):
                        raise InputError(
                            f"unknown column {heading!r}; did you mean {absent[close]!r}?"
                        )

    def error(self, problem: str, **guesses: str) -> InputError:
        """With the columns, and a --columns to try. An empty guess becomes a column that fits, if any."""
        spare = {heading: cells for heading, cells in self.others().items() if not meaning(heading)}
        taken = {key: self.cells(self.at[key]) for key in COUNTS if key in self.at}
        wanted = [key for key, guess in guesses.items() if key in COUNTS and not guess]
        guesses |= advice.counts(wanted, spare, taken) if wanted else {}
        if guesses.get("id") == "":
            guesses["id"] = advice.ids(self.others("name"), self.days(), self.places()) or ""
        lead = "try" if all(guesses.values()) else "if one of them has that, give"
        return InputError(
            f"{problem}. The columns are {', '.join(map(repr, self.sheet.header[:60]))}; "
            f"{lead} --columns {self.option(**guesses)}"
        )

    def option(self, **guesses: str | None) -> str:
        """The value of --columns that adds these to what was given, quoted for a shell."""
        tried = {key: self.sheet.header[place] for key, place in self._given.items()}
        tried |= {key: guess or "HEADER" for key, guess in guesses.items()}
        option = ",".join(f"{key}={heading}" for key, heading in tried.items())
        return option if re.fullmatch(r"[\w=,.]+", option) else f'"{option}"'

    def _spare(self) -> list[int]:
        used = {*self.at.values(), *self.states}
        return [place for place in range(len(self.sheet.header)) if place not in used]

    def _choose(self, key: str, ranked: list[tuple[int, int]]) -> None:
        ranked = [entry for entry in ranked if any(self.cells(entry[1]))] or ranked
        (rank, place), header = ranked[0], self.sheet.header
        rivals = [other for same, other in ranked[1:] if same == rank and key not in ANY_WILL_DO]
        for other in (other for other in rivals if self.cells(other) != self.cells(place)):
            problem = (
                f"the header has two columns for {key!r}: {header[place]!r} and {header[other]!r}"
            )
            raise (
                self.error(problem, **{key: header[place]}) if key in KEYS else InputError(problem)
            )
        self.at[key] = place

    def _choose_id(self, ranked: list[tuple[int, int]]) -> None:
        """Under a doubtful heading, an id may repeat only on another day, or at the same place."""
        for rank, place in ranked if "id" not in self.at else ():
            cells = self.cells(place)
            names = self.cells(self.at["name"]) if "name" in self.at else []
            places: list[Any] = [own for own in (self.places(), names) if any(own)] or [cells] * (
                "time" in self.at
            )
            is_unique = len(set(zip(cells, self.days()))) > 0.95 * len(cells)
            is_log = any(advice.go_together(cells, own) for own in places)
            if rank <= 0 or (all(cells) and (is_unique or is_log)):
                self.at["id"] = place
                break
            self.no_ids = self.no_ids or self.sheet.header[place]

    def _settle_days(self) -> None:
        """Dates are days only if the ids repeat across them. Otherwise they tell something else."""
        if "day" in self._given or "day" not in self.keys:
            return
        if "day" not in self.at and {"id", "time"} <= self.at.keys():
            self.at["day"] = self.at["time"]
        if "day" in self.at:
            days, is_plain = self.days(), squeezed(self.sheet.header[self.at["day"]]) == "day"
            unnamed = [""] * len(days) if is_plain else days
            ids = self.cells(self.at["id"]) if "id" in self.at else unnamed
            if len(set(zip(ids, days))) <= (1 if is_plain else 1.2) * len(set(ids)):
                del self.at["day"]

    def _find_position(self, ids: list[int]) -> None:
        if any(
            self.at.keys() >= set(keys) for keys in (["position"], ["lat", "lon"], ["usable", "x"])
        ):
            return
        spare = [place for place in self._spare() if place not in ids]
        paired = [place for place in spare if points.holds_pairs(self.cells(place))]
        paired.sort(key=lambda place: not any(map(points.is_geometry, self.cells(place)[:200])))
        on_earth = [p for p in paired if "lat" in points.axes(self.sheet.header[p], self.cells(p))]
        degrees = [place for place in spare if points.holds_degrees(self.cells(place))]
        if on_earth or (paired and "x" not in self.at):
            self.at["position"] = (on_earth or paired)[0]
        elif len(degrees) == 2 and not self.at.keys() & {"lat", "lon"}:
            cells = " ".join(self.cells(place)[0] for place in degrees)
            named = points.named_axes(*(self.sheet.header[place] for place in degrees))
            self.at.update(zip(named or points.axes("", [cells]), degrees))
            self._guessed = not named


def find(sheet: Sheet, option: str, heading: str) -> int:
    """The place of a column that an option names. A nested field may go by its last part."""
    header = sheet.header
    heading = heading if heading in header else heading.removeprefix("properties.")
    for same in (str, str.casefold, squeezed, lambda text: squeezed(text.rpartition(".")[2])):
        if places := [k for k, other in enumerate(header) if same(other) == same(heading)]:
            return places[0]
    raise InputError(f"{option}{heading}: there is no such column; {suggest(heading, header)}")
