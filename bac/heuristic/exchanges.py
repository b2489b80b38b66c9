"""Simulated annealing by exchanges of two strings, for routes too long to ruin and recreate well.

Taking stations out of a long route upsets its load, which misleads their reinsertion. An exchange
keeps every station in. Either string may be empty or reversed, and both may be in one route, so
2-opt, or-opt and swaps of tails are all exchanges.
"""

from typing import NamedTuple

import numpy as np

from bac.heuristic.routes import (
    Data,
    Harvest,
    Routes,
    Schedule,
    below,
    copy_route,
    keep_route,
    uniform,
)
from cuts.kit.jit import kernel, step

MOVES_PER_ITERATION = 32
NEIGHBOURS = 14
PIECES = 5


class State(NamedTuple):
    """The sums of a plan, by slot and by position in its `stops`."""

    ahead: np.ndarray  # the distance driven up to a position
    back: np.ndarray  # the same arcs, driven the other way
    service: np.ndarray  # up to a position, inclusive
    cost: np.ndarray  # without the fixed costs
    avoidable: np.ndarray  # the part of it that neither driving nor the net load explains
    excess: np.ndarray
    changed: np.ndarray  # since it was last harvested
    slot: np.ndarray  # by station
    position: np.ndarray
    pieces: np.ndarray  # [new route, piece]: slot, first position, how many, and 1 or -1
    stops: np.ndarray  # [new route, position]


@kernel
def exchange(
    data: Data,
    schedule: Schedule,
    routes: Routes,
    closest: Routes,
    random: np.ndarray,
    stop: np.ndarray,
    harvest: Harvest,
) -> None:
    """Improve `routes`, which visit every station. `closest` gets the best at the last penalty.

    A slot that is in use may be emptied, and filled again. Depots' capacities are not seen, nor
    what the trips of one vehicle add up to.
    """
    slots, width = routes.stops.shape
    nodes = len(data.usable)
    state = State(
        np.zeros((slots, width)), np.zeros((slots, width)), np.zeros((slots, width)),
        np.zeros(slots), np.zeros(slots), np.zeros(slots), np.zeros(slots, np.bool_),
        np.zeros(nodes, np.int64), np.zeros(nodes, np.int64),
        np.zeros((2, PIECES, 4), np.int64), np.zeros((2, width), np.int64),
    )  # fmt: skip
    for slot in range(slots):
        _measure(data, routes, state, slot)
    temperature, penalty, best = schedule.first_temperature, schedule.first_penalty, np.inf
    cooling = (schedule.last_temperature / temperature) ** (1 / schedule.iterations)
    hardening = (schedule.last_penalty / penalty) ** (1 / schedule.iterations)
    for _ in range(schedule.iterations):
        for _ in range(MOVES_PER_ITERATION):
            if _try(data, routes, state, random, temperature, penalty) or best == np.inf:
                score = state.cost.sum() + schedule.last_penalty * state.excess.sum()
                for slot in range(slots):
                    if state.changed[slot] and state.excess[slot] == 0:
                        worth = state.cost.sum() + penalty * state.excess.sum()
                        keep_route(harvest, routes, slot, state.cost[slot], worth)
                    state.changed[slot] = False
                if score < best:
                    best = score
                    for slot in range(slots):
                        copy_route(routes, closest, slot)
        temperature *= cooling
        penalty *= hardening
        if stop[0]:
            break


@step
def _try(
    data: Data, routes: Routes, state: State, random: np.ndarray, temperature: float, penalty: float
) -> bool:
    a, b = _propose(data, routes, state, random)
    if a < 0:
        return False
    changed = 1 if a == b else 2
    allowed, least = -temperature * np.log(uniform(random)), 0.0
    for new in range(changed):
        slot = b if new else a
        rate = data.rate[routes.vehicle[slot]]
        distance, length = _lengths(data, routes, state, new, slot)
        least += rate * (distance - state.ahead[slot, routes.size[slot] + 1])
        least += penalty * (max(0.0, length - data.limit) - state.excess[slot])
        least -= state.avoidable[slot]
    if least >= allowed:
        return False

    rise, size_a, size_b = 0.0, 0, 0
    for new in range(changed):
        slot = b if new else a
        size_b = _assemble(routes, state, new, slot)
        size_a = size_a if new else size_b
        cost, _, excess = _judge(data, state.stops[new], size_b, routes.vehicle[slot])
        rise += cost - state.cost[slot] + penalty * (excess - state.excess[slot])
    if rise >= allowed:
        return False
    for new in range(changed):
        slot = b if new else a
        routes.size[slot] = size_b if new else size_a
        for position in range(routes.size[slot] + 2):
            routes.stops[slot, position] = state.stops[new, position]
        _measure(data, routes, state, slot)
    return True


