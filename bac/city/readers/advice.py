"""Which columns to suggest for `--columns`: only those whose contents fit the key."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

from bac.city.readers.headings import squeezed

MOST_DOCKS = 999
HINTS = {
    "free": "free|empty|libre|liber|frei|vacan|空",
    "docks": "capa[cz]|kapa[sz]|dock|slot|stand|rack|space|size",
    "bikes": "bike|bici|cycl|velo|fiets|rad|車",
}
"""A word within a heading that is not known as a whole."""
NO_COUNT = re.compile(
    "id$|code|year|month|day|hour|time|dur|age|elev|alti|height|zone|zip|temp|index"
)
ByHeading = Mapping[str, Sequence[str]]


def counts(wanted: Sequence[str], spare: ByHeading, taken: ByHeading) -> dict[str, str]:
    """Headings for those of `wanted` that the spare columns fit. `taken` has the columns in use, by key.

    A column of small whole numbers proves little. So either its heading hints at the key, or
    there are bikes and docks side by side, and no station has more bikes than docks.
    """
    numbers = {
        heading: values
        for heading, cells in spare.items()
        if (values := _whole(cells)) and not NO_COUNT.search(squeezed(heading))
    }
    known = {key: values for key, cells in taken.items() if (values := _whole(cells))}
    choices = [
        choice
        for choice in _choices(wanted, list(numbers)[:30])
        if _fit(known | {key: numbers[heading] for key, heading in choice.items()}, choice)
    ]

    def evidence(choice: dict[str, str]) -> tuple[int, int]:
        return sum(_hint(heading) == key for key, heading in choice.items()), len(choice)

    most = max(map(evidence, choices), default=None)
    best = [choice for choice in choices if evidence(choice) == most]
    return best[0] if best and (len(best) == 1 or evidence(best[0])[0] == len(best[0])) else {}


def ids(spare: ByHeading, days: Sequence[str], places: Sequence[object]) -> str | None:
    """A column that tells the rows of each day apart, or whose values go with the places."""
    for heading, cells in spare.items():
        by_day = len(set(zip(cells, days))) == len(cells) > len(set(cells))
        if all(cells) and (go_together(cells, places) if any(places) else by_day):
            return heading
    return None


def go_together(cells: Sequence[str], places: Sequence[object]) -> bool:
    """Whether each value has a place of its own. A station may have been moved, or mistyped, now and then."""
    usual = {
        cell: (place, rows)
        for (cell, place), rows in Counter(zip(cells, places)).most_common()[::-1]
    }
    at_home = sum(rows for _, rows in usual.values())
    distinct = len({place for place, _ in usual.values()})
    return at_home >= 0.8 * len(cells) and distinct >= 0.9 * len(usual) > 1


def _choices(wanted: Sequence[str], headings: list[str]) -> Iterator[dict[str, str]]:
    for keys in [wanted, *([key] for key in wanted if len(wanted) > 1)]:
        for chosen in permutations(headings, len(keys)):
            if all(_hint(heading) in (None, key) for key, heading in zip(keys, chosen)):
                yield dict(zip(keys, chosen))


def _fit(columns: Mapping[str, list[int | None]], choice: Mapping[str, str]) -> bool:
    if not {"bikes", "docks"} <= columns.keys():
        return all(_hint(heading) == key for key, heading in choice.items())
    pairs = [(b, d) for b, d in zip(columns["bikes"], columns["docks"]) if None not in (b, d)]
    return bool(pairs) and sum(b > d for b, d in pairs) <= len(pairs) // 10  # type: ignore[operator]


def _hint(heading: str) -> str | None:
    return next((key for key, form in HINTS.items() if re.search(form, squeezed(heading))), None)


def _whole(cells: Sequence[str]) -> list[int | None] | None:
    """None unless they could count bikes. A flag of 0 and 1 does not, nor do the rows' numbers."""
    if not all(re.fullmatch(r"(\d{1,9}([.,]0+)?)?", cell) for cell in cells):
        return None
    values = [int(re.split("[.,]", cell)[0]) if cell else None for cell in cells]
    given = [value for value in values if value is not None]
    numbered = len(given) > 2 and given == list(range(given[0], given[0] + len(given)))
    return values if 1 < max(given, default=0) <= MOST_DOCKS and not numbered else None
