"""A route returns to the depot that it left.

For a set S of stations and a set M of depots:

    x(S, M) <= x(M, S) + x(stations outside S, S)

Valid: a route that ends with an arc from S to M started in M. Its last visit to S began with an
arc from that depot or from another station.

Separated exactly for each single depot by a minimum cut. Other depots that do not weaken the cut
then join M.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.kit.point import ZERO


class DepotReturn(Family):
    name = "depot-return"
    required = True
    with_pricing = False

    def applies(self, network: Network) -> bool:
        return network.depot_count > 1

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        m = network.depot_count
        if len(point.used_depots) < 2:
            return
        between_stations = point.x * network.is_station[:, None]
        for depot in point.used_depots:
            value, inside = point.cheapest_set(between_stations, point.x[:, depot] - point.x[depot])
            if value > -1e-3:
                continue
            for part in point.components(inside):
                surplus = point.x[part, :m].sum(axis=0) - point.x[:m, part].sum(axis=1)
                home = np.flatnonzero(surplus > ZERO)
                sources = network.mask(home) | network.is_station & ~part
                yield network.between(part, home) <= network.between(sources, part)
