"""The labelling kernels: grow the labels of one direction, and join two directions into routes."""

import numpy as np

from bac.methods.branch_price_cut.labels import (
    BUCKETS,
    Graph,
    Labels,
    Memory,
    best_join,
    bucket_of,
    dominates,
    extend,
)
from cuts.jit import kernel, step

DONE, FULL, STOPPED = 0, 1, 2


@kernel
def grow(
    graph: Graph,
    memory: Memory,
    labels: Labels,
    level: int,
    free_until: float,
    others: Labels,
    below: float,
    used: np.ndarray,
    work: np.ndarray,
) -> int:
    """Make every undominated label up to the length `free_until`.

    If `below` is finite, go on from there with the labels that `others` can finish for less than
    that, and mark their arcs in `used`. `work[0]` is the comparisons allowed, and `work[1]` counts
    them. Another thread may zero the allowance.
    """
    nodes = len(graph.node)
    count, cursor = np.zeros(nodes, np.int64), np.zeros((nodes, nodes), np.int64)
    _start(labels, count)
    last = BUCKETS - 1 if below > -np.inf else bucket_of(graph, max(free_until, 0.0))
    for bucket in range(BUCKETS):
        grown = bucket <= last
        while grown:  # again, for arcs shorter than a bucket
            grown = False
            for j in range(1, nodes):
                before = count[j]
                status = _pull(
                    graph, memory, labels, level, free_until, others, below, used, work,
                    count, cursor, j, bucket,
                )  # fmt: skip
                if status != DONE:
                    return status
                grown |= count[j] > before
        for j in range(nodes):
            labels.ends[j, bucket] = count[j]
    return DONE


@step
def _start(labels: Labels, count: np.ndarray) -> None:
    root = labels.label[0, 0]
    root["cost"] = root["least"] = root["length"] = 0.0
    root["need"] = root["peak"] = root["broken"] = 0
    for word in range(labels.bits.shape[2]):
        labels.bits[0, 0, word] = 0
    count[0] = 1


@step
def _pull(
    graph: Graph,
    memory: Memory,
    labels: Labels,
    level: int,
    free_until: float,
    others: Labels,
    below: float,
    used: np.ndarray,
    work: np.ndarray,
    count: np.ndarray,
    cursor: np.ndarray,
    j: int,
    bucket: int,
) -> int:
    """Bring to j the labels that may arrive within the bucket. `cursor` says which have come."""
    trial = labels.label.shape[1] - 1
    new, new_bits = labels.label[j, trial], labels.bits[j, trial]
    settled = count[j]
    for i in range(len(count)):
        if cursor[j, i] == count[i] or graph.cost[j, i] == np.inf:
            continue
        source_bucket = bucket - bucket_of(graph, graph.length[j, i])
        if source_bucket < 0:
            continue
        end = count[i] if source_bucket == bucket else labels.ends[i, source_bucket]
        for place in range(cursor[j, i], end):
            old, old_bits = labels.label[i, place], labels.bits[i, place]
            if not extend(graph, memory, old, old_bits, i, j, new, new_bits):
                continue
            if new["length"] > free_until:
                if best_join(graph, memory, old, old_bits, i, j, others, below, True)[1] < 0:
                    continue
                used[j, i] = True
            new["parent_node"], new["parent"] = i, place
            work[1] += 1 + _insert(graph, memory, labels, level, count, j, settled)
            if count[j] == trial:
                return FULL
        cursor[j, i] = end
        if work[1] > work[0]:
            return STOPPED
    for place in range(settled, count[j]):
        earlier = labels.label[j, place - 1]["least"] if place else np.inf
        labels.label[j, place]["least"] = min(earlier, labels.label[j, place]["cost"])
    return DONE


@step
def _insert(
    graph: Graph, memory: Memory, labels: Labels, level: int, count: np.ndarray, j: int, settled: int
) -> int:
    """Keep the trial label unless it is dominated. Returns the number of comparisons.

    It may displace those after `settled`, which nothing has been extended from yet.
    """
    trial, total = labels.label.shape[1] - 1, count[j]
    cost = labels.label[j, trial]["cost"]
    place = total - 1
    while place >= settled or (place >= 0 and labels.label[j, place]["least"] <= cost):
        if dominates(graph, memory, labels, j, place, trial, level):
            return total - place
        place -= 1
    for rival in range(total - 1, settled - 1, -1):
        if dominates(graph, memory, labels, j, trial, rival, level):
            count[j] -= 1
            _move(labels, j, count[j], rival)
    _move(labels, j, trial, count[j])
    count[j] += 1
    return 2 * total - settled - place


@step
def _move(labels: Labels, j: int, source: int, target: int) -> None:
    labels.label[j, target] = labels.label[j, source]
    for word in range(labels.bits.shape[2]):
        labels.bits[j, target, word] = labels.bits[j, source, word]


@kernel
def join(
    graph: Graph,
    memory: Memory,
    forward: Labels,
    backward: Labels,
    half: float,
    below: float,
    most: int,
    work: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest routes under `below`: their costs, and their stations padded with -1.

    Each route is joined once: on the arc that passes the length `half`, or else on its last.
    An arc gives only its best route, which spreads the columns over the network.
    """
    cost, link = np.full(most, below), np.zeros((most, 4), np.int64)
    worst = 0
    for j in range(len(graph.node)):
        for i in range(len(graph.node)):
            if graph.cost[j, i] == np.inf or work[1] > work[0]:
                continue
            best = cost[worst]
            for place in range(forward.ends[i, BUCKETS - 1] - 1, -1, -1):
                label = forward.label[i, place]
                if j == 0 or label["length"] + graph.length[j, i] > half:
                    bits = forward.bits[i, place]
                    best, other = best_join(graph, memory, label, bits, i, j, backward, best, False)
                    if other >= 0:
                        link[worst, 0], link[worst, 1], link[worst, 2] = i, place, j
                        link[worst, 3] = other
            if best < cost[worst]:
                cost[worst] = best
                for k in range(most):
                    worst = k if cost[k] > cost[worst] else worst

    longest = 1
    for k in range(most):
        stops = _depth(forward, link[k, 0], link[k, 1]) + _depth(backward, link[k, 2], link[k, 3])
        longest = max(longest, stops)
    stations = np.full((most, longest), -1, np.int32)
    for k in range(most):
        first_half = _depth(forward, link[k, 0], link[k, 1])
        _trace(graph, forward, link[k, 0], link[k, 1], stations[k], first_half - 1, -1)
        _trace(graph, backward, link[k, 2], link[k, 3], stations[k], first_half, 1)
    return cost, stations


@step
def _depth(labels: Labels, node: int, place: int) -> int:
    depth = 0
    while node:
        label = labels.label[node, place]
        node, place, depth = label["parent_node"], label["parent"], depth + 1
    return depth


@step
def _trace(
    graph: Graph, labels: Labels, node: int, place: int, stations: np.ndarray, at: int, way: int
) -> None:
    while node:
        stations[at] = graph.node[node]
        label = labels.label[node, place]
        node, place, at = label["parent_node"], label["parent"], at + way
