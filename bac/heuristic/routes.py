"""What the annealers' kernels share: their data, the cost of a route that may break its limits, and chance.

The feasible routes that they pass through are *harvested*, as first columns for the masters.

The random state is ours, so solves on other threads do not share it.
"""

from typing import NamedTuple

import numpy as np

from cuts.kit.jit import step

LONGEST = 40  # stations


class Data(NamedTuple):
    """The instance as arrays. A missing arc is longer than any route may be."""

    distance: np.ndarray
    travel: np.ndarray  # what counts towards the limit
    timed: bool  # whether that differs from the distance
    service: np.ndarray
    usable: np.ndarray
    broken: np.ndarray
    nearest: np.ndarray  # for each node, the stations from nearest to farthest
    limit: float
    trips: int  # the most of one vehicle
    depot_cost: np.ndarray
    usable_cost: np.ndarray
    broken_cost: np.ndarray
    depot_capacity: np.ndarray
    depot_vehicles: np.ndarray
    most_vehicles: np.ndarray  # [depot, type]
    fleet: np.ndarray
    capacity: np.ndarray
    vehicle_cost: np.ndarray
    rate: np.ndarray
    bike_length: float  # a bike too many counts as this much length too many
    route_length: float  # and a vehicle too many at a depot as this much


class Schedule(NamedTuple):
    iterations: int
    first_temperature: float
    last_temperature: float
    first_penalty: float  # for each unit of excess
    last_penalty: float
    until_feasible: bool = False


class Routes(NamedTuple):
    """A slot for each route. Row r of `stops` is its depot, its stations and the depot again."""

    stops: np.ndarray
    size: np.ndarray
    vehicle: np.ndarray  # the type
    unit: np.ndarray  # slots with the same one are trips of one vehicle


class Sums(NamedTuple):
    """By slot, what makes an insertion quick to price. Positions are those of `stops`.

    The running usable load is lowest, and the running total load highest, at the given values
    up to each position (`_before`) and from it on (`_after`).
    """

    distance: np.ndarray
    length: np.ndarray
    shift: np.ndarray  # by unit: the length of all its trips. These three are kept only with trips
    trips: np.ndarray  # by unit
    first: np.ndarray  # by unit: its first slot
    usable: np.ndarray
    broken: np.ndarray
    low_before: np.ndarray
    low_after: np.ndarray
    high_before: np.ndarray
    high_after: np.ndarray
    slot_of: np.ndarray  # by station; -1 while it is in no route
    taken_in: np.ndarray  # by depot: broken bikes
    vehicles_at: np.ndarray  # by depot
    in_use: np.ndarray  # by vehicle type
    running: np.ndarray  # [depot, type]


def empty_routes(slots: int, stations: int) -> Routes:
    stops = np.zeros((slots, stations + 2), np.int64)
    return Routes(stops, np.zeros(slots, np.int64), np.zeros(slots, np.int64), np.arange(slots))


def empty_sums(data: Data, slots: int) -> Sums:
    nodes, depots = len(data.usable), len(data.depot_cost)
    shapes = (
        [slots] * 4
        + [(slots, nodes + 1)] * 4
        + [nodes, depots, depots, len(data.fleet), data.most_vehicles.shape]
    )
    return Sums(
        np.zeros(slots),
        np.zeros(slots),
        np.zeros(slots),
        *(np.zeros(shape, np.int64) for shape in shapes),
    )


@step
def copy_route(source: Routes, target: Routes, slot: int) -> None:
    for position in range(source.size[slot] + 2):
        target.stops[slot, position] = source.stops[slot, position]
    target.size[slot], target.vehicle[slot] = source.size[slot], source.vehicle[slot]
    target.unit[slot] = source.unit[slot]


