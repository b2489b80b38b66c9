"""A set of stations is entered often enough to carry its bikes.

With d the usable bikes, p the broken ones and Q the largest capacity:

    x(arcs into S) >= max(1, ceil(max(-d(S), p(S), d(S) + p(S)) / Q))

Valid: each visit to S brings at most Q usable bikes, and leaves with at most Q broken bikes, and
with at most Q more bikes in all than it came with.

The form without rounding is separated exactly, by a minimum cut for each of the three demands.
The rounded form is separated by growing a set from each station, most tightly linked first.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.jit import kernel, step

MOST_SETS = 12


class Capacity(Family):
    name = "capacity"

    def applies(self, network: Network) -> bool:
        usable, broken = network.usable, network.broken
        demands = np.array([-usable, broken, usable + broken])
        self.binding = [row for row in demands if row[row > 0].sum() > network.capacity]
        return network.capacity > 0 and bool(self.binding)

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        usable, broken, capacity = network.usable, network.broken, network.capacity
        excess, sets = _grow_sets(point.x, network.depot_count, usable, broken, capacity)
        found = {sets[k].tobytes(): sets[k] for k in np.argsort(-excess) if excess[k] > 1e-3}
        candidates = list(found.values())[:MOST_SETS]
        if not candidates:
            for demand in self.binding:
                _, inside = point.cheapest_set(point.x, demand / capacity)
                candidates += point.components(inside)
        for inside in candidates:
            d, p = int(usable[inside].sum()), int(broken[inside].sum())
            yield network.into(inside) >= max(1, -(-max(-d, p, d + p) // capacity))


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

    for walk in range(3 * first, 3 * size):
        j, lean = walk // 3, (walk % 3 - 1) / capacity
        inside[:], link[:] = False, 0.0
        entries, to_depots, d, p = 0.0, 0.0, 0, 0
        while j >= 0:
            inside[j] = True
            entries += 1 - link[j]
            to_depots, d, p = to_depots + depot_link[j], d + usable[j], p + broken[j]
            own = _visits(d, p, capacity) - entries
            rest = _visits(all_usable - d, all_broken - p, capacity) - (
                entries + routes - 2 * to_depots
            )
            if max(own, rest) > excess[walk] + 1e-6:
                excess[walk] = max(own, rest)
                for k in range(first, size):
                    sets[walk, k] = inside[k] == (own >= rest)
            last, j, best = j, -1, -np.inf
            for k in range(first, size):
                link[k] += x[last, k] + x[k, last]
                score = link[k] + lean * (usable[k] + broken[k])
                if not inside[k] and link[k] > 1e-6 and score > best:
                    j, best = k, score
    return excess, sets


@step
def _visits(usable: int, broken: int, capacity: int) -> int:
    return -(-max(-usable, broken, usable + broken) // capacity)
