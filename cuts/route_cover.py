"""A set of stations is entered as often as the fewest routes that can cover it.

Give each station a weight w >= 0, and let W(m) be the most that any route from depot m collects.
With K(m) the routes from m, and the weights scaled so that W(m) <= 1 at the depots in use:

    sum of W(m) K(m) >= w(all stations)
    x(arcs into S) + (k - 1) y(depots with W(m) > 1) >= k, where k = ceil(w(S))

Valid: the routes together collect every weight. While no depot with W(m) > 1 is open, a visit to
S collects at most 1. If one is, S is still entered once.

The weights are the dual of a fractional cover of the stations by feasible routes, so this is the
bound that pricing would give on the fleet. Any weights are valid: W is computed from them, over
a list that holds every feasible route. S is all stations, and the set of a minimum cut.

Where the point runs just k routes from whole depots, a search may show that no k of the listed
routes serve each station once. Then routes + k y(all other depots) >= k + 1.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.route_sets import MOST_STATIONS, Catalogue, may_partition

MARGIN = 1e-6


class RouteCover(Family):
    name = "route-cover"
    with_pricing = False

    def __init__(self) -> None:
        self._catalogue = cache(lambda network: Catalogue(network, priced=False))
        self._weights: dict[bytes, tuple[np.ndarray, np.ndarray] | None] = {}
        self._partitions: dict[bytes, bool] = {}

    def applies(self, network: Network) -> bool:
        return np.isfinite(network.max_length) and len(network.stations) <= MOST_STATIONS

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        key = point.used_depots.tobytes()
        if key not in self._weights:
            self._weights[key] = self._find_weights(network, point.used_depots.tolist())
        if (found := self._weights[key]) is None:
            return
        weight, most = found
        from_depots = np.zeros(point.x.shape)
        from_depots[: network.depot_count] = most[:, None] + MARGIN
        yield network.weighted(from_depots) >= weight.sum()
        _, cheapest = point.cheapest_set(point.x, weight)
        for inside in (network.is_station, *point.components(cheapest)):
            visits = math.ceil(weight[inside].sum() * (1 - 2 * MARGIN))
            if visits > 1:
                yield (
                    network.into(inside) + (visits - 1) * network.opened(most > 1 + MARGIN)
                    >= visits
                )

        routes = math.ceil(weight.sum() * (1 - 2 * MARGIN))
        if (
            point.y[point.used_depots].min() > 0.999
            and abs(point.value(network.routes()) - routes) < 1e-3
        ):
            if key not in self._partitions:
                lists = [self._catalogue(network).sets[m] for m in point.used_depots]
                sets = np.unique(np.concatenate([listed.masks for listed in lists if listed]))
                self._partitions[key] = may_partition(sets, weight[network.is_station], routes)
            if not self._partitions[key]:
                others = np.setdiff1d(network.depots, point.used_depots)
                yield network.routes() + routes * network.opened(others) >= routes + 1

    def _find_weights(
        self, network: Network, used: list[int]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The weight of each node, and W for each depot."""
        weight = self._catalogue(network).weights(used, each=(0, 1), surplus=(1, 1), routes=0)
        if weight is None:
            return None
        weight = np.maximum(weight, 0)
        most = self._catalogue(network).surplus(weight)
        heaviest = max(1.0, most[used].max())
        return np.append(np.zeros(network.depot_count), weight / heaviest), most / heaviest
