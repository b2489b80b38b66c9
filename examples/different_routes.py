"""Stations 1 and 2 are on different routes.

    x(arcs into S) >= 2,  for every set S of stations that has both

If one route has both, the stretch from one to the other is a set that is entered once. If two
routes have one each, both enter S. The set that is entered least is found by a minimum cut.
"""

import numpy as np

from cuts import Constraint


class DifferentRoutes(Constraint):
    name = "different-routes"
    apart = ("1", "2")

    def separate(self, network, point):
        prize = np.zeros(network.size)
        prize[[network.station(id_) for id_ in self.apart]] = network.size  # so that S has both
        _, inside = point.cheapest_set(point.x, prize)
        yield network.into(inside) >= 2
