"""Mixed-fleet files of Golden et al. (1984) and Taillard (1999).

After any `//` comments: a header, a line for each vehicle type, the depot, and the customers.
A demand becomes broken bikes. The header's bounds are skipped: a solve never sees a known value.
"""

import re
from typing import Any

import numpy as np

from bac.formats import classic
from bac.formats.files import Log
from bac.problem.distances import euclidean

NO_RANGE = 999_999
"""The range that these files give when there is none."""


def recognise(text: str) -> bool:
    text = _without_comments(text)
    words, customers, kinds = classic.shape(text)
    header = text.lstrip().partition("\n")[0].split()
    return min(customers, kinds) > 0 and len(header) == 6 and words == 8 + 4 * kinds + 3 * customers


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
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
