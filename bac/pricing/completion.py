"""Completion bounds: no route can be finished, from a station, for less than this table says.

The labels of one direction give the short ends of routes exactly. A dynamic programme carries them
on to every length, by station, step of length, load and a small memory. It relaxes the middle of the
route only: lengths are rounded down, loads are told apart only as far as `cells.py` does, and a
station remembers just its nearest few and its costliest subset rows. Each of these admits more
routes or lowers their cost, so the table bounds the labels of the other direction from below.

A *toll* wins back most of what the rounding loses. The table charges it for each unit of true length,
and a label is refunded it for all the length that it has left. No route pays more than the refund.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bac.pricing.cells import Cells
from bac.pricing.labels import Graph, Labels, Memory
from cuts.kit.jit import VECTOR, kernel, lower, step

BUCKETS = 192
MOST_PASSES = 6


class Completions(NamedTuple):
    """Costs from the arrival at a node. A state is the label's bits that the node watches."""

    cost: np.ndarray  # [bucket of the length left, node, state, cell], in single precision
    least: np.ndarray  # [bucket, node]
    last: np.ndarray  # [node]: no route has more buckets left
    watched: np.ndarray  # [node, place]: a bit of a label
    places: np.ndarray  # [node]: how many it watches
    surviving: np.ndarray  # [to, from]: the state with every bit that the arc keeps
    cells: Cells
    toll: float  # for a unit of length
    error: float  # more than rounding can have added to a cost


class Detail(NamedTuple):
    """How many bits a node watches. Each one doubles the cost of the table."""

    stations: int
    subset_rows: int  # stations take the place of those that a node lacks
    broken: bool = False  # it follows the room that broken bikes take, at ten times the cost
    buckets: int = BUCKETS


def rounding_error(graph: Graph, memory: Memory) -> float:
    """Single precision errs by 6e-8 of each running sum, and there are two for each station."""
    arcs = np.abs(np.where(np.isfinite(graph.cost), graph.cost, 0))
    visits = np.abs(graph.visit_cost[np.isfinite(graph.visit_cost)]).sum()
    size = arcs[1:].max(axis=1, initial=0).sum() + visits + graph.load_price * graph.capacity
    size += memory.penalty[64 * memory.station_words :].sum()
    return 1.2e-7 * len(graph.node) * float(size)


def table_shape(cells: Cells, detail: Detail) -> tuple[int, int, int, int]:
    """A spare state keeps the nodes of a narrow table from contending for the same cache lines."""
    nodes, width = cells.after.shape
    states = 2 ** (detail.stations + detail.subset_rows)
    return detail.buckets, nodes, states + (not detail.broken), width


def empty_completions(
    store: np.ndarray, cells: Cells, detail: Detail, toll: float, error: float
) -> Completions:
    shape, nodes = table_shape(cells, detail), len(cells.after)
    return Completions(
        cost=store[: np.prod(shape)].reshape(shape),
        least=np.empty(shape[:2], np.float32),
        last=np.empty(nodes, np.int64),
        watched=np.empty((nodes, detail.stations + detail.subset_rows), np.int64),
        places=np.zeros(nodes, np.int64),
        surviving=np.empty((nodes, nodes), np.int64),
        cells=cells,
        toll=toll,
        error=error,
    )


NO_CELLS = Cells(np.zeros(1, np.int64), np.zeros((0, VECTOR), np.uint16), 0, False)
NO_COMPLETIONS = empty_completions(np.empty(0, np.float32), NO_CELLS, Detail(0, 0), 0.0, 0.0)


@step
def _lower(target: np.ndarray, source: np.ndarray, extra: float) -> None:
    """`target = minimum(target, source + extra)`, as far as both go."""
    for start in range(0, min(len(target), len(source)), VECTOR):
        lower(target[start:], source[start:], extra)


@step
def _states(table: Completions, j: int) -> int:
    return 1 << table.places[j]


@step
def _bucket_of(graph: Graph, table: Completions, length: float) -> int:
    return min(int(length / graph.limit * len(table.least)), len(table.least) - 1)


@step
def estimate(
    graph: Graph, table: Completions, label: np.void, bits: np.ndarray, i: int, j: int, below: float
) -> float:
    """No route of this label at i and the arc to j costs less. Rough, from `below` up."""
    room = graph.limit - label["length"] - graph.length[j, i]
    if room < 0:
        return np.inf
    bucket = min(_bucket_of(graph, table, room), table.last[j])
    base = label["cost"] - graph.load_price * label["need"] + graph.cost[j, i] - table.error
    base -= table.toll * room
    if base + table.least[bucket, j] >= below:
        return base + table.least[bucket, j]
    cost = table.cost[bucket, j, _state(table, bits, j) & table.surviving[j, i]]
    best, cells = np.float32(np.inf), table.cells
    if not cells.most:
        return base + cost[0]
    loads = range(label["need"], graph.capacity - label["peak"] + 1)
    if len(cells.first) > 1:
        first = cells.first[label["peak"] if cells.by_peak else label["broken"]]
        for load in loads:
            best = min(best, cost[first + load])
        return base + best
    # The rest of the route would also fit if the broken bikes on board were usable ones.
    broken, refund = label["broken"], np.float32(graph.load_price * label["broken"])
    for load in loads:
        best = min(best, max(cost[load], cost[load + broken] - refund))
    return base + best


