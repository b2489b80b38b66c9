"""Completion bounds: no route can be finished, from a station, for less than this table says.

The labels of one direction give the short ends of routes exactly. A dynamic programme carries them
on to every length, by station, step of length, load and a small memory. It relaxes the middle of the
route only: lengths are rounded down, loads are told apart only as far as its cells do, and a
station remembers just its nearest few and its costliest subset rows. Each of these admits more
routes or lowers their cost, so the table bounds the labels of the other direction from below.

A *toll* wins back most of what the rounding loses. The table charges it for each unit of true length,
and a label is refunded it for all the length that it has left. No route pays more than the refund.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bac.pricing.crew import NODES_IN_PART, OVER, finish_part, take_part
from bac.pricing.labels import Cells, Graph, Labels, Memory
from cuts.kit.jit import VECTOR, kernel, lower, step

BUCKETS = 192
MOST_PASSES = 7
FILLED, CYCLING = 1, 2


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
    """Bound a table's error. Single precision errs by 6e-8 of each running sum, two for each station."""
    arcs = np.abs(np.where(np.isfinite(graph.cost), graph.cost, 0))
    visits = np.abs(graph.visit_cost[np.isfinite(graph.visit_cost)]).sum()
    size = arcs[1:].max(axis=1, initial=0).sum() + visits + graph.load_price * graph.capacity
    size += memory.penalty[64 * memory.station_words :].sum()
    return 1.2e-7 * len(graph.node) * float(size)


def table_shape(cells: Cells, detail: Detail) -> tuple[int, int, int, int]:
    """Give a table's shape. A spare state keeps narrow tables' nodes off each other's cache lines."""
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
    """Set `target = minimum(target, source + extra)`, as far as both go."""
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
    """Bound the cost of any route of this label at i and the arc to j. It is rough from `below` up."""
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


class Moves(NamedTuple):
    """What each arc [to, from] does to a bucket and to a state."""

    buckets: np.ndarray
    state: np.ndarray  # [to, from, state], as `_list_moves` describes it
    is_plain: np.ndarray  # it leads to the same state from each
    has_short: np.ndarray  # [to]: an arc from a station is shorter than a bucket


def empty_moves(table: Completions) -> Moves:
    arcs, states = table.surviving.shape, 1 << table.watched.shape[1]
    return Moves(
        np.empty(arcs, np.int64),
        np.empty((*arcs, states), np.int16),
        np.empty(arcs, bool),
        np.zeros(arcs[0], bool),
    )


