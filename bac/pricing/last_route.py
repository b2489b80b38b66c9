"""Complete a plan whose routes are all listed but one. That one visits the stations that they leave.

So a list needs to reach only half of the gap: a plan within the gap has at most one route beyond that.
"""

from functools import partial

import numpy as np

from bac.pricing.crew import Crew
from bac.pricing.labels import LABEL, Graph, Memory, extend
from bac.pricing.partition import Pool, apart, sorted_by_loss
from cuts.kit.jit import kernel, step
from cuts.kit.work import Step, count, steps_left

MOST_LEFTOVERS = 300_000


def leftovers(
    pool: Pool, is_station: np.ndarray, sizes: range, slack: float, work: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Find the stations that so many routes can leave, if their losses sum to under `slack`.

    Returns each set as flags, and the least that those routes cost. None if the work runs out.
    """
    work = min(work, steps_left(Step.PARTITION))
    _, pool, bits = sorted_by_loss(pool, len(is_station))
    served, cost = np.empty((MOST_LEFTOVERS, bits.shape[1]), np.uint64), np.empty(MOST_LEFTOVERS)
    found, spent = _combine(pool, bits, sizes.start, sizes[-1], slack, float(work), served, cost)
    count(Step.PARTITION, spent)
    if spent > work or found == MOST_LEFTOVERS:
        return None
    order = np.argsort(cost[:found], kind="stable")
    sets, first = np.unique(served[order], axis=0, return_index=True)
    flags = np.unpackbits(sets.view(np.uint8), axis=1, count=len(is_station), bitorder="little")
    return is_station & (flags == 0), cost[order[first]]


@kernel
def _combine(
    pool: Pool,
    bits: np.ndarray,
    fewest: int,
    most: int,
    slack: float,
    work: float,
    served: np.ndarray,
    cost: np.ndarray,
) -> tuple[int, int]:
    """Take routes in order of loss, so that each one still to come loses at least as much as the last."""
    size = len(pool.cost)
    fitting, total = np.empty((most + 1, size), np.int32), np.full(most + 1, size)
    cursor, lost = np.zeros(most + 1, np.int64), np.zeros(most + 1)
    union, paid = np.zeros((most + 1, bits.shape[1]), np.uint64), np.zeros(most + 1)
    fitting[0], depth, found, spent = np.arange(size), 0, 0, 0
    while depth >= 0 and spent <= work and found < len(cost):
        place, room = cursor[depth], slack - lost[depth]
        if place == 0 and depth >= fewest:
            served[found], cost[found] = union[depth], paid[depth]
            found += 1
        here = fitting[depth, place : total[depth]]
        if depth == most or not len(here) or pool.loss[here[0]] * max(1, fewest - depth) >= room:
            depth -= 1
            continue
        route, cursor[depth] = here[0], place + 1
        depth += 1
        cursor[depth], lost[depth] = 0, lost[depth - 1] + pool.loss[route]
        union[depth], paid[depth] = (
            union[depth - 1] | bits[route],
            paid[depth - 1] + pool.cost[route],
        )
        if depth < most:
            total[depth], seen = apart(pool, bits, here[1:], route, room, fitting[depth])
            spent += seen
        spent += 100
    return found, spent


def cheapest_through(
    graph: Graph, sets: np.ndarray, below: np.ndarray, work: float, crew: Crew
) -> tuple[np.ndarray | None, int]:
    """Find the cheapest route of a forward graph through each set, where it costs under `below`.

    The sets are flags on the network's nodes. Returns the routes or None, and the work that they took.
    """
    work, size = min(work, steps_left(Step.PARTITION)), sets.sum(axis=1)
    reached = (size > 0) & (sets[:, graph.node].sum(axis=1) == size)
    nodes = 1 + graph.node.max()
    kept, own = np.zeros((nodes, nodes, 0), np.uint64), np.zeros((nodes, 0), np.uint64)
    flags = sets[reached][:, graph.node].copy()
    routes = np.full((reached.sum(), size.max(initial=1)), -1, np.int32)
    shared = graph, Memory(kept, own, np.zeros(0), 0, 0), flags, below[reached], routes, float(work)
    spent = sum(crew.run(partial(_cheapest_through, *shared)))
    count(Step.PARTITION, spent)
    return routes[routes[:, 0] >= 0] if spent <= work else None, spent


@kernel
def _cheapest_through(
    graph: Graph,
    no_memory: Memory,
    sets: np.ndarray,
    below: np.ndarray,
    routes: np.ndarray,
    work: float,
    part: int,
    parts: int,
) -> int:
    """Try the orders of each set depth first. `path` has the depot, the stations visited, and the rest."""
    label, no_bits = np.zeros(1 + routes.shape[1], LABEL), np.zeros(0, np.uint64)
    cursor, nearest, spent = np.zeros(len(label), np.int64), np.empty(len(label)), 0
    cost, length = np.empty(len(label)), np.empty(len(label))  # by depth, but for the next arc
    for number in range(part, len(sets), parts):
        path = np.append(0, np.flatnonzero(sets[number]))
        depth, cursor[0], best = 0, 0, below[number]
        while depth >= 0 and spent <= work:
            here, rest, place = label[depth], path[depth + 1 :], cursor[depth]
            if place == 0:
                cost[depth] = _least_cost(graph, here, rest, nearest)
                length[depth] = here["length"] + _least_path(graph.length, rest, nearest)
                spent += 20 + len(rest) ** 2
            elif len(rest):
                rest[0], rest[place - 1] = rest[place - 1], rest[0]  # the last try is undone
            if place == max(1, len(rest)):
                depth -= 1
                continue
            cursor[depth] += 1
            if len(rest):
                rest[0], rest[place] = rest[place], rest[0]
            i, j = path[depth], rest[0] if len(rest) else 0
            least = cost[depth] + graph.cost[j, i]
            if least >= best or length[depth] + graph.length[j, i] > graph.limit:
                continue
            if j == 0:
                best, routes[number, :depth] = least, graph.node[path[1:]]
            elif extend(graph, no_memory, here, no_bits, i, j, label[depth + 1], no_bits):
                depth += 1
                cursor[depth] = 0
    return spent


@step
def _least_cost(graph: Graph, label: np.void, rest: np.ndarray, nearest: np.ndarray) -> float:
    """Bound the routes that go on from this label through `rest`, but for the next arc.

    Whatever their order, those stations change the load by the same amount.
    """
    cost, need, peak, broken = label["cost"], label["need"], label["peak"], label["broken"]
    for k in rest:
        cost, need = cost + graph.visit_cost[k], need + graph.need_step[k]
        peak, broken = peak + graph.peak_step[k], broken + graph.broken_step[k]
    if max(need, 0) + max(peak, broken) > graph.capacity:
        return np.inf
    return cost + graph.load_price * max(-need, 0) + _least_path(graph.cost, rest, nearest)


@step
def _least_path(arc: np.ndarray, rest: np.ndarray, nearest: np.ndarray) -> float:
    """Bound a path through these stations to the depot: it spans them by a tree, and leaves one."""
    total, newest = np.inf if len(rest) else 0.0, 0
    for place in range(len(rest)):
        total, nearest[place] = min(total, arc[0, rest[place]]), np.inf
    for _ in range(len(rest) - 1):  # Prim's algorithm. A station in the tree is marked by NaN
        nearest[newest], i, least = np.nan, rest[newest], np.inf
        for place in range(len(rest)):
            if not np.isnan(nearest[place]):
                nearest[place] = min(nearest[place], arc[i, rest[place]], arc[rest[place], i])
                if nearest[place] <= least:
                    newest, least = place, nearest[place]
        total += least
    return total
