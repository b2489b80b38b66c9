"""Every set of stations is reached from an open depot.

For a set S of stations and a set M of depots:

    x(arcs into S from outside M) + y(the depots of M that can reach a chosen j in S) >= 1

Valid: the route through j starts at an open depot that can reach j. Either that depot is in M, or
the route enters S from a node outside M. With M empty this is the usual subtour cut.

Separated exactly by a maximum flow to each j, from a source that feeds each depot with its y.
Arcs of value 1 are shrunk first: a set that holds just the head of one is not violated, and one
that holds just the tail is entered no more often with the head as well.

Credit: a form of the subtour cut of Dantzig, Fulkerson and Johnson (1954).
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.kit.point import ZERO


class Connectivity(Family):
    name = "connectivity"
    required = True

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        depots = ~network.is_station
        from_depots = point.x[depots].sum(axis=0)
        subtours = [part for part in point.components() if from_depots[part].sum() < 0.5]
        for part in subtours:
            yield network.into(part) >= 1
        if subtours or point.is_integer:
            return

        group, first = _shrink(network, point)
        source = len(first)
        capacity = np.zeros((source + 1, source + 1))
        tails, heads = (point.x > ZERO).nonzero()
        np.add.at(capacity, (group[tails], group[heads]), point.x[tails, heads])
        capacity[:, : network.depot_count] = 0
        covered = depots.copy()
        for j in first:
            if covered[j]:
                continue
            capacity[source, : network.depot_count] = point.y * network.reaches[:, j]
            value, sink_side = point.min_cut(source, group[j], capacity)
            if value < 1 - 1e-3:
                side = sink_side[group]
                inside = side & network.is_station
                covered |= inside
                if (side & depots).any():
                    near = side[depots] & network.reaches[:, j]
                    yield network.between(~side, inside) + network.opened(near) >= 1
                else:
                    yield network.into(inside) >= 1


def _shrink(network: Network, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The group of each node, and a node of each group. Depots stay alone, and keep their number."""
    group = np.arange(network.size)
    for i, j in np.argwhere(point.x > 1 - ZERO):
        if min(i, j) >= network.depot_count:
            group[group == group[j]] = group[i]
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    return group, first
