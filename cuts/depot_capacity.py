"""A depot takes in no more broken bikes than it holds.

For a set S of stations with p(S) broken bikes, a depot m that holds C, and the largest capacity Q:

    x(arcs into S from anywhere but m) >= ceil((p(S) - C) / Q)

Valid: if every arc into S came from m, then m would serve all of S. Routes from other depots must
take the excess, at most Q on each visit, and none of those visits starts at m.

The form without rounding is separated exactly by a minimum cut for each depot. The stations that
the support ties to the depot are tried too, which is exact at integer points.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.kit.point import ZERO


class DepotCapacity(Family):
    name = "depot-capacity"
    required = True

    def applies(self, network: Network) -> bool:
        return network.capacity > 0 and network.depot_capacity.min() < network.broken.sum()

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        parts = point.components()
        for depot in point.used_depots:
            others = point.x.copy()
            others[depot] = 0
            tied = np.zeros(network.size, bool)
            for part in parts:
                if point.x[depot, part].sum() > ZERO:
                    tied |= part
            _, cheapest = point.cheapest_set(others, network.broken / network.capacity)
            for inside in (tied, cheapest):
                excess = network.broken[inside].sum() - network.depot_capacity[depot]
                if excess > 0:
                    sources = ~inside & ~network.mask([depot])
                    yield network.between(sources, inside) >= -(-int(excess) // network.capacity)
