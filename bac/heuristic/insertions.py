"""The annealer's moves: put a station into a route, a further trip or a new vehicle, or hand a trip over."""

import numpy as np

from bac.heuristic.routes import Data, Routes, Sums, below, is_first_trip, overtime, uniform, update
from cuts.kit.jit import step


@step
def _depot_cost(data: Data, sums: Sums, depot: int, station: int, penalty: float) -> float:
    """What the station's bikes add at a depot, the initial load aside."""
    broken, room = data.broken[station], data.depot_capacity[depot] - sums.taken_in[depot]
    overflow = max(0.0, broken - max(0.0, room))
    handling = data.broken_cost[depot] * broken + data.usable_cost[depot] * data.usable[station]
    return handling + penalty * data.bike_length * overflow


@step
def cheapest_position(
    data: Data, routes: Routes, sums: Sums, slot: int, station: int, penalty: float, best: float
) -> tuple[float, int]:
    """The position to insert after, or -1 if none costs less than `best`."""
    depot, vehicle = routes.stops[slot, 0], routes.vehicle[slot]
    usable, load = data.usable[station], data.usable[station] + data.broken[station]
    capacity, rate = data.capacity[vehicle], data.rate[vehicle]
    load_price, bike_penalty = 2 * data.usable_cost[depot], penalty * data.bike_length
    low, high = sums.low_after[slot, 0], sums.high_after[slot, 0]
    over = overtime(data, routes, sums, slot)
    base = _depot_cost(data, sums, depot, station, penalty) + load_price * low
    base -= penalty * max(0.0, over) + bike_penalty * max(0, high - low - capacity)
    over += data.service[station]
    chosen = -1
    for position in range(routes.size[slot] + 1):
        before, after = routes.stops[slot, position], routes.stops[slot, position + 1]
        detour = data.distance[before, station] + data.distance[station, after]
        detour -= data.distance[before, after]
        low = min(sums.low_before[slot, position], sums.low_after[slot, position] + usable)
        high = max(sums.high_before[slot, position], sums.high_after[slot, position] + load)
        cost = base + rate * detour - load_price * low
        if data.timed:
            detour = data.travel[before, station] + data.travel[station, after]
            detour -= data.travel[before, after]
        cost += penalty * max(0.0, over + detour) + bike_penalty * max(0, high - low - capacity)
        if cost < best:
            best, chosen = cost, position
    return best, chosen


@step
def cheapest_new_route(
    data: Data, depots: np.ndarray, sums: Sums, station: int, penalty: float
) -> tuple[float, int, int]:
    best, best_depot, best_vehicle, cheapest_vehicle = np.inf, 0, 0, np.inf
    for vehicle in range(len(data.fleet)):
        cheapest_vehicle = min(cheapest_vehicle, data.vehicle_cost[vehicle])
        for d in range(len(depots) if sums.in_use[vehicle] < data.fleet[vehicle] else 0):
            depot = depots[d]
            full = sums.running[depot, vehicle] >= data.most_vehicles[depot, vehicle]
            full |= sums.vehicles_at[depot] >= data.depot_vehicles[depot]
            cost = data.vehicle_cost[vehicle] + penalty * data.route_length * full
            cost += _round_trip(data, sums, depot, vehicle, station, data.limit, penalty)
            if cost < best:
                best, best_depot, best_vehicle = cost, depot, vehicle
    return best - cheapest_vehicle, best_depot, best_vehicle


@step
def cheapest_further_trip(
    data: Data, routes: Routes, sums: Sums, station: int, penalty: float
) -> tuple[float, int]:
    """Price a further trip, and give a slot of the vehicle that would run it, or -1 if none may."""
    best, best_slot = np.inf, -1
    for slot in range(len(routes.size)):
        if is_first_trip(data, routes, sums, slot) and sums.trips[routes.unit[slot]] < data.trips:
            depot, room = routes.stops[slot, 0], max(0.0, -overtime(data, routes, sums, slot))
            cost = _round_trip(data, sums, depot, routes.vehicle[slot], station, room, penalty)
            if cost < best:
                best, best_slot = cost, slot
    return best, best_slot


@step
def _round_trip(
    data: Data, sums: Sums, depot: int, vehicle: int, station: int, room: float, penalty: float
) -> float:
    """What a route to this station alone adds, for a vehicle that has so much length left."""
    low = min(0, data.usable[station])
    span = max(0, data.usable[station] + data.broken[station]) - low
    length = data.travel[depot, station] + data.travel[station, depot]
    excess = max(0.0, length + data.service[station] + data.service[depot] - room)
    excess += data.bike_length * max(0, span - data.capacity[vehicle])
    cost = data.rate[vehicle] * (data.distance[depot, station] + data.distance[station, depot])
    cost += _depot_cost(data, sums, depot, station, penalty) - 2 * data.usable_cost[depot] * low
    return float(cost + penalty * excess)


@step
def hand_over(
    data: Data, routes: Routes, sums: Sums, touched: np.ndarray, random: np.ndarray, slot: int
) -> None:
    """Give the trip to the vehicle of a random station, or trade it for that station's trip."""
    other = sums.slot_of[len(data.depot_cost) + below(random, data.nearest.shape[1])]
    depot, vehicle, unit = routes.stops[slot, 0], routes.vehicle[slot], routes.unit[slot]
    trades = sums.trips[routes.unit[other]] == data.trips or uniform(random) < 0.5
    _assign(
        data, routes, sums, slot, routes.stops[other, 0], routes.vehicle[other], routes.unit[other]
    )
    if trades:
        _assign(data, routes, sums, other, depot, vehicle, unit)
    touched[slot] = touched[other] = True


@step
def align(data: Data, routes: Routes, sums: Sums, touched: np.ndarray, slot: int) -> None:
    """Give the other trips of its vehicle this one's depot and type."""
    depot, vehicle, unit = routes.stops[slot, 0], routes.vehicle[slot], routes.unit[slot]
    for other in range(len(routes.size)):
        differs = routes.stops[other, 0] != depot or routes.vehicle[other] != vehicle
        if routes.size[other] and routes.unit[other] == unit and differs:
            _assign(data, routes, sums, other, depot, vehicle, unit)
            touched[other] = True


@step
def unused_unit(sums: Sums) -> int:
    unit = 0
    while sums.trips[unit]:
        unit += 1
    return unit


@step
def _assign(
    data: Data, routes: Routes, sums: Sums, slot: int, depot: int, vehicle: int, unit: int
) -> None:
    routes.stops[slot, 0] = routes.stops[slot, routes.size[slot] + 1] = depot
    routes.vehicle[slot], routes.unit[slot] = vehicle, unit
    update(data, routes, sums, slot)
