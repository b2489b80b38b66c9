"""Which column of a table of places is which: as the user says, or else as its heading does."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from difflib import get_close_matches

import pandas as pd

from bac.city.readers import points, states, times
from bac.city.readers.headings import KEYS, NONE, POSITIONS, key_of, meaning, squeezed
from bac.city.readers.tables import find
from bac.errors import InputError, listed
from bac.formats.files import Log

COUNTS = ("bikes", "docks", "free")
ANY_WILL_DO = ("name", "district", "id")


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
        self.found: dict[str, list[str]] = defaultdict(
            list
        )  # all the headings of a key, best first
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
            paired = [heading for heading in self.unused() if points.holds_pairs(cells[heading])]
            if paired and "position" in keys:
                self.at["position"] = max(paired, key=lambda h: points.has_geometry(cells[h]))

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
