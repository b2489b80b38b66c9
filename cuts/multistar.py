"""The arcs at the border of a set carry its bikes, each within what its two stations allow.

An arc has at least `least` usable bikes on board, and at most `top` bikes in all. For a set S:

    sum(top x over arcs into S) - sum(least x over arcs out of S)   >=  -d(S)
    sum(top x over arcs out of S) - sum(least x over arcs into S)   >=  d(S) + p(S)

Valid: they are the balances of S. An arc carries what its tail picked up and its head will be given,
and leaves room for what its tail has given away and its head will pick up.

Each is separated exactly by one minimum cut. Each component of the set gives a cut.

Credit: a form of the generalised large multistar of the CVRP.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point


class Multistar(Family):
    name = "multistar"
    with_pricing = False

    def applies(self, network: Network) -> bool:
        usable, change = network.usable, network.usable + network.broken
        if not 0 < network.capacity < np.abs(usable).sum() + network.broken.sum():
            return False
        least = np.maximum(0, np.maximum(usable[:, None], -usable))
        top = np.maximum(
            least, network.capacity + np.minimum(0, np.minimum(change[:, None], -change))
        )
        # In vehicle loads. The second form is the first, on the reversed network.
        self.least, self.top = least / network.capacity, top / network.capacity
        self.forms = (-usable / network.capacity, False), (change / network.capacity, True)
        return True

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        for demand, backward in self.forms:
            x, top, least = (a.T if backward else a for a in (point.x, self.top, self.least))
            lowest = x * least
            prize = demand + lowest.sum(axis=1) - lowest.sum(axis=0)
            value, inside = point.cheapest_set(x * (top - least), prize)
            for part in point.components(inside) if value < -0.01 else ():
                entering = ~part[:, None] & part
                weights = entering * top - entering.T * least
                yield network.weighted(weights.T if backward else weights) >= demand[part].sum()
