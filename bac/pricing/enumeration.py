"""List every route that can be in a better plan: those whose reduced cost is within the gap.

Routes grow backward with a full memory of their stations, and only while some forward label can
finish them within the gap. Of two with the same stations and the same first one, one is dropped
if the other is no longer, no heavier and no costlier to drive: swapping it in keeps any plan feasible
and costs no more, so some optimal plan survives.

Where the node has forced an arc, the swap might leave the node. Then the other must be strictly
cheaper, so that the dropped route is in no optimal plan at all. Under a side constraint the swap
might not be allowed, so the least saving is infinite, and no route is dropped.
"""

import numpy as np

from bac.pricing.completion import Completions, estimate
from bac.pricing.labels import Graph, Labels, Memory, best_join, depth, extend
from cuts.kit.jit import kernel, step

FORECAST_FROM = 30_000  # labels


@kernel
def enumerate_routes(
    graph: Graph,
    memory: Memory,
    driving_cost: np.ndarray,
    forward: Labels,
    table: Completions,
    below: float,
    least_saving: float,
    label: np.ndarray,
    most_routes: int,
    work: np.ndarray,
) -> tuple[bool, np.ndarray]:
    """Whether the list is complete, and the routes' stations, padded with -1."""
    room = len(label)
    bits = np.empty((room, forward.bits.shape[2]), np.uint64)
    at, driven, size = np.empty(room, np.int64), np.empty(room), np.empty(room, np.int64)
    slots = min(room, max(room // 8, 100 * forward.ends[: len(graph.node), -1].sum()))
    first_in = np.full(slots, -1, np.int32)  # a chained hash table
    next_in = np.empty(room, np.int32)
    finished = np.empty(most_routes, np.int64)
    label[0] = forward.label[0, 0]
    bits[0], at[0], driven[0], size[0] = 0, 0, 0.0, 0
    count, routes, longest = 1, 0, 1
    level, stops = 1, _long_route(graph, forward)  # labels come in levels, by their stations

    for old in range(room):
        if old == count:
            break
        if size[old] > size[max(old - 1, 0)]:
            level, growth = count - old, (count - old) / level
            if count > FORECAST_FROM and count + _to_come(level, growth, stops - size[old]) > room:
                return False, np.empty((0, 1), np.int32)
        i = at[old]
        for j in range(len(graph.node) if driven[old] < np.inf else 0):
            if graph.cost[j, i] == np.inf:
                continue
            if count == room or routes == most_routes or work[1] > work[0]:
                return False, np.empty((0, 1), np.int32)
            work[2] += 1
            if (
                len(table.last)
                and estimate(graph, table, label[old], bits[old], i, j, below) >= below
            ):
                continue
            work[1] += 2
            if j and not extend(
                graph, memory, label[old], bits[old], i, j, label[count], bits[count]
            ):
                continue
            joined = best_join(
                graph, memory, label[old], bits[old], i, j, forward, below, True, work
            )
            if joined[1] < 0:
                continue
            if j == 0:
                finished[routes], longest = old, size[old]
                routes += 1
                continue
            label[count]["parent"], at[count], size[count] = old, j, size[old] + 1
            driven[count] = driven[old] + driving_cost[j, i]
            slot = _hash(bits[count], memory.station_words, j) % len(first_in)
            rival = first_in[slot] if least_saving < np.inf else -1
            while rival >= 0:
                if at[rival] == j and _same_stations(
                    bits[rival], bits[count], memory.station_words
                ):
                    if _beats(label, driven, rival, count, least_saving):
                        break
                    if _beats(label, driven, count, rival, least_saving):
                        driven[rival] = np.inf
                rival = next_in[rival]
                work[1] += 2
            if rival < 0:
                next_in[count], first_in[slot] = first_in[slot], count
                count += 1

    stations = np.full((routes, longest), -1, np.int32)
    for route in range(routes):
        current = finished[route]
        for position in range(size[current]):
            stations[route, position] = graph.node[at[current]]
            current = label[current]["parent"]
    return True, stations


@step
def _long_route(graph: Graph, forward: Labels) -> int:
    """The stations of each node's longest label, on average."""
    total = reached = 0
    for j in range(1, len(graph.node)):
        if forward.ends[j, -1]:
            total, reached = total + depth(forward, j, forward.ends[j, -1] - 1), reached + 1
    return total // max(reached, 1)


@step
def _to_come(level: float, growth: float, levels: int) -> float:
    """A forecast of the labels of the next levels, so that a hopeless listing fails early."""
    total = 0.0
    for _ in range(levels):
        growth = 1 + 0.7 * (growth - 1) if growth > 1 else growth
        level *= growth
        total += level
    return total


@step
def _hash(bits: np.ndarray, words: int, node: int) -> int:
    value = np.uint64(node)
    for word in range(words):
        value = (value ^ bits[word] ^ bits[word] >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64(value >> np.uint64(24))  # type: ignore[return-value]


@step
def _same_stations(a: np.ndarray, b: np.ndarray, words: int) -> bool:
    same = True
    for word in range(words):
        same &= a[word] == b[word]
    return same


@step
def _beats(label: np.ndarray, driven: np.ndarray, a: int, b: int, least_saving: float) -> bool:
    lighter = label[a]["need"] <= label[b]["need"] and label[a]["peak"] <= label[b]["peak"]
    return (
        lighter
        and label[a]["length"] <= label[b]["length"]
        and driven[a] + least_saving <= driven[b]
    )
