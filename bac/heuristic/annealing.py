"""Ruin and recreate under simulated annealing, within one design: some depots and a fleet size.

The ruin takes strings of neighbouring stations, as in Christiaens and Vanden Berghe (2020). Routes
may break their limits, at a price that rises as the temperature falls.
"""

from typing import NamedTuple

import numpy as np

from bac.heuristic.insertions import (
    align,
    cheapest_further_trip,
    cheapest_new_route,
    cheapest_position,
    hand_over,
    unused_unit,
)
from bac.heuristic.routes import (
    Data,
    Harvest,
    Routes,
    Schedule,
    Sums,
    below,
    copy_route,
    count_use,
    evaluate,
    evaluate_route,
    is_first_trip,
    keep_route,
    uniform,
    update,
)
from cuts.kit.jit import kernel, step

MEAN_REMOVED = 9
LONGEST_STRING = 10
RESHAPE_CHANCE = 0.15
HAND_OVER_CHANCE = 0.15
BLINK_CHANCE = 0.03
FAR = 1.5  # times the route limit: a round trip that rules out the depot's routes


class Scratch(NamedTuple):
    random: np.ndarray  # the generator's state
    stop: np.ndarray  # another thread sets it, to end a run early
    touched: np.ndarray  # by slot: changed in this iteration
    removed: np.ndarray
    order: np.ndarray
    buffer: np.ndarray


@kernel
def anneal(
    data: Data,
    depots: np.ndarray,
    most_vehicles: int,
    schedule: Schedule,
    routes: Routes,
    accepted: Routes,
    closest: Routes,
    best: Routes,
    best_cost: float,
    sums: Sums,
    scratch: Scratch,
    harvest: Harvest,
) -> tuple[float, float, float]:
    """Improve `routes`, after inserting any stations that they lack.

    `closest` gets the best routes at the last penalty, and `best` any feasible ones that beat
    `best_cost`. Returns the cost and the excess of `closest`, and the cost of `best`.
    """
    slots = len(routes.size)
    missing = _missing_stations(data, routes, sums, scratch)
    temperature, penalty = schedule.first_temperature, schedule.first_penalty
    cooling = (schedule.last_temperature / temperature) ** (1 / schedule.iterations)
    hardening = (schedule.last_penalty / penalty) ** (1 / schedule.iterations)
    paid = most_vehicles * min(data.vehicle_cost)  # so that only a plan gains by a smaller design
    for depot in depots:
        paid += data.depot_cost[depot]
    current_cost = current_excess = closest_score = closest_cost = closest_excess = np.inf
    for iteration in range(schedule.iterations):
        for slot in range(slots):
            scratch.touched[slot] = iteration == 0
        if iteration:
            missing = _ruin(data, depots, routes, sums, scratch)
        _recreate(data, depots, most_vehicles, penalty, routes, sums, scratch, missing)

        cost, design_cost, excess = evaluate(data, routes, sums)
        if excess == 0 and cost < best_cost:
            best_cost = cost
            for slot in range(slots):
                copy_route(routes, best, slot)
        score = cost if excess == 0 else cost - design_cost + paid + schedule.last_penalty * excess
        if score < closest_score:
            closest_score = score
            closest_cost, closest_excess = cost, excess
            for slot in range(slots):
                copy_route(routes, closest, slot)

        # The design is paid for. Were it not, every vehicle would be traded for some excess.
        threshold = (
            current_cost + penalty * current_excess - temperature * np.log(uniform(scratch.random))
        )
        accept = cost - design_cost + penalty * excess < threshold
        if accept:
            current_cost, current_excess = cost - design_cost, excess
        for slot in range(slots):
            if scratch.touched[slot] and accept:
                copy_route(routes, accepted, slot)
                own_cost, own_excess = evaluate_route(data, routes, sums, slot)
                if own_excess == 0:
                    keep_route(harvest, routes, slot, own_cost, current_cost + penalty * excess)
            elif scratch.touched[slot]:
                copy_route(accepted, routes, slot)
                update(data, routes, sums, slot)
        temperature *= cooling
        penalty *= hardening
        if scratch.stop[0] or (schedule.until_feasible and excess == 0):
            break
    return closest_cost, closest_excess, best_cost


