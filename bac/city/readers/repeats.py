"""Rows of a table that may be of one station: under one id, two spellings of it, or two ids."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bac.city.readers import advice
from bac.city.readers.columns import Columns
from bac.city.readers.ids import bare, listed
from bac.city.readers.place_rows import Rows
from bac.formats.files import Log

MANY = 0.2  # of the rows


def respell(rows: Rows, log: Log) -> None:
    """Ids such as 4410.10 and 4410.1 become one, if they are at one place and never on one day."""
    spellings: dict[tuple, dict[str, set]] = defaultdict(lambda: defaultdict(set))
    for _, cells in rows:
        spellings[bare(cells["id"]), _place(cells)][cells["id"]].add(cells.get("day"))
    same: dict[str, str] = {}
    for days in spellings.values():
        if len(days) > 1 and sum(map(len, days.values())) == len(set().union(*days.values())):
            same |= dict.fromkeys(days, first := next(iter(days)))
            log(f"the ids {' and '.join(days)} differ only in spelling, and are taken as {first}")
    for _, cells in rows:
        cells["id"] = same.get(cells["id"], cells["id"])


def first_of_each(rows: Rows, columns: Columns, log: Log) -> Rows:
    """Of the rows that have one id on one day."""
    first: dict[tuple, tuple[str, dict[str, Any]]] = {}
    for row in rows:
        first.setdefault(_key(row), row)
    repeats = [row for row in rows if first[_key(row)] is not row]
    if repeats:
        exact = all(cells == first[_key((where, cells))][1] for where, cells in repeats)
        log(
            f"Warning: {len(repeats)} of {len(rows)} rows repeat the id of an earlier row"
            f"{' of their day' * ('day' in columns.at)} ({listed(c['id'] for _, c in repeats)}), from "
            f"{repeats[0][0]} on. The first row of each is taken"
            + (", and the others say the same" if exact else _how_to_pick(columns))
        )
    return list(first.values())


def doubt_places(rows: Rows, columns: Columns, log: Log) -> None:
    """Many rows of one name and position, under different ids, are a log of a few stations."""
    places = {_key(row): (row[1].get("name"), _place(row[1]), row[1].get("day")) for row in rows}
    known = [
        place for place in places.values() if place[1] or (place[0] and "id" not in columns.at)
    ]
    if (repeated := len(known) - len(set(known))) <= max(1, MANY * len(rows)):
        return
    problem = f"{repeated} of {len(rows)} rows are at the place of an earlier row"
    heading = advice.ids(columns.others("name"), columns.days(), columns.places())
    if "id" not in columns.at and heading:
        raise columns.error(f"{problem}, and no column is known to hold ids", id=heading)
    log(
        f"Warning: {problem}, but each is taken as a station of its own"
        + f"; if they are not, give --columns {columns.option(id=heading)}" * bool(heading)
    )


def _key(row: tuple[str, dict[str, Any]]) -> tuple:
    return row[1]["id"] or row[0], row[1].get("day")


def _place(cells: dict[str, Any]) -> tuple[float, ...]:
    """To about ten metres."""
    return tuple(round(cells[key], 4) for key in ("lat", "lon", "x", "y") if cells.get(key))


def _how_to_pick(columns: Columns) -> str:
    """By the spare column of the fewest values that tells the repeats apart."""
    keys = list(zip(columns.cells(columns.at["id"]), columns.days()))
    others = {heading: _hours(cells) for heading, cells in columns.others("time").items()}
    apart = [h for h, cells in others.items() if len(set(zip(keys, cells))) > 0.95 * len(keys)]
    heading = min(apart, key=lambda heading: len(set(others[heading])), default=None)
    if not heading or 2 * len(set(others[heading])) > len(keys):
        return "; --where HEADER=VALUE picks others"
    option = f"{heading}={others[heading][-1]}"
    quote = '"' * (not re.fullmatch(r"[\w=.]+", option))
    return f"; to pick others, give --where {quote}{option}{quote} or the like"


def _hours(cells: Sequence[str]) -> list[str]:
    """A date with a time stands for that time on any date."""
    clocks = [re.search(r"(?<=\d)[ T]\d\d?:\d\d", cell) for cell in cells]
    return [f"*{clock[0]}*" if clock else cell for clock, cell in zip(clocks, cells)]
