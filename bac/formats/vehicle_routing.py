"""The benchmark files of bike rebalancing, and of routing with several depots or a mixed fleet."""

import re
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
NO_RANGE = 999_999
"""The range that these files give when there is none."""


def is_brp(text: str) -> bool:
    words, nodes, _ = classic.shape(text)
    return nodes > 1 and words == 2 + nodes + nodes**2


def parse_brp(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    """Read bike rebalancing files (Dell'Amico, Hadjicostantinou, Iori and Novellani, 2014).

    The number of nodes, depot first; a demand for each, positive to pick up; the capacity; the matrix.
    """
    numbers = classic.Numbers(text)
    nodes = numbers.size("the number of nodes")
    demands = numbers.take(nodes, "the demands")
    (capacity,) = numbers.take(1, "the capacity")
    distances = classic.keep_matrix(numbers.table(nodes, nodes, "the distances"), rounding)
    numbers.finish()
    if demands[0]:
        log(f"the depot's own demand, {demands[0]:g}, is not used: it supplies or takes any number")
    stations = [{"id": j, "usable": demands[j], "broken": 0} for j in range(1, nodes)]
    return classic.instance([classic.depot(0)], stations, distances, capacity)


def is_cordeau(text: str) -> bool:
    first, second, *_ = [*_lines(text, 2), [""], [""]]
    return len(first) == 4 and all(word.isdecimal() for word in first) and len(second) == 2


def parse_cordeau(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    """Read the multi-depot files of Cordeau, Gendreau and Laporte (1997).

    A demand becomes broken bikes, and the vehicles of each depot its `max_routes`.
    """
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
            f"for {m} depot{'s' if m > 1 else ''}; there should be one line for each depot"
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


def is_hfvrp(text: str) -> bool:
    text = _without_comments(text)
    words, customers, kinds = classic.shape(text)
    header = text.lstrip().partition("\n")[0].split()
    return min(customers, kinds) > 0 and len(header) == 6 and words == 8 + 4 * kinds + 3 * customers


def parse_hfvrp(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    """Read mixed-fleet files of Golden et al. (1984) and Taillard (1999).

    After any `//` comments: a header, a line for each vehicle type, the depot, and the customers.
    A demand becomes broken bikes. The header's bounds are skipped: a solve never sees a known value.
    """
    numbers = classic.Numbers(_without_comments(text))
    n, kinds = numbers.size("the number of customers"), numbers.size("the number of vehicle types")
    limit, service, _, _ = numbers.take(4, "the header")
    fleet = numbers.table(kinds, 4, "the vehicle types")
    x, y = numbers.take(2, "the depot")
    customers = numbers.table(n, 3, "the customers")
    numbers.finish()

    stations = [
        {"id": id_, "usable": 0, "broken": demand, "service": service, "x": east, "y": north}
        for id_, (east, north, demand) in enumerate(customers.tolist(), 1)
    ]
    straight = euclidean(np.vstack([(x, y), customers[:, :2]]))
    distances = classic.round_aloud(straight, rounding or "none", log)
    fields = ("count", "capacity", "fixed_cost", "distance_cost")
    if limit == 0:
        log("a range of 0 is taken as no route limit")
    return classic.instance([classic.depot("depot", x=x, y=y)], stations, distances, 0) | {
        "vehicles": [
            {"id": f"type{k}", **dict(zip(fields, row))} for k, row in enumerate(fleet.tolist(), 1)
        ],
        "max_route_distance": None if limit in (0, NO_RANGE) else limit,
    }


def _without_comments(text: str) -> str:
    return re.sub(r"//.*", "", text)
