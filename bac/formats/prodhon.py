"""Location-routing files of Prins, Prodhon and Wolfler Calvo (2006) and Barreto et al. (2007).

A customer's demand becomes broken bikes. The last number is 1 for real distances, and 0 for 100
times the distance as a whole number. The published values need that rounded up.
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
    return min(customers, depots) > 0 and words == 5 + 3 * customers + 4 * depots


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    numbers = classic.Numbers(text)
    n, m = numbers.size("the number of customers"), numbers.size("the number of depots")
    require_size(m + n)
    depot_points = numbers.table(m, 2, "the depots' coordinates")
    customer_points = numbers.table(n, 2, "the customers' coordinates")
    (capacity,) = numbers.take(1, "the vehicle capacity")
    depot_capacities = numbers.take(m, "the depot capacities")
    demands = numbers.take(n, "the demands")
    opening_costs = numbers.take(m, "the opening costs")
    route_cost, real = numbers.take(2, "the route cost and the final flag")
    numbers.finish()
    if real not in (0, 1):
        raise InputError(f"the final flag should be 0 or 1, not {real:g}")

    straight = euclidean(np.vstack([depot_points, customer_points]))
    rule, factor = ("none", 1) if real else ("up", 100)
    distances = classic.round_aloud(straight, rounding or rule, log, factor)
    depots = [
        classic.depot(
            f"D{i + 1}", fixed_cost=opening_costs[i], capacity=depot_capacities[i], x=x, y=y
        )
        for i, (x, y) in enumerate(depot_points.tolist())
    ]
    stations = [
        {"id": j + 1, "usable": 0, "broken": demands[j], "x": x, "y": y}
        for j, (x, y) in enumerate(customer_points.tolist())
    ]
    return classic.instance(depots, stations, distances, capacity, route_cost)
