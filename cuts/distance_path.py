"""An overlong path is forbidden, from the depots that it is too long for.

For a path P of stations v1, ..., vk, with T its *tournament*, the arcs from each to every later one:

    x(T) <= k - 2 + y(the depots that could serve P by shortest paths to v1 and from vk)
    x(T) + x(m, v1 for each m too far when left directly) <= k - 1
    x(T) + x(vk, m for each m too far when entered directly) <= k - 1
    x(T) + x(m, v1) + x(vk, m) <= k, if the route m, P, m is too long

Valid: x(T) = k - 1 only if P is driven, and then its route is at least as long as the stated
ends make it. The last three matter only where distances break the triangle inequality or several
depots are open.

Separated by a search of the support for nearly integer paths, which is exact at integer points.

Credit: a form of the tournament cut of Ascheuer, Fischetti and Grötschel (2001).
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.kit.paths import LEAST_VIOLATION, tight_paths

MOST_PATHS = 10


class DistancePath(Family):
    name = "distance-path"
    required = True
    with_pricing = False

    def applies(self, network: Network) -> bool:
        return bool(np.isfinite(network.max_length))

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        m, limit = network.depot_count, network.max_length
        paths = tight_paths(network, point, np.inf, limit)
        first, last, length = paths.stations[:, 0], paths.last, paths.length[:, None]
        head, tail = network.shortest[:m].T[first], network.shortest[last, :m]
        direct_head, direct_tail = network.length[:m].T[first], network.length[last, :m]
        leaves, returns = point.x[:m].T[first], point.x[last, :m]

        serves = head + length + tail <= limit
        bad_start = direct_head + length + tail > limit
        bad_end = head + length + direct_tail > limit
        bad_route = (direct_head + length + direct_tail > limit) * (leaves + returns - 1)
        violation = np.array(
            [
                1 - serves @ point.y,
                (bad_start * leaves).sum(axis=1),
                (bad_end * returns).sum(axis=1),
                bad_route.max(axis=1),
            ]
        )
        form, best = violation.argmax(axis=0), violation.max(axis=0) - paths.slack
        for p in np.lexsort((paths.size, -best.round(2)))[:MOST_PATHS]:
            if best[p] < LEAST_VIOLATION:
                return
            driven, k = network.tournament(paths.path(p)), paths.size[p]
            if form[p] == 0:
                yield driven <= k - 2 + network.opened(serves[p])
            elif form[p] == 1:
                yield driven + network.between(bad_start[p].nonzero()[0], [first[p]]) <= k - 1
            elif form[p] == 2:
                yield driven + network.between([last[p]], bad_end[p].nonzero()[0]) <= k - 1
            else:
                depot = bad_route[p].argmax()
                yield driven + network.path([depot, first[p]]) + network.path([last[p], depot]) <= k
