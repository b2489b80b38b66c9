"""An arc carries what its tail has picked up, and what its head is to be given.

With d the usable bikes and p the broken ones, for an arc from i to j:

    u(i, j) >= max(d(i), -d(j)) x(i, j)        v(i, j) >= p(i) x(i, j)

Valid: the vehicle comes to i with no fewer than zero bikes of each kind, and leaves j so too.
"""

import numpy as np

from cuts import Family


class LoadBounds(Family):
    name = "load-bounds"
    needs_loads = True

    def separate(self, network, point):
        least = {
            "usable": (point.u, np.maximum(network.usable[:, None], -network.usable)),
            "broken": (point.v, np.tile(network.broken[:, None], network.size)),
        }
        for kind, (carried, bikes) in least.items():
            for i, j in np.argwhere(carried < bikes * point.x - 0.01):
                arc = np.zeros(point.x.shape)
                arc[i, j] = 1
                yield network.carried(**{kind: arc}) >= network.weighted(bikes * arc)
