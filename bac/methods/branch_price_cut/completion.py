"""Completion bounds: no route can be finished, from a station, for less than this table says.

The labels of one direction give the short ends of routes exactly. A dynamic programme carries them
on to every length, by station, step of length, usable bikes on board and a small memory. It relaxes
the middle of the route only: lengths are rounded down, stations remember just their nearest few,
broken bikes take no room, and subset rows cost nothing. Each of these admits more routes or lowers
their cost, so the table bounds the labels of the other direction from below.
"""

from typing import NamedTuple

import numpy as np

from bac.methods.branch_price_cut.labels import Graph, Labels, Memory
from cuts.jit import VECTOR, kernel, lower, step

LOADS = VECTOR
"""The table follows the load of a vehicle that holds fewer bikes than this."""

BUCKETS = 192
MOST_PASSES = 6


class Completions(NamedTuple):
    """Costs from the arrival at a node. A state is which of its neighbours the route must avoid."""

    cost: np.ndarray  # [bucket of the length left, node, state, usable bikes], in single precision
    least: np.ndarray  # [bucket, node]
    last: np.ndarray  # [node]: no route has more buckets left
    neighbour: np.ndarray  # [node, neighbour]: its bit in a label, or -1
    error: float  # more than rounding can have added to a cost


def rounding_error(graph: Graph, memory: Memory) -> float:
    """Single precision errs by 6e-8 of each running sum, and there are two for each station."""
    arcs = np.abs(np.where(np.isfinite(graph.cost), graph.cost, 0))
    visits = np.abs(graph.visit_cost[np.isfinite(graph.visit_cost)]).sum()
    size = arcs[1:].max(axis=1, initial=0).sum() + visits + graph.load_price * LOADS
    size += memory.penalty.sum()
    return 1.2e-7 * len(graph.node) * float(size)


def empty_completions(nodes: int, neighbours: int) -> Completions:
    return Completions(  # a spare state keeps the nodes from contending for the same cache lines
        np.empty((BUCKETS, nodes, 2**neighbours + 1, LOADS), np.float32),
        np.empty((BUCKETS, nodes), np.float32),
        np.empty(nodes, np.int64),
        np.empty((nodes, neighbours), np.int64),
        0.0,
    )


NO_COMPLETIONS = empty_completions(0, 0)


@step
def _neighbours(table: Completions) -> int:
    return table.neighbour.shape[1]


@step
def _states(table: Completions) -> int:
    return 1 << _neighbours(table)


@step
def _bucket_of(graph: Graph, length: float) -> int:
    return min(int(length / graph.limit * BUCKETS), BUCKETS - 1)


@step
def estimate(
    graph: Graph, table: Completions, label: np.void, bits: np.ndarray, i: int, j: int, below: float
) -> float:
    """No route of this label at i and the arc to j costs less. Rough, from `below` up."""
    room = graph.limit - label["length"] - graph.length[j, i]
    if room < 0:
        return np.inf
    bucket = min(_bucket_of(graph, room), table.last[j])
    base = label["cost"] - graph.load_price * label["need"] + graph.cost[j, i] - table.error
    if base + table.least[bucket, j] >= below:
        return base + table.least[bucket, j]
    cost, best = table.cost[bucket, j, _state(table, bits, j)], np.float32(np.inf)
    if graph.capacity >= LOADS:
        return base + cost[0]
    # The rest of the route would also fit if the broken bikes on board were usable ones.
    broken, refund = label["broken"], np.float32(graph.load_price * label["broken"])
    for load in range(label["need"], graph.capacity - label["peak"] + 1):
        best = min(best, max(cost[load], cost[load + broken] - refund))
    return base + best


@step
def _state(table: Completions, bits: np.ndarray, j: int) -> int:
    state = 0
    for k in range(_neighbours(table)):
        bit = table.neighbour[j, k]
        if bit >= 0:
            state |= int(bits[bit >> 6] >> np.uint64(bit & 63) & np.uint64(1) != 0) << k
    return state


@kernel
def complete(
    graph: Graph, memory: Memory, labels: Labels, known: float, table: Completions
) -> bool:
    """Fill the table from all the labels of this graph up to the length `known`.

    False if a cycle shorter than a bucket keeps lowering it.
    """
    nodes, first, states = len(graph.node), memory.first_station, _states(table)
    steps, moves = np.empty((nodes, nodes), np.int64), np.empty((nodes, nodes, states), np.int64)
    plain, crowded = np.empty((nodes, nodes), np.bool_), np.zeros(nodes, np.bool_)
    padded = np.zeros((states + 2) * LOADS, np.float32)
    onward = padded[LOADS:].reshape(states + 1, LOADS)
    for j in range(nodes):
        table.last[j] = _bucket_of(graph, max(0.0, graph.limit - graph.rest[j]))
        _choose_neighbours(graph, memory, table, j, first)
    for j in range(nodes):
        _seed(graph, labels, table, j)
        for i in range(nodes):
            steps[j, i] = _bucket_of(graph, graph.length[j, i])
            crowded[j] |= steps[j, i] == 0 and i > 0 and graph.cost[j, i] < np.inf
            plain[j, i] = _list_moves(graph, table, j, i, first, moves[j, i])

    for bucket in range(_bucket_of(graph, known), BUCKETS):
        for j in range(nodes):
            if 0 < bucket <= table.last[j]:
                _carry(table, j, bucket)
        for sweep in range(MOST_PASSES + 1):
            lowered = False
            for j in range(1, nodes):
                if bucket <= table.last[j] and (sweep == 0 or crowded[j]):
                    _gather(graph, table, j, bucket, steps[j], moves[j], plain[j], onward)
                    if sweep:
                        before = table.cost[bucket, j, :states].copy()
                    _visit(graph, table, j, bucket, padded)
                    lowered |= sweep == 0 or bool((table.cost[bucket, j, :states] < before).any())
            if not lowered:
                break
        if lowered:
            return False
    return True