@step
def _has(bits: np.ndarray, bit: int) -> bool:
    return bits[bit >> 6] >> np.uint64(bit & 63) & np.uint64(1) != 0


@step
def _state(table: Completions, bits: np.ndarray, j: int) -> int:
    state = 0
    for k in range(table.places[j]):
        state |= int(_has(bits, table.watched[j, k])) << k
    return state


@kernel
def complete(
    graph: Graph, memory: Memory, labels: Labels, known: float, detail: Detail, table: Completions
) -> bool:
    """Fill the table from all the labels of this graph up to the length `known`.

    The graph's arcs include the toll. False if a cycle shorter than a bucket keeps lowering it.
    """
    nodes, states = len(graph.node), 1 << table.watched.shape[1]
    steps, moves = np.empty((nodes, nodes), np.int64), np.empty((nodes, nodes, states), np.int16)
    plain, crowded = np.empty((nodes, nodes), np.bool_), np.zeros(nodes, np.bool_)
    onward = np.full((states + 1, table.cost.shape[3] + VECTOR), np.inf, np.float32)
    seeded = _bucket_of(graph, table, known)
    for j in range(nodes):
        table.last[j] = _bucket_of(graph, table, max(0.0, graph.limit - graph.rest[j]))
        if j:
            _watch_subset_rows(graph, memory, table, j, detail.subset_rows)
            _watch_stations(graph, memory, table, j, table.watched.shape[1] - table.places[j])
        for i in range(nodes):
            table.surviving[j, i] = _state(table, memory.kept[graph.node[j], graph.node[i]], j)
    for j in range(nodes):
        _seed(graph, memory, labels, table, j, min(seeded, table.last[j]))
        for i in range(nodes):
            steps[j, i] = _bucket_of(graph, table, graph.length[j, i])
            if graph.cost[j, i] < np.inf:
                crowded[j] |= steps[j, i] == 0 and i > 0
                plain[j, i] = _list_moves(graph, memory, table, j, i, moves[j, i])

    for bucket in range(seeded, len(table.least)):
        for j in range(nodes):
            if seeded < bucket <= table.last[j]:
                _repeat(table, j, bucket)
        for sweep in range(MOST_PASSES + 1):
            lowered = False
            for j in range(1, nodes):
                if bucket <= table.last[j] and (sweep == 0 or crowded[j]):
                    _gather(graph, table, j, bucket, steps[j], moves[j], plain[j], onward)
                    cost = table.cost[bucket, j, : _states(table, j)]
                    if sweep:
                        before = cost.copy()
                    _visit(graph, memory, table, j, bucket, onward)
                    lowered |= sweep == 0 or bool((cost < before).any())
            if not lowered:
                break
        if lowered:
            return False
    return True


@kernel
def _watch_stations(graph: Graph, memory: Memory, table: Completions, j: int, most: int) -> None:
    """Of the stations that a label at j remembers, those with the cheapest arcs to or from it."""
    worth = np.full(len(memory.penalty), -np.inf)
    for i in range(1, len(graph.node)):
        bit = graph.node[i] - memory.first_station
        if i != j and _has(memory.kept[graph.node[j], 0], bit):
            worth[bit] = -min(graph.cost[j, i], graph.cost[i, j])
    _watch(table, j, worth, most)


@kernel
def _watch_subset_rows(graph: Graph, memory: Memory, table: Completions, j: int, most: int) -> None:
    """Of the rows whose memory leads to j, those with the highest penalties."""
    worth = np.full(len(memory.penalty), -np.inf)
    for bit in range(64 * memory.station_words, len(worth)):
        for i in range(1, len(graph.node)):
            if graph.cost[i, j] < np.inf and _has(memory.kept[graph.node[j], graph.node[i]], bit):
                worth[bit] = memory.penalty[bit]
    _watch(table, j, worth, most)


@kernel
def _watch(table: Completions, j: int, worth: np.ndarray, most: int) -> None:
    for _ in range(most):
        bit = worth.argmax()
        if worth[bit] > -np.inf:
            table.watched[j, table.places[j]], worth[bit] = bit, -np.inf
            table.places[j] += 1