@step
def update(data: Data, routes: Routes, sums: Sums, slot: int) -> None:
    """Recompute the sums of one route."""
    size = routes.size[slot]
    distance, travel, service, usable, broken, low, high = 0.0, 0.0, 0.0, 0, 0, 0, 0
    for position in range(size + 1):
        node = routes.stops[slot, position]
        distance += data.distance[node, routes.stops[slot, position + 1]]
        travel += data.travel[node, routes.stops[slot, position + 1]]
        service += data.service[node]
        usable, broken = usable + data.usable[node], broken + data.broken[node]
        low, high = min(low, usable), max(high, usable + broken)
        sums.low_before[slot, position], sums.high_before[slot, position] = low, high
        sums.low_after[slot, position], sums.high_after[slot, position] = usable, usable + broken
        sums.slot_of[node] = slot
    low, high = usable, usable + broken
    for position in range(size, -1, -1):
        low = min(low, sums.low_after[slot, position])
        high = max(high, sums.high_after[slot, position])
        sums.low_after[slot, position], sums.high_after[slot, position] = low, high
    sums.distance[slot], sums.length[slot] = distance, travel + service
    sums.usable[slot], sums.broken[slot] = usable, broken


@step
def count_use(data: Data, routes: Routes, sums: Sums) -> None:
    """Recompute the sums by depot, by vehicle type and by unit."""
    if data.trips > 1:
        _count_trips(routes, sums)
    for depot in range(len(sums.taken_in)):
        if sums.vehicles_at[depot]:
            sums.taken_in[depot] = sums.vehicles_at[depot] = 0
            for vehicle in range(len(sums.in_use)):
                sums.running[depot, vehicle] = 0
    for vehicle in range(len(sums.in_use)):
        sums.in_use[vehicle] = 0
    for slot in range(len(routes.size)):
        if routes.size[slot]:
            sums.taken_in[routes.stops[slot, 0]] += sums.broken[slot]
        if is_first_trip(data, routes, sums, slot):
            sums.vehicles_at[routes.stops[slot, 0]] += 1
            sums.in_use[routes.vehicle[slot]] += 1
            sums.running[routes.stops[slot, 0], routes.vehicle[slot]] += 1


@step
def _count_trips(routes: Routes, sums: Sums) -> None:
    for unit in range(len(sums.trips)):
        sums.shift[unit], sums.trips[unit] = 0.0, 0
    for slot in range(len(routes.size) - 1, -1, -1):
        if routes.size[slot]:
            unit = routes.unit[slot]
            sums.shift[unit] += sums.length[slot]
            sums.trips[unit], sums.first[unit] = sums.trips[unit] + 1, slot


@step
def is_first_trip(data: Data, routes: Routes, sums: Sums, slot: int) -> bool:
    """Say whether the route is its vehicle's first. Each vehicle that runs has one."""
    return bool(routes.size[slot] and (data.trips == 1 or sums.first[routes.unit[slot]] == slot))


@step
def overtime(data: Data, routes: Routes, sums: Sums, slot: int) -> float:
    """Give by how much its vehicle's routes pass the limit. It is negative if they leave room."""
    length = sums.shift[routes.unit[slot]] if data.trips > 1 else sums.length[slot]
    return float(length - data.limit)


@step
def evaluate(data: Data, routes: Routes, sums: Sums) -> tuple[float, float, float]:
    """Give the cost, the part of it that opening depots and running any vehicle takes, and the excess."""
    count_use(data, routes, sums)
    cost = design = excess = 0.0
    cheapest_vehicle = np.inf
    for vehicle in range(len(data.fleet)):
        cheapest_vehicle = min(cheapest_vehicle, data.vehicle_cost[vehicle])
    for depot in range(len(sums.taken_in)):
        if sums.vehicles_at[depot]:
            design += data.depot_cost[depot]
            cost += data.depot_cost[depot]
            excess += data.bike_length * max(0.0, sums.taken_in[depot] - data.depot_capacity[depot])
            surplus = max(0, sums.vehicles_at[depot] - data.depot_vehicles[depot])
            for vehicle in range(len(data.fleet)):
                surplus += max(0, sums.running[depot, vehicle] - data.most_vehicles[depot, vehicle])
            excess += data.route_length * surplus
    for slot in range(len(routes.size)):
        if routes.size[slot]:
            own_cost, own_excess = evaluate_route(data, routes, sums, slot)
            if is_first_trip(data, routes, sums, slot):
                own_cost += data.vehicle_cost[routes.vehicle[slot]]
                design += cheapest_vehicle
                if data.trips > 1 and sums.trips[routes.unit[slot]] > 1:
                    own_excess += max(0.0, overtime(data, routes, sums, slot))
            cost, excess = cost + own_cost, excess + own_excess
    return cost, design, excess


