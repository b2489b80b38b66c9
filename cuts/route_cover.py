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

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.route_sets import MOST_STATIONS, may_partition, members, route_sets, weigh

MARGIN = 1e-6
SETS_PER_ROUND = 60


class RouteCover(Family):
    name = "route-cover"
    with_pricing = False

    def __init__(self) -> None:
        self._sets: dict[int, np.ndarray | None] = {}
        self._weights: dict[bytes, tuple[np.ndarray, np.ndarray] | None] = {}
        self._partitions: dict[bytes, bool] = {}
        self._useful: dict[int, np.ndarray] = {}  # by depot: the sets that earlier covers took up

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
                sets = np.unique(np.concatenate([self._sets[m] for m in point.used_depots]))
                self._partitions[key] = may_partition(sets, weight[network.is_station], routes)
            if not self._partitions[key]:
                others = np.setdiff1d(network.depots, point.used_depots)
                yield network.routes() + routes * network.opened(others) >= routes + 1

    def _find_weights(
        self, network: Network, used: list[int]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The weight of each node, and W for each depot."""
        from scipy.optimize import linprog

        if not self._sets:
            self._list_sets(network)
        listed = {m: sets for m in used if (sets := self._sets[m]) is not None}
        if not used or len(listed) < len(used):
            return None
        count = len(network.stations)
        weight, heaviest = np.ones(count), np.inf
        for _ in range(200):
            rows = members(np.concatenate([self._useful[m] for m in used]), count)
            answer = linprog(-np.ones(count), rows, np.ones(len(rows)), bounds=(0, 1))
            if not answer.success:
                return None
            weight, heaviest = np.maximum(answer.x, 0), 1.0
            for depot, sets in listed.items():
                total = weigh(sets, weight)
                over = np.flatnonzero(total > 1 + MARGIN)
                worst = over[np.argsort(-total[over])[: SETS_PER_ROUND // len(used) + 5]]
                self._useful[depot] = np.append(self._useful[depot], sets[worst])
                heaviest = max(heaviest, total.max(initial=0))
            if heaviest <= 1 + MARGIN:
                break
        weight /= heaviest
        most = [
            weight.sum() if s is None else weigh(s, weight).max(initial=0)
            for s in self._sets.values()
        ]
        return np.append(np.zeros(network.depot_count), weight), np.array(most)

    def _list_sets(self, network: Network) -> None:
        """Once two depots have too many sets, routes are long, and the rest are not tried."""
        for depot in network.depots:
            hopeless = sum(sets is None for sets in self._sets.values()) >= 2
            self._sets[depot] = None if hopeless else route_sets(network, depot)
            self._useful[depot] = np.zeros(0, np.int64)