@step
def _propose(data: Data, routes: Routes, state: State, random: np.ndarray) -> tuple[int, int]:
    """Bring a string next to a station near its end. Returns the two slots, or -1 for no move."""
    stations = data.nearest.shape[1]
    station = len(data.depot_cost) + below(random, stations)
    rank = int(min(NEIGHBOURS, stations - 1) * uniform(random) * uniform(random))
    other = data.nearest[station, min(1 + rank, stations - 1)]
    a = state.slot[station]
    at = state.position[station]
    b = state.slot[other]
    end = state.position[other]
    kind = below(random, 256)
    side, way = 1 - 2 * (kind & 1), 1 if kind & 6 else -1  # after the station; in its own order
    if kind >> 3 == 0:  # next to a depot instead
        a = below(random, len(routes.size))
        at = 0 if side > 0 else routes.size[a] + 1

    # The string comes from `end` onward or backward, and the one that it replaces from beside `at`.
    room = routes.size[b] + 1 - end if side * way > 0 else end
    if a == b and (at - end) * side * way >= 0:
        room = abs(at - end)
    space = routes.size[a] - at if side > 0 else at - 1
    if room == 0:
        return -1, -1
    taken = 1 + _string(random, room - 1)
    start = end if side * way > 0 else end - taken + 1
    if a == b and (end - at) * side > 0:
        space = start - at - 1 if side > 0 else at - start - taken
    given = space if taken == room and a != b and kind & 8 else _string(random, space)
    gap = at + 1 if side > 0 else at - given
    turn = 1 if kind & 48 else -1

    if a != b:
        _splice(routes, state, 0, a, gap, given, b, start, taken, way)
        _splice(routes, state, 1, b, start, taken, a, gap, given, turn)
        return a, b
    if given == 0 and gap in (start, start + taken) and (way > 0 or taken == 1):
        return -1, -1
    if start < gap:
        gap, given, turn, start, taken, way = start, taken, way, gap, given, turn
    _splice(routes, state, 0, a, gap, given, a, start, taken, way)
    _piece(state, 0, 2, a, gap + given, start - gap - given, 1)
    _piece(state, 0, 3, a, gap, given, turn)
    _piece(state, 0, 4, a, start + taken, routes.size[a] + 1 - start - taken, 1)
    return a, a


@step
def _string(random: np.ndarray, most: int) -> int:
    """A length from 0 to `most`: often none, few or all."""
    draw = uniform(random)
    if draw < 0.65:
        return min(most, int(draw * draw * draw * 14))
    return min(most, int((draw - 0.65) / 0.27 * (most + 1)))


@step
def _piece(state: State, new: int, piece: int, slot: int, start: int, count: int, way: int) -> None:
    row = state.pieces[new, piece]
    row[0], row[1], row[2], row[3] = slot, start if way > 0 else start + count - 1, count, way


@step
def _splice(
    routes: Routes, state: State, new: int, slot: int, gap: int, given: int,
    source: int, start: int, taken: int, way: int,
) -> None:  # fmt: skip
    """A route with the `given` stations from `gap` on replaced by a string."""
    _piece(state, new, 0, slot, 1, gap - 1, 1)
    _piece(state, new, 1, source, start, taken, way)
    _piece(state, new, 2, slot, gap + given, routes.size[slot] + 1 - gap - given, 1)
    state.pieces[new, 3, 2] = state.pieces[new, 4, 2] = 0


@step
def _lengths(data: Data, routes: Routes, state: State, new: int, home: int) -> tuple[float, float]:
    """The distance of a new route, and no more than its length."""
    node = depot = routes.stops[home, 0]
    distance = service = 0.0
    for piece in range(PIECES):
        row = state.pieces[new, piece]
        if row[2]:
            slot, first, last = row[0], row[1], row[1] + (row[2] - 1) * row[3]
            along = state.ahead if row[3] > 0 else state.back
            distance += data.distance[node, routes.stops[slot, first]]
            distance += abs(along[slot, last] - along[slot, first])
            service += (
                state.service[slot, max(first, last)] - state.service[slot, min(first, last) - 1]
            )
            node = routes.stops[slot, last]
    distance += data.distance[node, depot]
    return distance, service if data.timed else distance + service


@step
def _assemble(routes: Routes, state: State, new: int, home: int) -> int:
    size = 0
    for piece in range(PIECES):
        row = state.pieces[new, piece]
        for k in range(row[2]):
            size += 1
            state.stops[new, size] = routes.stops[row[0], row[1] + k * row[3]]
    state.stops[new, 0] = state.stops[new, size + 1] = routes.stops[home, 0]
    return size


@step
def _judge(data: Data, stops: np.ndarray, size: int, vehicle: int) -> tuple[float, float, float]:
    """Give a route's cost, the avoidable part of it, and its excess.

    Each overload counts, and not just the worst, so that mending any one of them pays.
    """
    capacity, depot = data.capacity[vehicle], stops[0]
    distance, travel = data.distance[stops[size], depot], data.travel[stops[size], depot]
    service = data.service[depot]
    usable, broken, lowest, fewest, most, over = 0, 0, 0, 0, capacity, 0
    for position in range(1, size + 1):
        node = stops[position]
        distance += data.distance[stops[position - 1], node]
        travel += data.travel[stops[position - 1], node]
        service += data.service[node]
        usable, broken = usable + data.usable[node], broken + data.broken[node]
        lowest = min(lowest, usable)
        fewest, most, room = fewest + data.usable[node], most + data.usable[node], capacity - broken
        over += max(0, -most, fewest - room)
        fewest, most = min(max(fewest, 0), room), min(max(most, 0), room)
    avoidable = data.usable_cost[depot] * (usable - 2 * lowest)
    cost = data.rate[vehicle] * distance + avoidable + data.broken_cost[depot] * broken
    return cost, avoidable, max(0.0, travel + service - data.limit) + data.bike_length * over


@step
def _measure(data: Data, routes: Routes, state: State, slot: int) -> None:
    stops, size = routes.stops[slot], routes.size[slot]
    for position in range(1, size + 2):
        before, node = stops[position - 1], stops[position]
        state.ahead[slot, position] = state.ahead[slot, position - 1] + data.distance[before, node]
        state.back[slot, position] = state.back[slot, position - 1] + data.distance[node, before]
        state.service[slot, position] = state.service[slot, position - 1] + data.service[node]
        state.slot[node], state.position[node] = slot, position
    judged = _judge(data, stops, size, routes.vehicle[slot])
    state.cost[slot], state.avoidable[slot], state.excess[slot] = judged
    state.changed[slot] = True
