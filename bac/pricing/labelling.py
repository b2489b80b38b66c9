"""The labelling kernels: grow the labels of one direction, and join two directions into routes."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bac.pricing.completion import Completions, estimate
from bac.pricing.crew import NODES_IN_PART, OVER, add_atomically, finish_part, take_part
from bac.pricing.labels import (
    BUCKETS,
    KEYS,
    LANES,
    Graph,
    Labels,
    Memory,
    best_join,
    bucket_of,
    depth,
    dominates,
    extend,
    keys_of,
    screen,
)
from cuts.kit.jit import kernel, step

GOING_ON, DONE, FULL, STOPPED = range(4)
REPORTED_FROM = 10_000
"""A thread adds its comparisons to the shared count once it has made so many."""
ALL = 2**30


class Extent(NamedTuple):
    """Which labels to make."""

    longest: float
    checked_from: float = np.inf  # a label longer than this needs a join that costs under `below`
    below: float = 0.0  # and completion bounds, if given, must leave hope of that for any label
    width: int = ALL  # a beam: how many a node keeps in each bucket
    quota: int = ALL  # stop short of `longest` once there are this many


class Growth(NamedTuple):
    """What the threads share while they grow labels."""

    size: np.ndarray  # by node: its labels so far
    incoming: np.ndarray  # as `_list_arcs` describes them
    degree: np.ndarray
    used: np.ndarray  # the arcs that have passed a check by the other direction's labels
    reach: np.ndarray  # its one entry is the length up to which all labels are made


@kernel
def start(graph: Graph, labels: Labels, longest: float) -> Growth:
    """Make the depot's label."""
    nodes = len(graph.node)
    growth = Growth(
        np.zeros(nodes, np.int64),
        np.empty((nodes, nodes, 3), np.int32),
        np.zeros((nodes, BUCKETS), np.int64),
        np.zeros((nodes, nodes), np.bool_),
        np.full(1, longest),
    )
    root = labels.label[0, 0]
    root["cost"] = root["length"] = 0.0
    root["need"] = root["peak"] = root["broken"] = 0
    labels.bits[0, 0], labels.least[0, 0], growth.size[0] = 0, 0.0, 1
    _store(graph, labels, 0, 0, 0)
    _list_arcs(graph, growth.incoming, growth.degree)
    return growth