@step
def _choose_neighbours(
    graph: Graph, memory: Memory, table: Completions, j: int, first: int
) -> None:
    """Of the stations that a label at j remembers, those with the cheapest arcs to or from it."""
    for k in range(_neighbours(table)):
        table.neighbour[j, k], nearest = -1, np.inf
        for i in range(1, len(graph.node) if j else 0):
            bit, apart = graph.node[i] - first, min(graph.cost[j, i], graph.cost[i, j])
            word = memory.kept[graph.node[j], bit >> 6]
            free = i != j and word >> np.uint64(bit & 63) & np.uint64(1) != 0
            for earlier in range(k):
                free &= table.neighbour[j, earlier] != bit
            if free and apart < nearest:
                table.neighbour[j, k], nearest = bit, apart


@step
def _list_moves(
    graph: Graph, table: Completions, j: int, i: int, first: int, moves: np.ndarray
) -> bool:
    """The state at i after each state at j, or -1 if it bars i. Returns whether all are the same."""
    plain = True
    for state in range(_states(table)):
        moves[state] = 0
        for k in range(_neighbours(table)):
            avoided = table.neighbour[i, k] == graph.node[j] - first and j > 0
            for own in range(_neighbours(table)):
                bit = table.neighbour[j, own]
                avoided |= bit >= 0 and state >> own & 1 == 1 and bit == table.neighbour[i, k]
            moves[state] |= np.int64(avoided) << k
        for own in range(_neighbours(table)):
            if i and state >> own & 1 and table.neighbour[j, own] == graph.node[i] - first:
                moves[state] = -1
        plain &= moves[state] == moves[0]
    return plain


@step
def _seed(graph: Graph, labels: Labels, table: Completions, j: int) -> None:
    """Enter the labels of one node, each for every length, state and load that it suits."""
    cost = table.cost
    for bucket in range(table.last[j] + 1):
        table.least[bucket, j] = np.inf
        cost[bucket, j] = np.inf
    for place in range(labels.ends[j, -1]):
        label = labels.label[j, place]
        bucket = min(_bucket_of(graph, label["length"]), table.last[j])
        row = cost[bucket, j, _states(table) - 1 - _state(table, labels.bits[j, place], j)]
        table.least[bucket, j] = min(table.least[bucket, j], label["cost"])
        low, high = label["need"], graph.capacity - label["peak"]
        if graph.capacity >= LOADS:
            low = high = 0
        for load in range(low, high + 1):
            row[load] = min(row[load], np.float32(label["cost"] + graph.load_price * (load - low)))
    for bucket in range(table.last[j] + 1):
        for k in range(_neighbours(table) if table.least[bucket, j] < np.inf else 0):
            for state in range(_states(table)):
                if state >> k & 1:
                    lower(cost[bucket, j, state - (1 << k)], cost[bucket, j, state], 0)
        if bucket:
            _carry(table, j, bucket)


@step
def _carry(table: Completions, j: int, bucket: int) -> None:
    """What fits in less length fits in more."""
    table.least[bucket, j] = min(table.least[bucket, j], table.least[bucket - 1, j])
    for state in range(_states(table)):
        lower(table.cost[bucket, j, state], table.cost[bucket - 1, j, state], 0)


@step
def _gather(
    graph: Graph,
    table: Completions,
    j: int,
    bucket: int,
    steps: np.ndarray,
    moves: np.ndarray,
    plain: np.ndarray,
    onward: np.ndarray,
) -> None:
    """The least cost on from j, for each state. The last row holds what all states share."""
    onward[:] = np.inf
    for i in range(len(steps)):
        left = min(bucket - steps[i], table.last[i])
        if left < 0 or graph.cost[j, i] + table.least[left, i] == np.inf:
            continue
        if plain[i]:
            lower(onward[_states(table)], table.cost[left, i, moves[i, 0]], graph.cost[j, i])
            continue
        for state in range(_states(table)):
            if moves[i, state] >= 0:
                lower(onward[state], table.cost[left, i, moves[i, state]], graph.cost[j, i])
    for state in range(_states(table)):
        lower(onward[state], onward[_states(table)], 0)


@step
def _visit(graph: Graph, table: Completions, j: int, bucket: int, padded: np.ndarray) -> None:
    """Put the visit to j before the ways on from it, which start at row 1 of `padded`."""
    shift, low, high = 0, 0, 0
    if graph.capacity < LOADS:
        shift = graph.need_step[j]
        low, high = max(0, shift), graph.capacity - max(0, graph.peak_step[j])
    for state in range(_states(table)):
        row, start = table.cost[bucket, j, state], (state + 1) * LOADS - shift
        lower(row, padded[start : start + LOADS], graph.visit_cost[j])
        row[:low] = np.inf
        row[high + 1 :] = np.inf
    for load in range(low, high + 1):
        table.least[bucket, j] = min(table.least[bucket, j], table.cost[bucket, j, 0, load])
