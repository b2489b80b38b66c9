"""Which column of a table is which: as the user says, or else by headings and by content."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import lru_cache

from bac.errors import InputError, require_choice, suggest
from bac.formats import points
from bac.formats.files import Log
from bac.formats.headings import meaning, plain
from bac.formats.sheet import Sheet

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
)
"""Those that `--columns` takes."""
COUNTS = ("bikes", "docks", "free")
ANY_WILL_DO = ("name", "district", "active")


def parse(text: str) -> dict[str, str]:
    """KEY=HEADER,... A comma starts a new pair only before another KEY=."""
    given: dict[str, str] = {}
    for part in re.split(r",(?=\s*\w+\s*=)", text.strip().rstrip(",")):
        key, equals, heading = (word.strip() for word in part.partition("="))
        if not equals:
            raise InputError(f"--columns takes KEY=HEADER,..., not {part!r}")
        require_choice("--columns key", key.casefold(), KEYS)
        if given.setdefault(key.casefold(), heading) != heading:
            raise InputError(f"--columns names {key} twice")
    if "position" in given and given.keys() & {"lat", "lon"}:
        raise InputError("--columns takes position, or lat and lon, not both")
    return given


@lru_cache(maxsize=4096)
def squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", plain(heading))


class Columns:
    """`at` has the place of each key that was found."""

    def __init__(self, sheet: Sheet, keys: Collection[str], given: Mapping[str, str]) -> None:
        self.sheet, self.keys = sheet, keys
        self.at = {key: self._named(key, heading) for key, heading in given.items()}
        self._given, self._guessed = dict(self.at), False
        found = defaultdict(list)
        for place, heading in enumerate(sheet.header):
            if place not in self.at.values() and (known := self.key_of(heading, keys)):
                found[known[0]].append((known[1], place))
        of_demands = "usable" in given or ("usable" in found and "bikes" not in given)
        for key in COUNTS if of_demands else ["usable"]:
            found.pop(key, None)
        ids = sorted(found.pop("id", []))
        for key, ranked in found.items():
            if key not in self.at and not ("position" in given and key in ("lat", "lon")):
                self._choose(key, sorted(ranked))
        self._choose_id(ids)
        self._find_position()

    @staticmethod
    def key_of(heading: str, keys: Collection[str]) -> tuple[str, int] | None:
        for key in keys:
            if squeezed(heading) == squeezed(key) and heading != "_id":
                return key, -1
        known = meaning(heading)
        return known if known and known[0] in keys else None

    def is_given(self, key: str) -> bool:
        return key in self._given

    def cells(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for _, row in self.sheet.rows]

    def report(self, log: Log) -> None:
        header = self.sheet.header
        if any(squeezed(header[place]) != squeezed(key) for key, place in self.at.items()):
            taken = ", ".join(
                f"{key}={header[self.at[key]]}" for key in self.keys if key in self.at
            )
            log(f"the columns are taken as {taken} (--columns)")
        if self._guessed:
            log("lat and lon were found by their numbers alone; if the map looks wrong, swap them")
        unused = [repr(h) for place, h in enumerate(header) if h and place not in self.at.values()]
        if len(unused) == 1:
            log(f"the column {unused[0]} is not used")
        elif unused:
            more = f" and {len(unused) - 30} more" * (len(unused) > 30)
            log(f"the columns {', '.join(unused[:30])}{more} are not used")

    def refuse_slips(self) -> None:
        """A heading that nearly spells a column which the table lacks."""
        absent = {squeezed(key): key for key in self.keys if key not in self.at}
        for place, heading in enumerate(self.sheet.header):
            if place not in self.at.values() and not meaning(heading):
                for close in get_close_matches(squeezed(heading), absent, n=1, cutoff=0.75):
                    if absent[close] not in (*COUNTS, "day", "active", "position"):
                        raise InputError(
                            f"unknown column {heading!r}; did you mean {absent[close]!r}?"
                        )

    def error(self, problem: str, **guesses: str) -> InputError:
        """With the columns, and a --columns to try. An empty guess becomes a column of whole numbers."""
        header = self.sheet.header
        spare = [
            heading
            for place, heading in enumerate(header)
            if place not in self.at.values()
            and not meaning(heading)
            and all(re.fullmatch(r"-?\d{0,4}", c) for c in self.cells(place))
            and any(self.cells(place))
        ]
        tried = {key: header[place] for key, place in self._given.items()}
        tried |= {
            key: guess or (spare.pop(0) if spare else "HEADER") for key, guess in guesses.items()
        }
        option = ",".join(f"{key}={heading}" for key, heading in tried.items())
        option = option if re.fullmatch(r"[\w=,.]+", option) else f'"{option}"'
        return InputError(
            f"{problem}. The columns are {', '.join(map(repr, header[:60]))}; try --columns {option}"
        )

    def _named(self, key: str, heading: str) -> int:
        header = self.sheet.header
        heading = heading if heading in header else heading.removeprefix("properties.")
        for same in (str, str.casefold, squeezed):
            if places := [k for k, other in enumerate(header) if same(other) == same(heading)]:
                return places[0]
        raise InputError(
            f"--columns {key}={heading}: there is no such column; {suggest(heading, header)}"
        )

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
        """A doubtful heading must be over ids that do not repeat. A date is a day only if ids do."""
        days = self.cells(self.at["day"]) if "day" in self.at else [""] * len(self.sheet.rows)
        for rank, place in ranked if "id" not in self.at else ():
            cells = self.cells(place)
            if rank <= 0 or (all(cells) and len(set(zip(cells, days))) > 0.95 * len(cells)):
                self.at["id"] = place
                break
        if "day" in self.at and "day" not in self._given:
            is_plain = squeezed(self.sheet.header[self.at["day"]]) == "day"
            ids = (
                self.cells(self.at["id"])
                if "id" in self.at
                else ["" if is_plain else d for d in days]
            )
            if len(set(zip(ids, days))) <= (1 if is_plain else 1.2) * len(set(ids)):
                del self.at["day"]

    def _find_position(self) -> None:
        if any(
            self.at.keys() >= set(keys) for keys in (["position"], ["lat", "lon"], ["usable", "x"])
        ):
            return
        spare = [place for place in range(len(self.sheet.header)) if place not in self.at.values()]
        paired = [place for place in spare if points.holds_pairs(self.cells(place))]
        paired.sort(key=lambda place: not any(map(points.is_geometry, self.cells(place)[:200])))
        on_earth = [p for p in paired if "lat" in points.axes(self.sheet.header[p], self.cells(p))]
        degrees = [place for place in spare if points.holds_degrees(self.cells(place))]
        if on_earth or (paired and "x" not in self.at):
            self.at["position"] = (on_earth or paired)[0]
        elif len(degrees) == 2 and not self.at.keys() & {"lat", "lon"}:
            cells = " ".join(self.cells(place)[0] for place in degrees)
            self.at.update(zip(points.axes("", [cells]), degrees))
            self._guessed = True