@step
def evaluate_route(data: Data, routes: Routes, sums: Sums, slot: int) -> tuple[float, float]:
    """Give its cost without the vehicle's, and its excess."""
    depot, vehicle, low = routes.stops[slot, 0], routes.vehicle[slot], sums.low_after[slot, 0]
    cost = data.rate[vehicle] * sums.distance[slot] + data.broken_cost[depot] * sums.broken[slot]
    cost += data.usable_cost[depot] * (sums.usable[slot] - 2 * low)
    overload = max(0, sums.high_after[slot, 0] - low - data.capacity[vehicle])
    return cost, max(0.0, sums.length[slot] - data.limit) + data.bike_length * overload


@step
def uniform(state: np.ndarray) -> float:
    """Draw a number in (0, 1], by xorshift."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state[0] = bits
    return (np.int64(bits >> np.uint64(11)) + 1) / 2.0**53


@step
def below(state: np.ndarray, count: int) -> int:
    return min(int(uniform(state) * count), count - 1)


class Harvest(NamedTuple):
    """A hash table by source and set of stations. Of two routes in one place, the better stays."""

    key: np.ndarray
    score: np.ndarray  # of the best plan or attempt that had these stations together
    cost: np.ndarray
    route: np.ndarray  # [place]: the depot, the vehicle type, and the stations padded with -1
    fixed_cost: np.ndarray  # one number: that of the design being annealed, which scores leave out


def empty_harvest(places: int, stations: int) -> Harvest:
    routes = np.full((places, 2 + min(stations, LONGEST)), -1, np.int32)
    return Harvest(
        np.zeros(places, np.uint64), np.full(places, np.inf), np.zeros(places), routes, np.zeros(1)
    )


def best_routes(harvest: Harvest, most: int) -> np.ndarray:
    """List the routes of the lowest scores, the best first."""
    kept = np.flatnonzero(harvest.score < np.inf)
    if len(kept) > most:
        kept = kept[np.argpartition(harvest.score[kept], most)[:most]]
    return np.asarray(harvest.route[kept[np.argsort(harvest.score[kept], kind="stable")]])


@step
def _mixed(number: int) -> np.uint64:
    value = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (value ^ value >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)


@step
def keep_route(harvest: Harvest, routes: Routes, slot: int, cost: float, score: float) -> None:
    size, stops = routes.size[slot], routes.stops[slot]
    if not 0 < size <= harvest.route.shape[1] - 2:
        return
    key = _mixed(stops[0] + 10_000 * (1 + routes.vehicle[slot]))
    for position in range(1, size + 1):
        key += _mixed(stops[position])
    place = np.int64(key >> np.uint64(20)) % len(harvest.key)
    score += harvest.fixed_cost[0]
    same, better = harvest.key[place] == key, score < harvest.score[place]
    if better:
        harvest.score[place] = score
    if cost < harvest.cost[place] if same else better:
        harvest.key[place], harvest.cost[place], row = key, cost, harvest.route[place]
        row[0], row[1] = stops[0], routes.vehicle[slot]
        for position in range(len(row) - 2):
            row[2 + position] = stops[1 + position] if position < size else -1