@kernel
def complete(
    graph: Graph,
    memory: Memory,
    labels: Labels,
    known: float,
    detail: Detail,
    table: Completions,
    moves: Moves,
    turns: np.ndarray,
) -> None:
    """Fill the table from all the labels of this graph up to the length `known`.

    Two rounds prepare each node, and each further one fills a bucket. The graph's arcs include the toll.
    `turns[OVER]` ends as FILLED, unless a cycle shorter than a bucket keeps lowering the table.
    """
    nodes, seeded = len(graph.node), _bucket_of(graph, table, known)
    onward = np.full((table.cost.shape[2] + 1, table.cost.shape[3] + VECTOR), np.inf, np.float32)
    worth, parts = np.empty(len(memory.penalty)), -(-nodes // NODES_IN_PART)
    while not turns[OVER]:
        round_, part = take_part(turns, parts)
        bucket, first = seeded + round_ - 2, part * NODES_IN_PART
        if part < parts and not turns[OVER]:
            for j in range(first, min(nodes, first + NODES_IN_PART)):
                if round_ == 0:
                    _watch_bits(graph, memory, table, j, detail.subset_rows, worth)
                elif round_ == 1:
                    _seed(
                        graph,
                        memory,
                        labels,
                        table,
                        j,
                        min(seeded, table.last[j]) if j else table.last[j],
                    )
                    _list_arcs(graph, memory, table, moves, j)
                elif j and bucket <= table.last[j]:
                    if bucket > seeded:
                        _repeat(table, j, bucket)
                    _relax(graph, memory, table, moves, j, bucket, False, onward)
        elif round_ >= 2 and not turns[OVER]:
            if not _settle(graph, memory, table, moves, bucket, onward):
                turns[OVER] = CYCLING
            elif bucket == len(table.least) - 1:
                turns[OVER] = FILLED
        finish_part(turns)


@step
def _settle(
    graph: Graph, memory: Memory, table: Completions, moves: Moves, bucket: int, onward: np.ndarray
) -> bool:
    """Follow the arcs that stay within the bucket, until they lower nothing. False if they go on."""
    for _ in range(MOST_PASSES):
        lowered = False
        for j in range(1, len(graph.node)):
            if moves.has_short[j] and bucket <= table.last[j]:
                lowered |= _relax(graph, memory, table, moves, j, bucket, True, onward)
        if not lowered:
            return True
    return False


@step
def _watch_bits(
    graph: Graph, memory: Memory, table: Completions, j: int, rows: int, worth: np.ndarray
) -> None:
    """Watch the costliest subset rows that reach j, and then the nearest stations that it remembers."""
    table.last[j] = _bucket_of(graph, table, max(0.0, graph.limit - graph.rest[j]))
    others, kept = range(1, len(graph.node) if j else 0), memory.kept[graph.node[j]]
    worth[:] = -np.inf
    for bit in range(64 * memory.station_words, len(worth)):
        for i in others:
            if graph.cost[i, j] < np.inf and _has(kept[graph.node[i]], bit):
                worth[bit] = memory.penalty[bit]
    _watch(table, j, worth, rows)
    worth[:] = -np.inf
    for i in others:
        bit = graph.node[i] - memory.first_station
        if i != j and _has(kept[0], bit):
            worth[bit] = -min(graph.cost[j, i], graph.cost[i, j])
    _watch(table, j, worth, table.watched.shape[1] - table.places[j])
    for i in range(len(graph.node)):
        table.surviving[j, i] = _state(table, memory.kept[graph.node[j], graph.node[i]], j)


@step
def _list_arcs(graph: Graph, memory: Memory, table: Completions, moves: Moves, j: int) -> None:
    for i in range(len(graph.node)):
        moves.buckets[j, i] = _bucket_of(graph, table, graph.length[j, i])
        if graph.cost[j, i] < np.inf:
            moves.has_short[j] |= moves.buckets[j, i] == 0 and i > 0
            moves.is_plain[j, i] = _list_moves(graph, memory, table, j, i, moves.state[j, i])


@step
def _watch(table: Completions, j: int, worth: np.ndarray, most: int) -> None:
    for _ in range(most):
        bit = 0
        for other in range(len(worth)):
            bit = other if worth[other] > worth[bit] else bit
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
    """Enter a label in each cell that it can be joined to. The tests are those of `best_join`."""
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
def _relax(
    graph: Graph,
    memory: Memory,
    table: Completions,
    moves: Moves,
    j: int,
    bucket: int,
    by_short: bool,
    onward: np.ndarray,
) -> bool:
    """Lower a node's bucket by its short arcs, or by its others. Returns whether a cost has fallen."""
    _gather(graph, table, moves, j, bucket, by_short, onward)
    return _visit(graph, memory, table, j, bucket, onward)


@step
def _gather(
    graph: Graph,
    table: Completions,
    moves: Moves,
    j: int,
    bucket: int,
    by_short: bool,
    onward: np.ndarray,
) -> None:
    """Find the least cost on from j, for each state. The last row holds what all states share."""
    states, shared = _states(table, j), onward[-1]
    onward[:states] = shared[:] = np.inf
    for i in range(len(graph.node)):
        left, after = min(bucket - moves.buckets[j, i], table.last[i]), moves.state[j, i]
        if left < 0 or by_short != (moves.buckets[j, i] == 0 and i > 0):
            continue
        if graph.cost[j, i] + table.least[left, i] == np.inf:
            continue
        if moves.is_plain[j, i]:
            _lower(shared, table.cost[left, i, after[0]], graph.cost[j, i])
            continue
        for state in range(states):
            if after[state] >= 0:
                _lower(onward[state], table.cost[left, i, after[state]], graph.cost[j, i])
    for state in range(states):
        _lower(onward[state], shared, 0)


@step
def _visit(
    graph: Graph, memory: Memory, table: Completions, j: int, bucket: int, onward: np.ndarray
) -> bool:
    """Put the visit to j before the ways on from it. Returns whether a cost has fallen."""
    lowered = False
    after, visited = table.cells.after[j], _state(table, memory.own[graph.node[j]], j)
    for state in range(_states(table, j)):
        row, ways = table.cost[bucket, j, state], onward[state]
        cost, again = graph.visit_cost[j], state & visited
        while again:
            cost += memory.penalty[table.watched[j, trailing_zeros(again)]]
            again &= again - 1
        for cell in range(len(row)):
            offer = ways[after[cell]] + np.float32(cost)
            lowered |= offer < row[cell]
            row[cell] = offer if offer < row[cell] else row[cell]
    for load in range(table.cells.most + 1):
        table.least[bucket, j] = min(table.least[bucket, j], table.cost[bucket, j, 0, load])
    return lowered