@step
def _missing_stations(data: Data, routes: Routes, sums: Sums, scratch: Scratch) -> int:
    for node in range(len(sums.slot_of)):
        sums.slot_of[node] = -1
    for slot in range(len(routes.size)):
        update(data, routes, sums, slot)
    missing = 0
    for station in range(len(data.depot_cost), len(sums.slot_of)):
        if sums.slot_of[station] < 0:
            scratch.removed[missing] = station
            missing += 1
    return missing


@step
def _position(routes: Routes, slot: int, station: int) -> int:
    position = 1
    while routes.stops[slot, position] != station:
        position += 1
    return position


@step
def _ruin(data: Data, depots: np.ndarray, routes: Routes, sums: Sums, scratch: Scratch) -> int:
    """Remove a string from each of a few routes near a random station. Returns how many stations."""
    stations = data.nearest.shape[1]
    seed = len(data.depot_cost) + below(scratch.random, stations)
    count_use(data, routes, sums)
    running = 0
    for slot in range(len(routes.size)):
        running += routes.size[slot] > 0
    longest = min(LONGEST_STRING, stations / running)
    strings = int(1 + uniform(scratch.random) * (4 * MEAN_REMOVED / (1 + longest) - 1))
    if data.trips > 1 and uniform(scratch.random) < HAND_OVER_CHANCE:
        hand_over(data, routes, sums, scratch.touched, scratch.random, sums.slot_of[seed])
        strings = below(scratch.random, 3)
    elif uniform(scratch.random) < RESHAPE_CHANCE:
        _reshape(data, depots, routes, sums, scratch, seed)
        strings = below(scratch.random, 3)

    removed = 0
    for rank in range(stations):
        station = data.nearest[seed, rank]
        slot = sums.slot_of[station]
        if strings == 0:
            break
        if slot < 0 or (scratch.touched[slot] and removed):
            continue
        size = routes.size[slot]
        taken = min(size, 1 + int(uniform(scratch.random) * min(size, longest)))
        spared = below(scratch.random, size - taken + 1) if uniform(scratch.random) < 0.3 else 0
        position, span = _position(routes, slot, station), taken + spared
        first = max(1, min(position - below(scratch.random, span), size - span + 1))
        gap = first + below(scratch.random, taken + 1)
        kept = first
        for position in range(first, size + 2):
            node = routes.stops[slot, position]
            if position < first + span and not gap <= position < gap + spared:
                scratch.removed[removed], sums.slot_of[node] = node, -1
                removed += 1
            else:
                routes.stops[slot, kept] = node
                kept += 1
        routes.size[slot], scratch.touched[slot] = size - taken, True
        update(data, routes, sums, slot)
        strings -= 1
    return removed


@step
def _reshape(
    data: Data, depots: np.ndarray, routes: Routes, sums: Sums, scratch: Scratch, seed: int
) -> None:
    """Change the seed's route in a way that insertions seldom would."""
    slot = sums.slot_of[seed]
    size, position = routes.size[slot], _position(routes, slot, seed)
    neighbour = data.nearest[seed, below(scratch.random, min(8, data.nearest.shape[1]))]
    other, move = sums.slot_of[neighbour], uniform(scratch.random)
    other_position = _position(routes, other, neighbour)
    if move < 0.15:
        _reverse(routes, slot, 1, size)
    elif move < 0.4:  # start after the seed, from any depot
        _reverse(routes, slot, 1, position)
        _reverse(routes, slot, position + 1, size)
        _reverse(routes, slot, 1, size)
        depot = depots[below(scratch.random, len(depots))]
        routes.stops[slot, 0] = routes.stops[slot, size + 1] = depot
    elif move < 0.55 and len(data.fleet) > 1:
        vehicle = below(scratch.random, len(data.fleet))
        if sums.in_use[vehicle] < data.fleet[vehicle]:
            routes.vehicle[slot] = vehicle
        elif routes.unit[slot] != routes.unit[other]:
            routes.vehicle[slot], routes.vehicle[other] = (
                routes.vehicle[other],
                routes.vehicle[slot],
            )
    elif other == slot:
        _reverse(routes, slot, min(position, other_position) + 1, max(position, other_position))
    else:
        _swap_tails(routes, scratch, slot, position + 1, other, other_position)
    for changed in (slot, other):
        scratch.touched[changed] = True
        update(data, routes, sums, changed)
        if data.trips > 1:
            align(data, routes, sums, scratch.touched, changed)