@kernel
def grow(
    graph: Graph,
    memory: Memory,
    labels: Labels,
    extent: Extent,
    table: Completions,
    others: Labels,
    growth: Growth,
    work: np.ndarray,
    turns: np.ndarray,
) -> None:
    """Make every undominated label in the extent, a bucket in each round. `turns[OVER]` tells the end.

    The parts of a round bring labels from earlier buckets to a few nodes each. Its last part follows the
    arcs that are shorter than a bucket.

    `work[0]` is the comparisons allowed, and `work[1]` counts them. Another thread may lower the
    allowance, to stop the kernel. `work[2]` counts the labels that are tried on an arc, and `work[3]`
    the steps of joins.
    """
    nodes, own = len(graph.node), np.zeros(len(work), np.int64)
    parts = -(-nodes // NODES_IN_PART)
    while not turns[OVER]:
        bucket, part = take_part(turns, parts)
        is_last, own[0] = part == parts, work[0] - work[1]
        first, grown = 0 if is_last else part * NODES_IN_PART, True
        stop = nodes if is_last else min(nodes, first + NODES_IN_PART)
        while grown and not turns[OVER]:
            grown = False
            for j in range(max(1, first), stop):
                short, reaching = growth.degree[j, 0], growth.degree[j, bucket]
                arcs = growth.incoming[j, :short] if is_last else growth.incoming[j, short:reaching]
                before = growth.size[j]
                status = _pull(
                    graph, memory, labels, extent, table, others, growth, own, arcs, j, bucket
                )
                if status != GOING_ON:
                    turns[OVER] = status
                    break
                grown |= is_last and growth.size[j] > before
        if is_last and not turns[OVER]:
            turns[OVER] = _close_bucket(graph, labels, extent, growth, bucket)
        if own[1] > REPORTED_FROM:
            add_atomically(work[1:], own[1])
            own[1] = 0
        finish_part(turns)
    for kind in range(1, len(work)):
        add_atomically(work[kind:], own[kind])


@step
def _close_bucket(graph: Graph, labels: Labels, extent: Extent, growth: Growth, bucket: int) -> int:
    is_last = bucket == bucket_of(graph, extent.longest)
    if not is_last and growth.size.sum() > extent.quota:
        is_last, growth.reach[0] = True, (bucket + 0.999) / BUCKETS * graph.limit
    for j in range(len(graph.node)):
        labels.ends[j, bucket : BUCKETS if is_last else bucket + 1] = growth.size[j]
    return DONE if is_last else GOING_ON


@step
def _list_arcs(graph: Graph, incoming: np.ndarray, degree: np.ndarray) -> None:
    """The arcs into each node, shortest first: their tail, their length in buckets, and a cursor.

    `degree[j, b]` is how many of them are at most b buckets long.
    """
    for j in range(len(incoming)):
        for i in range(len(incoming)):
            degree[j, bucket_of(graph, graph.length[j, i])] += graph.cost[j, i] < np.inf
        start = 0
        for bucket in range(BUCKETS):
            degree[j, bucket], start = start, start + degree[j, bucket]
        for i in range(len(incoming)):
            if graph.cost[j, i] < np.inf:
                bucket = bucket_of(graph, graph.length[j, i])
                arc = incoming[j, degree[j, bucket]]
                arc[0], arc[1], arc[2] = i, bucket, 0
                degree[j, bucket] += 1


@step
def _pull(
    graph: Graph,
    memory: Memory,
    labels: Labels,
    extent: Extent,
    table: Completions,
    others: Labels,
    growth: Growth,
    work: np.ndarray,
    incoming: np.ndarray,
    j: int,
    bucket: int,
) -> int:
    """Bring to j the labels that may arrive within the bucket. Cursors say which have come."""
    trial, count = labels.label.shape[1] - 1, growth.size
    new, new_bits = labels.label[j, trial], labels.bits[j, trial]
    settled, guided = count[j], len(table.last) > 0
    wanted = extent.below if guided else np.inf
    for arc in range(len(incoming)):
        i, buckets, cursor = incoming[arc, 0], incoming[arc, 1], incoming[arc, 2]
        end = labels.ends[i, bucket - buckets] if buckets else count[i]
        work[2] += end - cursor
        for place in range(cursor, end):
            old, old_bits = labels.label[i, place], labels.bits[i, place]
            if old["length"] + graph.length[j, i] > extent.longest:
                continue
            if guided:
                promise = estimate(graph, table, old, old_bits, i, j, wanted)
            else:
                promise = old["cost"] + graph.cost[j, i] + graph.visit_cost[j]
            if promise >= wanted or not extend(graph, memory, old, old_bits, i, j, new, new_bits):
                continue
            if new["length"] > extent.checked_from:
                work[1] += 1
                joined = best_join(
                    graph, memory, old, old_bits, i, j, others, extent.below, True, work
                )
                if joined[1] < 0:
                    continue
                growth.used[j, i] = True
            new["parent_node"], new["parent"], new["promise"] = i, place, promise
            work[1] += _insert(graph, memory, labels, count, j, settled)
            if count[j] == trial:
                return FULL
            if count[j] - settled > extent.width:
                wanted = _drop_worst(graph, labels, count, j, settled)
        incoming[arc, 2] = end
        if work[1] > work[0]:
            return STOPPED
    return GOING_ON


@step
def _drop_worst(graph: Graph, labels: Labels, count: np.ndarray, j: int, settled: int) -> float:
    """Keep the beam's width. Returns the promise of the label that went."""
    worst, chosen = -np.inf, settled
    for place in range(settled, count[j]):
        if labels.label[j, place]["promise"] > worst:
            worst, chosen = labels.label[j, place]["promise"], place
    count[j] -= 1
    _store(graph, labels, j, count[j], chosen)
    return worst


@step
def _insert(
    graph: Graph, memory: Memory, labels: Labels, count: np.ndarray, j: int, settled: int
) -> int:
    """Keep the trial label unless it is dominated. Returns the number of comparisons.

    It may displace those after `settled`, which nothing has been extended from yet.
    """
    trial, total = labels.label.shape[1] - 1, count[j]
    most, banned = keys_of(graph, labels.label[j, trial]), ~labels.bits[j, trial, 0]
    work = 1
    for block in range((total - 1) // LANES, -1, -1):
        if labels.least[j, block] > most[0]:
            break
        lanes = screen(labels, j, block, total, most, banned)
        work += 1
        while lanes:
            if dominates(graph, memory, labels, j, block * LANES + trailing_zeros(lanes), trial):
                return work
            lanes, work = lanes & (lanes - 1), work + 1
    for rival in range(total - 1, max(settled, total - 2 * LANES) - 1, -1):
        if dominates(graph, memory, labels, j, trial, rival):
            count[j] -= 1
            _store(graph, labels, j, count[j], rival)
    if count[j] % LANES == 0:
        labels.least[j, count[j] // LANES] = np.inf
    _store(graph, labels, j, trial, count[j])
    count[j] += 1
    return work


@step
def _store(graph: Graph, labels: Labels, j: int, source: int, target: int) -> None:
    labels.label[j, target] = labels.label[j, source]
    for word in range(labels.bits.shape[2]):
        labels.bits[j, target, word] = labels.bits[j, source, word]
    block, lane = divmod(target, LANES)
    keys = keys_of(graph, labels.label[j, target])
    for key in range(KEYS):
        labels.keys[j, block, key * LANES + lane] = keys[key]
    labels.first_bits[j, block, lane] = labels.bits[j, target, 0]
    earlier = labels.least[j, block - 1] if block else np.inf
    labels.least[j, block] = min(labels.least[j, block], earlier, keys[0])


@kernel
def join(
    graph: Graph,
    memory: Memory,
    forward: Labels,
    backward: Labels,
    table: Completions,
    half: float,
    below: float,
    most: int,
    work: np.ndarray,
    part: int,
    parts: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest routes under `below`: their costs, and their stations padded with -1.

    Forward is the direction of `graph`, and the stations come in its order.
    Each route is joined once: on the arc that passes the length `half`, or else on its last.
    An arc gives only its best route, which spreads the columns over the network. The arcs are shared out
    among so many `parts`.
    """
    cost, link = np.full(most, below), np.zeros((most, 4), np.int64)
    worst, own = 0, np.zeros(len(work), np.int64)
    for j in range(part, len(graph.node), parts):
        for i in range(len(graph.node)):
            if graph.cost[j, i] == np.inf or work[1] > work[0]:
                continue
            best = cost[worst]
            own[2] += forward.ends[i, BUCKETS - 1]
            for place in range(forward.ends[i, BUCKETS - 1] - 1, -1, -1):
                label = forward.label[i, place]
                if j == 0 or label["length"] + graph.length[j, i] > half:
                    bits = forward.bits[i, place]
                    if len(table.last) and estimate(graph, table, label, bits, i, j, best) >= best:
                        continue
                    best, other = best_join(
                        graph, memory, label, bits, i, j, backward, best, False, own
                    )
                    if other >= 0:
                        link[worst, 0], link[worst, 1], link[worst, 2] = i, place, j
                        link[worst, 3] = other
            if best < cost[worst]:
                cost[worst] = best
                for k in range(most):
                    worst = k if cost[k] > cost[worst] else worst
    add_atomically(work[2:], own[2])
    add_atomically(work[3:], own[3])

    longest = 1
    for k in range(most):
        stops = depth(forward, link[k, 0], link[k, 1]) + depth(backward, link[k, 2], link[k, 3])
        longest = max(longest, stops)
    stations = np.full((most, longest), -1, np.int32)
    for k in range(most):
        first_half = depth(forward, link[k, 0], link[k, 1])
        _trace(graph, forward, link[k, 0], link[k, 1], stations[k], first_half - 1, -1)
        _trace(graph, backward, link[k, 2], link[k, 3], stations[k], first_half, 1)
    return cost, stations


@step
def _trace(
    graph: Graph, labels: Labels, node: int, place: int, stations: np.ndarray, at: int, way: int
) -> None:
    while node:
        stations[at] = graph.node[node]
        label = labels.label[node, place]
        node, place, at = label["parent_node"], label["parent"], at + way
