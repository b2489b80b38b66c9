"""Location-routing files of Schneider and Löffler (2019), which are JSON.

A customer's demand becomes broken bikes. The published values need 100 times the distance, rounded up.
"""

import re
from typing import Any

import numpy as np

from bac.formats import classic
from bac.formats.files import Log, parse_json
from bac.problem.distances import euclidean
from bac.problem.instance import require_size
from bac.problem.schema import Amount, Count, Id, Real, Record, Rows, Text, row_count, validate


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


def recognise(text: str) -> bool:
    keys = ("customers", "vehicle_capacity")
    return all(re.search(rf'(?i)"{key}"\s*:', text) for key in keys)


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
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
