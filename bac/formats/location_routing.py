"""The benchmark files of location-routing."""

import re
from typing import Any

import numpy as np

from bac.errors import InputError
from bac.formats import classic
from bac.formats.files import Log, parse_json
from bac.problem.distances import euclidean
from bac.problem.instance import require_size
from bac.problem.schema import Amount, Count, Id, Real, Record, Rows, Text, row_count, validate


def is_akca(text: str) -> bool:
    words, customers, depots = classic.shape(text)
    return min(customers, depots) > 0 and words == 8 + 4 * customers + 6 * depots


def parse_akca(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    """Read location-routing files of Akca, Berger and Ralphs (2009).

    A customer's demand becomes broken bikes, and the cost of a unit carried their handling cost.
    The bounds on the second line are skipped: a solve never sees a known value.
    """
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


def is_prodhon(text: str) -> bool:
    words, customers, depots = classic.shape(text)
    return min(customers, depots) > 0 and words == 5 + 3 * customers + 4 * depots


def parse_prodhon(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    """Read location-routing files of Prins, Prodhon and Wolfler Calvo (2006) and Barreto et al. (2007).

    A customer's demand becomes broken bikes. The last number is 1 for real distances, and 0 for 100
    times the distance as a whole number. The published values need that rounded up.
    """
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


class _Customer(Record):
    index: Id
    x: Real
    y: Real
    demand: Count


class _Depot(Record):
    index: Id
    x: Real
    y: Real
    capacity: Count
    costs: Amount


class _File(Record):
    name: Text | None = None
    type: Text | None = None
    customers: Rows[_Customer]
    depots: Rows[_Depot]
    vehicle_capacity: Count
    vehicle_costs: Amount


def is_schneider(text: str) -> bool:
    keys = ("customers", "vehicle_capacity")
    return all(re.search(rf'(?i)"{key}"\s*:', text) for key in keys)


def parse_schneider(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    """Read location-routing files of Schneider and Löffler (2019), which are JSON.

    A customer's demand becomes broken bikes. The published values need 100 times the distance, rounded up.
    """
    given = _in_lower_case(parse_json(text))
    require_size(row_count(given, "depots") + row_count(given, "customers"))
    file = validate(_File, given)
    points = [(place.x, place.y) for place in [*file.depots, *file.customers]]  # type: ignore[attr-defined]
    straight = euclidean(np.reshape(points, (-1, 2)))
    distances = classic.round_aloud(straight, rounding or "up", log, 100)
    depots = [
        classic.depot(d.index, fixed_cost=d.costs, capacity=d.capacity, x=d.x, y=d.y)
        for d in file.depots
    ]
    stations = [
        {"id": c.index, "usable": 0, "broken": c.demand, "x": c.x, "y": c.y} for c in file.customers
    ]
    data = classic.instance(depots, stations, distances, file.vehicle_capacity, file.vehicle_costs)
    return data | ({"name": file.name} if file.name else {})


def _in_lower_case(data: Any) -> Any:
    if isinstance(data, dict):
        return {key.lower(): _in_lower_case(value) for key, value in data.items()}
    return list(map(_in_lower_case, data)) if isinstance(data, list) else data
