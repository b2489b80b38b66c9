"""Random instances in the style of the case study: the recipe of instances/table5.

The order of the draws defines the files. Only `Random.random` is called, as Python keeps that
stream the same in every version.
"""

import math
from numbers import Integral
from random import Random

from bac.errors import InputError, require_choice
from bac.problem.instance import MAX_DAYS, Instance, require_size

CASE_STUDY_SIDE = 2000
CASE_STUDY_STATIONS = 11
ROUTE_LIMITS = {"city": 4000, "district": 4000, "night": 10_000, "tour": None}
TOUR_ROOM, MOST_DETOUR = 8, 20
"""In the regime `tour`, vehicles are so many times as large, and an arc up to so many percent longer."""
MAX_LAYOUTS = 20_000
FLEETS = {
    "single": [("truck", 5, 25, 10, 2.92)],
    "mixed": [("van", 2, 14, 7, 2.1), ("truck", 2, 25, 10, 2.92), ("lorry", 1, 40, 14, 4.0)],
}
"""Each type's fifths of the fleet, capacity, fixed cost in tenths of a truck's, and distance cost."""
MOST_BIKES, MOST_IMBALANCE = 23, 15  # at a station: with two broken ones, they fill a truck


def generate(
    depots: int,
    stations: int,
    vehicles: int,
    regime: str = "city",
    seed: int = 1,
    fleet: str = "single",
    imbalance: int = 0,
    days: int | None = None,
) -> Instance:
    """Make a random instance, by the recipe of the Table 5 sets.

    `imbalance` is the mean of the usable bikes to pick up at a station, or if negative to deliver.
    """
    for number in (depots, stations, vehicles, seed, imbalance, days or 0):
        if not isinstance(number, Integral):  # it goes into the name, which seeds the draws
            raise InputError(f"sizes, days, the seed and the imbalance are whole, not {number!r}")
    if days is not None:
        return with_days(generate(depots, stations, vehicles, regime, seed, fleet, imbalance), days)
    require_choice("fleet", fleet, FLEETS)
    if abs(imbalance) > MOST_IMBALANCE:
        raise InputError(
            f"the imbalance is in bikes a station, from -{MOST_IMBALANCE} to {MOST_IMBALANCE}"
        )
    require_choice("regime", regime, ROUTE_LIMITS)
    if min(depots, stations, vehicles) < 1:
        raise InputError("there must be at least one depot, one station and one vehicle")
    require_size(depots + stations)
    name = f"{regime}-m{depots}-n{stations}-k{vehicles}-s{seed}"
    name += f"-b{imbalance}" if imbalance else ""
    random = Random(name)
    growth = 1 if regime == "district" else math.sqrt(stations / CASE_STUDY_STATIONS)
    side = round(CASE_STUDY_SIDE * growth)
    points = _layout(random, depots, stations, side, ROUTE_LIMITS[regime] or math.inf)
    usable = (
        _off_balance(random, stations, imbalance)
        if imbalance
        else _nearly_balanced(random, stations)
    )
    handling_days = 1 if seed % 2 else 365

    def fixed_cost(papers: int) -> int:
        return papers if seed == 1 else papers * _between(random, 75, 125) // 100

    depot_rows = [
        {
            "id": f"D{number}",
            "fixed_cost": fixed_cost(1_000_000),
            "usable_cost": 10 * handling_days,
            "broken_cost": 100 * handling_days,
            "x": x,
            "y": y,
        }
        for number, (x, y) in enumerate(points[:depots], 1)
    ]
    station_rows = [
        {"id": number, "usable": bikes, "broken": _between(random, 0, 2), "x": x, "y": y}
        for number, ((x, y), bikes) in enumerate(zip(points[depots:], usable), 1)
    ]
    truck, left, vehicle_rows = fixed_cost(350_000), vehicles, list[dict]()
    for id_, fifths, capacity, tenths, rate in FLEETS[fleet]:
        count = min(left, -(-vehicles * fifths // 5))
        row = {"id": id_, "count": count, "capacity": capacity, "fixed_cost": truck * tenths // 10}
        vehicle_rows, left = [*vehicle_rows, row | {"distance_cost": rate}], left - count
    distances = [[_metres(a, b) for b in points] for a in points]
    if regime == "tour":
        vehicle_rows = [row | {"capacity": TOUR_ROOM * row["capacity"]} for row in vehicle_rows]
        distances = [
            [d * (100 + _between(random, 0, MOST_DETOUR)) // 100 for d in row] for row in distances
        ]
    return Instance.from_dict(
        {
            "format": 1,
            "name": name if fleet == "single" else f"{fleet}-{name}",
            "max_route_distance": ROUTE_LIMITS[regime],
            "depots": depot_rows,
            "stations": station_rows,
            "vehicles": vehicle_rows,
            "distances": distances,
        }
    )


def with_days(instance: Instance, count: int) -> Instance:
    """Add days whose usable bikes lie about the instance's own. More days begin with the same ones."""
    if not 1 <= count <= MAX_DAYS:
        raise InputError(f"the days are from 1 to {MAX_DAYS}")
    random, data, days = Random(f"{instance.name} by day"), instance.to_dict(), []
    for number in range(1, count + 1):
        tide = _between(random, -1, 1)  # for all stations alike
        usable = [s.usable + tide + _between(random, -4, 4) for s in instance.stations]
        broken = [_between(random, 0, 2) for _ in usable]
        usable = [max(-MOST_BIKES, min(MOST_BIKES, bikes)) for bikes in usable]
        days.append({"id": number, "weight": 1 / count, "usable": usable, "broken": broken})
    stations = [row | {"usable": 0, "broken": 0} for row in data["stations"]]
    name = f"{instance.name}-d{count}"
    return Instance.from_dict(
        data | {"format": 2, "name": name, "stations": stations, "days": days}
    )


def _between(random: Random, low: int, high: int) -> int:
    return low + math.floor(random.random() * (high + 1 - low))


def _metres(a: tuple[int, int], b: tuple[int, int]) -> int:
    return math.floor(math.dist(a, b) + 0.5)


def _layout(
    random: Random, depots: int, stations: int, side: int, limit: float
) -> list[tuple[int, int]]:
    """The first uniform layout in which every station has a depot within a round trip."""
    for _ in range(min(MAX_LAYOUTS, 10**7 // (depots + stations))):
        points = [
            (_between(random, 0, side), _between(random, 0, side)) for _ in range(depots + stations)
        ]
        if all(any(2 * _metres(s, d) <= limit for d in points[:depots]) for s in points[depots:]):
            return points
    raise InputError(f"no layout found in which {depots} depots reach {stations} stations")


def _nearly_balanced(random: Random, stations: int) -> list[int]:
    while True:
        usable = [_between(random, -10, 10) for _ in range(stations)]
        if abs(sum(usable)) <= stations // 4:
            return usable


def _off_balance(random: Random, stations: int, mean: int) -> list[int]:
    """Draw bell-shaped demands, as in real snapshots, until their total is near its aim."""

    def draw() -> int:
        bikes = mean + sum(_between(random, -8, 8) for _ in range(3))
        return max(-MOST_BIKES, min(MOST_BIKES, bikes))

    usable = [draw() for _ in range(stations)]
    while abs(off := sum(usable) - mean * stations) > stations // 4:
        place, bikes = _between(random, 0, stations - 1), draw()
        if abs(off - usable[place] + bikes) < abs(off):
            usable[place] = bikes
    return usable
