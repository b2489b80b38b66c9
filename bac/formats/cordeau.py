"""The multi-depot files of Cordeau, Gendreau and Laporte (1997).

A demand becomes broken bikes, and the vehicles of each depot its `max_routes`.
"""

from itertools import takewhile
from typing import Any

import numpy as np

from bac.errors import InputError
from bac.formats import classic
from bac.formats.files import Log
from bac.problem.distances import euclidean
from bac.problem.instance import require_size

MULTI_DEPOT = 2
"""The other types have periods, time windows or split deliveries."""


def recognise(text: str) -> bool:
    first, second, *_ = [*_lines(text, 2), [""], [""]]
    return len(first) == 4 and all(word.isdecimal() for word in first) and len(second) == 2


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    header, lines = classic.Numbers(text), _lines(text)
    (kind,) = header.take(1, "the type")
    if kind != MULTI_DEPOT:
        raise InputError(
            f"type {kind:g} is not supported; multi-depot files have type {MULTI_DEPOT}"
        )
    each, n, m = (
        header.size(f"the number of {what}") for what in ("vehicles", "customers", "depots")
    )
    require_size(m + n)
    given = len(list(takewhile(lambda words: len(words) == 2, lines[1:])))
    if given != m:
        raise InputError(
            f"{given} line{' gives' if given == 1 else 's give'} a route limit and a capacity, "
            f"for {m} depot{'s' * (m > 1)}; there should be one line for each depot"
        )
    limits = header.table(m, 2, "the depots' limits")
    if np.ptp(limits, axis=0).any():
        raise InputError(
            "the depots differ in their vehicles' capacity or limit, which bac cannot model"
        )
    rows = lines[1 + m :]
    if len(rows) != n + m or min(map(len, rows[:n])) < 5 or min(map(len, rows)) < 3:
        raise InputError(f"expected {n} customers as id x y service demand, and then {m} depots")
    table = [
        [classic.to_number(word, f"the row of {row[0]!r}") for word in row[:5]] for row in rows
    ]
    if any(any(row[3:]) for row in table[n:]):
        raise InputError("a depot has a demand or a service time, which bac cannot model")

    stations = [
        {"id": id_, "usable": 0, "broken": demand, "service": service, "x": x, "y": y}
        for id_, x, y, service, demand in table[:n]
    ]
    depots = [classic.depot(id_, max_routes=each, x=x, y=y) for id_, x, y, *_ in table[n:]]
    straight = euclidean(np.array([row[1:3] for row in table[n:] + table[:n]]))
    distances = classic.round_aloud(straight, rounding or "none", log)
    data = classic.instance(depots, stations, distances, limits[0, 1], 0, each * m)
    return data | {"format": 2, "max_route_distance": limits[0, 0] or None}


def _lines(text: str, most: int | None = None) -> list[list[str]]:
    return [line.split() for line in list(filter(str.strip, text.split("\n")))[:most]]