@step
def _list_moves(
    graph: Graph, memory: Memory, table: Completions, j: int, i: int, moves: np.ndarray
) -> bool:
    """The state at i after each state at j, or -1 if it bars i. Returns whether all are the same."""
    moves[0], plain = _state(table, memory.own[graph.node[j]], i) & table.surviving[i, j], True
    for k in range(table.places[j]):
        flipped, bars = 0, i > 0 and table.watched[j, k] == graph.node[i] - memory.first_station
        for place in range(table.places[i]):
            flipped |= int(table.watched[i, place] == table.watched[j, k]) << place
        flipped &= table.surviving[i, j]
        plain &= not bars and flipped == 0
        for state in range(1 << k):
            moves[state + (1 << k)] = -1 if bars or moves[state] < 0 else moves[state] ^ flipped
    return plain


@step
def _seed(
    graph: Graph, memory: Memory, labels: Labels, table: Completions, j: int, last: int
) -> None:
    """Enter a node's labels, each for every bucket up to `last`, state and load that it suits."""
    cost, states = table.cost, _states(table, j)
    for bucket in range(last + 1):
        table.least[bucket, j] = np.inf
        cost[bucket, j, :states] = np.inf
    for place in range(labels.ends[j, -1]):
        label = labels.label[j, place]
        bucket = min(_bucket_of(graph, table, label["length"]), last)
        row = cost[bucket, j, states - 1 - _state(table, labels.bits[j, place], j)]
        paid = label["cost"] + table.toll * label["length"]
        table.least[bucket, j] = min(table.least[bucket, j], paid)
        _enter(graph, table.cells, label, paid, row)
    for bucket in range(last + 1):
        for k in range(table.places[j] if table.least[bucket, j] < np.inf else 0):
            for state in range(states):
                if state >> k & 1:  # a label that has the bit too pays its penalty
                    clear, held = cost[bucket, j, state - (1 << k)], cost[bucket, j, state]
                    _lower(held, clear, memory.penalty[table.watched[j, k]])
                    _lower(clear, held, 0)
        if bucket:
            _carry(table, j, bucket)


@step
def _enter(graph: Graph, cells: Cells, label: np.void, paid: float, row: np.ndarray) -> None:
    """In each cell that it can be joined to. The tests are those of `best_join`."""
    if not cells.most:
        row[0] = min(row[0], np.float32(paid))
        return
    for level in range(len(cells.first)):
        taken = level + label["peak"]
        if cells.by_peak:
            taken = max(label["peak"], level + label["broken"])
        fitting = row[cells.first[level] + label["need"] :]
        for spare in range(graph.capacity - taken - label["need"] + 1):
            fitting[spare] = min(fitting[spare], np.float32(paid + graph.load_price * spare))


@step
def _carry(table: Completions, j: int, bucket: int) -> None:
    """What fits in less length fits in more."""
    table.least[bucket, j] = min(table.least[bucket, j], table.least[bucket - 1, j])
    for state in range(_states(table, j)):
        _lower(table.cost[bucket, j, state], table.cost[bucket - 1, j, state], 0)


@step
def _repeat(table: Completions, j: int, bucket: int) -> None:
    """Start an empty bucket as a copy of the one before it."""
    table.least[bucket, j] = table.least[bucket - 1, j]
    for state in range(_states(table, j)):
        row, before = table.cost[bucket, j, state], table.cost[bucket - 1, j, state]
        for cell in range(len(row)):
            row[cell] = before[cell]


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
    states, shared = _states(table, j), onward[-1]
    onward[:states] = shared[:] = np.inf
    for i in range(len(steps)):
        left = min(bucket - steps[i], table.last[i])
        if left < 0 or graph.cost[j, i] + table.least[left, i] == np.inf:
            continue
        if plain[i]:
            _lower(shared, table.cost[left, i, moves[i, 0]], graph.cost[j, i])
            continue
        for state in range(states):
            if moves[i, state] >= 0:
                _lower(onward[state], table.cost[left, i, moves[i, state]], graph.cost[j, i])
    for state in range(states):
        _lower(onward[state], shared, 0)


@step
def _visit(
    graph: Graph, memory: Memory, table: Completions, j: int, bucket: int, onward: np.ndarray
) -> None:
    """Put the visit to j before the ways on from it."""
    after, visited = table.cells.after[j], _state(table, memory.own[graph.node[j]], j)
    for state in range(_states(table, j)):
        row, ways = table.cost[bucket, j, state], onward[state]
        cost, again = graph.visit_cost[j], state & visited
        while again:
            cost += memory.penalty[table.watched[j, trailing_zeros(again)]]
            again &= again - 1
        for cell in range(len(row)):
            offer = ways[after[cell]] + np.float32(cost)
            row[cell] = offer if offer < row[cell] else row[cell]
    for load in range(table.cells.most + 1):
        table.least[bucket, j] = min(table.least[bucket, j], table.cost[bucket, j, 0, load])
