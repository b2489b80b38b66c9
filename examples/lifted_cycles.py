"""Lifted cycle inequalities (Grötschel and Padberg, 1985), on stations.

For stations 1, ..., k, the cycle 1 -> k -> k-1 -> ... -> 1 is lifted to

    x(the cycle) + 2 * sum of x(1, h) + sum of x(j, h) <= k - 1,  for 1 < j < h < k and 1 < h < k

The same holds with every arc reversed.

Valid: among the stations, a plan's arcs form paths. These can be completed to one tour through the
stations and a further node, and the inequality holds for every such tour. It has no negative term.

Separated by a depth-first search, which follows arcs of the support while the sum stays near its limit.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point

LONGEST, MOST_CUTS = 8, 10
LEAST_VIOLATION, MOST_SLACK = 0.1, 0.3


class LiftedCycles(Family):
    name = "lifted-cycles"
    with_pricing = False

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        among = point.x * np.outer(network.is_station, network.is_station)
        for is_reversed, x in enumerate((among, among.T)):
            into = [np.flatnonzero(column > 1e-3).tolist() for column in x.T]
            values = x.tolist()
            found = [hit for first in network.stations for hit in extend(values, into, [first], 0)]
            for _, order in sorted(found, reverse=True)[:MOST_CUTS]:
                weights = coefficients(order, network.size)
                yield network.weighted(weights.T if is_reversed else weights) <= len(order) - 1


def extend(
    x: list[list[float]], into: list[list[int]], order: list[int], excess: float
) -> Iterator[tuple[float, list[int]]]:
    """Yield each violated order that starts so. `excess` is its left side so far, less its limit."""
    first, last = order[0], order[-1]
    for station in into[last]:
        if station in order:
            continue
        closed = excess + x[station][last] + x[first][station] - 1
        if closed > LEAST_VIOLATION and len(order) > 1:
            yield closed, [*order, station]
        lifted = closed + sum(x[earlier][station] for earlier in order)
        if lifted > -MOST_SLACK and len(order) + 1 < LONGEST:
            yield from extend(x, into, [*order, station], lifted)


def coefficients(order: list[int], size: int) -> np.ndarray:
    weights = np.zeros((size, size))
    weights[order, np.roll(order, 1)] = 1
    for place, station in enumerate(order[1:-1], 1):
        weights[order[:place], station] = 1
        weights[order[0], station] = 2
    return weights
