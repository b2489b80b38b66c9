"""A set of stations is entered often enough to carry its bikes.

With d the usable bikes, p the broken ones and Q the largest capacity:

    x(arcs into S) >= max(1, ceil(max(-d(S), p(S), d(S) + p(S)) / Q))

Valid: each visit to S brings at most Q usable bikes, and leaves with at most Q broken bikes, and
with at most Q more bikes in all than it came with.

The form without rounding is separated exactly, by a minimum cut for each of the three demands.
The rounded form is separated by growing a set from each station, most tightly linked first.
If that finds few, a tabu search adds and removes stations.

Credit: a form of the rounded capacity cut of the CVRP.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.kit.jit import kernel, step

MOST_SETS = 16
FEW_SETS = 8
TABU_STEPS = 160


class Capacity(Family):
    name = "capacity"

    def applies(self, network: Network) -> bool:
        usable, broken = network.usable, network.broken
        demands = np.array([-usable, broken, usable + broken])
        self.binding = [row for row in demands if row[row > 0].sum() > network.capacity]
        self.searches = 0
        return network.capacity > 0 and bool(self.binding)

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        usable, broken, capacity = network.usable, network.broken, network.capacity
        excess, sets = _grow_sets(point.x, network.depot_count, usable, broken, capacity)
        candidates = _most_violated(excess, sets)
        if len(candidates) < FEW_SETS and not point.is_integer:
            self.searches += 1
            demands = np.array(self.binding) / capacity
            more, others = _tabu_search(point.x, network.depot_count, demands, self.searches)
            candidates = _most_violated(np.append(excess, more), np.vstack([sets, others]))
        if not candidates:
            for demand in self.binding:
                _, inside = point.cheapest_set(point.x, demand / capacity)
                candidates += point.components(inside)
        for inside in filter(np.any, candidates):
            d, p = int(usable[inside].sum()), int(broken[inside].sum())
            yield network.into(inside) >= max(1, -(-max(-d, p, d + p) // capacity))


def _most_violated(excess: np.ndarray, sets: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(-excess)[: np.count_nonzero(excess > 1e-3)]
    return list({sets[k].tobytes(): sets[k] for k in order}.values())[:MOST_SETS]


@kernel
def _tabu_search(
    x: np.ndarray, first: int, demands: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The most violated set met on a walk from each station, and by how much.

    Demands are in vehicle loads. Each walk follows one of them, under its own blend of the rounded
    and the plain form.
    """
    size, both = len(x), x + x.T
    excess, sets = np.zeros(size), np.zeros((size, size), np.bool_)
    link, sign, tabu = np.empty(size), np.empty(size), np.empty(size, np.int64)
    score = np.empty(size)
    for walk in range(first, size):
        demand, blend = demands[(walk + seed) % len(demands)], (walk + 7 * seed) * 0.618034 % 1
        link[:], sign[:], tabu[:] = 0.0, 1.0, 0  # the sign is -1 inside the set
        tabu[:first] = TABU_STEPS
        j, entries, load = walk, 0.0, 0.0
        for turn in range(min(TABU_STEPS, 3 * size)):
            way, sign[j], tabu[j] = sign[j], -sign[j], turn + 3 + (turn * j + seed) % 9
            entries, load = entries + way * (1 - link[j]), load + way * demand[j]
            if np.ceil(load - 1e-9) - entries > excess[walk] + 1e-6:
                excess[walk] = np.ceil(load - 1e-9) - entries
                for k in range(size):
                    sets[walk, k] = sign[k] < 0
            for k in range(size):
                link[k] += way * both[j, k]
                after = load + sign[k] * demand[k] - 1e-9
                gain = blend * after + (1 - blend) * np.ceil(after) - sign[k] * (1 - link[k])
                allowed = (tabu[k] <= turn) & ((link[k] > 1e-6) | (sign[k] < 0))
                score[k] = gain if allowed else -np.inf
            j = int(score.argmax())
            if score[j] == -np.inf:
                break
    return excess, sets


@kernel
def _grow_sets(
    x: np.ndarray, first: int, usable: np.ndarray, broken: np.ndarray, capacity: int
) -> tuple[np.ndarray, np.ndarray]:
    """The most violated set, or complement of a set, met on each greedy walk, and by how much.

    Three walks start from each station. They lean to no demand, to pick-ups and to deliveries.
    """
    size = len(x)
    excess = np.zeros(3 * size)
    sets = np.zeros((3 * size, size), np.bool_)
    inside, link = np.zeros(size, np.bool_), np.zeros(size)
    depot_link = np.zeros(size)
    for j in range(first, size):
        for i in range(first):
            depot_link[j] += (x[i, j] + x[j, i]) / 2
    routes, all_usable, all_broken = depot_link.sum(), usable.sum(), broken.sum()

    neighbours, degree = np.empty((size, size), np.int64), np.zeros(size, np.int64)
    for j in range(first, size):
        for k in range(first, size):
            neighbours[j, degree[j]] = k
            degree[j] += x[j, k] + x[k, j] > 1e-6

    order, frontier = np.empty(size, np.int64), np.empty(size, np.int64)
    for walk in range(3 * first, 3 * size):
        j, lean = walk // 3, (walk % 3 - 1) / capacity
        inside[:], link[:] = False, 0.0
        entries, to_depots, d, p, taken, waiting, best_size = 0.0, 0.0, 0, 0, 0, 0, 0
        while j >= 0:
            inside[j], order[taken], taken = True, j, taken + 1
            entries += 1 - link[j]
            to_depots, d, p = to_depots + depot_link[j], d + usable[j], p + broken[j]
            own = _visits(d, p, capacity) - entries
            rest = _visits(all_usable - d, all_broken - p, capacity) - (
                entries + routes - 2 * to_depots
            )
            if max(own, rest) > excess[walk] + 1e-6:
                excess[walk], best_size = max(own, rest), taken if own >= rest else -taken
            for k in neighbours[j, : degree[j]]:
                if not inside[k] and link[k] == 0:
                    frontier[waiting], waiting = k, waiting + 1
                link[k] += x[j, k] + x[k, j]
            j, best, chosen = -1, -np.inf, 0
            for place in range(waiting):
                k = frontier[place]
                if link[k] + lean * (usable[k] + broken[k]) > best:
                    j, best, chosen = k, link[k] + lean * (usable[k] + broken[k]), place
            waiting -= j >= 0
            frontier[chosen] = frontier[waiting]
        sets[walk, first:] = best_size < 0
        for k in order[: abs(best_size)]:
            sets[walk, k] = best_size > 0
    return excess, sets


@step
def _visits(usable: int, broken: int, capacity: int) -> int:
    return -(-max(-usable, broken, usable + broken) // capacity)
