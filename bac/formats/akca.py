"""Location-routing files of Akca, Berger and Ralphs (2009).

A customer's demand becomes broken bikes, and the cost of a unit carried their handling cost.
The bounds on the second line are skipped: a solve never sees a known value.
"""

from typing import Any

import numpy as np

from bac.errors import InputError
from bac.formats import classic
from bac.formats.files import Log
from bac.problem.distances import euclidean
from bac.problem.instance import require_size


def recognise(text: str) -> bool:
    words, customers, depots = classic.shape(text)
    return min(customers, depots) > 0 and words == 8 + 4 * customers + 6 * depots


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    numbers = classic.Numbers(text)
    n, m = numbers.size("the number of customers"), numbers.size("the number of depots")
    require_size(m + n)
    capacity, vehicle_cost, unit_cost, _, _, flag = numbers.take(6, "the two header lines")
    customers = numbers.table(n, 4, "the customers")
    sites = numbers.table(m, 6, "the depots")
    numbers.finish()
    if flag and rounding is None:
        raise InputError(f"the rounding flag is {flag:g}; say what it means with --rounding")

    points = np.vstack([sites[:, 1:3], customers[:, 1:3]])
    depots = [
        classic.depot(id_, fixed_cost=cost, broken_cost=unit_cost, capacity=holds, x=x, y=y)
        for id_, x, y, cost, holds, _ in sites.tolist()
    ]
    stations = [
        {"id": id_, "usable": 0, "broken": demand, "x": x, "y": y}
        for id_, x, y, demand in customers.tolist()
    ]
    distances = classic.round_aloud(euclidean(points), rounding or "none", log)
    return classic.instance(depots, stations, distances, capacity, vehicle_cost)