@step
def _reverse(routes: Routes, slot: int, first: int, last: int) -> None:
    stops = routes.stops
    while first < last:
        stops[slot, first], stops[slot, last] = stops[slot, last], stops[slot, first]
        first, last = first + 1, last - 1


@step
def _swap_tails(routes: Routes, scratch: Scratch, a: int, from_a: int, b: int, from_b: int) -> None:
    stops = routes.stops
    tail_a, tail_b = routes.size[a] + 1 - from_a, routes.size[b] + 1 - from_b
    for k in range(tail_a):
        scratch.buffer[k] = stops[a, from_a + k]
    for k in range(tail_b):
        stops[a, from_a + k] = stops[b, from_b + k]
    for k in range(tail_a):
        stops[b, from_b + k] = scratch.buffer[k]
    stops[a, from_a + tail_b], stops[b, from_b + tail_a] = stops[a, 0], stops[b, 0]
    routes.size[a], routes.size[b] = from_a + tail_b - 1, from_b + tail_a - 1


@step
def _recreate(
    data: Data,
    depots: np.ndarray,
    most_vehicles: int,
    penalty: float,
    routes: Routes,
    sums: Sums,
    scratch: Scratch,
    missing: int,
) -> None:
    """Insert the removed stations, each where it is cheapest."""
    _sort_removed(data, depots, scratch, missing)
    for k in range(missing):
        station = scratch.removed[k]
        count_use(data, routes, sums)
        best, best_slot, best_position, free, running = np.inf, -1, 0, -1, 0
        for slot in range(len(routes.size)):
            if routes.size[slot] == 0:
                free = slot
                continue
            running += is_first_trip(data, routes, sums, slot)
            depot = routes.stops[slot, 0]
            far = data.travel[depot, station] + data.travel[station, depot] > FAR * data.limit
            if best_slot >= 0 and (far or uniform(scratch.random) < BLINK_CHANCE):
                continue
            cost, position = cheapest_position(data, routes, sums, slot, station, penalty, best)
            if position >= 0:
                best, best_slot, best_position = cost, slot, position
        if data.trips > 1:
            cost, slot = cheapest_further_trip(data, routes, sums, station, penalty)
            if slot >= 0 and (cost < best or uniform(scratch.random) < BLINK_CHANCE / missing):
                best, best_slot, best_position = cost, free, 0
                routes.stops[free, 0] = routes.stops[free, 1] = routes.stops[slot, 0]
                routes.vehicle[free], routes.unit[free] = routes.vehicle[slot], routes.unit[slot]
        if running < most_vehicles:
            cost, depot, vehicle = cheapest_new_route(data, depots, sums, station, penalty)
            if cost < best or uniform(scratch.random) < BLINK_CHANCE / missing:
                best_slot, best_position = free, 0
                routes.stops[free, 0] = routes.stops[free, 1] = depot
                routes.vehicle[free] = vehicle
                routes.unit[free] = unused_unit(sums) if data.trips > 1 else free

        for position in range(routes.size[best_slot] + 1, best_position, -1):
            routes.stops[best_slot, position + 1] = routes.stops[best_slot, position]
        routes.stops[best_slot, best_position + 1] = station
        routes.size[best_slot] += 1
        scratch.touched[best_slot] = True
        update(data, routes, sums, best_slot)


@step
def _sort_removed(data: Data, depots: np.ndarray, scratch: Scratch, count: int) -> None:
    """Order the removed stations at random, by load, or by distance from the depots."""
    rule = uniform(scratch.random)
    for k in range(count):
        station, key = scratch.removed[k], np.inf
        if rule < 0.5:
            key = uniform(scratch.random)
        elif rule < 0.7:
            key = -abs(data.usable[station]) - data.broken[station] - uniform(scratch.random)
        else:
            for d in range(len(depots)):
                key = min(key, data.distance[depots[d], station])
            key = -key if rule < 0.92 else key
        place = k
        while place and scratch.order[place - 1] > key:
            scratch.order[place] = scratch.order[place - 1]
            scratch.removed[place] = scratch.removed[place - 1]
            place -= 1
        scratch.order[place], scratch.removed[place] = key, station
