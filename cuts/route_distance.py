"""A set of stations is entered as often as its length demands.

Let M be some depots, head(i) the shortest way to i from one of them, and tail(j) the shortest way
back. While no other depot is open, for a set S of stations and the route limit MD:

    sum over arcs into S of (head + length) x + sum over arcs within S of length x
        + sum over arcs out of S of (length + tail) x  <=  MD x(arcs into S)

Valid: each visit to S is part of a route, which is at least that visit plus its head and its tail.
A route from another depot exceeds this by no more than that depot shortens head and tail, at most
|S| times. That much is allowed for each other open depot.

This is the projection of a flow of distance driven, so one minimum cut separates it exactly. M is
the depots in use. Each component of the set gives a cut.

Credit: the projection follows from Hoffman's circulation theorem.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point


class RouteDistance(Family):
    name = "route-distance"
    with_pricing = False

    def applies(self, network: Network) -> bool:
        return 0 < network.max_length < np.inf

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        used = point.used_depots
        if not len(used):
            return
        # In units of the limit. Shortening an end keeps the cut valid, and makes it finite.
        shortest = np.minimum(network.shortest / network.max_length, 1)
        length = np.where(network.has_arc, network.length / network.max_length, 0)
        head = shortest[used].min(axis=0) * network.is_station
        tail = shortest[:, used].min(axis=1) * network.is_station

        # An arc's room is what it leaves of the limit. Leaving S is priced at the arc's tail,
        # and arcs within S are corrected at their head, so only entering arcs depend on S.
        room = 1 - head[:, None] - length - tail
        prize = (point.x * (length + tail)).sum(axis=1) - tail
        value, inside = point.cheapest_set(point.x * np.maximum(room, 0), prize)
        if value > -1e-3:
            return
        for part in point.components(inside):
            entering = ~part[:, None] & part
            weights = part[:, None] * (length + tail) - entering * room
            cut = network.weighted(weights) - tail[part].sum()
            for depot in np.setdiff1d(network.depots, used):
                saving = (head - shortest[depot]).max() + (tail - shortest[:, depot]).max()
                cut -= part.sum() * saving * network.opened([depot])
            yield cut <= 0
